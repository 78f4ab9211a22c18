import json
import os
import signal
from functools import partial

import pytest

import lris_engine as lris
from lris_engine.cli import main
from tests.engine.batch.scenes import wait_for
from tests.engine.cli.killing import Trial, pause_once_drawn, start
from tests.engine.workflow.problems import small_setup


@pytest.mark.parametrize(
    ("name", "phases"),
    [
        ("marginal, transform", ["saving"]),
        ("marginal, transform", ["sampling", "sampling"]),
        ("adaptive, acceptance", ["burn-in", "sampling", "saving"]),
    ],
)
def test_a_killed_run_resumes_to_the_same_chain(tmp_path, name, phases):
    assert Trial(name, tmp_path).die_in_turn(*phases) == phases


@pytest.mark.parametrize(
    ("number", "status", "code"),
    [
        (signal.SIGINT, "stopped", 130),
        (signal.SIGTERM, "stopped", 143),
        (signal.SIGKILL, "interrupted", -9),
    ],
)
def test_summary_shows_a_run_during_and_after_a_signal(tmp_path, capsys, number, status, code):
    def summary():
        assert main(["summary", str(out), "--json"]) == 0
        return json.loads(capsys.readouterr().out)["runs"][0]

    source, out, paused = (tmp_path / name for name in ("setup.h5", "out.h5", "paused"))
    lris.save_project(lris.Project(small_setup(values={"sampler.draws": 5000})), source)
    arguments = "run", source, "-o", out, "--set", "sampler.kind=lris"
    process = start(*arguments, prepare=partial(pause_once_drawn, paused))
    try:
        wait_for(lambda: paused.exists() or not process.is_alive())
        during = summary()
        assert during["live"] and main(["resume", str(out)]) == 2
        os.kill(process.pid, number)
        process.join(120)
    finally:
        process.kill()
    after = summary()
    assert (after["status"], after["live"], process.exitcode) == (status, False, code)
    assert after["draws"] == during["draws"] > 0 and after["mu"]["mean"] > 0
