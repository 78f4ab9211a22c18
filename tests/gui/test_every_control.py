"""Every menu item and button, with no problem, during a run and after one."""

import pytest
import shiboken6
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QMenu

from lris_engine.export import EXPORTS
from lris_engine.project import Project
from lris_engine.setup import Setup
from lris_gui.dialogs import files
from tests.gui.small_problem import open_small_problem


def items(menu):
    """Each enabled or disabled item of a menu and its submenus, as listed when it opens."""
    menu.aboutToShow.emit()
    for action in menu.actions():
        if action.menu() is not None:
            yield from items(action.menu())
        elif not action.isSeparator():
            yield action


class Tour:
    """Triggers controls, cancels what they open, and brings back the state that they upset."""

    def __init__(self, user, state):
        self.user, self.state, self.done = user, state, set()
        if state != "empty":
            open_small_problem(user)
        if state == "finished":
            user.run()
        self.restore()

    def restore(self):
        user, session = self.user, self.user.session
        user.qtbot.wait(1)
        while popup := QApplication.activePopupWidget():
            popup.close()
        for dialog in user.dialogs():
            dialog.reject()
        user.window.show()
        if self.state == "running":
            if session.running and session.monitor.stopping:
                user.until(lambda: not session.running)
            if not session.running:
                user.start_endless_run()
            # Held, so that the tour has the processor; the run is in progress all the same.
            session.control.pause(True)
        else:
            user.until(lambda: not session.running and not session.tasks.find("import"))
        if self.state == "empty" and session.setup.differences(Setup()):
            user.window.files.adopt(Project(), None)

    def trigger(self, action):
        if shiboken6.isValid(action):
            self.done.add(action.text().replace("&", ""))
            action.trigger()
            self.restore()

    def press_all(self, panel):
        for button in panel.findChildren(QAbstractButton):
            if not shiboken6.isValid(button) or isinstance(button.window(), QDialog):
                continue
            menu = button.menu() if hasattr(button, "menu") else None
            if menu is not None:
                for action in items(menu):
                    self.trigger(action)
            else:
                self.done.add(button.text())
                button.click()
                self.restore()


@pytest.mark.parametrize("state", ["empty", "running", "finished"])
def test_every_menu_item_and_button(user, state):
    window, tour = user.window, Tour(user, state)
    for menu in window.menuBar().findChildren(QMenu):
        for action in items(menu):
            if action is not window.menus.quit:
                tour.trigger(action)
    window.reset_layout()
    for name in window.tab_names:
        window.show_tab(name)
        tour.press_all(window.pages[name].panel())
    window.docks["Rank"].widget().panel()
    docked = (dock.widget() for dock in window.docks.values())
    for panel in (*docked, window.start_page, window.menus.toolstrip):
        tour.press_all(panel)
    assert {"Save as…", "Dark theme", "Use as PSF", "Delete…", "Advanced", "Stop"} <= tour.done
    assert user.session.running == (state == "running")
    window.menus.quit.trigger()
    if state != "empty":
        user.answer("Don't save")
    assert window.isHidden()


def test_every_export_writes_its_file(user, monkeypatch, tmp_path, errors):
    open_small_problem(user)
    user.run()
    monkeypatch.setattr(files, "show", lambda dialog: [tmp_path / f"out.{dialog.defaultSuffix()}"])
    for action in items(user.window.menus.export):
        if action is not user.window.menus.figure:
            action.trigger()
            user.settle()
    assert not errors
    assert all((tmp_path / f"out{suffix}").stat().st_size for suffix in EXPORTS)
