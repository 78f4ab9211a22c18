import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lris_engine.factorise import cholesky_by_blocks


@given(size=st.integers(1, 30), width=st.integers(1, 12))
def test_blocks_of_any_width_give_the_same_factor(size, width):
    half = np.random.default_rng(0).standard_normal((size, size + 5))
    matrix = half @ half.T
    expected = np.linalg.cholesky(matrix)
    np.testing.assert_allclose(cholesky_by_blocks(matrix, width), expected, atol=1e-12)


def test_an_indefinite_matrix_is_refused_in_any_block():
    with pytest.raises(np.linalg.LinAlgError):
        cholesky_by_blocks(np.diag([1.0, 1, 1, 1, -1]), 2)
