"""Small stacks, and the means to kill and to measure a batch of them."""

import csv
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import psutil

import lris_engine as lris

SETUP = """
[model]
kind = "blur"
psf_formula = "gaussian"
psf_width = {width}
boundary = "{boundary}"
[data]
file = "{file}"
[sampler]
chains = 2
draws = {draws}
"""
HELD = """
import sys
from lris_engine import load_setup
from lris_engine.batch import Batch

def hold():
    print("held", flush=True)
    input()

def changed(outcomes, place):
    complete = [one.status == "complete" for one in outcomes]
    if place is not None and complete[place] and sum(complete) == int(count):
        hold()

setup, stack, output, jobs, count = sys.argv[1:]
Batch(load_setup(setup), stack, output, jobs=int(jobs), on_change=changed).run()
hold()
"""


def frames(count, side=12, noise=0.02, seed=0):
    """A blob that drifts, with noise that may differ from frame to frame."""
    y, x = np.indices((side, side)) / side - 0.5
    clean = [np.exp(-20 * ((x - 0.1 * np.sin(i)) ** 2 + y**2)) for i in range(count)]
    errors = np.random.default_rng(seed).standard_normal((count, side, side))
    return np.array(clean) + np.reshape(noise, (-1, 1, 1)) * errors


def write_stack(folder, data, *, boundary="zero", draws=100, width=1.0):
    """The paths of a setup file and of its stack."""
    folder.mkdir(exist_ok=True)
    np.save(folder / "stack.npy", data)
    text = SETUP.format(file="stack.npy", boundary=boundary, draws=draws, width=width)
    (folder / "setup.toml").write_text(text)
    return folder / "setup.toml", folder / "stack.npy"


def rows(folder):
    with (folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def stamps(folder):
    """What changes if a project is written again."""
    return {one.name: (one.stat().st_ino, one.stat().st_mtime_ns) for one in projects(folder)}


def projects(folder):
    return sorted(one for one in folder.glob("*.h5") if not one.name.startswith("."))


def assert_same_results(first, second):
    """To the last bit."""
    assert [one.name for one in projects(first)] == [one.name for one in projects(second)] != []
    for path in projects(first):
        (mine,), (theirs,) = (lris.load_project(one / path.name).runs for one in (first, second))
        assert np.array_equal(mine.sigma, theirs.sigma)
        assert np.array_equal(mine.images.draws, theirs.images.draws)
    with h5py.File(first / "stacks/stacks.h5") as a, h5py.File(second / "stacks/stacks.h5") as b:
        assert np.array_equal(a["mean"], b["mean"], equal_nan=True)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


@contextmanager
def held_batch(setup, stack, output, jobs, count):
    """A batch in a process of its own, which stands still once `count` items are complete.

    A line on its input lets it go on, and it stands still again when it has ended.
    """
    command = [sys.executable, "-c", HELD, setup, stack, output, str(jobs), str(count)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, **pipes) as batch:
        try:
            assert batch.stdout.readline() == b"held\n"
            yield batch
        finally:
            batch.kill()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_half_way(setup, stack, output, count):
    """Kill a batch, check that its workers go too, and give the stamps of what it had finished."""
    with held_batch(setup, stack, output, 2, count // 2) as batch:
        workers = psutil.Process(batch.pid).children(recursive=True)
    assert len(workers) >= 2
    wait_for(lambda: all(map(is_gone, workers)))
    finished = stamps(output)
    assert len(finished) == count // 2
    return finished


def peak_memory(setup, stack, output):
    """The peak resident bytes of the batch's own process, and of its one worker. Linux only."""

    def peak(process):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])

    with held_batch(setup, stack, output, 1, len(np.load(stack, mmap_mode="r"))) as batch:
        (worker,) = map(peak, psutil.Process(batch.pid).children())
        batch.stdin.write(b"\n")
        assert batch.stdout.readline() == b"held\n"
        return np.array([peak(batch), worker])


@contextmanager
def loopback_cluster(folder, workers=2):
    """A real scheduler's address, and the processes: the scheduler's first, then the workers'."""
    folder.mkdir()
    record = folder / "scheduler.json"
    # Even without a dashboard each has a web server, which by default listens everywhere.
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = []

    def start(role, *more):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *private, *more]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", record)
        alone = ["--no-nanny", "--nthreads", "1", "--local-directory", folder]
        for _ in range(workers):
            start("worker", "--scheduler-file", record, *alone)
        wait_for(lambda: record.exists() and record.read_text().rstrip().endswith("}"))
        yield json.loads(record.read_text())["address"], processes
    finally:
        for process in processes:
            process.kill()
            process.wait()
