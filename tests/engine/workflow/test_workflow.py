import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import lris_engine as lris
from lris_engine import runner, workflow
from lris_engine.project.journal import Journal
from lris_engine.settings import Reading
from lris_engine.spectrum import SpectrumCache
from tests.engine.project.builders import assert_same, contents, file_size_limit, made_run
from tests.engine.workflow.problems import (
    assert_same_chains,
    blurred,
    small_setup,
    stopping_monitor,
)

LOW_RANK = {"sampler.route": "low-rank"}


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("LRIS_CHECKPOINT_SECONDS", "0.001")
    return tmp_path / "out.h5"


@pytest.fixture
def no_decomposing(monkeypatch):
    """Call it, and from then on a spectrum that is not in the cache fails the test."""
    add = SpectrumCache.get

    def get(cache, signature, recipe, compute):
        return add(cache, signature, recipe, lambda: pytest.fail("decomposed again"))

    return lambda: monkeypatch.setattr(SpectrumCache, "get", get)


def test_runs_are_added_whole_and_share_their_spectrum(path, no_decomposing):
    first = lris.run(small_setup(values=LOW_RANK), path)
    no_decomposing()
    second = lris.run(path, path, overrides={"sampler.seed": 2})
    assert (first.name, second.name) == ("Run 1", "Run 2")
    assert_same((first, second), lris.load_project(path).runs)
    assert list(contents(path.parent)) == ["out.h5"]


def test_a_stopped_run_resumes_and_extends_to_the_same_chain(path, no_decomposing):
    setup = small_setup(values={**LOW_RANK, "sampler.draws": 20_000})
    whole = lris.run(setup)
    longer = lris.extend(whole, 100)
    assert lris.run(setup, path, monitor=stopping_monitor()).status == "stopped"
    no_decomposing()
    assert_same_chains(whole, *lris.resume(path))
    assert lris.resume(path) == ()
    workflow.resume_project(path, more_draws=100)
    assert_same_chains(longer, *lris.load_project(path).runs)
    assert longer.draws == 20_100


def test_colour_makes_a_group_that_resuming_completes(path):
    colours = Reading(np.stack([blurred(seed=seed) for seed in range(3)], axis=-1), colour=True)
    setup = small_setup(values={"data.values": colours})
    with pytest.raises(lris.InputError, match="run_channels"):
        lris.run(setup)
    (red,) = lris.run_channels(setup, path, monitor=stopping_monitor("burn-in"))
    lris.resume(path)
    project = lris.load_project(path)
    assert [run.name for run in project.channels_of(red)] == [
        f"Run 1 ({colour})" for colour in ("red", "green", "blue")
    ]
    for pair in zip(lris.run_channels(setup), project.runs, strict=True):
        assert_same_chains(*pair)
    assert workflow.free_name(project) == "Run 2"


def test_an_operator_must_be_given_again(path):
    operator = aslinearoperator(np.tril(np.ones((12, 12))))
    setup = {"data": np.cumsum(blurred()[0]), "model": {"kind": "matrix", "matrix": operator}}
    run = lris.run(setup, path, overrides={"sampler.draws": 100})
    loaded = lris.load_project(path).runs[0]
    with pytest.raises(lris.InputError, match=r'operators=\{"model.matrix"'):
        lris.extend(loaded, 50, path)
    longer = lris.extend(loaded, 50, path, operators={"model.matrix": operator})
    assert_same_chains(lris.extend(run, 50), longer)


def test_a_run_is_never_resumed_twice_at_once(path):
    run = lris.run(small_setup(), path, monitor=stopping_monitor("burn-in"))
    with Journal.of(path, run.id) as journal:
        assert journal.claim()
        with pytest.raises(workflow.RunBusy):
            lris.resume(path)


@pytest.mark.parametrize("disk", [1e18, 1.0])
def test_a_run_refused_after_planning_leaves_nothing(path, monkeypatch, disk):
    def execute(setup, on_checkpoint, **_):
        run = made_run(iterations=0, status="running")
        on_checkpoint(replace(run, plan=replace(run.plan, disk=disk)))
        raise MemoryError

    monkeypatch.setattr(runner, "execute", execute)
    with pytest.raises(lris.LimitError, match="disk space" if disk > 1 else "out of memory"):
        lris.run(small_setup(), path)
    assert contents(path.parent) == {}


def test_failing_writes_lose_neither_the_run_nor_the_project(path, caplog):
    lris.run(small_setup(), path)
    before = path.read_bytes()
    with pytest.raises(lris.NotSaved) as failure, file_size_limit(2000):
        lris.run(small_setup(), path)
    assert path.read_bytes() == before
    assert_same_chains(lris.load_project(path).runs[0], *failure.value.runs)
    assert caplog.text.count("The run goes on") == 1


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    yield tmp_path
    subprocess.run(["umount", tmp_path], check=True)


def test_a_disk_that_fills_while_sampling_loses_nothing_saved(small_disk, path):
    setup = small_setup(values={"sampler.draws": 20_000})
    first = lris.run(small_setup(), path)
    before, filler = path.read_bytes(), small_disk / "filler"

    def fill(progress):
        if progress.phase == "sampling" and not filler.exists():
            filler.write_bytes(bytes(shutil.disk_usage(small_disk).free))

    with pytest.raises(lris.NotSaved, match="disk is full") as failure:
        lris.run(setup, path, monitor=lris.Monitor(fill))
    with pytest.raises(lris.ProjectError, match="disk is full"):
        lris.save_project(lris.load_project(path), path)
    with pytest.raises(lris.LimitError, match="disk space"):
        lris.run(setup, path)
    assert path.read_bytes() == before
    filler.unlink()
    lris.resume(path)
    assert_same(first, lris.load_project(path).runs[0])
    assert_same_chains(failure.value.runs[0], lris.load_project(path).runs[1])
