"""Preconditioners that treat AᵀA and LᵀL as if they acted alike at every pixel."""

from functools import reduce

import numpy as np
from scipy import fft

from lris_engine.arrays import Floats, Shape
from lris_engine.priors.smooth import SmoothPrior, second_difference_eigenvalues
from lris_engine.problem import Problem
from lris_engine.samplers.iterative.krylov import Map


def response_symbol(apply: Map, shape: Shape, grid: Shape) -> Floats:
    """The real FFT, on a periodic `grid`, of an operator's response to the central pixel."""
    point = np.zeros(shape)
    point[*(size // 2 for size in shape)] = 1
    return np.abs(fft.rfftn(apply(point.reshape(1, -1)).reshape(shape), grid))


def prior_symbol(problem: Problem, grid: Shape) -> Floats:
    """LᵀL's eigenvalues, were it periodic on `grid`."""
    prior = problem.prior
    if isinstance(prior, SmoothPrior):
        curvatures = [second_difference_eigenvalues(size, "periodic") for size in grid]
        whole = (reduce(np.add.outer, curvatures) + prior.delta) ** prior.order
        return whole[..., : grid[-1] // 2 + 1]
    symbol = response_symbol(
        lambda x: prior.apply_transpose(prior.apply(x)), problem.model.shape, grid
    )
    return symbol + 1e-12 * symbol.max()
