"""Means and intervals from draws, of which there may be few."""

from collections.abc import Callable

import numpy as np

from lris_engine.arrays import Floats
from lris_engine.diagnostics import convergence
from lris_engine.diagnostics.assessment import Estimate

LEAST_DRAWS = 8


def varies(chains: Floats) -> bool:
    return bool(chains.size and np.ptp(chains) > 0)


def diagnostic(measure: Callable[[Floats], float | None], chains: Floats) -> float | None:
    """`measure(chains)`, or None where the chains are too short or too still to give it."""
    if chains.shape[1] < LEAST_DRAWS or not varies(chains):
        return None
    with np.errstate(all="ignore"):
        value = measure(chains)
    return float(value) if value is not None and np.isfinite(value) else None


def estimate(chains: Floats) -> Estimate:
    """The plain summary of chains × draws."""
    lower, upper = np.quantile(chains, [0.025, 0.975])
    return Estimate(
        float(chains.mean()),
        float(chains.std(ddof=1)) if varies(chains) else 0.0,
        float(lower),
        float(upper),
        ess=diagnostic(convergence.ess, chains),
        rhat=diagnostic(convergence.rhat, chains),
        mcse=diagnostic(convergence.mcse, chains),
    )


def looks_normal(draws: Floats) -> bool:
    """Whether skewness and kurtosis pass Jarque and Bera's test, at about one in a thousand."""
    if not varies(draws):
        return True
    scores = (draws - draws.mean()) / draws.std()
    skewness, excess = np.mean(scores**3), np.mean(scores**4) - 3
    return bool(draws.size / 6 * (skewness**2 + excess**2 / 4) < 20)
