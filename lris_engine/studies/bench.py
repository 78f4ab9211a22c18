"""What the studies share: their size, their spectra, and one line of progress."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from lris_engine.monitor import Monitor, Phase, Stopped
from lris_engine.results import Run
from lris_engine.runner import execute
from lris_engine.setup import Setup
from lris_engine.spectrum import SpectrumCache

T = TypeVar("T")

PAPERS_SAMPLER = {"sampler.kind": "lris", "sampler.chains": 3, "hyperprior.kind": "gamma"}
STARTS = (
    "Our chains start spread around the posterior's mode. The paper draws its starts from the "
    "priors, which can leave a chain stuck for good."
)


@dataclass(frozen=True)
class Length:
    """Iterations in each chain."""

    burn_in: int
    draws: int

    @property
    def total(self) -> int:
        return self.burn_in + self.draws

    @property
    def values(self) -> dict[str, Any]:
        return {"sampler.burn_in": self.burn_in, "sampler.draws": self.draws}

    def __str__(self) -> str:
        return f"{self.total:,} iterations, the first {self.burn_in:,} discarded"


class Step(Monitor):
    """Obeys the `whole` work's monitor, and reports as the stretch of it that begins at `start`."""

    def __init__(self, whole: Monitor, label: str, start: float, width: float) -> None:
        super().__init__()
        self.label, self._whole, self._start, self._width = label, whole, start, width
        self._done = 0.0

    def clock(self) -> float:
        return self._whole.clock()

    def check(self) -> None:
        self._whole.check()

    def report(
        self,
        phase: Phase,
        message: str,
        fraction: float | None = None,
        seconds_left: float | None = None,
        iterations: int | None = None,
    ) -> None:
        # A decomposition counts up to 1 as well, before the sampling starts again from 0.
        if phase != "decomposing":
            self._done = max(self._done, fraction or 0.0)
        # Many short runs are one phase to the listener, or a log would get lines for each.
        overall: Phase = "saving" if phase == "saving" else "sampling"
        text = f"{self.label} · {message}"
        self._whole.report(overall, text, self._start + self._done * self._width)


class Bench:
    """One study's place of work. The shares of its steps add up to 1."""

    def __init__(self, *, quick: bool, cache: SpectrumCache, monitor: Monitor) -> None:
        self.quick, self.cache, self._monitor = quick, cache, monitor
        self._used = 0.0

    def choose(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def step(self, label: str, share: float) -> Step:
        self._monitor.check()
        start, self._used = self._used, self._used + share
        return Step(self._monitor, label, start, share)

    def run(self, step: Step, setup: Setup, values: Mapping[str, Any]) -> Run:
        """A complete run, named after its step. Half a run is of no use to a study."""
        run = execute(setup.with_values(values), name=step.label, monitor=step, cache=self.cache)
        if run.status != "complete":
            raise Stopped
        return run
