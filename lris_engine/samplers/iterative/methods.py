"""The methods that a problem's structure allows, and what they should cost."""


import numpy as np

from lris_engine.models.convolution import Convolution
from lris_engine.models.operators import DENSE_FLOPS, STREAM_SECONDS, Sparse, Weighted
from lris_engine.priors.smooth import SmoothPrior
from lris_engine.problem import Problem
from lris_engine.samplers.iterative.border import Border
from lris_engine.samplers.iterative.deflation import Deflation
from lris_engine.samplers.iterative.krylov import Preconditioned
from lris_engine.samplers.iterative.solver import Candidate
from lris_engine.spectrum import Spectrum


def iterative_cost(problem: Problem, spectrum: Spectrum | None) -> tuple[float, float]:
    """The nominal seconds for one draw of one chain, and the bytes that a run holds."""
    options = candidates_for(problem, spectrum)
    seconds = min(one.step_seconds * one.usual_steps for one in options)
    return seconds + 2 * _step_seconds(problem), 8.0 * 200 * (problem.m + problem.n)


def most_walkers(problem: Problem) -> int:
    bulk = isinstance(problem.operator, Sparse) or problem.n <= 20_000
    return max(1, (32 if bulk else 2) // problem.setup.sampler.chains)


def candidates_for(problem: Problem, spectrum: Spectrum | None) -> list[Candidate]:
    step, prior = _step_seconds(problem), problem.prior
    if problem.m * problem.n * min(problem.m, problem.n) < 1e8:
        return [
            Candidate(
                "complete",
                lambda r, m: Preconditioned(problem, Deflation.complete(problem)),
                step,
                64,
                2,
            )
        ]
    deflation = Deflation(prior, np.empty(0), np.empty((0, problem.n)))
    if spectrum is not None and spectrum.right is not None:
        deflation = Deflation(prior, spectrum.eigenvalues, spectrum.right)
    seconds = step + 2 * prior.seconds + 8 * deflation.vectors.size / DENSE_FLOPS
    options = [
        Candidate("deflation", lambda r, m: Preconditioned(problem, deflation), seconds, 16, 100),
        Candidate(
            "plain", lambda r, m: Preconditioned(problem, lambda ratios: np.asarray), step, 16, 100
        ),
    ]
    blur = problem.operator.base if isinstance(problem.operator, Weighted) else problem.operator
    if isinstance(blur, Convolution) and blur.shape == blur.padded:
        periodic = isinstance(prior, SmoothPrior) and prior.boundary == "periodic"
        if periodic and np.ptp(problem.weights) == 0:
            options.append(
                Candidate("border", lambda r, m: Border(problem, blur, r, m), step / 4, 1, 20)
            )
    return options


def _step_seconds(problem: Problem) -> float:
    return 2 * (problem.operator.seconds + problem.prior.seconds) + 6 * STREAM_SECONDS * problem.n
