"""The numbers that a spectroscopist quotes from a distribution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lris_engine.arrays import Floats
from lris_engine.models.relaxation.dimension import Dimension

# The customary line between bound and free fluid in sandstone, 33 ms, in each unit of time.
SANDSTONE_CUTOFF = {"s": 0.033, "ms": 33.0, "µs": 33e3, "μs": 33e3, "us": 33e3}


def default_cutoff(dimension: Dimension) -> float:
    """33 ms for a T2 in a known unit; otherwise the middle of the grid."""
    if dimension.kernel == "t2" and dimension.unit in SANDSTONE_CUTOFF:
        return SANDSTONE_CUTOFF[dimension.unit]
    return float(np.sqrt(dimension.grid[0] * dimension.grid[-1]))


@dataclass(frozen=True)
class Quantities:
    """The total, and each axis's log mean and share below its cut-off.

    `weights` turn a result into amplitudes per grid point.
    """

    dimensions: Sequence[Dimension]
    cutoffs: Sequence[float]
    weights: Floats

    def __call__(self, results: Floats) -> dict[str, Floats]:
        amplitudes = results.reshape(-1, *self.weights.shape) * self.weights
        axes = set(range(1, amplitudes.ndim))
        total = amplitudes.sum(axis=tuple(axes))
        derived = {}
        for axis, (dimension, cutoff) in enumerate(zip(self.dimensions, self.cutoffs, strict=True)):
            shares = _shares(amplitudes.sum(axis=tuple(axes - {axis + 1})), total)
            logs = np.log(dimension.grid)
            below = np.clip((np.log(cutoff) - logs) / dimension.log_step + 0.5, 0, 1)
            # Negative amplitudes, where they are allowed, can throw either out of its range.
            log_mean = np.exp(np.clip(shares @ logs, logs[0], logs[-1]))
            derived[f"log_mean{dimension.suffix}"] = log_mean
            derived[f"fraction_below{dimension.suffix}"] = np.clip(shares @ below, 0, 1)
        return {"log_mean": derived["log_mean"], "total": total} | derived

    def units(self, amplitude_unit: str) -> dict[str, str]:
        units = {"total": amplitude_unit}
        for one in self.dimensions:
            units |= {f"log_mean{one.suffix}": one.unit, f"fraction_below{one.suffix}": ""}
        return units


def _shares(amplitudes: Floats, total: Floats) -> Floats:
    """Each point's share of the total; equal shares where there is no signal at all."""
    equal = np.full(amplitudes.shape, 1 / amplitudes.shape[1])
    return np.divide(amplitudes, total[:, None], out=equal, where=total[:, None] != 0)
