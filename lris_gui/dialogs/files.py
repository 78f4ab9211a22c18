"""Every chooser of files and folders. Filters are Qt's: "Images (*.png *.tif);;All files (*)"."""

import re
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from lris_gui import preferences

ALL_FILES = "All files (*)"
PROJECTS = "LRIS projects (*.h5)"


def data_filters() -> str:
    from lris_engine.readers import FILE_TYPES

    kinds = [f"{kind} (*{' *'.join(suffixes)})" for kind, suffixes in FILE_TYPES.items()]
    # First, since instruments name their files as they please.
    return ";;".join([ALL_FILES, *kinds])


def open_files(parent: QWidget | None, title: str, filters: str = ALL_FILES) -> list[Path]:
    return _choose(parent, title, filters, QFileDialog.FileMode.ExistingFiles)


def open_file(parent: QWidget | None, title: str, filters: str = ALL_FILES) -> Path | None:
    return next(iter(_choose(parent, title, filters, QFileDialog.FileMode.ExistingFile)), None)


def choose_folder(parent: QWidget | None, title: str) -> Path | None:
    return next(iter(_choose(parent, title, "", QFileDialog.FileMode.Directory)), None)


def save_file(
    parent: QWidget | None, title: str, filters: str, name: str = "", *, confirm: bool = True
) -> Path | None:
    """Ask where to write. A name typed without a suffix gets that of the chosen filter.

    Without `confirm`, it is for the caller to ask before replacing a file.
    """
    name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name)
    paths = _choose(parent, title, filters, QFileDialog.FileMode.AnyFile, name, confirm)
    return next(iter(paths), None)


def _choose(
    parent: QWidget | None,
    title: str,
    filters: str,
    mode: QFileDialog.FileMode,
    name: str = "",
    confirm: bool = True,
) -> list[Path]:
    folder = str(preferences.store().value("folder") or Path.cwd())
    dialog = QFileDialog(parent, title, folder, filters)
    dialog.setFileMode(mode)
    if mode == QFileDialog.FileMode.AnyFile:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(_suffix(filters))
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(_suffix(chosen)))
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not confirm)
        dialog.selectFile(name)
    paths = show(dialog)
    dialog.deleteLater()
    if paths:
        preferences.store().setValue("folder", str(paths[0].parent))
    return paths


def show(dialog: QFileDialog) -> list[Path]:
    """Wait for the user's choice, which is empty after Cancel."""
    return [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []


def _suffix(filters: str) -> str:
    found = re.search(r"\*\.(\w+)", filters)
    return found[1] if found else ""
