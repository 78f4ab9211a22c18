"""Whether the data, rather than the hyperprior, decide the noise level and the smoothness."""

import math
from collections.abc import Mapping

import numpy as np

from lris_engine.arrays import Floats
from lris_engine.diagnostics.assessment import Estimate, Finding
from lris_engine.priors.hyperprior import Hyperprior
from lris_engine.spectrum.marginal import Marginal

# A limit whose log likelihood is within this of the highest is not ruled out.
NOT_RULED_OUT = 2.0
# A far tail matters once each factor e of it adds this share to a mean.
TAIL_SHARE = 1e-3
_NAMES = ("noise precision μ", "smoothness σ")
_NOISE_ALONE = Finding(
    "The data look like noise alone: they do not show that there is any image. Check the file and "
    "the model, and that the prior suits the scene.",
    "doubtful",
)


def check_hyperprior(
    hyperprior: Hyperprior, mu: Floats, sigma: Floats, gains: Floats, marginal: Marginal | None
) -> list[Finding]:
    """Compare the posterior's mode with the likelihood's: exactly if there is a `marginal`.

    `gains` is each draw's log likelihood, less that of an empty image.
    """
    if hyperprior.fixed_ratio is not None:
        return []
    logs = np.log([mu.ravel(), sigma.ravel()])
    is_empty = hyperprior.sigma is None and np.median(gains) < NOT_RULED_OUT
    if marginal is None:
        shifts = _first_order_shifts(hyperprior, logs)
        if hyperprior.kind == "scale-free":
            # Here the shift of log σ is just its variance: a wide σ, which has its own note.
            shifts[1] = 0
    else:
        likelihood = marginal.likelihood()
        if undecided := _undecided(likelihood):
            return undecided
        shifts = np.log(marginal.precisions) - np.log(likelihood.precisions)
    moved = [
        f"the {name} {_how_far(shift, marginal is not None)}"
        for name, shift, sd in zip(_NAMES, shifts, logs.std(axis=1), strict=True)
        if abs(shift) > max(sd, 0.05)
    ]
    if not moved:
        return [_NOISE_ALONE] if is_empty else []
    text = (
        f"The {hyperprior.kind} hyperprior moves the answer: it puts {' and '.join(moved)} "
        f"than the data alone would. {_remedy(hyperprior)}"
    )
    return [Finding(text, "doubtful" if is_empty else "trusted")]


def _remedy(hyperprior: Hyperprior) -> str:
    if hyperprior.kind != "scale-free":
        return "Set hyperprior.kind to scale-free, which depends on no unit."
    if hyperprior.sigma is not None:
        return "Check hyperprior.sigma, or remove it to have σ inferred."
    if hyperprior.mu is not None:
        return "The data say little about σ."
    return "The data say little; if you know the noise level, give it as data.noise_sd."


def heavy_tail_notes(
    hyperprior: Hyperprior, estimates: Mapping[str, Estimate], marginal: Marginal | None
) -> list[str]:
    """A word on each precision whose mean is ruled by a far tail, be it drawn or not."""
    far = [False, False] if marginal is None else _far_tails(marginal)
    return [
        f"The data bound the {name} only weakly from above. Its mean, sd and MCSE are ruled by "
        f"rare large values, and may be infinite: quote its 95 % interval, {one.lower:.3g} to "
        f"{one.upper:.3g}."
        for name, one, unseen in zip(
            _NAMES, (estimates["mu"], estimates["sigma"]), far, strict=True
        )
        if not hyperprior.is_conjugate and one.sd > 0 and (unseen or one.sd > one.mean)
    ]


def _far_tails(marginal: Marginal) -> list[bool]:
    """Far out, μ grows as 1/α at one end and σ as α at the other, as fast as the density falls."""
    ends = np.array(marginal.bounds)
    growth = np.abs(ends - math.log(marginal.mode))
    shares = marginal.log_density(ends) - marginal.log_evidence() + growth
    return list(shares > math.log(TAIL_SHARE))


def _how_far(shift: float, exact: bool) -> str:
    direction, factor = "higher" if shift > 0 else "lower", math.exp(min(abs(shift), 300))
    if not exact:
        return direction
    return f"{factor:.3g} times {direction}" if factor >= 1.1 else f"slightly {direction}"


def _first_order_shifts(hyperprior: Hyperprior, logs: Floats) -> Floats:
    """A tilt of the density moves its mean by the covariance with the tilt."""
    tilt = hyperprior.log_density(*np.exp(logs))
    return (logs - logs.mean(axis=1, keepdims=True)) @ (tilt - tilt.mean()) / len(tilt)


def _undecided(likelihood: Marginal) -> list[Finding]:
    no_noise, no_signal = likelihood.log_density(np.array(likelihood.bounds))
    best = likelihood.grid[1].max()
    if likelihood.hyperprior.mu is None and no_noise > best - NOT_RULED_OUT:
        return [
            Finding(
                "The data do not fix the noise level: noise-free data would look the same, so the "
                "level shown is only an upper limit. Give it as data.noise_sd, or try a smoother "
                "prior (a higher prior.order).",
                "doubtful",
            )
        ]
    if likelihood.hyperprior.sigma is None and no_signal > best - NOT_RULED_OUT:
        return [_NOISE_ALONE]
    return []
