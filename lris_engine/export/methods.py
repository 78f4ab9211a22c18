"""A methods paragraph that says what a run did, with its references."""

from dataclasses import dataclass
from typing import Any

from lris_engine.analysis.regions import with_error_digits
from lris_engine.arrays import shape_text
from lris_engine.results import Run

# By the words that cite each one in the paragraph. Each gives only what has been checked against
# a source, so some lack a title, a year or a journal.
REFERENCES = {
    "Agapiou et al. 2014": "Agapiou et al. (2014), as cited by Brown, Saibaba and Vallélian.",
    "Bardsley and Fox 2012": "Bardsley and Fox (2012), on sampling with non-negativity.",
    "Brown et al.": "Brown, D. A., Saibaba, A. and Vallélian, S. Low Rank Independence Samplers "
    "in Bayesian Inverse Problems.",
    "Halko et al. 2011": "Halko, N., Martinsson, P.-G. and Tropp, J. A. (2011). Finding structure "
    "with randomness: probabilistic algorithms for constructing approximate matrix "
    "decompositions. SIAM Review 53, 217–288.",
    "Rue and Held 2005": "Rue and Held (2005), as cited by Brown, Saibaba and Vallélian.",
    "Vehtari et al. 2021": "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, "
    "P.-C. (2021). Rank-normalization, folding, and localization: an improved R-hat for "
    "assessing convergence of MCMC. Bayesian Analysis 16, 667–718.",
}
_LRIS = "the low-rank independence sampler (Brown et al.)"
_SAMPLERS = {
    "marginal": "a one-block sampler (Rue and Held 2005) that proposes the precisions from their "
    "marginal posterior and x given them",
    "lris": f"Gibbs updates of the precisions and {_LRIS} for x",
    "gibbs": "block Gibbs sampling",
    "rejection": "Gibbs sampling, with x drawn by rejection from a low-rank proposal",
    "noncentered": f"{_LRIS} for x and a non-centred random walk on log σ",
    "noncentered-agapiou": f"{_LRIS} for x and a non-centred update of σ (Agapiou et al. 2014)",
}
_DECOMPOSITIONS = {
    "exact": "by a dense decomposition",
    "lanczos": "by the Lanczos method",
    "randomized": "by a randomized decomposition (Halko et al. 2011)",
    "single-pass": "by a single-pass randomized decomposition (Halko et al. 2011)",
    "range-finder": "by an adaptive randomized range finder (Halko et al. 2011)",
}
_SMOOTH = {
    0: "white (L = I)",
    1: "a first-order Markov random field (LᵀL = −Δ + δI, δ = {delta:g}, {boundary} boundary)",
    2: "a second-order Markov random field (L = −Δ + δI, δ = {delta:g}, {boundary} boundary)",
}


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: tuple[str, ...]

    def __str__(self) -> str:
        return "\n\n".join([self.paragraph, "\n".join(self.references)])


def methods_of(run: Run) -> Methods:
    """The model, the sampler and the diagnostics of this run, in words."""
    parts = (_model(run), _prior(run), _hyperprior(run), _sampler(run), _outcome(run))
    paragraph = " ".join(filter(None, parts))
    return Methods(paragraph, tuple(one for cited, one in REFERENCES.items() if cited in paragraph))


def _value(run: Run, key: str) -> Any:
    return run.scene.resolved.get(key, run.setup.get(key))


def _model(run: Run) -> str:
    shape = shape_text(tuple(len(axis.values) for axis in run.scene.axes))
    version = run.versions.get("lris-workbench", "")
    program = f"LRIS Workbench {version}" if version[:1].isdigit() else "LRIS Workbench"
    weighted = run.setup.data.noise_sd is not None and not isinstance(
        run.setup.data.noise_sd, float
    )
    return (
        f"We inferred x ({shape} values) from {shape_text(run.scene.data.values.shape)} data b "
        f"with {program}, under the hierarchical Bayesian model "
        f"b = Ax + e (Brown et al.), where A is {_operator(run)} and e is independent "
        f"Gaussian noise of precision μ{', weighted by the given noise levels' * weighted}."
    )


def _operator(run: Run) -> str:
    kind = run.setup.get("model.kind")
    if kind == "blur":
        formula, psf = _value(run, "model.psf_formula"), "a given point spread function"
        if formula != "file":
            size = {"gaussian": "standard deviation", "disc": "radius"}.get(formula, "length")
            name = "Gaussian" if formula == "gaussian" else formula
            width = _value(run, "model.psf_width")
            psf = f"a {name} point spread function of {size} {width:g} pixels"
        return f"convolution with {psf} ({_value(run, 'model.boundary')} boundary)"
    if kind == "ct":
        return f"the {_value(run, 'model.beam')}-beam X-ray transform with exact ray lengths"
    if kind == "relaxation":
        kernels = (_value(run, f"model.{name}") for name in ("kernel", "kernel2"))
        names = [one.replace("t2", "T2 decay") for one in kernels if one != "none"]
        return f"the {' by '.join(names)} kernel on a logarithmic grid"
    return {"shaw": "Shaw's kernel", "matrix": "a given linear operator"}.get(
        kind, f"the {kind} model"
    )


