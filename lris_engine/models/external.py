"""A SciPy or PyLops `LinearOperator`, tested before it is trusted."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lris_engine.arrays import Floats, Ints
from lris_engine.errors import InputError, LrisError
from lris_engine.models.operators import Operator, adjoint_mismatch

# Loose enough for an operator that computes in single precision.
TOLERANCE = 2e-5

Product = Callable[[Floats], Floats]


class External(Operator):
    """The rows `rows` and the columns `columns` of an operator; None keeps their order."""

    def __init__(self, operator: Any, rows: Ints | None, columns: Ints | None) -> None:
        self.m, self.n = (int(size) for size in operator.shape)
        self._rows, self._columns = rows, columns
        self._forward = _batched(operator.matvec, getattr(operator, "matmat", None), self.n)
        self._adjoint = _batched(operator.rmatvec, getattr(operator, "rmatmat", None), self.m)

    def forward(self, x: Floats) -> Floats:
        return _reordered(self._forward, x, self._columns, self._rows, self.m)

    def adjoint(self, y: Floats) -> Floats:
        return _reordered(self._adjoint, y, self._rows, self._columns, self.n)


def checked_operator(given: Any, rows: Ints | None, columns: Ints | None, key: str) -> External:
    """Wrap `given`, or refuse it if it fails, is not real, or has the wrong adjoint."""
    rng = np.random.default_rng(0)
    try:
        operator = External(given, rows, columns)
        probe = operator.forward(rng.standard_normal((1, operator.n)))
        mismatch = adjoint_mismatch(operator, rng=rng)
    except LrisError:
        raise
    except Exception as error:  # The user's code may raise anything.
        raise InputError(
            f"The operator failed on a test vector ({type(error).__name__}: {error}). It needs "
            "matvec for A x and rmatvec for Aᵀ y, each from a real vector to a real vector.",
            key,
        ) from error
    if not np.isfinite(mismatch) or not probe.any():
        raise InputError("The operator gives NaN, infinite or only zero values. Check it.", key)
    if mismatch > TOLERANCE:
        raise InputError(
            f"The operator fails the adjoint test: ⟨Ax, y⟩ and ⟨x, Aᵀy⟩ differ by {mismatch:.1e} "
            "of their size. Make matvec linear and rmatvec its exact transpose, edges included.",
            key,
        )
    return operator


def _reordered(
    product: Product, vectors: Floats, taken: Ints | None, given: Ints | None, size: int
) -> Floats:
    # Always a copy, since the user's code may work in place.
    copy = np.empty(vectors.shape)
    copy[:, slice(None) if taken is None else taken] = vectors
    result = product(copy).reshape(len(vectors), size)
    return result if given is None else result[:, given]


def _batched(on_vector: Product, on_columns: Product | None, size: int) -> Product:
    """A product with a batch of rows: by `on_columns` if that works, and else row by row."""

    def row_by_row(rows: Floats) -> Floats:
        return np.array([_real(on_vector(row)).ravel() for row in rows])

    def at_once(rows: Floats) -> Floats:
        assert on_columns is not None
        return _real(on_columns(rows.T).T)

    probe = np.random.default_rng(0).standard_normal((2, size))
    expected = row_by_row(probe.copy())
    try:
        agrees = np.linalg.norm(at_once(probe) - expected) <= TOLERANCE * np.linalg.norm(expected)
    except Exception:  # SciPy hands matvec a column here, which many functions cannot take.
        agrees = np.False_
    return at_once if agrees else row_by_row


def _real(values: Any) -> Floats:
    # An operator built on the FFT often leaves an imaginary part of rounding size.
    if np.iscomplexobj(values) and np.abs(values.imag).max() > TOLERANCE * np.abs(values).max():
        raise ValueError("its result is complex")
    return np.array(np.real(values), dtype=float, order="C")
