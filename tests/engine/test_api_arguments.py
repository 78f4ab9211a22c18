import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import lris_engine as lris
from tests.engine.project.builders import made_run


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: lris.export_run("out.h5", "out.npz"), "load_project"),
        (lambda: lris.extend("out.h5", 100), "load_project"),
        (lambda: lris.save_project(made_run(), "out.h5"), "To save one run"),
        (lambda: lris.run({}, overrides=["sampler.draws=5"]), "Write overrides as"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, remedy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(lris.InputError, match=remedy):
        call()
    assert not list(tmp_path.iterdir())


def test_a_project_that_lacks_its_operator_says_only_that(tmp_path):
    data = lris.Reading([1.0, 2.1, 2.9, 4.2, 5.0], unit="V")
    model = {"kind": "matrix", "matrix": aslinearoperator(np.tri(5))}
    lris.run({"data": data, "model": model, "sampler": {"draws": 10}}, tmp_path / "own.h5")
    with pytest.raises(lris.InputError, match=r"^model\.matrix was a Python operator"):
        lris.run(tmp_path / "own.h5")
