"""Fixtures for the window. pytest-qt fails any test in which a slot raises.

Tests run without a display. To watch them, or to run them under Xvfb, set QT_QPA_PLATFORM=xcb.
"""

import gc
import os
import subprocess
import threading
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PySide6.QtCore import QEvent

from lris_engine.errors import LrisError
from lris_gui import theme
from lris_gui.dialogs import files
from lris_gui.session import Session

PATIENCE = 120_000  # milliseconds


@pytest.fixture(scope="session")
def qapp_args(qapp_args):
    """Parallel workers get a display each, or they would share one pointer, focus and clipboard."""
    if "PYTEST_XDIST_WORKER" in os.environ and os.environ["QT_QPA_PLATFORM"] == "xcb":
        # The server names a free display, and ends when its last client does.
        command = "Xvfb -displayfd 1 -terminate -nolisten tcp -screen 0 1920x1080x24"
        server = subprocess.Popen(
            command.split(), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        os.environ["DISPLAY"] = f":{int(server.stdout.readline())}"
    return qapp_args


@pytest.fixture(autouse=True)
def isolated(qapp, tmp_path_factory, monkeypatch):
    """Keep preferences, logs and recovery files apart, and fail if a thread is left."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("LRIS_HOME", str(home))
    monkeypatch.setenv("LRIS_STATE_DIR", str(home))
    monkeypatch.setenv("IPYTHONDIR", str(home / "ipython"))
    for name in ("CONFIG", "DATA", "STATE"):
        monkeypatch.setenv(f"XDG_{name}_HOME", str(home))
    theme.apply("light")
    # As in the application, Qt's objects must never be collected on a worker's thread.
    gc.disable()
    before = set(threading.enumerate())
    yield home
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)
    gc.enable()
    new = set(threading.enumerate()) - before
    left = [one.name for one in new if one.name.startswith("lris-") or not one.daemon]
    assert not [name for name in left if not name.startswith("ThreadPoolExecutor")]


@pytest.fixture
def errors():
    """The errors that the session would have shown. Any but an `LrisError` fails the test."""
    found = []
    yield found
    for error in found:
        if not isinstance(error, LrisError):
            raise error


@pytest.fixture
def session(qtbot, errors):
    """An empty session. Set `session.previews.surveys_wanted = False` where none is needed."""
    session = Session()
    session.failed.connect(errors.append)
    yield session
    session.close()


@pytest.fixture
def settle(qtbot):
    """`settle(session)` waits until its background work is done."""

    def wait(session):
        qtbot.waitUntil(
            lambda: session.tasks.idle and not session.previews.building, timeout=PATIENCE
        )

    return wait


@pytest.fixture
def choose(monkeypatch):
    """`choose(*paths)` answers the next file chooser. One with no answer is cancelled."""
    answers = []
    monkeypatch.setattr(files, "show", lambda dialog: answers.pop(0) if answers else [])
    return lambda *paths: answers.append([Path(path) for path in paths])


@pytest.fixture
def start(qtbot, errors, choose):
    """`start()` opens the main window, and gives a `User` at it."""
    from tests.gui.driving import User

    users = []

    def open_window():
        users.append(User(qtbot, errors))
        return users[-1]

    yield open_window
    for user in users:
        user.leave()


@pytest.fixture
def user(start):
    return start()
