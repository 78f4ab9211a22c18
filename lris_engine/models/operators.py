"""Linear operators. Each acts on a batch of vectors, one to a row."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lris_engine.arrays import CACHED_NUMBERS, EPSILON, Floats, Ints, batches
from lris_engine.parallel import cores, spread

# Nominal speeds of a two-core laptop. Plans compare costs by these and never by a clock, so that
# one setup always takes the same route and gives the same chain.
DENSE_FLOPS = 6e10
SPARSE_FLOPS = 5e9
STREAM_SECONDS = 2e-9


@dataclass(frozen=True)
class Reduction:
    """A = Q·`operator` with Q orthonormal and tall: `project` applies Qᵀ, and `restore` Q."""

    operator: "Operator"
    project: Callable[[Floats], Floats]
    restore: Callable[[Floats], Floats]


class Operator(ABC):
    """An m × n matrix that need not be formed."""

    m: int
    n: int

    @abstractmethod
    def forward(self, x: Floats) -> Floats:
        """A x for each row of `x`: (batch, n) → (batch, m)."""

    @abstractmethod
    def adjoint(self, y: Floats) -> Floats:
        """Aᵀ y for each row of `y`: (batch, m) → (batch, n)."""

    @property
    def seconds(self) -> float:
        """The nominal time of one product within a batch."""
        return 20 * STREAM_SECONDS * (self.m + self.n)

    def reduction(self) -> Reduction | None:
        """An equivalent operator with fewer rows, where the structure gives one cheaply."""
        return None

    def dense(self) -> Floats:
        """The matrix itself, from products along its shorter side."""
        short, long = sorted((self.m, self.n))
        apply = self.adjoint if self.m <= self.n else self.forward
        rows = np.empty((short, long))
        for part in batches(short, long):
            rows[part] = apply(unit_rows(part, short))
        return rows if self.m <= self.n else rows.T


def unit_rows(part: slice, size: int) -> Floats:
    """Some rows of the identity."""
    return np.eye(part.stop - part.start, size, part.start)


class Dense(Operator):
    def __init__(self, matrix: Floats) -> None:
        self.matrix = np.ascontiguousarray(matrix, dtype=float)
        self.m, self.n = matrix.shape

    def forward(self, x: Floats) -> Floats:
        return x @ self.matrix.T

    def adjoint(self, y: Floats) -> Floats:
        return y @ self.matrix

    @property
    def seconds(self) -> float:
        return 2 * self.m * self.n / DENSE_FLOPS

    def reduction(self) -> Reduction | None:
        # Beyond half a second the factorisation would delay Stop, and saves little.
        if self.m < 2 * self.n or self.m * self.n**2 > 2e9:
            return None
        q, r = np.linalg.qr(self.matrix)
        return Reduction(Dense(r), lambda y: y @ q, lambda y: y @ q.T)

    def dense(self) -> Floats:
        return self.matrix


class Sparse(Operator):
    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix.tocsr().astype(float, copy=False)
        self.m, self.n = matrix.shape

    @cached_property
    def transposed(self) -> Any:
        return self.matrix.T.tocsr()

    def forward(self, x: Floats) -> Floats:
        return _sparse_times_rows(self.matrix, x)

    def adjoint(self, y: Floats) -> Floats:
        return _sparse_times_rows(self.transposed, y)

    @property
    def seconds(self) -> float:
        return 2 * self.matrix.nnz / SPARSE_FLOPS + STREAM_SECONDS * (self.m + self.n)

    def dense(self) -> Floats:
        return self.matrix.toarray()


def _sparse_times_rows(matrix: Any, rows: Floats) -> Floats:
    result = np.empty((len(rows), matrix.shape[0]))
    # Sixteen vectors at a time share each pass over the matrix and still fit in the cache.
    width = 16 if matrix.nnz * len(rows) < 2e6 else min(16, -(-len(rows) // cores()))

    def multiply(part: slice) -> None:
        result[part] = (matrix @ np.ascontiguousarray(rows[part].T)).T

    spread(multiply, list(batches(len(rows), 1, width)))
    return result


class Kronecker(Operator):
    """X ↦ `down` X `across`ᵀ on row-major images: `down` ⊗ `across`, never formed."""

    def __init__(self, down: Floats, across: Floats) -> None:
        self.down, self.across = down, across
        self.m = down.shape[0] * across.shape[0]
        self.n = down.shape[1] * across.shape[1]

    def forward(self, x: Floats) -> Floats:
        return kronecker_product(self.down, self.across, x)

    def adjoint(self, y: Floats) -> Floats:
        return kronecker_product(self.down.T, self.across.T, y)

    @property
    def seconds(self) -> float:
        flops = 2 * self.across.shape[0] * (self.n + self.down.size)
        return flops / DENSE_FLOPS + STREAM_SECONDS * (self.m + self.n)

    def reduction(self) -> Reduction | None:
        down, across = _range_basis(self.down), _range_basis(self.across)
        if 2 * down.shape[1] * across.shape[1] > self.m:
            return None
        basis = Kronecker(down, across)
        smaller = Kronecker(down.T @ self.down, across.T @ self.across)
        return Reduction(smaller, basis.adjoint, basis.forward)


def kronecker_product(down: Floats, across: Floats, rows: Floats) -> Floats:
    images = rows.reshape(len(rows), down.shape[1], across.shape[1])
    whole = np.empty((len(rows), len(down), len(across)), np.result_type(down, across, rows))
    for part in batches(len(rows), rows.shape[1], CACHED_NUMBERS):
        half = images[part].reshape(-1, across.shape[1]) @ across.T
        np.matmul(down, half.reshape(-1, down.shape[1], len(across)), out=whole[part])
    return whole.reshape(len(rows), down.shape[0] * across.shape[0])


def _range_basis(matrix: Floats) -> Floats:
    left, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    return left[:, singular >= 4 * EPSILON * singular[0]]


class Weighted(Operator):
    """The rows `kept` of another operator, each times its weight."""

    def __init__(self, base: Operator, kept: Ints, weights: Floats) -> None:
        self.base, self.kept, self.weights = base, kept, weights
        self.m, self.n = len(kept), base.n

    def forward(self, x: Floats) -> Floats:
        return self.base.forward(x)[:, self.kept] * self.weights

    def adjoint(self, y: Floats) -> Floats:
        full = np.zeros((len(y), self.base.m))
        full[:, self.kept] = y * self.weights
        return self.base.adjoint(full)

    @property
    def seconds(self) -> float:
        return self.base.seconds + 2 * STREAM_SECONDS * self.base.m


def weighted(base: Operator, kept: Ints, weights: Floats) -> Operator:
    """Select and weight rows, keeping a matrix a matrix so that its structure stays usable."""
    if len(kept) == base.m and np.all(weights == 1):
        return base
    if isinstance(base, Dense):
        return Dense(base.matrix[kept] * weights[:, None])
    if isinstance(base, Sparse):
        return Sparse(base.matrix[kept].multiply(weights[:, None]))
    return Weighted(base, kept, weights)


def unweighted(operator: Operator) -> Operator:
    """The operator that a `Weighted` one wraps, or else itself."""
    return operator.base if isinstance(operator, Weighted) else operator


def adjoint_mismatch(operator: Operator, *, rng: np.random.Generator) -> float:
    """How far ⟨Ax, y⟩ is from ⟨x, Aᵀy⟩, relative to their usual size. Rounding gives 1e-14."""
    x, y = rng.standard_normal((4, operator.n)), rng.standard_normal((4, operator.m))
    image, back = operator.forward(x), operator.adjoint(y)
    gap = np.linalg.norm(np.vecdot(image, y) - np.vecdot(x, back))
    return float(gap / max(float(np.linalg.norm(image)), float(np.linalg.norm(back)), 1e-300))
