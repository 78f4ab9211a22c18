import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import lris_engine as lris
from lris_engine.export.formats.script import save_script
from tests.engine.analysis import cases


def assert_same(first, second):
    assert np.array_equal(first.mu, second.mu) and np.array_equal(first.sigma, second.sigma)
    assert np.allclose(first.images.mean, second.images.mean, rtol=1e-10, atol=0)


def repeated(run, folder, **options):
    lris.export_run(run, folder / "again.py", **options)
    return runpy.run_path(str(folder / "again.py"))["repeat"]()


def test_a_script_in_a_clean_folder_gives_the_same_chain(tmp_path):
    source, clean = tmp_path / "data.npy", tmp_path / "clean"
    np.save(source, cases.scene()[1])
    run = lris.run(cases.image_setup(data__file=source, sampler__draws=None, sampler__seed=7))
    source.unlink()
    clean.mkdir()
    lris.export_run(run, clean / "again.py")
    assert "lris_engine." not in (clean / "again.py").read_text(), "it may use public names only"
    environment = os.environ | {"PYTHONPATH": str(Path(lris.__file__).parents[1])}
    subprocess.run([sys.executable, "again.py"], cwd=clean, env=environment, check=True)
    assert_same(lris.load_project(clean / "again-repeated.h5").runs[-1], run)


@pytest.mark.parametrize("make", [cases.curve_run, cases.map_run])
def test_other_models_are_repeated(make, tmp_path):
    assert_same(*repeated(make(), tmp_path), make())


def test_a_sparse_matrix_is_carried(tmp_path):
    matrix = cases.curve_setup().model.matrix.array
    run = lris.run(cases.curve_setup(model__matrix=sparse.csr_array(matrix * (matrix > 1e-4))))
    assert_same(*repeated(run, tmp_path), run)


@pytest.mark.parametrize("draws", [None, 130])
def test_a_run_extended_twice_is_repeated(draws, tmp_path):
    run = lris.extend(lris.extend(lris.run(cases.curve_setup(sampler__draws=draws)), 77), 31)
    assert_same(*repeated(run, tmp_path), run)


def test_a_run_raised_in_rank_stopped_and_extended_by_hand_is_repeated(tmp_path):
    def by_hand(progress):
        if progress.phase == "burn-in" and progress.iterations:
            monitor.raise_rank(16)
        if progress.phase == "sampling" and progress.iterations > 6000:
            monitor.stop()

    monitor = lris.Monitor(by_hand)
    setup = cases.curve_setup(rank__k=10, sampler__burn_in=5000, sampler__draws=50_000)
    stopped = lris.run(setup, monitor=monitor)
    assert (stopped.status, stopped.rank) == ("stopped", 16)
    for run in (stopped, lris.extend(stopped, 33)):
        assert_same(*repeated(run, tmp_path), run)


def test_an_adaptive_rank_is_repeated(tmp_path):
    rank = {"rank__mode": "adaptive", "rank__k": 4, "rank__increment": 3}
    run = lris.run(cases.curve_setup(sampler__kind="lris", **rank))
    assert len(run.rank_history) > 2
    assert_same(*repeated(run, tmp_path), run)


def test_a_run_that_met_its_time_cap_is_repeated(tmp_path):
    changes = {"sampler__draws": None, "sampler__max_seconds": 1e-9, "sampler__target_ess": 10**5}
    run = lris.run(cases.curve_setup(**changes))
    assert_same(*repeated(run, tmp_path), run)


def test_a_colour_image_is_repeated_whole(tmp_path):
    runs = cases.colour_runs()
    for again, run in zip(repeated(runs[1], tmp_path, channels=runs), runs, strict=True):
        assert_same(again, run)
        assert again.name == run.name


def test_names_notes_and_units_stay_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (again,) = repeated(cases.awkward_run(), tmp_path)
    assert again.name == again.scene.unit == cases.AWKWARD
    assert runpy.run_path("again.py")["NOTES"] == cases.AWKWARD
    assert not Path("marker").exists()


def test_settings_that_were_never_run_make_a_script_too(tmp_path):
    save_script(cases.curve_setup(), tmp_path / "again.py")
    assert_same(*runpy.run_path(str(tmp_path / "again.py"))["repeat"](), cases.curve_run())


def test_an_operator_is_refused(tmp_path):
    setup = cases.curve_setup(model__matrix=aslinearoperator(np.ones((40, 24))))
    with pytest.raises(lris.InputError, match="Python operator"):
        save_script(setup, tmp_path / "again.py")


def test_a_setup_file_repeats_the_run(tmp_path):
    lris.export_run(cases.image_run(), tmp_path / "again.toml")
    assert_same(lris.run(tmp_path / "again.toml"), cases.image_run())
