"""What the window remembers between starts, and where its own files are."""

import os
from pathlib import Path

import platformdirs
from PySide6.QtCore import QSettings

APPLICATION = "LRIS Workbench"
MOST_RECENT_FILES = 8


def _folder(usual: Path) -> Path:
    return Path(os.environ.get("LRIS_HOME") or usual)


def store() -> QSettings:
    folder = _folder(platformdirs.user_config_path("lris-workbench", appauthor=False))
    return QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat)


def log_file() -> Path:
    return _folder(platformdirs.user_log_path("lris-workbench", appauthor=False)) / "lris-gui.log"


def resource(name: str) -> Path:
    """A shipped file or folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    inside = package / "resources"
    return (inside if inside.is_dir() else package.parent / "resources") / name


def recent_files() -> list[Path]:
    """Projects and setup files, latest first."""
    names = store().value("recent") or []
    return [Path(name) for name in ([names] if isinstance(names, str) else names)]


def set_recent_files(files: list[Path]) -> None:
    store().setValue("recent", [str(file) for file in files[:MOST_RECENT_FILES]])


def remember_file(file: Path) -> None:
    set_recent_files([file, *(other for other in recent_files() if other != file)])
