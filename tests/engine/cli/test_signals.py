import json
import os
import signal

import numpy as np
import pytest

import lris_engine as lris
from lris_engine.cli import main
from tests.engine.cli.killing import Trial, start, wait_for_iterations
from tests.engine.workflow.problems import small_setup


@pytest.mark.parametrize("name", ["marginal, transform", "adaptive, acceptance"])
def test_a_killed_run_resumes_to_the_same_chain(tmp_path, name):
    trial, rng = Trial(name, tmp_path), np.random.default_rng(0)
    for while_saving in (False, True):
        # An attempt checks the project and the chain; it is empty if the run ended too soon.
        assert any(trial.attempt(rng, while_saving=while_saving) for _ in range(5))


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

    source, out = tmp_path / "setup.h5", tmp_path / "out.h5"
    lris.save_project(lris.Project(small_setup(values={"sampler.draws": 10**6})), source)
    process = start("run", source, "-o", out, "--set", "sampler.kind=lris")
    try:
        wait_for_iterations(1, out, process)
        while not (during := summary())["draws"]:
            assert process.is_alive()
        assert during["live"] and main(["resume", str(out)]) == 2
        os.kill(process.pid, number)
        process.join(60)
    finally:
        process.kill()
    after = summary()
    assert (after["status"], after["live"], process.exitcode) == (status, False, code)
    assert after["draws"] >= during["draws"] and after["mu"]["mean"] > 0
