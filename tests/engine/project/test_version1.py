import shutil

import numpy as np

import lris_engine as lris
from tests.engine.project.make_version1 import DATA, FIXTURE, MATRIX


def test_a_version_1_project_opens():
    project = lris.load_project(FIXTURE)
    finished, stopped = project.runs
    assert (finished.status, finished.notes, stopped.status) == ("complete", "σ is free", "stopped")
    assert project.window == {"tab": "Results"} and project.notices == ()
    assert np.allclose(project.setup.data.array, DATA)
    assert (project.setup.model.matrix.array != MATRIX).nnz == 0
    assert finished.mu.shape == (2, 100) and finished.images.draws.shape == (2, 10, 16)
    assert np.allclose(DATA - MATRIX @ finished.images.mean, finished.images.residual, atol=1e-6)
    assert np.isclose(finished.summary()["mu"]["mean"], finished.mu.mean())


def test_a_version_1_project_resumes(tmp_path):
    (run,) = lris.resume(shutil.copy(FIXTURE, tmp_path))
    assert (run.name, run.status, run.draws) == ("Stopped", "complete", 100)
