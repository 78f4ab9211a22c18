"""Making and resuming runs into a project, with checkpoints: what every front end calls."""

import logging
import os
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from lris_engine import runner
from lris_engine.errors import InputError, LrisError, ProjectError
from lris_engine.limits import memory_errors_named, require_disk
from lris_engine.monitor import Monitor, Stopped
from lris_engine.problem import split_channels
from lris_engine.problem.measurement import CHANNELS
from lris_engine.project import Project, check_destination, load_project, save_project
from lris_engine.project.atomic import FilePath
from lris_engine.project.journal import Journal
from lris_engine.project.layout import AbsentOperator, Shared
from lris_engine.project.project import Entry
from lris_engine.project.storage import create_if_absent, remove_if_empty
from lris_engine.results import Run
from lris_engine.setup import Setup
from lris_engine.spectrum import SpectrumCache

log = logging.getLogger(__name__)

OnRun = Callable[[Run], None]

_LESS_MEMORY = "Lower rank.k, sampler.chains or the image's size, or close other programs."


class NotSaved(ProjectError):
    """The work was done, and saving it failed. `runs` holds it, to be saved somewhere else."""

    def __init__(self, message: str, runs: tuple[Run, ...] = ()) -> None:
        super().__init__(message)
        self.runs = runs


class RunBusy(ProjectError):
    """Another program is at work on the run."""


def run_setup(
    setup: Setup,
    output: FilePath | None = None,
    *,
    name: str = "",
    save: bool = True,
    monitor: Monitor | None = None,
    cache: SpectrumCache | None = None,
    on_snapshot: OnRun | None = None,
    on_finished: OnRun | None = None,
) -> tuple[Run, ...]:
    """Run `setup`: one run, or one for each channel of a colour image.

    With `output`, checkpoints go beside that project, and each run is added to it as it ends or
    is stopped; with `save=False` the run stays as a last checkpoint instead, which `load_project`
    also finds. `on_finished` gets each run before it is saved. A checkpoint that fails is logged as
    a warning, and the run goes on. `Stopped` escapes only if there is no run to return.
    """
    job = _Job.open(output, save, monitor, cache, on_snapshot, on_finished)
    with memory_errors_named("Reading the data", _LESS_MEMORY):
        setup = setup.loaded()
        channels = split_channels(setup)
    job.project = replace(job.project, setup=setup)
    name = name or _free_name(job.project)
    return job.start(channels, name, uuid.uuid4().hex if len(channels) > 1 else "")


def resume_run(
    run: Run,
    output: FilePath | None = None,
    *,
    more_draws: int | None = None,
    operators: Mapping[str, Any] | None = None,
    save: bool = True,
    monitor: Monitor | None = None,
    cache: SpectrumCache | None = None,
    on_snapshot: OnRun | None = None,
    on_finished: OnRun | None = None,
) -> Run:
    """Finish a stopped or interrupted run, or add `more_draws` to each chain; see `run_setup`.

    `operators` gives again, by key, the Python operators that a project could not store.
    """
    _require_count(more_draws)
    job = _Job.open(output, save, monitor, cache, on_snapshot, on_finished)
    return job.resume(run, more_draws, operators or {})


def resume_project(
    output: FilePath,
    *,
    which: int | str | None = None,
    more_draws: int | None = None,
    operators: Mapping[str, Any] | None = None,
    monitor: Monitor | None = None,
) -> tuple[Run, ...]:
    """Finish every unfinished run of a project, or only the run `which`, and return those.

    `more_draws` extends that run instead; by default the last, with its other colour channels.
    """
    _require_count(more_draws)
    project = load_project(output, live=True)
    if which is not None:
        wanted: tuple[Run, ...] = (project.find_run(which),)
    elif more_draws is not None:
        wanted = project.channels_of(project.find_run()) or (project.find_run(),)
    else:
        wanted = project.runs
    wanted = tuple(run for run in wanted if more_draws or run.status != "complete")
    for notice in project.notices:
        log.warning(notice)
    if not wanted:
        return ()
    idle = [run for run in wanted if run.status != "running"]
    if not idle:
        raise _busy(wanted[0])
    cache = SpectrumCache(run.spectrum for run in project.runs if run.spectrum)
    settled = replace(project, runs=tuple(run for run in project.runs if run.status != "running"))
    settled = replace(settled, seen={run.id: project.seen[run.id] for run in settled.runs})
    job = _Job(check_destination(output), settled, True, monitor or Monitor(), cache, None, None)
    done: list[Run] = []
    for run in idle:
        if done and job.monitor.stopping:
            break
        done.append(job.resume(run, more_draws, operators or {}))
        if which is None and run.status != "complete" and done[-1].status == "complete":
            done += job.start(*_channels_not_begun(run, project), run.group)
    return tuple(done)


