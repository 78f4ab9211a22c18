"""Exact posteriors by dense algebra and quadrature, written apart from the engine's formulas."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Exact:
    mu_mean: float
    mu_sd: float
    sigma_mean: float
    sigma_sd: float
    x_mean: np.ndarray | None = None
    x_sd: np.ndarray | None = None
    x_covariance: np.ndarray | None = None
    log_evidence: float | None = None


def reference(shared, name):
    with np.load(shared / "reference" / f"{name}.npz") as file:
        scalars = [float(file[key]) for key in ("mu_mean", "mu_sd", "sigma_mean", "sigma_sd")]
        return Exact(*scalars, file["x_mean"], file["x_sd"])


def exact_precisions(problem, eigenvalues, beta, outside):
    """μ and σ alone, from a whole descending spectrum."""
    mu, sigma, weight, evidence = _quadrature(problem, eigenvalues, beta, outside)
    return Exact(*_moments(mu, weight), *_moments(sigma, weight), log_evidence=evidence)


def _moments(values, weight):
    return weight @ values, np.sqrt(weight @ (values - weight @ values) ** 2)


def _quadrature(problem, eigenvalues, beta, outside):
    """Nodes and weights on a grid of (log μ, log σ) that closes in on the posterior."""
    hyperprior = problem.hyperprior

    def log_density(mu, sigma):
        variance = 1 / mu[:, None] + eigenvalues / sigma[:, None]
        density = (problem.m - len(beta)) / 2 * np.log(mu) - mu * outside / 2
        density -= np.sum(np.log(variance) + beta**2 / variance, axis=1) / 2
        if hyperprior.kind == "gamma":
            a, b = hyperprior.a_sigma or hyperprior.a, hyperprior.b_sigma or hyperprior.b
            density += hyperprior.a * np.log(mu) - hyperprior.b * mu
            return density + a * np.log(sigma) - b * sigma
        knee = eigenvalues[0] if hyperprior.kind == "scale-free" else 1.0
        return density + np.log(knee) - 2 * np.log(1 / mu + knee / sigma) - np.log(mu * sigma)

    centre = -np.log(np.mean(problem.data**2))
    spans = [(centre - 15, centre + 45), np.log(eigenvalues[0]) + centre + np.array([-45, 20])]
    fixed = (hyperprior.mu, hyperprior.sigma)
    for _ in range(4):
        axes = [
            np.log([held]) if held else np.linspace(*span, 101)
            for held, span in zip(fixed, spans, strict=True)
        ]
        mu, sigma = (np.exp(one) for one in np.meshgrid(*axes, indexing="ij"))
        density = np.array([log_density(*row) for row in zip(mu, sigma, strict=True)])
        live = density > density.max() - 25
        steps = [np.ptp(axis) / 100 or 1.0 for axis in axes]
        spans = [
            (np.log(one[live].min()) - 2 * step, np.log(one[live].max()) + 2 * step)
            for one, step in zip((mu, sigma), steps, strict=True)
        ]
    weight = np.exp(density[live] - density.max())
    evidence = (
        density.max() + np.log(weight.sum() * np.prod(steps)) - problem.m / 2 * np.log(2 * np.pi)
    )
    return mu[live], sigma[live], weight / weight.sum(), evidence


def exact_posterior(problem):
    """For up to a few thousand unknowns. `x_covariance` is over the whole flattened grid."""
    inverse = problem.prior.solve(np.eye(problem.n)).T
    whitened = problem.operator.forward(np.eye(problem.n)).T @ inverse
    left, singular, right = np.linalg.svd(whitened, full_matrices=whitened.shape[0] < problem.n)
    beta = left.T @ problem.data
    outside = np.sum((problem.data - left @ beta) ** 2)
    mu, sigma, weight, evidence = _quadrature(problem, singular**2, beta, outside)
    padding = (0, problem.n - len(singular))
    precision = mu[:, None] * np.pad(singular**2, padding) + sigma[:, None]
    means = mu[:, None] * np.pad(singular * beta, padding) / precision
    mean = weight @ means
    covariance = np.diag(weight @ (1 / precision)) + (means - mean).T * weight @ (means - mean)
    basis = inverse @ right.T
    covariance = basis @ covariance @ basis.T
    scalars = (*_moments(mu, weight), *_moments(sigma, weight))
    sd = problem.crop(np.sqrt(np.diag(covariance)))
    return Exact(*scalars, problem.to_images(basis @ mean), sd, covariance, evidence)


def compare(run, exact):
    """Means in Monte Carlo errors, sds as relative errors, and the mean image in posterior sds."""
    figures = {}
    for name in ("mu", "sigma"):
        found = run.assessment.estimates[name]
        mean, sd = getattr(exact, f"{name}_mean"), getattr(exact, f"{name}_sd")
        if found.mcse is None:
            np.testing.assert_allclose(found.mean, mean, rtol=1e-9)
        else:
            figures[f"{name}_mean"] = (found.mean - mean) / found.mcse
            figures[f"{name}_sd"] = found.sd / sd - 1
    if exact.x_sd is None:
        return figures
    figures["x_sd"] = float(np.mean(np.abs(run.images.sd / exact.x_sd - 1)))
    figures["x_mean"] = float(
        np.sqrt(np.mean(((run.images.mean - exact.x_mean) / exact.x_sd) ** 2))
    )
    return figures


LIMITS = {"mu_mean": 4, "sigma_mean": 4, "mu_sd": 0.1, "sigma_sd": 0.1, "x_sd": 0.05, "x_mean": 0.1}


def misses(run, exact):
    return {
        name: value for name, value in compare(run, exact).items() if not abs(value) <= LIMITS[name]
    }


def assert_matches(run, exact):
    assert not misses(run, exact), compare(run, exact)
