import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal, sparse

from lris_engine.models.convolution import Convolution
from lris_engine.models.operators import Dense, Kronecker, Sparse, adjoint_mismatch, weighted
from tests.engine.models.building import assert_is_matrix, noise

DOWN, ACROSS = noise(9, 3), noise(8, 4, seed=1)
TALL = np.kron(DOWN, ACROSS)
OPERATORS = [Dense(TALL), Sparse(sparse.coo_array(TALL)), Kronecker(DOWN, ACROSS)]
MODES = {"periodic": "wrap", "reflect": "symmetric", "zero": "constant"}

sides = st.integers(1, 9)
frames_and_psfs = st.integers(1, 2).flatmap(lambda d: st.tuples(*[st.tuples(*[sides] * d)] * 2))


@pytest.mark.parametrize("operator", OPERATORS)
def test_operator_and_its_weighted_rows_are_their_matrices(operator):
    assert_is_matrix(operator, TALL)
    kept, weights = np.array([0, 3, 4, 70]), np.array([1.0, 2.0, 0.5, 3.0])
    assert_is_matrix(weighted(operator, kept, weights), TALL[kept] * weights[:, None])


@pytest.mark.parametrize("operator", [OPERATORS[0], OPERATORS[2]])
def test_reduction_is_the_operator_in_an_orthonormal_basis(operator):
    reduction = operator.reduction()
    basis = reduction.restore(np.eye(reduction.operator.m))
    assert reduction.operator.m == 12
    np.testing.assert_allclose(reduction.project(basis), np.eye(12), atol=1e-12)
    np.testing.assert_allclose(basis.T @ reduction.operator.dense(), TALL, atol=1e-12)


def test_sparse_products_are_the_same_on_several_threads(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "3")
    x = noise(50, 12)
    np.testing.assert_allclose(OPERATORS[1].forward(x), x @ TALL.T, atol=1e-12)


def test_adjoint_mismatch_tells_a_wrong_transpose():
    class Wrong(Dense):
        def adjoint(self, y):
            return 1.01 * super().adjoint(y)

    assert adjoint_mismatch(Dense(TALL), rng=np.random.default_rng(0)) < 1e-13
    assert adjoint_mismatch(Wrong(TALL), rng=np.random.default_rng(0)) > 1e-4


@pytest.mark.parametrize("separable", [False, True])
@pytest.mark.parametrize("boundary", [*MODES, "unknown"])
@given(frames_and_psfs)
def test_convolution_is_direct_convolution_of_the_extended_scene(boundary, separable, shapes):
    frame, width = shapes
    psf = noise(*width)
    if separable and psf.ndim == 2:
        psf = np.outer(psf[:, 0], psf[0])
    operator = Convolution(psf, frame, boundary)
    x = noise(*operator.shape, seed=1)
    if boundary == "unknown":
        scene = x[tuple(slice(size + reach - 1) for size, reach in zip(frame, width, strict=True))]
    else:
        scene = np.pad(x, [((reach - 1) // 2, reach // 2) for reach in width], MODES[boundary])
    expected = signal.convolve(scene, psf, "valid", "direct")
    np.testing.assert_allclose(operator.forward(x.reshape(1, -1))[0], expected.ravel(), atol=1e-11)
    assert adjoint_mismatch(operator, rng=np.random.default_rng(0)) < 1e-12


@pytest.mark.parametrize("width", [(3, 5), (4, 6)])
@pytest.mark.parametrize(
    ("boundary", "mode"), [("periodic", "wrap"), ("reflect", "reflect"), ("zero", "constant")]
)
def test_convolution_has_the_centre_that_ndimage_has(width, boundary, mode):
    psf, x = noise(*width), noise(11, 14, seed=1)
    blurred = Convolution(psf, x.shape, boundary).forward(x.reshape(1, -1))
    np.testing.assert_allclose(blurred[0], ndimage.convolve(x, psf, mode=mode).ravel(), atol=1e-12)
