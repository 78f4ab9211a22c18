"""The supplement's non-centred samplers. They hold z = √σ x while σ moves, so x is rescaled."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from lris_engine.arrays import Floats
from lris_engine.samplers.contract import State
from lris_engine.samplers.lris import LrisSampler, misfit_change
from lris_engine.samplers.precisions import update_mu
from lris_engine.spectrum.proposal import CROSS, FIT, MISFIT

TUNING_WINDOW = 100


class NoncenteredSampler(LrisSampler):
    """A random walk on log σ, whose variance is tuned during burn-in."""

    burn_in = 3000

    def start(self, chains: int, rng: np.random.Generator) -> State:
        # With z held, σ is known to about twice the inverse of the data's signal-to-noise ratio.
        mu, _ = self.marginal.precisions
        variance = min(1.0, 20 / (mu * float(self.problem.data @ self.problem.data)))
        tuning = {
            "variance": np.full(chains, variance),
            "moves": np.zeros(chains),
            "tries": np.array(0),
        }
        return {**super().start(chains, rng), **tuning}

    def update(
        self, state: State, scores: Floats, rng: np.random.Generator, burning_in: bool
    ) -> Floats | None:
        hyperprior, sigma = self.problem.hyperprior, state["sigma"]
        mu = state["mu"] = update_mu(
            hyperprior, state["mu"], sigma, scores[MISFIT], self.problem.m, rng
        )
        if hyperprior.sigma is not None:
            return None
        factor, gain = self.propose_factor(state, scores, rng)
        # The hyperprior is a density of log σ, so it carries the Jacobian.
        gain += hyperprior.log_density(mu, sigma / factor**2) - hyperprior.log_density(mu, sigma)
        moved = -rng.standard_exponential(len(mu)) < gain
        factor = np.where(moved, factor, 1.0)
        state["sigma"] = sigma / factor**2
        if burning_in:
            _tune(state, moved)
        return factor

    def propose_factor(
        self, state: State, scores: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """√(σ/σ′), and the log of the acceptance ratio without the hyperprior."""
        step = np.sqrt(state["variance"]) * rng.standard_normal(len(state["mu"]))
        factor = np.exp(-step / 2)
        return factor, -state["mu"] * misfit_change(scores, factor) / 2


class AgapiouSampler(NoncenteredSampler):
    """Proposes σ^(−1/2) from its likelihood, a Gaussian, truncated to be positive."""

    def propose_factor(
        self, state: State, scores: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        mean, sd = 1 - scores[CROSS] / scores[FIT], (state["mu"] * scores[FIT]) ** -0.5
        log_tail = log_ndtr(mean / sd) - rng.standard_exponential(len(mean))
        factor = np.maximum(mean - sd * ndtri_exp(log_tail), 1e-30)
        return factor, -np.log(factor)


def _tune(state: State, moved: np.ndarray) -> None:
    state["moves"], state["tries"] = state["moves"] + moved, np.array(state["tries"] + 1)
    if state["tries"] == TUNING_WINDOW:
        rate = state["moves"] / TUNING_WINDOW
        change = np.where(rate < 0.35, 0.75, np.where(rate > 0.5, 1.75, 1.0))
        state["variance"] = np.minimum(state["variance"] * change, 100.0)
        state["moves"], state["tries"] = np.zeros(len(rate)), np.array(0)
