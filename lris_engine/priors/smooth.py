"""Smoothness: L = −Δ + δI (order 2), its square root (order 1), or I (order 0)."""

import math
from functools import cached_property, reduce
from typing import Literal

import numpy as np
from scipy import fft

from lris_engine.arrays import Floats, Shape
from lris_engine.errors import InputError
from lris_engine.models.base import Model
from lris_engine.models.operators import STREAM_SECONDS, kronecker_product
from lris_engine.monitor import Monitor
from lris_engine.parallel import cores
from lris_engine.priors.base import Prior, PriorSettings
from lris_engine.settings import setting

# Up to this side, one matrix product for each axis beats the fast transform.
LARGEST_MATRIX_SIDE = 200


class SmoothSettings(PriorSettings):
    title = "Smooth"

    kind: Literal["smooth"] = setting("smooth", "Prior", "Neighbouring pixels are alike.")
    order: int | None = setting(
        None,
        "Order",
        "Penalise size (0), slope (1) or curvature (2). Automatic takes what suits the model.",
        ge=0,
        le=2,
    )
    boundary: Literal["auto", "reflect", "periodic", "zero", "mirror"] = setting(
        "auto", "Edges", "How differences treat the edges. Mirror is the paper's.", advanced=True
    )
    delta: float = setting(
        1e-4, "Shift (δ)", "A small shift that makes the prior proper.", ge=0, advanced=True
    )

    def build(self, model: Model, monitor: Monitor) -> Prior:
        boundary = model.prior_boundary if self.boundary == "auto" else self.boundary
        order = self.order
        if order is None:
            order = 2 if boundary == "mirror" else model.prior_order
        if boundary == "mirror" and (order == 1 or min(model.shape) < 2):
            raise InputError(
                "The mirror boundary needs order 2 and two or more points along each axis. "
                'Use prior.boundary = "reflect".',
                "prior.boundary",
            )
        if order > 0 and boundary != "zero" and self.delta < 1e-12:
            raise InputError(
                f"With prior.delta = {self.delta:g} and {boundary} edges the prior is singular: it "
                "says nothing of the image's level. Set prior.delta to 1e-4 or so.",
                "prior.delta",
            )
        return SmoothPrior(model.shape, order, boundary, self.delta)


class SmoothPrior(Prior):
    """L = S⁻¹ Tᵀ diag(`gains`) T S for an orthonormal transform T.

    S is the identity except for `mirror`, whose matrix is not symmetric until its end points are
    scaled by 1/√2.
    """

    def __init__(self, shape: Shape, order: int, boundary: str, delta: float) -> None:
        self.shape, self.order, self.boundary, self.delta = shape, order, boundary, delta
        curvatures = [second_difference_eigenvalues(size, boundary) for size in shape]
        self.gains: Floats = (reduce(np.add.outer, curvatures) + delta) ** (order / 2)
        size = math.prod(shape)
        self.seconds = 0.4 * STREAM_SECONDS * size * math.log2(size + 1) if order else 0.0

    def apply(self, x: Floats) -> Floats:
        return self._filter(x, self.gains, transposed=False)

    def apply_transpose(self, y: Floats) -> Floats:
        return self._filter(y, self.gains, transposed=True)

    def solve(self, y: Floats) -> Floats:
        return self._filter(y, self._inverse_gains, transposed=False)

    def solve_transpose(self, x: Floats) -> Floats:
        return self._filter(x, self._inverse_gains, transposed=True)

    @cached_property
    def _inverse_gains(self) -> Floats:
        return 1 / self.gains

    def _filter(self, rows: Floats, gains: Floats, *, transposed: bool) -> Floats:
        if self.order == 0:
            return rows.copy()
        if len(self.shape) == 2 and max(self.shape) <= LARGEST_MATRIX_SIDE:
            into, back = self._axis_matrices
            if transposed:
                into, back = [one.T for one in back], [one.T for one in into]
            waves = kronecker_product(into[0], into[1], rows)
            waves *= gains.ravel()
            return kronecker_product(back[0], back[1], waves)
        grids = rows.reshape(-1, *self.shape)
        if self.boundary != "mirror":
            return self._by_transform(grids, gains).reshape(rows.shape)
        scale = reduce(np.multiply.outer, [_end_scale(size) for size in self.shape])
        scale = 1 / scale if transposed else scale
        return (self._by_transform(grids * scale, gains) / scale).reshape(rows.shape)

    def _by_transform(self, grids: Floats, gains: Floats) -> Floats:
        options = {"axes": tuple(range(1, grids.ndim)), "workers": cores(), "norm": "ortho"}
        if self.boundary == "periodic":
            waves = fft.rfftn(grids, **options)
            waves *= gains[..., : waves.shape[-1]]
            return fft.irfftn(waves, self.shape, overwrite_x=True, **options)
        into, back, kind = _REAL_TRANSFORMS[self.boundary]
        return back(into(grids, kind, **options) * gains, kind, overwrite_x=True, **options)

    @cached_property
    def _axis_matrices(self) -> tuple[list[Floats], list[Floats]]:
        into, back = [], []
        for size in self.shape:
            if self.boundary == "periodic":
                waves = fft.fft(np.eye(size), axis=0, norm="ortho")
                basis = waves.real - waves.imag
            else:
                transform, _, kind = _REAL_TRANSFORMS[self.boundary]
                basis = transform(np.eye(size), kind, axes=0, norm="ortho")
            scale = _end_scale(size) if self.boundary == "mirror" else np.ones(size)
            into.append(basis * scale)
            back.append(np.ascontiguousarray((basis / scale).T))
        return into, back


_REAL_TRANSFORMS = {
    "mirror": (fft.dctn, fft.idctn, 1),
    "reflect": (fft.dctn, fft.idctn, 2),
    "zero": (fft.dstn, fft.idstn, 1),
}


def second_difference_eigenvalues(size: int, boundary: str) -> Floats:
    """Those of (−1, 2, −1), in the order of the transform that diagonalises it."""
    wave = np.arange(size)
    angles = {
        "mirror": wave / max(size - 1, 1),
        "reflect": wave / size,
        "periodic": 2 * np.minimum(wave, size - wave) / size,
        "zero": (wave + 1) / (size + 1),
    }[boundary]
    return 4 * np.sin(np.pi * angles / 2) ** 2


def _end_scale(size: int) -> Floats:
    scale = np.ones(size)
    scale[[0, -1]] = math.sqrt(0.5)
    return scale
