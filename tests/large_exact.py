"""Exact posteriors of problems too large for `exact.py`, by Cholesky factors in the data's space.

With α = σ/μ and P = LᵀL, the data have covariance K/μ, where K = I + AP⁻¹Aᵀ/α. A factoriser turns
α into log det K and a function that multiplies rows by K⁻¹. So many data leave log α a narrow
posterior, over which everything is interpolated from a few factors.
"""

import numpy as np
from scipy import fft, linalg
from scipy.interpolate import BarycentricInterpolator

from lris_engine.factorise import cholesky_by_blocks
from tests.exact import Exact

NODES = 5


def _prior_covariance(problem, rows):
    return problem.prior.solve(problem.prior.solve_transpose(rows))


def _units(places, size):
    rows = np.zeros((len(places), size))
    rows[np.arange(len(places)), places] = 1
    return rows


def _cholesky(matrix):
    factor = cholesky_by_blocks(matrix).T, False

    def solve(rows):
        return linalg.cho_solve(factor, rows.T, check_finite=False).T

    return 2 * np.log(np.diag(factor[0])).sum(), solve


def few_data(problem):
    """The factoriser for any model with up to some thousands of data."""
    operator, m = problem.operator, problem.m
    parts = (_units(part, m) for part in np.array_split(np.arange(m), 1 + m // 256))
    gram = np.vstack(
        [operator.forward(_prior_covariance(problem, operator.adjoint(one))) for one in parts]
    )
    return lambda ratio: _cholesky(np.eye(m) + gram / ratio)


def unknown_edges(problem, frame):
    """The factoriser for a blur under a periodic prior, seen through a rectangular `frame`.

    On the whole grid K is circulant. What remains is a Schur complement on the unseen pixels.
    """
    grid = problem.model.shape
    covariance = _prior_covariance(problem, _units([0], problem.n)).reshape(grid)
    symbol = np.abs(fft.fft2(problem.operator.psf, grid)) ** 2 * fft.fft2(covariance).real
    seen = np.zeros(grid, bool)
    seen[: frame[0], : frame[1]] = True
    unseen = np.argwhere(~seen)

    def factorise(ratio):
        inverse = 1 / (1 + symbol / ratio)
        kernel, block = fft.ifft2(inverse).real, np.empty((len(unseen), len(unseen)))
        for row, place in zip(block, unseen, strict=True):
            row[:] = kernel[*(unseen - place).T]
        log_determinant, solve_block = _cholesky(block)

        def solve(rows):
            filled = np.zeros((len(rows), *grid))
            filled[:, seen] = rows
            filled[:, ~seen] = -solve_block(fft.ifft2(inverse * fft.fft2(filled)).real[:, ~seen])
            return fft.ifft2(inverse * fft.fft2(filled)).real[:, seen]

        return log_determinant - np.log(inverse).sum(), solve

    return factorise


def narrow_posterior(problem, factorise, ratios, pixels):
    """The posterior, with the image at `pixels` of the result. It must lie between two `ratios`.

    This takes the scale-free hyperprior, which far below λ₁ is proportional to α in the logs.
    """
    assert problem.hyperprior.kind == "scale-free"
    places = problem.crop(np.arange(problem.n)).ravel()[pixels]
    units = _units(places, problem.n)
    links = problem.operator.forward(_prior_covariance(problem, units))

    def at(ratio):
        log_determinant, solve = factorise(ratio)
        solved = solve(np.vstack([links, problem.data]))
        # Each pixel's best linear estimate. Its error is summed, since prior less explained
        # variance would cancel nearly every digit.
        weights = solved[:-1] / ratio
        missed = problem.prior.solve_transpose(units - problem.operator.adjoint(weights))
        variance = np.vecdot(missed, missed) + ratio * np.vecdot(weights, weights)
        return np.r_[log_determinant, solved[-1] @ problem.data, weights @ problem.data, variance]

    low, high = np.log(ratios)
    nodes = low + (high - low) * (1 + np.cos(np.pi * (np.arange(NODES) + 0.5) / NODES)) / 2
    logs, shape = np.linspace(low, high, 401), problem.m / 2
    values = BarycentricInterpolator(nodes, [at(ratio) for ratio in np.exp(nodes)])(logs)
    log_determinant, energy = values[:, :2].T
    means, variances = np.hsplit(values[:, 2:], 2)
    density = logs - log_determinant / 2 - shape * np.log(energy)
    weight = np.exp(density - density.max())
    assert weight[[0, -1]].max() < 1e-3, "the posterior reaches beyond the ratios"
    weight /= weight.sum()

    def moments(mean, variance):
        centre = weight @ mean
        return centre, np.sqrt(weight @ (variance + (mean - centre) ** 2))

    # Given α, μ has a Gamma distribution.
    mu = 2 * shape / energy
    sigma = np.exp(logs) * mu
    inverse_sigma = shape / (shape - 1) / sigma
    return Exact(
        *moments(mu, mu**2 / shape),
        *moments(sigma, sigma**2 / shape),
        *moments(means, variances * inverse_sigma[:, None]),
    )
