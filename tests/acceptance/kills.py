"""Kill `lris run` and `lris resume` at random moments, and compare with uninterrupted chains.

python -m tests.acceptance.kills [KILLS]
"""

import multiprocessing
import os
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import lris_engine as lris
from lris_engine import cli
from tests.engine.project.builders import assert_same, made_run
from tests.engine.workflow.problems import assert_same_chains, small_setup


def case(kind, route, draws, **more):
    values = {"sampler.kind": kind, "sampler.route": route, "sampler.draws": draws}
    return values | {key.replace("__", "."): value for key, value in more.items()}


ADAPTIVE = {"rank__mode": "adaptive", "rank__k": 5, "rank__increment": 10}
CASES = {
    "marginal, low-rank": case("marginal", "low-rank", 20_000),
    "marginal, transform": case("marginal", "transform", 20_000),
    "lris, low-rank": case("lris", "low-rank", 3000),
    "lris, transform": case("lris", "transform", 3000),
    "gibbs": case("gibbs", "auto", 300, sampler__burn_in=100),
    "rejection": case("rejection", "low-rank", 2000),
    "noncentered": case("noncentered", "low-rank", 2000),
    "noncentered-agapiou": case("noncentered-agapiou", "low-rank", 2000),
    "iterative": case("auto", "iterative", 100, sampler__burn_in=30),
    "non-negative": case("auto", "auto", 150, sampler__burn_in=50, prior__nonnegative=True),
    "adaptive, acceptance": case("lris", "low-rank", 1000, **ADAPTIVE),
    "adaptive, eigenvalue": case("lris", "low-rank", 1000, rank__strategy="eigenvalue", **ADAPTIVE),
    "adaptive, norm": case("lris", "low-rank", 1000, rank__strategy="norm", **ADAPTIVE),
    "until trusted": case("lris", "low-rank", None),
}


def command(*arguments):
    os.environ["LRIS_CHECKPOINT_SECONDS"] = "0.01"
    sys.exit(cli.main([*map(str, arguments), "--quiet"]))


def start(*arguments):
    # A server that has done the imports makes each start take milliseconds.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.acceptance.kills", "lris_engine.api"])
    process = context.Process(target=command, args=arguments)
    process.start()
    return process


def wait_for(pattern, folder, process):
    while process.is_alive() and not any(folder.glob(pattern)):
        time.sleep(0.001)


class Trial:
    """One case's uninterrupted run, and kills of the same run."""

    def __init__(self, name, folder):
        self.folder, self.source = folder, folder / "whole.h5"
        lris.save_project(lris.Project(small_setup(values=CASES[name])), self.source)
        process = start("run", self.source, "-o", self.source)
        wait_for("whole.h5.live/*/head.h5", folder, process)
        began = time.monotonic()
        process.join()
        assert process.exitcode == 0
        self.seconds = time.monotonic() - began
        (self.whole,) = lris.load_project(self.source).runs
        # Large enough that a save lasts long enough to be hit.
        self.earlier = made_run("earlier", 50, shape=(128, 128))

    def kill(self, process, rng, *, while_saving):
        """The phase that the kill fell in, or None if the process had finished."""
        wait_for("out.h5.live/*/head.h5", self.folder, process)
        if while_saving:
            wait_for(".out.h5.partial-*", self.folder, process)
        time.sleep(rng.uniform(0, 0.02 if while_saving else 0.8 * self.seconds))
        process.kill()
        process.join()
        if process.exitcode != -signal.SIGKILL:
            assert process.exitcode == 0
            return None
        if any(self.folder.glob(".out.h5.*")):
            return "saving"
        last = lris.load_project(self.folder / "out.h5").runs[-1]
        return (
            "ending" if last.status == "complete" else "sampling" if last.draws else "before draws"
        )

    def attempt(self, rng, *, while_saving):
        """Kill the run, and perhaps its resumption; finish it, check all, and give the phases."""
        out = self.folder / "out.h5"
        out.unlink(missing_ok=True)
        lris.save_project(lris.Project(None, (self.earlier,)), out)
        phases = [self.kill(start("run", self.source, "-o", out), rng, while_saving=while_saving)]
        if phases[0] in ("sampling", "before draws") and rng.random() < 0.5:
            phases.append(self.kill(start("resume", out), rng, while_saving=False))
        lris.resume(out)
        earlier, resumed = lris.load_project(out).runs
        assert_same(self.earlier, earlier)
        assert_same_chains(self.whole, resumed)
        lris.save_project(lris.load_project(out), out)
        assert sorted(one.name for one in self.folder.iterdir()) == ["out.h5", "whole.h5"]
        return [phase for phase in phases if phase]


def main(kills=100):
    rng, total = np.random.default_rng(0), Counter()
    for number, name in enumerate(CASES, 1):
        with tempfile.TemporaryDirectory() as folder:
            trial, phases = Trial(name, Path(folder)), Counter()
            while total.total() + phases.total() < kills * number / len(CASES):
                phases.update(trial.attempt(rng, while_saving=rng.random() < 0.35))
        total += phases
        print(
            f"{name}: {dict(phases)}; ranks {trial.whole.rank_history[:, 1].tolist()}", flush=True
        )
    print(f"{total.total()} kills, {dict(total)}: every project opened, and every chain was equal")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
