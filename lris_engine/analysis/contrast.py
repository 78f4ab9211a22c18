"""Colour limits that a few extreme pixels do not decide."""

import numpy as np

from lris_engine.arrays import Floats

# Quantiles of this many values are as good as any eye can tell.
_ENOUGH = 250_000


def central_limits(values: Floats, share: float) -> tuple[float, float] | None:
    """The ends of the middle `share` of the finite values; None if those ends are one."""
    flat = values.ravel()
    if flat.size > _ENOUGH:
        flat = flat[np.random.default_rng(0).integers(flat.size, size=_ENOUGH)]
    finite = flat[np.isfinite(flat)]
    if not finite.size:
        return None
    low, high = np.quantile(finite, [(1 - share) / 2, (1 + share) / 2])
    return (float(low), float(high)) if low < high else None
