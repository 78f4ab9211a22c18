"""The choice of route, from size, structure and a probe of the spectrum.

Costs are nominal, never measured, so that a setup gives the same chain on a busy machine.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from lris_engine.errors import InputError
from lris_engine.limits import available_memory, require_memory
from lris_engine.monitor import Monitor
from lris_engine.planning.estimates import Choice, costed, iteration_cost
from lris_engine.planning.ranks import Ranks, Rung, typical_precisions
from lris_engine.problem import Problem
from lris_engine.spectrum import Spectrum, SpectrumCache
from lris_engine.spectrum.decompose import Cost, gram_resolves
from lris_engine.spectrum.marginal import Marginal
from lris_engine.spectrum.projection import project, wave_spectrum

# In nominal seconds: a step of the search that is always worth taking; the dearest first step; a
# whole decomposition that is worth having, since later runs share it; and the dearest step of all.
FREE_STEP, DEAREST_PROBE, WORTH_SHARING, DEAREST_STEP = 0.5, 3.0, 35.0, 180.0


class Router:
    """Work that would take longer than `patience` is left pending, unless it is in the cache."""

    def __init__(
        self, problem: Problem, cache: SpectrumCache, monitor: Monitor, patience: float
    ) -> None:
        self.problem, self.cache, self.monitor, self.patience = problem, cache, monitor, patience
        self.route, self.kind = problem.setup.sampler.route, problem.setup.sampler.kind
        self.sampler = "marginal" if self.kind == "auto" else self.kind

    @cached_property
    def ranks(self) -> Ranks:
        return Ranks(self.problem, self.cache, self.monitor)

    def choose(self) -> Choice:
        settings = self.problem.setup.rank
        if self.problem.nonnegative:
            return self._nonnegative()
        if self.route == "iterative":
            rung = (
                self._at_rank(self.ranks.requested_rank())
                if settings.k and settings.mode != "auto"
                else None
            )
            return self._iterative(rung or self._probe(), "The iterative route was asked for.")
        if self.kind == "gibbs":
            return self._dense()
        left_open = self.route == "auto" and settings.mode == settings.method == "auto"
        if self.route == "transform" or (left_open and self.problem.waves is not None):
            return self._transform()
        return self._automatic_rank() if settings.mode == "auto" else self._given_rank()

    def _nonnegative(self) -> Choice:
        from lris_engine.samplers.nonnegative import suits_low_rank

        small = suits_low_rank(self.problem) if self.route == "auto" else self.route == "low-rank"
        if small:
            reason = (
                "The data shrink to a few directions, so each non-negative draw is solved exactly."
            )
        else:
            reason = "Each non-negative draw is found by projected conjugate gradients."
        choice = Choice("low-rank" if small else "iterative", "gibbs", reason)
        remedy = "Use a coarser grid, or leave sampler.route on auto."
        require_memory(
            iteration_cost(self.problem, choice).memory,
            "A non-negative result",
            remedy,
            "sampler.route",
        )
        rung = self._probe()
        rank = rung.rank if rung and small and rung.spectrum.complete else None
        return replace(_probed(choice, rung), rank=rank)

    def _dense(self) -> Choice:
        choice = Choice(
            "dense",
            "gibbs",
            "Block Gibbs factorises the whole precision matrix in every iteration.",
        )
        what = f"Dense Gibbs on {self.problem.n:,} unknowns"
        memory = iteration_cost(self.problem, choice).memory
        require_memory(memory, what, "Set sampler.kind to auto.", "sampler.kind")
        rung = self._probe() or self.ranks.climbed(next(self.ranks.ladder()), None)
        return _probed(choice, rung)

    def _transform(self) -> Choice:
        if self.problem.waves is None:
            raise InputError(
                "The transform route needs a blur without masks or weights, and a smooth prior "
                "with the same edges: periodic, or reflect with a symmetric PSF. Set "
                "sampler.route to auto.",
                "sampler.route",
            )
        rung = self._waves()
        reason = (
            "A fast transform diagonalises both the blur and the prior, so every draw is exact."
        )
        return Choice("transform", self.sampler, reason, rung.spectrum, rung.rank, rung.ratio)

    def _waves(self) -> Rung:
        assert self.problem.waves is not None
        spectrum = wave_spectrum(self.problem.waves)
        self.monitor.check()
        marginal = Marginal.of(project(self.problem, spectrum), self.problem.hyperprior)
        return Rung(spectrum, spectrum.rank, *typical_precisions(self.problem, marginal), 1.0)

    def _iterative(self, rung: Rung | None, reason: str) -> Choice:
        if self.sampler != "marginal":
            reason += f" It has its own marginal sampler, which takes the place of {self.kind}."
        usable = rung if rung and rung.spectrum.right is not None else None
        choice = _probed(Choice("iterative", "marginal", reason), usable)
        return replace(choice, ratio=rung.ratio if rung else None)

    def _given_rank(self) -> Choice:
        rank = self.ranks.requested_rank()
        if self.problem.setup.rank.mode == "adaptive":
            reason = f"The rank starts at {rank:,}, and rises during burn-in until it is enough."
        else:
            reason = f"The rank is fixed at {rank:,}."
        rung = self._at_rank(rank)
        if rung is None:
            return self._pending(self._probe(), rank, self.ranks.cost(rank), reason)
        return self._low_rank(rung, reason)

    def _at_rank(self, rank: int) -> Rung | None:
        ranks = self.ranks
        recipe = ranks.decomposer.growth_recipe(None, ranks.size(rank))
        if not self._can_wait(ranks.cost(rank), recipe, "svd", "gram"):
            return None
        return ranks.rung(ranks.at_least(rank), rank)

    def _automatic_rank(self) -> Choice:
        ranks, settings = self.ranks, self.problem.setup.rank
        if settings.method == "exact" or (settings.method == "auto" and ranks.svd_is_cheap):
            return self._whole(None, ranks.exact_cost(), ranks.exact)
        rung, target = None, 1 - settings.tolerance
        for rank in ranks.ladder():
            step = ranks.decomposer.growth_cost(rung.spectrum.rank if rung else 0, ranks.size(rank))
            if not self._worth_climbing(rung, step):
                break
            recipe = ranks.decomposer.growth_recipe(
                rung.spectrum if rung else None, ranks.size(rank)
            )
            if not self._can_wait(step, recipe):
                reason = f"The run will try a rank of {rank:,}, and more if that is too few."
                return self._pending(rung, rank, step, reason)
            rung = ranks.climbed(rank, rung)
            if rung.acceptance >= target:
                reason = f"The spectrum falls quickly: {rung.rank:,} eigenvalues are enough."
                return self._low_rank(rung, reason)
        return self._beyond_the_ladder(rung)

    def _worth_climbing(self, rung: Rung | None, step: Cost) -> bool:
        if step.memory > available_memory() or step.seconds > DEAREST_STEP:
            return False
        if step.seconds <= FREE_STEP:
            return True
        others = [self._whole_cost(rung).seconds]
        if self._may_iterate:
            if rung is None:
                return step.seconds <= DEAREST_PROBE
            others.append(self._iterative_seconds(rung))
        # Once eigenvalues have fallen to σ/μ the data have run out, and the end is near.
        near = rung is not None and rung.spectrum.eigenvalues[rung.rank - 1] < rung.ratio
        return step.seconds < min(others) / (2 if near else 25)

    def _beyond_the_ladder(self, rung: Rung | None) -> Choice:
        whole = self._whole_cost(rung)
        limit = DEAREST_STEP
        if self._may_iterate:
            limit = min(limit, max(WORTH_SHARING, self._iterative_seconds(rung)))
        if whole.seconds <= limit:
            decomposer = self.ranks.decomposer
            return self._whole(
                rung, whole, decomposer.svd if whole == decomposer.svd_cost() else self.ranks.gram
            )
        return self._without_whole(rung)

    def _without_whole(self, rung: Rung | None) -> Choice:
        if self.route == "auto" and self.problem.setup.rank.ceiling is None:
            return self._iterative(
                rung,
                "No fast transform diagonalises this problem, and its spectrum falls too slowly "
                "for a low rank, so each image is solved for by conjugate gradients.",
            )
        rung = rung or self.ranks.climbed(next(self.ranks.ladder()), None)
        return self._low_rank(
            rung, f"A rank of {rung.rank:,} is the most that is allowed or affordable."
        )

    def _whole(
        self, probe: Rung | None, cost: Cost, compute: Callable[[], Spectrum | None]
    ) -> Choice:
        ranks = self.ranks
        reason = f"All {ranks.full_rank:,} eigenvalues fit in memory, so every draw is exact."
        if not self._can_wait(cost, "svd", "gram"):
            require_memory(
                cost.memory, "An exact decomposition", "Set rank.method to auto.", "rank.method"
            )
            return self._pending(probe or self._probe(), ranks.full_rank, cost, reason)
        spectrum = compute()
        if spectrum is None:
            return self._without_whole(probe)
        if ranks.ceiling < spectrum.rank:
            spectrum, reason = (
                ranks.at_least(ranks.ceiling),
                f"The rank is at its ceiling, {ranks.ceiling:,}.",
            )
        return self._low_rank(ranks.rung(spectrum, ranks.ceiling), reason)

    def _whole_cost(self, rung: Rung | None) -> Cost:
        """The cheapest sound way to every eigenpair; infinite if there is none."""
        decomposer, settings = self.ranks.decomposer, self.problem.setup.rank
        ways = [decomposer.svd_cost()]
        # A probe overrates σ/μ, so it must clear the Gram matrix's rounding with room to spare.
        if ways[0].seconds > 3 * FREE_STEP and (
            rung is None or gram_resolves(rung.spectrum.eigenvalues[0], rung.ratio / 10)
        ):
            ways.append(decomposer.gram_cost())
        fitting = [way for way in ways if way.memory <= available_memory()]
        if not fitting or settings.method != "auto" or self.ranks.ceiling < self.ranks.full_rank:
            return Cost(float("inf"), float("inf"))
        return min(fitting, key=lambda way: way.seconds)

    @property
    def _may_iterate(self) -> bool:
        """Whether the iterative route competes, rather than being the last resort."""
        settings = self.problem.setup.rank
        left_open = self.route == settings.method == "auto" and settings.ceiling is None
        return left_open and self.sampler == "marginal"

    def _iterative_seconds(self, rung: Rung | None) -> float:
        return costed(self.problem, self._iterative(rung, "")).seconds

    def _probe(self) -> Rung | None:
        """A short look at the spectrum, for routes that only need a rough σ/μ from it."""
        ranks = self.ranks
        if ranks.svd_is_cheap:
            return ranks.rung(ranks.decomposer.svd(), ranks.full_rank)
        if self.problem.waves is not None:
            return self._waves()
        rung = None
        for rank in ranks.ladder():
            step = ranks.decomposer.growth_cost(rung.spectrum.rank if rung else 0, ranks.size(rank))
            near = rung is None or rung.spectrum.eigenvalues[rung.rank - 1] < rung.ratio
            if (
                step.seconds > (DEAREST_PROBE if near else FREE_STEP)
                or step.memory > available_memory()
            ):
                break
            rung = ranks.climbed(rank, rung)
            if rung.acceptance > 0.9:
                break
        return rung

    def _can_wait(self, cost: Cost, *recipes: str) -> bool:
        signature = self.ranks.decomposer.signature
        return cost.seconds <= self.patience or any(
            self.cache.find(signature, one) for one in recipes
        )

    def _low_rank(self, rung: Rung, reason: str) -> Choice:
        return Choice(
            "low-rank", self.sampler, reason, rung.spectrum, rung.rank, rung.ratio, rung.acceptance
        )

    def _pending(self, probe: Rung | None, rank: int, cost: Cost, reason: str) -> Choice:
        return _probed(Choice("low-rank", self.sampler, reason, rank=rank, pending=cost), probe)


def _probed(choice: Choice, rung: Rung | None) -> Choice:
    return choice if rung is None else replace(choice, spectrum=rung.spectrum, ratio=rung.ratio)