def _require_count(more_draws: int | None) -> None:
    if more_draws is not None and (more_draws != int(more_draws) or more_draws < 1):
        raise InputError(f"The draws to add must be a whole number from 1; it is {more_draws}.")


def _free_name(project: Project) -> str:
    taken = {run.name.split(" (")[0] for run in project.runs}
    number = len({run.group or run.id for run in project.runs}) + 1
    while f"Run {number}" in taken:
        number += 1
    return f"Run {number}"


def _channels_not_begun(run: Run, project: Project) -> tuple[dict[str, Setup], str]:
    """The channels that would have followed `run` had it not been cut short, and their name."""
    channel = run.setup.data.channel
    if not run.group or channel not in CHANNELS:
        return {}, ""
    begun = {one.setup.data.channel for one in project.channels_of(run)}
    later = CHANNELS[CHANNELS.index(channel) + 1 :]
    wanted = () if begun.intersection(later) else later
    setups = {one: run.setup.with_values({"data.channel": one}) for one in wanted}
    return setups, run.name.removesuffix(f" ({channel})")


def _busy(run: Run) -> RunBusy:
    return RunBusy(f"Another program is at work on '{run.name}'. Wait for it, or stop it first.")


def _with_operators(run: Run, operators: Mapping[str, Any]) -> Run:
    absent = {
        key: source.array
        for key, source in run.setup.sources()
        if source.values is not None and isinstance(source.array, AbsentOperator)
    }
    for key, stand_in in absent.items():
        if tuple(getattr(operators.get(key), "shape", ())) != stand_in.shape:
            stand_in.refuse()
    if not absent:
        return run
    return replace(run, setup=run.setup.with_values({key: operators[key] for key in absent}))


@dataclass
class _Job:
    """One or more runs on their way into the project at `path`, which is None to keep no file."""

    path: Path | None
    project: Project
    save: bool
    monitor: Monitor
    cache: SpectrumCache
    on_snapshot: OnRun | None
    on_finished: OnRun | None

    @classmethod
    def open(
        cls,
        output: FilePath | None,
        save: bool,
        monitor: Monitor | None,
        cache: SpectrumCache | None,
        on_snapshot: OnRun | None,
        on_finished: OnRun | None,
    ) -> "_Job":
        path = None if output is None else check_destination(output)
        project, cache = Project(), cache or SpectrumCache()
        if path is not None and save and path.exists():
            # Read in full, so that damage shows now and not when there is a run to lose.
            project = load_project(path, monitor=monitor)
            for notice in project.notices:
                log.warning(notice)
            for run in project.runs:
                if run.spectrum and not cache.find(run.spectrum.signature, run.spectrum.recipe):
                    cache.add(run.spectrum)
        return cls(path, project, save, monitor or Monitor(), cache, on_snapshot, on_finished)

    def start(self, channels: Mapping[str, Setup], name: str, group: str) -> tuple[Run, ...]:
        runs: list[Run] = []
        for channel, setup in channels.items():
            label = f"{name} ({channel})" if channel else name
            try:
                with _Checkpoints(self.path, self.save) as checkpoints:
                    work = partial(runner.execute, setup, name=label)
                    runs.append(self._carry_out(work, group, checkpoints))
            except Stopped:
                if not runs:
                    raise
            except NotSaved as error:
                raise NotSaved(str(error), (*runs, *error.runs)) from None
            if self.monitor.stopping:
                break
        return tuple(runs)

    def resume(self, run: Run, more_draws: int | None, operators: Mapping[str, Any]) -> Run:
        with _Checkpoints(self.path, self.save) as checkpoints:
            run = _with_operators(checkpoints.take_over(run), operators)
            if run.status == "complete" and more_draws is None:
                return run
            work = partial(runner.proceed, run, more_draws=more_draws)
            return self._carry_out(work, run.group, checkpoints)

    def _carry_out(self, work: Callable[..., Run], group: str, checkpoints: "_Checkpoints") -> Run:
        def grouped(listener: OnRun | None) -> OnRun | None:
            return None if listener is None else lambda run: listener(replace(run, group=group))

        with memory_errors_named("The run", _LESS_MEMORY):
            run = work(
                monitor=self.monitor,
                cache=self.cache,
                on_snapshot=grouped(self.on_snapshot),
                on_checkpoint=grouped(None if self.path is None else checkpoints.write),
            )
        run = replace(run, group=group)
        if self.on_finished is not None:
            self.on_finished(run)
        if self.path is not None:
            self.monitor.report("saving", "Saving")
            self._store(run, self.path, checkpoints)
        return run

    def _store(self, run: Run, path: Path, checkpoints: "_Checkpoints") -> None:
        if not self.save:
            checkpoints.write(run)
            return
        try:
            self.project = save_project(replace(self.project.with_run(run), window={}), path)
        except LrisError as error:
            # The rest of the draws may fit where a whole new file does not.
            checkpoints.write(run)
            raise NotSaved(str(error), (run,)) from None
        checkpoints.discard()


