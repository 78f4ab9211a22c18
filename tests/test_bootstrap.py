"""The set-up script, on a pretended system: nothing here is installed."""

import ctypes
import runpy
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="system packages are Linux's")
SCRIPT = Path(__file__).parents[1] / "resources" / "bootstrap.py"


@pytest.fixture
def calls(monkeypatch):
    """The commands that the script gives, on a desktop that lacks one of Qt's libraries."""

    def load(library):
        if library.startswith("libxcb-cursor"):
            raise OSError(library)

    given = []
    monkeypatch.setenv("DISPLAY", ":1")
    monkeypatch.setattr(ctypes, "CDLL", load)
    monkeypatch.setattr("shutil.which", lambda tool, **_: None if tool == "sudo" else tool)
    monkeypatch.setattr("subprocess.call", lambda command, **_: given.append(command) or 0)
    return given


def test_without_the_rights_one_command_is_printed(calls, monkeypatch, capsys):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    assert runpy.run_path(SCRIPT)["main"](["run"]) == 2
    (command,) = [line for line in capsys.readouterr().err.splitlines() if "apt-get" in line]
    assert "libxcb-cursor0" in command and "libegl1" not in command
    assert not any("apt-get" in call for call in calls)


def test_with_the_rights_what_is_missing_is_installed(calls, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 0)
    script = runpy.run_path(SCRIPT)
    assert script["install_system_packages"](script["missing_system_packages"](for_tests=False))
    assert "update" in calls[0] and {"install", "libxcb-cursor0"} <= set(calls[1])


def test_the_window_gives_the_same_command(calls):
    from lris_gui import system_packages

    assert "apt-get install -y libxcb-cursor0" in system_packages.advice()