def _prior(run: Run) -> str:
    settings: Any = run.setup.prior
    structure = "given by a matrix that we supplied"
    if settings.kind == "smooth":
        pattern = _SMOOTH.get(_value(run, "prior.order"), "a smoothness prior")
        structure = pattern.format(delta=settings.delta, boundary=_value(run, "prior.boundary"))
    elif settings.kind == "gp":
        kernel = f"Matérn {settings.nu:g}" if settings.kernel == "matern" else settings.kernel
        chosen = ", chosen by empirical Bayes" * (settings.length is None)
        length = _value(run, "prior.length")
        structure = f"a Gaussian process ({kernel} kernel, length {length:.4g}{chosen})"
    mean = f"mean {settings.mean:g}" if isinstance(settings.mean, float) else "a given mean"
    return f"The prior on x was Gaussian with {mean} and precision σLᵀL: {structure}."


def _hyperprior(run: Run) -> str:
    settings, data = run.setup.hyperprior, run.setup.data
    fixed = {"μ": settings.mu, "σ": settings.sigma}
    held = [f"{name} was fixed at {value:g}." for name, value in fixed.items() if value is not None]
    free = [name for name, value in fixed.items() if value is None]
    if data.noise_sd is not None and not data.noise_relative:
        held.insert(0, "μ was fixed by the known noise level.")
        free = [name for name in free if name != "μ"]
    if not free:
        return " ".join(held)
    gammas = {
        "μ": f"Gamma({settings.a:g}, {settings.b:g})",
        "σ": f"Gamma({settings.a_sigma or settings.a:g}, {settings.b_sigma or settings.b:g})",
    }
    distinct = " and ".join(dict.fromkeys(gammas[name] for name in free))
    priors = {
        "gamma": f"{'independent ' * (len(free) > 1)}{distinct} "
        f"hyperprior{'s' * (len(free) > 1)}{' on the standardised data' * data.standardize}",
        "jeffreys": "the proper Jeffreys hyperprior (Brown et al.)",
        "scale-free": "a Jeffreys-type hyperprior, scaled by the largest eigenvalue of the "
        "prior-preconditioned Hessian so that it depends on no unit",
    }
    return " ".join([*held, f"We inferred {' and '.join(free)} under {priors[settings.kind]}."])


def _sampler(run: Run) -> str:
    plan = run.plan
    if plan is None:
        return "The run ended before a sampler was chosen."
    if run.scene.nonnegative:
        return (
            "We used Gibbs sampling, drawing x by solving a randomly perturbed least-squares "
            "problem under x ≥ 0; the draws thus follow a projected posterior "
            "(Bardsley and Fox 2012)."
        )
    sampler = _SAMPLERS.get(plan.sampler, f"the {plan.sampler} sampler")
    if plan.route == "iterative":
        return (
            "We used Markov chain Monte Carlo, drawing x by perturbation and preconditioned "
            "conjugate gradients."
        )
    if plan.route == "transform":
        exact = "Each x was drawn exactly, by a fast transform that diagonalises A and L."
        return f"We used {sampler.replace(_LRIS, 'exact draws')}. {exact}"
    if plan.route == "dense" or run.spectrum is None:
        return (
            f"We used {sampler}{' with a dense Cholesky factorisation' * (plan.route == 'dense')}."
        )
    return f"We used {sampler}. {_proposal(run)}"


def _proposal(run: Run) -> str:
    assert run.spectrum is not None
    rank, how = run.rank or run.spectrum.rank, _DECOMPOSITIONS.get(run.spectrum.method, "")
    pairs = f"{rank:,} eigenpairs of the prior-preconditioned Hessian, found {how}".rstrip()
    if run.spectrum.complete and rank >= run.spectrum.rank:
        return f"Each x was drawn exactly, from all {pairs}."
    adapted = "; the rank was raised during burn-in" if len(run.rank_history) > 1 else ""
    return (
        f"Proposals for x used the leading {pairs}{adapted}. An accept–reject step removes the "
        "error of that approximation."
    )


def _outcome(run: Run) -> str:
    if not run.draws:
        return "No draws were made after burn-in."
    assessment, count = run.assessment, len(run.mu)
    chains = "one chain" if count == 1 else f"{count} chains"
    text = f"We ran {chains} of {run.draws:,} draws"
    text += f" after {run.burn_in:,} of burn-in" if run.burn_in else ""
    text += f" (seed {run.setup.sampler.seed})"
    if assessment.acceptance is not None and assessment.acceptance < 1:
        text += f", with an acceptance rate of {assessment.acceptance:.3g}"
    sentences = [text + ".", _convergence(run), _noise(run)]
    sentences.append("Intervals are pointwise 95 % credible intervals, given the model.")
    if run.status != "complete":
        sentences.append("The run was ended early.")
    if run.verdict != "trusted":
        sentences.append(f"The software's checks rated the run {run.verdict}.")
    return " ".join(filter(None, sentences))


def _convergence(run: Run) -> str:
    found = {"μ": run.assessment.estimates.get("mu"), "σ": run.assessment.estimates.get("sigma")}
    known = {
        name: (one.rhat, one.ess) for name, one in found.items() if one and one.rhat and one.ess
    }
    if not known:
        return ""
    rhats, sizes = zip(*known.values(), strict=True)
    return (
        f"For {' and '.join(known)}, the rank-normalised R-hat was at most {max(rhats):.3f} and "
        f"the effective sample size at least {int(min(sizes)):,} (Vehtari et al. 2021)."
    )


def _noise(run: Run) -> str:
    noise = run.assessment.estimates.get("noise_sd")
    if noise is None or noise.ess is None:
        return ""
    mean, lower, upper = (
        with_error_digits(one, noise.sd) for one in (noise.mean, noise.lower, noise.upper)
    )
    value = f"{mean} {run.scene.data.unit}".strip()
    return f"The noise standard deviation was {value} (95 % interval {lower} to {upper})."
