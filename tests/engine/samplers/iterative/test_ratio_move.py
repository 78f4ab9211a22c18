import numpy as np
import pytest

from lris_engine.samplers.iterative.ratio_move import RatioMove, Tuning

EIGENVALUES = np.array([30.0, 3.0, 1.0, 0.1, 0.0, 0.0])
GRID = np.linspace(-14, 14, 28001)


def two_modes(t):
    return np.logaddexp(-2 * (t + 1.5) ** 2, -np.abs(t - 2) - 1)


def log_density(t):
    """What `two_modes` is without the determinant's factor."""
    return two_modes(t) + np.log1p(EIGENVALUES / np.exp(t)[:, None]).sum(axis=1) / 2


@pytest.mark.parametrize(
    "tuning", [Tuning(0.0, 1.0, 0.6, 0.5), Tuning(-1.0, 0.2, 0.1, 0.9), Tuning(2.0, 0.4, 1.0, 0.0)]
)
def test_the_move_keeps_a_skewed_target_with_two_modes_however_it_is_tuned(tuning):
    rng, count = np.random.default_rng(0), 3000
    cumulative = np.cumsum(np.exp(two_modes(GRID)))
    cumulative /= cumulative[-1]
    t = start = np.interp(rng.random(count), cumulative, GRID)
    move = RatioMove(log_density, len(EIGENVALUES), tuning)
    for _ in range(8):
        filters = EIGENVALUES / (EIGENVALUES + np.exp(t)[:, None])
        squares = rng.standard_normal(filters.shape) ** 2
        t = move(t, np.vecdot(1 - filters, squares), np.vecdot(filters, squares), rng)
    levels = np.sort(np.interp(t, GRID, cumulative))
    # Kolmogorov's statistic passes 1.95 once in a thousand.
    assert np.abs(levels - np.linspace(0, 1, count)).max() * count**0.5 < 1.95
    assert np.mean(t != start) > 0.95
