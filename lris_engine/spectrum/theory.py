"""The paper's results on acceptance, as tools."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lris_engine.arrays import Floats, Ints
from lris_engine.spectrum.projection import Projection


@dataclass(frozen=True)
class Tail:
    """The eigenvalues that a rank leaves out, at one (μ, σ).

    In the coordinates zⱼ = √σ vⱼᵀLx the proposal is N(`shift`, 1), and log w = −½ Σ `rho` z².
    """

    rho: Floats
    shift: Floats
    is_estimate: bool = False

    @classmethod
    def of(cls, projection: Projection, n: int, mu: float, sigma: float, rank: int = 0) -> "Tail":
        """Beyond a partial spectrum, eigenvalues are extrapolated and the data take their mean."""
        rho = projection.eigenvalues * mu / sigma
        shift = np.sqrt(mu * rho) * projection.beta
        if not projection.complete:
            more = extrapolate(rho, min(n, projection.count))
            rho, shift = np.append(rho, more), np.append(shift, np.sqrt(more * (1 + more)))
        return cls(rho[rank:], shift[rank:], not projection.complete)

    def beyond(self, count: int) -> "Tail":
        return Tail(self.rho[count:], self.shift[count:], self.is_estimate)

    def log_weight(self, z: Floats) -> Floats:
        """log w (Propositions 1 and 2). The acceptance ratio is η = w(proposed)/w(current)."""
        return -(z**2 @ self.rho) / 2

    def draw_proposal(self, count: int, rng: np.random.Generator) -> Floats:
        return self.shift + rng.standard_normal((count, len(self.rho)))

    def draw_target(self, count: int, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((count, len(self.rho)))
        return self.shift / (1 + self.rho) + noise / np.sqrt(1 + self.rho)

    def log_constant(self, order: int = 1) -> float:
        """log N_ℓ, for which the proposal's mean of w^ℓ is 1/N_ℓ."""
        scaled = order * self.rho
        return float(np.sum(self.shift**2 * scaled / (1 + scaled) + np.log1p(scaled)) / 2)

    def ratio_moments(self, log_weight: float) -> tuple[float, float]:
        """Theorem 1: the mean and variance of η (not of min(1, η)) at a state with this log w."""
        first, second = self.log_constant(1), self.log_constant(2)
        with np.errstate(over="ignore"):
            mean = float(np.exp(-first - log_weight))
            variance = np.exp(-second - 2 * log_weight) * -np.expm1(second - 2 * first)
        return mean, max(float(variance), 0.0)

    def chebyshev_band(self, log_weight: float, level: float = 0.95) -> tuple[float, float]:
        """An interval that holds η with at least this probability."""
        mean, variance = self.ratio_moments(log_weight)
        reach = math.sqrt(variance / (1 - level))
        return max(mean - reach, 0.0), mean + reach

    def total_variation_bound(self, sub_iterations: int) -> float:
        """2(1 − 1/N₁)ᵖ, which follows from Proposition 3 for exact eigenpairs."""
        return 2 * (-math.expm1(-self.log_constant())) ** sub_iterations

    def sub_iterations_needed(self, distance: float) -> float:
        """The fewest for which that bound is at most `distance`; infinite if N₁ overflows."""
        reach = math.exp(-self.log_constant())
        if reach == 1 or distance >= 2:
            return 1
        steps = math.log(distance / 2) / math.log1p(-reach) if reach > 1e-300 else math.inf
        return math.ceil(steps) if math.isfinite(steps) else steps


def randomized_bound(
    eigenvalues: Floats, rank: int, oversampling: int, mu: float, roughness: float
) -> float:
    """Theorem 2: a lower bound on η's mean over random sketches. `roughness` is ‖Lz‖²."""
    if oversampling < 2:
        return 0.0
    tail = eigenvalues[rank:]
    if len(tail) == 0:
        return 1.0
    first = 1 + math.sqrt(rank / (oversampling - 1))
    second = math.e * math.sqrt(rank + oversampling) / oversampling
    return math.exp(-mu * roughness * (first * tail[0] + second * float(np.linalg.norm(tail))))


def norm_tolerance(tolerance: float, mu: Floats, roughness: Floats) -> float:
    """The largest ‖H − Ĥ‖ that guarantees w ≥ 1 − `tolerance` at each of these states."""
    return float(-2 * math.log1p(-tolerance) / np.max(mu * roughness))


def extrapolate(values: Floats, size: int) -> Floats:
    """Continue descending values to `size` of them, by the power law of their later part."""
    known = len(values)
    # The last few of a partial decomposition are too low, so the fit leaves them out.
    first, last = known // 2, max(known // 2, int(0.9 * known) - 1)
    slope = -1.0
    if last > first:
        slope = math.log(values[last] / values[first]) / math.log((last + 1) / (first + 1))
    return values[last] * (np.arange(known + 1, size + 1) / (last + 1)) ** slope


def predicted_acceptance(tail: Tail, ranks: Ints, *, rng: np.random.Generator) -> Floats:
    """E[min(1, η)] at each of the ascending `ranks`, simulated from the whole spectrum's `tail`."""
    draws = 2000
    edges = np.append(np.minimum(ranks, len(tail.rho)), len(tail.rho))
    gains = np.zeros((len(ranks), draws))
    for row, (start, stop) in enumerate(pairwise(edges)):
        near = Tail(
            tail.rho[start : min(stop, start + 12)], tail.shift[start : min(stop, start + 12)]
        )
        gains[row] = near.log_weight(near.draw_proposal(draws, rng))
        gains[row] -= near.log_weight(near.draw_target(draws, rng))
        # The sum of the many smaller terms is Gaussian.
        rho, shift = tail.rho[start + 12 : stop], tail.shift[start + 12 : stop] ** 2
        kept = 1 / (1 + rho)
        mean = rho @ (kept + shift * kept**2 - 1 - shift) / 2
        variance = rho**2 @ (1 + 2 * shift + kept**2 + 2 * shift * kept**3) / 2
        gains[row] += mean + math.sqrt(variance) * rng.standard_normal(draws)
    return np.exp(np.minimum(np.cumsum(gains[::-1], axis=0)[::-1], 0)).mean(axis=1)


def rank_grid(highest: int, count: int = 60) -> Ints:
    """Ranks from 1 to `highest`, dense enough for a linear axis and for a logarithmic one."""
    both = [np.geomspace(1, highest, count // 2), np.linspace(1, highest, count // 2)]
    return np.unique(np.concatenate(both).round().astype(int))
