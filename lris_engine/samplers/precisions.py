"""Gibbs updates of the precisions given the image, for all chains at once."""

import numpy as np

from lris_engine.arrays import Floats
from lris_engine.priors.hyperprior import Hyperprior


def update_precisions(
    hyperprior: Hyperprior,
    mu: Floats,
    sigma: Floats,
    misfit: Floats,
    roughness: Floats,
    m: int,
    n: int | np.ndarray,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """New μ and σ, given ‖Ax − b‖² over `m` data and ‖Lx‖² over `n` unknowns."""
    if hyperprior.sigma is not None:
        return update_mu(hyperprior, mu, sigma, misfit, m, rng), sigma
    if hyperprior.is_conjugate:
        mu = update_mu(hyperprior, mu, sigma, misfit, m, rng)
        a, b = hyperprior.for_sigma
        return mu, _gamma(n / 2 + a, roughness / 2 + b, rng)
    # Appendix B, with κ² = 1/μ and υ = knee/α: first κ² at fixed υ, then an independence step in υ.
    ratio = sigma / mu
    if hyperprior.mu is None:
        mu = _gamma((m + n) / 2, (misfit + ratio * roughness) / 2, rng)
    # An image that is zero everywhere says nothing of σ; a vast candidate is then refused below.
    rate = np.maximum(mu * roughness / 2, 1e-100 / ratio)
    candidate = _gamma(n / 2 + 1, rate, rng)
    odds = ((hyperprior.knee + ratio) / (hyperprior.knee + candidate)) ** 2
    return mu, mu * np.where(rng.random(len(mu)) < odds, candidate, ratio)


def update_mu(
    hyperprior: Hyperprior,
    mu: Floats,
    sigma: Floats,
    misfit: Floats,
    m: int,
    rng: np.random.Generator,
) -> Floats:
    """New μ, with σ held."""
    if hyperprior.mu is not None:
        return mu
    candidate = _gamma(m / 2 + hyperprior.a, misfit / 2 + hyperprior.b, rng)
    if hyperprior.is_conjugate:
        return candidate
    gain = hyperprior.log_density(candidate, sigma) - hyperprior.log_density(mu, sigma)
    return np.where(-rng.standard_exponential(len(mu)) < gain, candidate, mu)


def _gamma(shape: float | np.ndarray, rate: Floats, rng: np.random.Generator) -> Floats:
    return rng.standard_gamma(shape, len(rate)) / rate
