"""Runs of every kind, killed at random moments and compared with uninterrupted ones."""

import multiprocessing
import os
import signal
import sys
import time
from contextlib import suppress

import lris_engine as lris
from lris_engine import cli
from lris_engine.project.journal import Journal
from lris_engine.project.project import Entry
from lris_engine.runner import entry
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


def command(*arguments):
    # A checkpoint after every block, so that kills fall within checkpoints too.
    os.environ["LRIS_CHECKPOINT_SECONDS"], entry.CHECKPOINT_REST = "0", 0
    sys.exit(cli.main([*map(str, arguments), "--quiet"]))


def start(*arguments):
    # A server that has done the imports makes each start take milliseconds.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "lris_engine.api"])
    process = context.Process(target=command, args=arguments)
    process.start()
    return process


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
        process.join()
        if process.exitcode != -signal.SIGKILL:
            assert process.exitcode == 0
            return None
        last = lris.load_project(self.out).runs[-1]
        if any(self.folder.glob(".out.h5.*")) or last.status == "complete":
            return "saving"
        return "sampling" if last.draws else "burn-in" if Entry.of(last).iterations else "starting"

    def attempt(self, rng, *, while_saving):
        """Kill the run, and perhaps its resumption; finish it, check all, and give the phases."""
        out = self.out
        out.unlink(missing_ok=True)
        lris.save_project(lris.Project(None, (self.earlier,)), out)
        phases = [self.kill(start("run", self.source, "-o", out), rng, while_saving=while_saving)]
        if phases[0] not in (None, "saving") and rng.random() < 0.3:
            phases.append(self.kill(start("resume", out), rng, while_saving=False))
        lris.resume(out)
        earlier, resumed = lris.load_project(out).runs
        assert_same(self.earlier, earlier)
        assert_same_chains(self.whole, resumed)
        lris.save_project(lris.load_project(out), out)
        assert sorted(one.name for one in self.folder.iterdir()) == ["out.h5", "setup.h5"]
        return [phase for phase in phases if phase]