class _Checkpoints:
    """One run's journal. If the run is refused before it has drawn, nothing of it is left."""

    def __init__(self, path: Path | None, will_save: bool) -> None:
        self._path, self._will_save = path, will_save
        self._journal: Journal | None = None
        self._is_worth_keeping = self._made_project = self._room_checked = self._warned = False

    def __enter__(self) -> "_Checkpoints":
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        refused = isinstance(error, Exception) and not self._is_worth_keeping
        if refused:
            self.discard()
        if self._journal is not None:
            self._journal.release()
        if refused and self._made_project and self._path is not None:
            remove_if_empty(self._path)

    def take_over(self, run: Run) -> Run:
        """Claim an existing run, and give the furthest copy of it."""
        self._is_worth_keeping = True
        if self._path is None:
            return run
        journal = Journal.of(self._path, run.id)
        if not journal.claim():
            raise _busy(run)
        self._journal = journal
        try:
            if journal.entry().is_ahead_of(Entry.of(run)):
                found = journal.read(Shared([run]))
                status = "interrupted" if found.status == "running" else found.status
                return replace(
                    found, setup=run.setup, name=run.name, notes=run.notes, status=status
                )
        except ProjectError:
            pass
        return run

    def write(self, run: Run) -> None:
        assert self._path is not None
        if run.status == "running" and run.plan is not None and not self._room_checked:
            self._require_room(run.plan.disk, self._path)
        self._is_worth_keeping |= Entry.of(run).iterations > 0
        try:
            if self._journal is None:
                journal = Journal.of(self._path, run.id)
                if not journal.claim():
                    raise _busy(run)
                self._journal = journal
                self._made_project = self._will_save and create_if_absent(self._path)
            self._journal.write(run)
        except (LrisError, MemoryError) as error:
            if not self._warned and run.status == "running":
                log.warning("The run goes on, but a crash would lose its latest draws. %s", error)
            self._warned = True

    def _require_room(self, disk: float, path: Path) -> None:
        self._room_checked = True
        # The checkpoints stay until the new project file, with the earlier runs too, is whole.
        earlier = os.path.getsize(path) if os.path.isfile(path) else 0  # noqa: PTH202, PTH113
        remedy = "Free some space, choose another place, or lower sampler.draws or rank.k."
        require_disk(
            2 * disk + earlier if self._will_save else disk, path.parent, "The run", remedy
        )

    def discard(self) -> None:
        if self._journal is not None:
            self._journal.discard()
