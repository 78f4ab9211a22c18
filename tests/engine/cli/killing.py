"""Runs of every kind, killed at random or chosen moments and compared with uninterrupted ones."""

import multiprocessing
import os
import signal
import sys
import time
from contextlib import suppress
from functools import partial

import lris_engine as lris
from lris_engine import cli
from lris_engine.project import save_project
from lris_engine.project.journal import Journal
from lris_engine.project.project import Entry
from lris_engine.runner import entry
from lris_engine.workflow import job
from tests.engine.project.builders import assert_same, made_run
from tests.engine.workflow.problems import assert_same_chains, small_setup


def case(kind, route, draws, **more):
    values = {"sampler.kind": kind, "sampler.route": route, "sampler.draws": draws}
    return values | {key.replace("__", "."): value for key, value in more.items()}


TRUNCATED = {"rank__k": 110, "rank__method": "randomized"}
ADAPTIVE = {"rank__mode": "adaptive", "rank__k": 5, "rank__increment": 10}
CASES = {
    "marginal, low-rank": case("marginal", "low-rank", 3000, **TRUNCATED),
    "marginal, transform": case("marginal", "transform", 3000),
    "lris, low-rank": case("lris", "low-rank", 3000, **TRUNCATED),
    "lris, transform": case("lris", "transform", 3000),
    "gibbs": case("gibbs", "auto", 300, sampler__burn_in=100),
    "rejection": case("rejection", "low-rank", 2000, **TRUNCATED),
    "noncentered": case("noncentered", "low-rank", 2000, **TRUNCATED),
    "noncentered-agapiou": case("noncentered-agapiou", "low-rank", 2000, **TRUNCATED),
    "iterative": case("auto", "iterative", 100, sampler__burn_in=30),
    "non-negative": case("auto", "auto", 150, sampler__burn_in=50, prior__nonnegative=True),
    "adaptive, acceptance": case("lris", "low-rank", 1000, **ADAPTIVE),
    "adaptive, eigenvalue": case("lris", "low-rank", 1000, rank__strategy="eigenvalue", **ADAPTIVE),
    "adaptive, norm": case("lris", "low-rank", 1000, rank__strategy="norm", **ADAPTIVE),
    "until trusted": case("lris", "low-rank", None, sampler__target_ess=1000),
}


def command(prepare, *arguments):
    # A checkpoint after every block, so that kills fall within checkpoints too.
    os.environ["LRIS_CHECKPOINT_SECONDS"], entry.CHECKPOINT_REST = "0", 0
    if prepare is not None:
        prepare()
    sys.exit(cli.main([*map(str, arguments), "--quiet"]))


def start(*arguments, prepare=None):
    """`prepare` is called in the new process, before the command."""
    # A server that has done the imports makes each start take milliseconds.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "lris_engine.api"])
    process = context.Process(target=command, args=(prepare, *arguments), daemon=True)
    process.start()
    return process


def die_in(phase):
    """Be killed half-way through the phase's second checkpoint, or the save, whatever the load."""
    write, written = Journal.write, []

    def die(*_):
        os.kill(os.getpid(), signal.SIGKILL)

    def checkpoint(journal, run):
        if Entry.of(run).iterations and phase == ("sampling" if run.draws else "burn-in"):
            written.append(run)
        if len(written) == 2:
            os.fsync = die
        write(journal, run)

    def save(*arguments):
        os.replace = die
        save_project(*arguments)

    Journal.write, job.save_project = checkpoint, save if phase == "saving" else save_project


def pause_once_drawn(marker):
    """Make the file `marker` and wait for a signal, once a checkpoint holds some draws."""
    report = entry._report

    def pause(sampling, monitor):
        if sampling.draws:
            monitor.pause()
            marker.touch()
        report(sampling, monitor)

    entry._report = pause


def wait_for_iterations(count, project, process):
    """Until a checkpoint has that many, or the process has ended."""
    while process.is_alive():
        with suppress(lris.ProjectError):
            if any(one.entry().iterations >= count for one in Journal.all_of(project)):
                return
        time.sleep(0.01)


class Trial:
    """One case's uninterrupted run, and kills of the same run."""

    def __init__(self, name, folder):
        self.folder, self.source, self.out = folder, folder / "setup.h5", folder / "out.h5"
        setup = small_setup(values=CASES[name])
        lris.save_project(lris.Project(setup), self.source)
        self.whole = lris.run(setup)
        # Large enough that a save lasts long enough to be hit.
        self.earlier = made_run("earlier", 50, shape=(128, 128))

    def kill(self, process, rng, *, while_saving):
        """The phase that the kill fell in, or None if the process had finished."""
        if while_saving:
            while process.is_alive() and not any(self.folder.glob(".out.h5.partial-*")):
                time.sleep(0.001)
        else:
            count = rng.uniform(-0.05, 0.8) * Entry.of(self.whole).iterations
            wait_for_iterations(count, self.out, process)
        time.sleep(rng.uniform(0, 0.02))
        process.kill()
        return self._phase_at_death(process)

    def _phase_at_death(self, process):
        process.join()
        if process.exitcode != -signal.SIGKILL:
            assert process.exitcode == 0
            return None
        last = lris.load_project(self.out).runs[-1]
        if any(self.folder.glob(".out.h5.*")) or last.status == "complete":
            return "saving"
        return "sampling" if last.draws else "burn-in" if Entry.of(last).iterations else "starting"

    def _start(self, prepare=None):
        self.out.unlink(missing_ok=True)
        lris.save_project(lris.Project(None, (self.earlier,)), self.out)
        return start("run", self.source, "-o", self.out, prepare=prepare)

    def attempt(self, rng, *, while_saving):
        """Kill the run, and perhaps its resumption; finish it, check all, and give the phases."""
        phases = [self.kill(self._start(), rng, while_saving=while_saving)]
        if phases[0] not in (None, "saving") and rng.random() < 0.3:
            phases.append(self.kill(start("resume", self.out), rng, while_saving=False))
        self._finish_and_check()
        return [phase for phase in phases if phase]

    def die_in_turn(self, first, *later):
        """Like `attempt`, with the run and each resumption killed in a chosen phase."""
        phases = [self._phase_at_death(self._start(partial(die_in, first)))]
        for phase in later:
            process = start("resume", self.out, prepare=partial(die_in, phase))
            phases.append(self._phase_at_death(process))
        self._finish_and_check()
        return phases

    def _finish_and_check(self):
        out = self.out
        lris.resume(out)
        earlier, resumed = lris.load_project(out).runs
        assert_same(self.earlier, earlier)
        assert_same_chains(self.whole, resumed)
        lris.save_project(lris.load_project(out), out)
        assert sorted(one.name for one in self.folder.iterdir()) == ["out.h5", "setup.h5"]
