"""Install from a wheel and from a git URL, each in a new environment outside the checkout.

python -m tests.acceptance.install [wheel] [git]

The wheel is of the files as they are, and the git URL gives the last commit. Both need a package
index. The window opens off screen, so no display is needed.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
import zipfile
from contextlib import suppress
from pathlib import Path

import lris_engine as lris

CHECKOUT = Path(__file__).resolve().parents[2]
SHIPPED = ("resources/docs", "resources/icons")
WHERE = "from lris_gui.preferences import resource; print(resource(''))"
PATIENCE = 600


class Place:
    """A new environment, and commands in it that see neither the checkout nor the user's state."""

    def __init__(self, folder):
        self.folder, self.state = folder, folder / "state"
        self._bin = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        self._environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}
        self._environment |= {"LRIS_STATE_DIR": str(self.state), "LRIS_HOME": str(folder / "home")}
        self._environment["QT_QPA_PLATFORM"] = "offscreen"
        venv.create(folder / "venv", with_pip=True)

    def start(self, program, *arguments, **options):
        command = [self._bin / program, *arguments]
        return subprocess.Popen(command, cwd=self.folder, env=self._environment, **options)

    def output(self, *command):
        process = self.start(*command, stdout=subprocess.PIPE, text=True)
        printed = process.communicate()[0]
        assert process.returncode == 0, f"{command} gave the status {process.returncode}"
        return printed.strip()


def shipped_files():
    """The manual's pages and pictures, and the icons, as git knows them."""
    command = ["git", "ls-tree", "-r", "--name-only", "HEAD", *SHIPPED]
    names = subprocess.check_output(command, cwd=CHECKOUT, text=True).splitlines()
    assert {".md", ".png", ".svg"} <= {Path(name).suffix for name in names}
    return names


def wheel(place):
    place.output("pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", place.folder, CHECKOUT)
    (built,) = place.folder.glob("*.whl")
    with zipfile.ZipFile(built) as archive:
        names = set(archive.namelist())
    assert not {f"lris_gui/{name}" for name in shipped_files()} - names
    packages = {name.split("/")[0] for name in names if ".dist-info/" not in name}
    assert packages == {"lris_engine", "lris_gui"}, packages
    print(f"{built.name}: {len(names)} files, {built.stat().st_size / 1e6:.1f} MB")
    return built


def git(place):
    return f"git+{CHECKOUT.as_uri()}"


def check_resources(place):
    found, wanted = Path(place.output("python", "-c", WHERE)), shipped_files()
    assert found.resolve().is_relative_to(place.folder), found
    assert not [name for name in wanted if not (found.parent / name).is_file()]
    return f"{len(wanted)} pages, pictures and icons"


def check_command(place):
    place.output("lris", "run", "--example", "shaw", "-o", "shaw.h5", "--quiet")
    place.output("lris", "export", "shaw.h5", "shaw.pdf")
    (run,) = json.loads(place.output("lris", "summary", "shaw.h5", "--json"))["runs"]
    assert run["status"] == "complete" and (place.folder / "shaw.pdf").stat().st_size
    return f"lris: {run['verdict']}"


def check_window(place):
    """The window runs an example, which shows in the checkpoints of its session."""
    window, runs = place.start("lris-gui", "--example", "shaw", "--run"), []
    deadline = time.monotonic() + PATIENCE
    try:
        while not runs:
            assert window.poll() is None and time.monotonic() < deadline, "the window made no run"
            time.sleep(0.5)
            for session in place.state.glob("recovery/*/*.h5"):
                with suppress(lris.ProjectError):
                    found = lris.load_project(session, live=True).runs
                    runs += [run for run in found if run.status == "complete"]
    finally:
        window.kill()
        window.wait()
    assert not any("Traceback" in log.read_text() for log in place.folder.glob("home/**/*.log"))
    return f"lris-gui: {runs[0].verdict}"


def main(names):
    sources = {one.__name__: one for one in (wheel, git)}
    for name in names or sources:
        with tempfile.TemporaryDirectory() as folder:
            place = Place(Path(folder).resolve())
            place.output("pip", "install", "--quiet", sources[name](place))
            found = [check(place) for check in (check_resources, check_command, check_window)]
        print(f"{name}: {'; '.join(found)}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
