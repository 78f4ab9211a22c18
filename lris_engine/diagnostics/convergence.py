"""R-hat, effective sample size and Monte Carlo error, for chains × draws.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), and the tests
hold them to ArviZ's. ArviZ itself takes longer to import than most runs take, and gives a chain
that never moves a full effective size; here that counts as one draw.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.special import ndtri

from lris_engine.arrays import Floats, batches

FEWEST_DRAWS = 8
# Draws are ranked this many at a time.
RANKED_AT_ONCE = 2**19

# Called between the steps of long work, which it may end by raising.
Check = Callable[[], None]


def unchecked() -> None:
    """The `Check` of work that is never stopped."""


def autocorrelation(chains: Floats, lags: int) -> Floats:
    """Each chain's correlation at lags 0 to `lags` − 1, or as many as it has."""
    covariance = _autocovariance(chains)[:, :lags]
    variance = covariance[:, :1]
    return np.divide(covariance, variance, out=np.ones_like(covariance), where=variance > 0)


def cumulative_means(chains: Floats) -> Floats:
    return np.cumsum(chains, axis=1) / np.arange(1, chains.shape[1] + 1)


def ess(chains: Floats) -> float:
    """The rank-normalised bulk effective sample size."""
    return _effective_size(_normal_scores(_split(chains)))


def rhat(chains: Floats) -> float:
    """The larger of the rank-normalised split R-hats of the draws and of their spread."""
    halves = _split(chains)
    return max(psrf(_normal_scores(halves)), _rhat_of_spread(halves))


def ess_and_rhat(chains: Floats, check: Check = unchecked) -> tuple[float, float]:
    """`ess` and `rhat`, which share their ranking."""
    halves = _split(chains)
    scores = _normal_scores(halves, check)
    return _effective_size(scores, check), max(psrf(scores), _rhat_of_spread(halves, check))


def mcse(chains: Floats, check: Check = unchecked) -> float:
    """The standard error of the mean."""
    effective = _effective_size(_split(chains) / _size(chains), check)
    check()
    return standard_deviation(chains) / math.sqrt(effective)


def standard_deviation(chains: Floats) -> float:
    size = _size(chains)
    return size * float(np.std(chains / size, ddof=1 if chains.size > 1 else 0))


def lag_one_ess(chain: Floats) -> float:
    """The paper's effective size of one chain, which assumes a first-order autoregression."""
    lag_one = float(autocorrelation(chain[None], 2)[0, 1])
    return len(chain) * (1 - lag_one) / (1 + lag_one)


def psrf(chains: Floats) -> float:
    """Gelman and Rubin's potential scale reduction factor. One chain is compared with itself."""
    chains = _split(chains) if len(chains) == 1 else chains
    draws = chains.shape[1]
    within, between = chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    if within <= 1e-24 * between or within == 0:
        return 1.0 if between == 0 else 1e12
    return math.sqrt((draws - 1) / draws + between / within)


def multivariate_psrf(chains: Floats) -> float:
    """Brooks and Gelman's factor for chains × draws × quantities, on the scale of `psrf`."""
    chains = _split(chains) if len(chains) == 1 else chains
    chains = chains[..., np.ptp(chains, axis=(0, 1)) > 0]
    count, draws, quantities = chains.shape
    if quantities == 0:
        return 1.0
    chains = chains / chains.std(axis=(0, 1))
    means = chains.mean(axis=1)
    centred = (chains - means[:, None]).reshape(-1, quantities)
    within = centred.T @ centred / (count * (draws - 1))
    between = np.atleast_2d(np.cov(means.T))
    largest = np.linalg.eigvals(np.linalg.pinv(within, hermitian=True) @ between).real.max()
    return math.sqrt((draws - 1) / draws + (count + 1) / count * largest)


def longest_run_of_rejections(accepted: Floats) -> int:
    moves = np.pad(accepted > 0, ((0, 0), (1, 1)), constant_values=True)
    return int(np.diff(np.flatnonzero(moves)).max()) - 1


def _size(chains: Floats) -> float:
    """A unit in which squares neither overflow nor vanish."""
    return float(np.abs(chains).max()) or 1.0


def _split(chains: Floats) -> Floats:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, chains.shape[1] - half :]])


def _rhat_of_spread(halves: Floats, check: Check = unchecked) -> float:
    check()
    return psrf(_normal_scores(np.abs(halves - np.median(halves)), check))


def _normal_scores(chains: Floats, check: Check = unchecked) -> Floats:
    """Equal draws share their mean rank."""
    check()
    draws, scores = chains.ravel(), np.empty(chains.size)
    ordered = np.sort(draws)
    for part in batches(chains.size, 1, RANKED_AT_ONCE):
        check()
        # Searching in order keeps to the processor's cache.
        values, place = np.unique(draws[part], return_inverse=True)
        below, up_to = (np.searchsorted(ordered, values, side) for side in ("left", "right"))
        scores[part] = ndtri(((below + up_to + 1) / 2 - 0.375) / (chains.size + 0.25))[place]
    return scores.reshape(chains.shape)


def _autocovariance(chains: Floats, check: Check = unchecked) -> Floats:
    draws = chains.shape[1]
    size = fft.next_fast_len(2 * draws, real=True)
    covariance = np.empty(chains.shape)
    for row, chain in enumerate(chains):
        check()
        power = np.abs(fft.rfft(chain - chain.mean(), size)) ** 2
        covariance[row] = fft.irfft(power, size)[:draws] / draws
    return covariance


def _effective_size(chains: Floats, check: Check = unchecked) -> float:
    """By Geyer's initial monotone sequence."""
    draws = chains.shape[1]
    if np.ptp(chains) == 0:
        return 1.0
    covariance = _autocovariance(chains, check).mean(axis=0)
    check()
    total = covariance[0] + chains.mean(axis=1).var(ddof=1)
    correlation = 1 - (covariance[0] * draws / (draws - 1) - covariance) / total
    correlation[0] = 1
    pairs = correlation[: 2 * ((draws - 1) // 2)].reshape(-1, 2).sum(axis=1)
    spent = np.flatnonzero(pairs <= 0)
    end = int(spent[0]) if len(spent) else len(pairs) - 1
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlation[2 * end], 0)
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
