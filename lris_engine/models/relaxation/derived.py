"""The numbers that a spectroscopist quotes from a distribution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lris_engine.arrays import Floats
from lris_engine.models.relaxation.dimension import Dimension

# The customary line between bound and free fluid in sandstone, 33 ms, in each unit of time.
SANDSTONE_CUTOFF = {"s": 0.033, "ms": 33.0, "µs": 33e3, "μs": 33e3, "us": 33e3}
# Neighbouring points trade amplitude, so signal is judged over this many decades to each side.
NEIGHBOURHOOD = 0.15
FEWEST_TO_REVIEW = 40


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

    def review(self, results: Floats) -> list[str]:
        """A warning for each log mean that leans on fast components which may not be there.

        Non-negative draws can err only upwards where the truth is zero. The data bound that error
        least at the fast end, which is also where it moves the log mean most.
        """
        amplitudes = results.reshape(-1, *self.weights.shape) * self.weights
        if len(amplitudes) < FEWEST_TO_REVIEW or amplitudes.min() < 0:
            return []
        curves = [amplitudes] if amplitudes.ndim == 2 else [amplitudes.sum(2), amplitudes.sum(1)]
        return [
            text for pair in zip(self.dimensions, curves, strict=True) if (text := _leaning(*pair))
        ]

    def units(self, amplitude_unit: str) -> dict[str, str]:
        units = {"total": amplitude_unit}
        for one in self.dimensions:
            units |= {f"log_mean{one.suffix}": one.unit, f"fraction_below{one.suffix}": ""}
        return units


def _leaning(dimension: Dimension, curves: Floats) -> str | None:
    is_diffusion = dimension.kernel == "diffusion"
    fast_first = slice(None, None, -1 if is_diffusion else 1)
    grid, curves = dimension.grid[fast_first], curves[:, fast_first]
    first = _first_established(curves, round(NEIGHBOURHOOD * np.log(10) / dimension.log_step))
    whole, rest = (
        _shares(curves[:, start:], curves[:, start:].sum(axis=1)) @ np.log(grid[start:])
        for start in (0, first)
    )
    if abs(rest.mean() - whole.mean()) <= 2 * whole.std():
        return None
    lower, upper = np.exp(np.quantile([whole, rest], (0.025, 0.975), axis=1))
    side, end = ("above", "max") if is_diffusion else ("below", "min")
    unit, share = f" {dimension.unit}".rstrip(), curves[:, :first].sum() / curves.sum()
    return (
        f"The {dimension.grid_axis.name} log mean leans on components {side} {grid[first]:.3g}"
        f"{unit} ({100 * share:.2g} % of the total) that the data cannot tell from none, so its "
        f"interval and the total's may miss the truth. With or without them it lies between "
        f"{lower.min():.4g} and {upper.max():.4g}{unit}. If the sample has no such components, "
        f"set model.grid{dimension.suffix}.{end} to about {grid[first]:.2g}."
    )


def _first_established(curves: Floats, reach: int) -> int:
    """The first point with signal three standard deviations above zero around it; 0 if none has."""
    points, sums = np.arange(curves.shape[1]), np.pad(curves.cumsum(axis=1), [(0, 0), (1, 0)])
    near = sums[:, np.minimum(points + reach + 1, len(points))] - sums[:, (points - reach).clip(0)]
    return int(np.argmax(near.mean(axis=0) > 3 * near.std(axis=0)))


def _shares(amplitudes: Floats, total: Floats) -> Floats:
    """Each point's share of the total; equal shares where there is no signal at all."""
    equal = np.full(amplitudes.shape, 1 / amplitudes.shape[1])
    return np.divide(amplitudes, total[:, None], out=equal, where=total[:, None] != 0)
