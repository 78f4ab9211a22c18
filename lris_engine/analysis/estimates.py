"""What can be said of chains that may be short, or held fixed."""

from collections.abc import Callable

import numpy as np

from lris_engine.arrays import Floats
from lris_engine.diagnostics.convergence import FEWEST_DRAWS


def varies(chains: Floats) -> bool:
    return bool(chains.size and np.ptp(chains) > 0)


def diagnostic(measure: Callable[[Floats], float | None], chains: Floats) -> float | None:
    """`measure(chains)`, or None where the chains are too short or too still to give it."""
    if chains.shape[1] < FEWEST_DRAWS or not varies(chains):
        return None
    with np.errstate(all="ignore"):
        value = measure(chains)
    return float(value) if value is not None and np.isfinite(value) else None


def looks_normal(draws: Floats) -> bool:
    """Whether skewness and kurtosis pass Jarque and Bera's test, at about one in a thousand."""
    if not varies(draws):
        return True
    scores = (draws - draws.mean()) / draws.std()
    skewness, excess = np.mean(scores**3), np.mean(scores**4) - 3
    return bool(draws.size / 6 * (skewness**2 + excess**2 / 4) < 20)
