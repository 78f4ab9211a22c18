from dataclasses import replace

import h5py
import pytest

from lris_engine import Project, ProjectError, load_project, save_project
from lris_engine.project import Autosave, recoverable_sessions
from lris_engine.project.journal import Journal
from tests.engine.project.builders import assert_same, contents, file_size_limit, made_run


@pytest.fixture
def path(tmp_path):
    return tmp_path / "p.h5"


@pytest.fixture
def journal(path):
    with Journal.of(path, "id-a") as journal:
        assert journal.claim()
        yield journal


def running(iterations, **changes):
    return made_run("a", iterations, status="running", **changes)


def stored_numbers(journal, name):
    total = 0
    for part in journal.folder.iterdir():
        with h5py.File(part) as file:
            total += file[name].size if name in file else 0
    return total


def test_each_checkpoint_comes_back_and_adds_only_what_is_new(path, journal):
    for run in (running(0), running(3), running(4), running(30), running(60, every=10)):
        before = contents(journal.folder)
        journal.write(run)
        assert_same((run,), load_project(path, live=True).runs)
        assert stored_numbers(journal, "run/images/draws") >= run.images.draws.size
    kept = {name for name in contents(journal.folder) if name != "head.h5"}
    assert len(kept - set(before)) == 1
    assert stored_numbers(journal, "run/traces/mu") == run.mu.size


def test_parts_stay_few(path, journal, monkeypatch):
    monkeypatch.setattr("lris_engine.project.journal._MOST_PARTS", 3)
    for iterations in range(5, 60, 5):
        journal.write(running(iterations))
    assert len(contents(journal.folder)) <= 5
    assert_same((running(55),), load_project(path, live=True).runs)


def test_a_live_journal_is_told_from_a_dead_one(path, journal):
    journal.write(running(10))
    assert load_project(path).runs == ()
    with Journal.of(path, "id-a") as rival:
        assert not rival.claim(0)
    save_project(Project(), path)
    journal.release()
    before = contents(path.parent)
    assert_same((made_run("a", 10, status="interrupted"),), load_project(path).runs)
    assert contents(path.parent) == before


def test_saving_takes_in_a_dead_journal_and_deleting_removes_it(path, journal):
    journal.write(running(10))
    journal.release()
    save_project(Project(None, (made_run("b"),)), path)
    project = load_project(path)
    assert [run.status for run in project.runs] == ["complete", "interrupted"]
    save_project(project.without_run(project.runs[1]), path)
    assert list(contents(path.parent)) == ["p.h5"] and len(load_project(path).runs) == 1


def test_the_further_copy_wins(path, journal):
    journal.write(running(20))
    save_project(Project(None, (made_run("a", 20),)), path)
    journal.release()
    assert load_project(path).runs[0].status == "complete"
    assert journal.claim()
    journal.write(running(30))
    journal.release()
    assert load_project(path).runs[0].draws == 30


def test_a_failed_checkpoint_leaves_the_last_and_the_next_catches_up(path, journal):
    journal.write(running(10))
    before = contents(journal.folder)
    for size in (100, 9000):
        with pytest.raises(ProjectError), file_size_limit(size):
            journal.write(running(20))
        assert contents(journal.folder) == before
    journal.write(running(30))
    assert_same((running(30),), load_project(path, live=True).runs)


def test_a_damaged_journal_does_not_bar_the_project(path, journal):
    save_project(Project(None, (made_run("b"),)), path)
    journal.write(running(10))
    journal.release()
    (journal.folder / "head.h5").write_bytes(b"junk")
    project = load_project(path)
    assert len(project.runs) == 1 and "cannot be recovered" in project.notices[0]


def test_a_session_is_offered_back_only_after_a_crash(tmp_path, monkeypatch):
    monkeypatch.setenv("LRIS_STATE_DIR", str(tmp_path))
    first, second = made_run("b"), made_run("c")
    project, autosave = Project(first.setup, (first, second), {"tab": 2}), Autosave()
    autosave.write(project, tmp_path / "mine.h5")
    parts = contents(Journal.of(autosave.path, first.id).folder)
    with Journal.of(autosave.path, "id-a") as journal:
        assert journal.claim()
        journal.write(running(10, created="2026-01-02T00:00:00"))
        autosave.write(replace(project, runs=(first,)), tmp_path / "mine.h5")
    assert contents(Journal.of(autosave.path, first.id).folder) == parts
    assert recoverable_sessions() == []
    autosave.close(keep=True)
    (found,) = recoverable_sessions()
    back = found.load()
    assert found.origin == tmp_path / "mine.h5" and back.window == {"tab": 2}
    assert [(run.name, run.status) for run in back.runs] == [
        ("b", "complete"),
        ("a", "interrupted"),
    ]
    assert second.id in back.seen
    found.discard()
    assert contents(tmp_path) == {"recovery": False}


@pytest.mark.parametrize("keep", [True, False])
def test_a_closed_or_cleared_session_leaves_nothing(tmp_path, monkeypatch, keep):
    monkeypatch.setenv("LRIS_STATE_DIR", str(tmp_path))
    autosave = Autosave()
    autosave.write(Project(None, (made_run(),)))
    if keep:
        autosave.clear()
    autosave.close(keep=keep)
    assert recoverable_sessions() == [] and contents(tmp_path) == {"recovery": False}
