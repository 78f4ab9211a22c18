"""Saving, closing and recovering: no work is lost."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import numpy as np
import pytest

import lris_engine as lris
from lris_engine.project import recoverable_sessions
from lris_engine.setup import save_setup
from lris_engine.workflow import run_setup
from lris_gui import preferences
from tests.gui.small_problem import SETTINGS, open_small_problem


def test_cancel_changes_nothing_even_during_a_run(user):
    open_small_problem(user)
    user.start_endless_run()
    setup, monitor = user.session.setup, user.session.monitor
    # With no answer for the file chooser, that is cancelled too.
    for answer in ("Cancel", "Stop and save"):
        user.press("New")
        user.answer(answer)
        assert not user.window.close()
        user.answer(answer)
    assert user.session.setup is setup and user.session.monitor is monitor
    assert user.window.isVisible() and not monitor.stopping
    user.press("New")
    user.answer("Don't save")
    user.settle()
    assert user.session.setup.data.is_empty and user.session.current is None
    assert user.window.start_page.isVisible() and not user.window.isWindowModified()


@pytest.mark.parametrize("answer", ["Stop and save", "Don't save"])
def test_closing_mid_run_leaves_no_thread(user, choose, tmp_path, answer):
    open_small_problem(user)
    user.start_endless_run()
    user.press("Pause")
    seen = user.session.current.draws
    choose(tmp_path / "kept.h5")
    user.window.close()
    user.answer(answer)
    user.until(user.window.isHidden)
    assert not [one for one in threading.enumerate() if one.name.startswith("lris-")]
    assert not recoverable_sessions()
    if answer == "Stop and save":
        (run,) = lris.load_project(tmp_path / "kept.h5").runs
        assert run.status == "stopped" and run.draws >= seen


def test_saving_during_a_run_keeps_its_draws_so_far(user, choose, tmp_path):
    open_small_problem(user)
    user.start_endless_run()
    choose(tmp_path / "so far.h5")
    user.press("Save")
    user.until(lambda: user.window.files.path)
    user.press("Stop")
    user.settle()
    (saved,), (run,) = lris.load_project(tmp_path / "so far.h5").runs, user.session.runs
    assert saved.status == "interrupted" and saved.draws > 0 and user.window.isWindowModified()
    np.testing.assert_array_equal(saved.mu, run.mu[:, : saved.draws])


def test_a_failed_save_offers_another_place(user, choose, tmp_path):
    open_small_problem(user)
    choose(tmp_path / "gone" / "a.h5")
    choose(tmp_path / "данные 1.h5")
    user.press("Save")
    assert "gone" in user.answer("Save somewhere else…")
    user.settle()
    assert not lris.load_project(tmp_path / "данные 1.h5").setup.differences(user.session.setup)
    assert preferences.recent_files() == [tmp_path / "данные 1.h5"]
    assert not user.window.isWindowModified()


def test_saving_keeps_the_runs_of_another_program(user, choose, tmp_path):
    open_small_problem(user)
    choose(path := tmp_path / "shared.h5")
    user.press("Save")
    user.settle()
    lris.run(user.session.setup, path, name="theirs")
    user.run()
    user.press("Save")
    user.settle()
    for runs in (user.session.runs, lris.load_project(path).runs):
        assert sorted(run.name for run in runs) == ["Run 1", "theirs"]
    assert not user.window.isWindowModified()


def test_a_project_keeps_the_window_state_and_the_spectrum(start, choose, tmp_path):
    user = start()
    user.click(user.window.start_page.examples["shaw"])
    user.settle()
    user.session.edit({"sampler.draws": 100})
    first = user.run()
    user.window.runs_panel.commands.duplicate.trigger()
    user.session.select(first.id)
    user.tab("Diagnostics")
    choose(tmp_path / "shaw.h5")
    user.press("Save")
    user.settle()
    assert user.window.close()
    user = start()
    user.click(user.window.start_page.recent[0])
    user.settle()
    assert user.session.current.id == first.id and user.window.pages["Diagnostics"].isVisible()
    spectrum = user.session.current.spectrum
    user.session.edit({"sampler.seed": 2})
    assert np.shares_memory(user.run().spectrum.eigenvalues, spectrum.eigenvalues)


def test_unsaved_edits_and_runs_are_offered_back(start):
    user = start()
    open_small_problem(user)
    run = user.run()
    user.qtbot.keyClicks(user.window.runs_panel.notes, "keep me")
    user.until(lambda: not user.window.recovery.is_due)
    # As after a crash: the autosave is left as it is, and its lock is let go.
    user.window.recovery._copy().close(keep=True)
    user = start()
    user.window.recovery.offer()
    user.answer("Recover")
    user.settle()
    assert user.session.current.notes == "keep me" and user.window.isWindowModified()
    np.testing.assert_array_equal(user.session.current.mu, run.mu)
    user.until(lambda: not user.window.recovery.is_due)
    assert not recoverable_sessions()


def _checkpointed_draws(home):
    with suppress(lris.LrisError):
        for folder in (home / "recovery").glob("*/"):
            return sum(
                run.draws for run in lris.load_project(folder / "session.h5", live=True).runs
            )
    return 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_a_killed_window_resumes_the_same_chain(user, isolated, tmp_path, how):
    setup = lris.Setup().with_values({**SETTINGS, "sampler.draws": 2_000_000, "sampler.chains": 2})
    save_setup(setup, tmp_path / "long.toml")
    command = [sys.executable, "-m", "lris_gui.app", str(tmp_path / "long.toml"), "--run"]
    with subprocess.Popen(
        command,
        env={**os.environ, "QT_QPA_PLATFORM": "offscreen", "LRIS_CHECKPOINT_SECONDS": "0.2"},
    ) as process:
        try:
            user.until(lambda: process.poll() is not None or _checkpointed_draws(isolated))
            process.send_signal(getattr(signal, how))
            assert process.wait(120) == (0 if how == "SIGTERM" else -signal.SIGKILL)
        finally:
            process.kill()
    user.window.recovery.offer()
    user.answer("Recover")
    user.settle()
    (left,) = user.session.runs
    assert left.status in ("interrupted", "stopped") and left.draws > 0
    user.window.runs_panel.commands.resume.trigger()
    user.until(lambda: user.session.current.draws > left.draws)
    user.press("Stop")
    user.settle()
    resumed = user.session.current
    monitor = lris.Monitor()

    def stop_beyond(run):
        if run.draws >= resumed.draws:
            monitor.stop()

    (whole,) = run_setup(setup, monitor=monitor, on_snapshot=stop_beyond)
    np.testing.assert_array_equal(whole.mu[:, : resumed.draws], resumed.mu)
