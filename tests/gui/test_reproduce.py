"""Tools > Reproduce the paper."""

from pathlib import Path

from PySide6.QtGui import QDesktopServices

from lris_gui.dialogs.reproduce import ReproduceDialog


def open_dialog(user, folder, *studies):
    user.window.menus.reproduce.trigger()
    (dialog,) = user.dialogs(ReproduceDialog)
    for name, box in dialog.studies.items():
        box.setChecked(name in studies)
    dialog.folder.setText(str(folder))
    return dialog


def test_a_study_goes_on_while_the_dialog_is_closed(user, choose, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()))
    dialog = open_dialog(user, "", "failure-rate")
    assert not dialog.start.isEnabled()
    choose(tmp_path)
    user.click(dialog.browse)
    user.click(dialog.start)
    assert not dialog.start.isEnabled() and not dialog.folder.isEnabled()
    dialog.reject()
    user.settle()
    assert dialog.bar.value() == dialog.bar.maximum()
    user.click(dialog.open_report)
    assert Path(opened[0]) == tmp_path.resolve() / "report.pdf" and Path(opened[0]).exists()
    assert "No program here opens" in dialog.status.text()


def test_stop_ends_a_full_study(user, hold, tmp_path):
    dialog = open_dialog(user, tmp_path, "shaw")
    dialog.full.setChecked(True)
    hold("rank 1")
    user.click(dialog.start)
    user.until(lambda: "rank 1" in dialog.status.text())
    assert open_dialog(user, tmp_path, "shaw") is dialog
    user.click(dialog.stop)
    user.settle()
    assert dialog.status.text() == "Stopped before any study was finished."
    assert dialog.start.isEnabled() and not dialog.open_report.isEnabled()


def test_refusals(user, tmp_path):
    (tmp_path / "file").touch()
    dialog = open_dialog(user, tmp_path / "file")
    assert not dialog.start.isEnabled()
    dialog.studies["ct"].setChecked(True)
    user.click(dialog.start)
    user.settle()
    assert "cannot be written" in dialog.status.text() and dialog.start.isEnabled()
