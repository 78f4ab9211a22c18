from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from lris_engine import Project, ProjectError, load_project, save_project
from lris_engine.project.atomic import atomic_file
from tests.engine.project.builders import contents, file_size_limit, made_run


@pytest.fixture
def path(tmp_path):
    save_project(Project(None, (made_run("a"), made_run("b")), {"tab": 1}), tmp_path / "p.h5")
    return tmp_path / "p.h5"


def names(path):
    return [run.name for run in load_project(path).runs]


def test_two_programs_keep_each_others_runs(path):
    one, other = load_project(path), load_project(path)
    save_project(one.with_run(made_run("c")), path)
    merged = save_project(other.with_run(made_run("d")), path)
    assert names(path) == [run.name for run in merged.runs] == ["a", "b", "c", "d"]


def test_simultaneous_saves_lose_nothing(path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: save_project(Project(None, (made_run(name),)), path), "cdef"))
    assert sorted(names(path)) == list("abcdef")
    assert load_project(path).window == {"tab": 1}
    assert list(contents(path.parent)) == ["p.h5"]


def test_a_deleted_run_stays_deleted_until_it_is_put_back(path):
    one, other = load_project(path), load_project(path)
    gone = one.runs[0]
    one = save_project(replace(one, runs=one.runs[1:]), path)
    save_project(other, path)
    assert names(path) == ["b"]
    save_project(one.with_run(gone), path)
    assert names(path) == ["b", "a"]


def test_the_longer_chain_and_the_changed_labels_both_win(path):
    one, other, idle = (load_project(path) for _ in range(3))
    save_project(one.with_run(made_run("a", 40, notes="longer")), path)
    save_project(other.with_run(replace(other.runs[0], name="renamed")), path)
    save_project(idle, path)
    run = load_project(path).runs[0]
    assert (run.name, run.notes, run.draws) == ("renamed", "longer", 40)


def test_replacing_is_explicit(path):
    save_project(Project(None, (made_run("c"),)), path, merge=False)
    assert names(path) == ["c"]


def test_a_write_that_fails_anywhere_leaves_the_old_file(path):
    before, project = contents(path.parent), load_project(path).with_run(made_run("c"))
    for size in (0, 100, 5000, 20_000, len(before["p.h5"])):
        with pytest.raises(ProjectError, match=r"larger than.*unchanged"), file_size_limit(size):
            save_project(project, path)
        assert contents(path.parent) == before


def test_a_read_only_project_opens_and_is_not_replaced(path):
    path.chmod(0o444)
    path.parent.chmod(0o555)
    try:
        before = contents(path.parent)
        with pytest.raises(ProjectError, match=r"read-only.*another place"):
            save_project(load_project(path), path)
        assert contents(path.parent) == before
    finally:
        path.parent.chmod(0o755)


def test_saving_keeps_links_and_permissions_and_clears_leftovers(path):
    link = path.with_name("link.h5")
    link.symlink_to(path)
    path.chmod(0o640)
    path.with_name(".p.h5.partial-0123abcd.h5").write_text("from a killed save")
    save_project(Project(None, (made_run("c"),)), link)
    assert link.is_symlink() and names(path) == ["a", "b", "c"]
    assert path.stat().st_mode & 0o777 == 0o640
    assert sorted(contents(path.parent)) == ["link.h5", "p.h5"]


def test_atomic_file_refuses_early_and_cleans_up(tmp_path):
    target = tmp_path / "table.csv"
    for place, size, message in (
        (target, 1e18, "disk is full"),
        (tmp_path, 0, "is a folder"),
        (tmp_path / "absent" / "x", 0, "folder does not exist"),
        (tmp_path / ("x" * 300), 0, "too long"),
    ):
        with pytest.raises(ProjectError, match=message), atomic_file(place, size):
            pytest.fail("the block must not begin")
    with pytest.raises(KeyError), atomic_file(target) as temporary:
        temporary.write_text("half")
        raise KeyError(temporary)
    assert temporary.suffix == ".csv" and contents(tmp_path) == {}
