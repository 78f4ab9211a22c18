"""Run studies into a folder."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from lris_engine.errors import InputError
from lris_engine.monitor import Monitor, Stopped
from lris_engine.project.atomic import FilePath
from lris_engine.settings.section import nearest
from lris_engine.spectrum import SpectrumCache
from lris_engine.studies import figures, report
from lris_engine.studies.bench import Bench, Step
from lris_engine.studies.catalogue import STUDIES
from lris_engine.studies.outcome import Record

# Room for the blur's SVD to outlast the CT study.
CACHE_BYTES = 4e8


@dataclass(frozen=True)
class Reproduction:
    """The studies that one call finished, and the names of those that Stop left undone."""

    folder: Path
    studies: tuple[Record, ...]
    unfinished: tuple[str, ...]

    @property
    def report(self) -> Path | None:
        """The PDF, if any study was finished."""
        return self.folder / report.PDF if self.studies else None


def reproduce(
    folder: FilePath,
    studies: str | Iterable[str] = (),
    *,
    quick: bool = False,
    monitor: Monitor | None = None,
) -> Reproduction:
    """Run the paper's studies, or all six if none is named, and write their figures and report.

    The names are blur, failure-rate, ct, shaw, noncentered and nmr. `quick` takes smaller problems
    and shorter chains. Each study is saved as it ends, and joins those already in `folder`.

    >>> [one.name for one in reproduce("paper", "failure-rate", quick=True).studies]
    ['failure-rate']
    """
    names, monitor = _in_order(studies), monitor or Monitor()
    folder = report.ready_folder(folder)
    cache, total = SpectrumCache(most_bytes=CACHE_BYTES), sum(STUDIES[n].effort for n in names)
    finished: list[Record] = []
    start = 0.0
    try:
        with suppress(Stopped):
            for name in names:
                share = STUDIES[name].effort / total
                step = Step(monitor, STUDIES[name].title, start, share)
                finished.append(_carry_out(name, folder, quick, cache, step))
                start += share
    finally:
        if finished:
            monitor.report("saving", "Writing the report", min(start, 1.0))
            report.write_pdf(folder)
    return Reproduction(folder, tuple(finished), tuple(names[len(finished) :]))


def _in_order(studies: str | Iterable[str]) -> list[str]:
    wanted = [studies] if isinstance(studies, str) else list(studies)
    for name in wanted:
        if name not in STUDIES:
            raise InputError(f"There is no study '{name}'. {nearest(str(name), STUDIES)}")
    return [name for name in STUDIES if name in wanted or not wanted]


def _carry_out(name: str, folder: Path, quick: bool, cache: SpectrumCache, step: Step) -> Record:
    study, began = STUDIES[name], step.clock()
    outcome = study.carry_out(Bench(quick=quick, cache=cache, monitor=step))
    seconds = step.clock() - began
    # The numbers are in hand, so Stop no longer applies to this study.
    step.report("saving", "Drawing the figures", 1.0)
    pictures = {
        f"{name}-{subject}.png": figures.png(chart, quick=quick)
        for subject, chart in outcome.figures.items()
    }
    found = tuple(outcome.rows), tuple(outcome.notes), tuple(pictures)
    record = Record(name, study.title, quick, seconds, *found)
    report.add_study(folder, record, pictures)
    return record
