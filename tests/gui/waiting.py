"""Waits that end on a condition, and never after a length of time."""

from PySide6.QtWidgets import QApplication

PATIENCE = 180_000  # milliseconds; reached only by a test that fails
# Showing a widget posts an event, its layout posts another, and so on up to the window.
QUIET_TURNS = 5


def until(qtbot, condition):
    qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)


def show(qtbot, widget):
    """Show a window, and wait until the display has it."""
    with qtbot.waitExposed(widget, timeout=PATIENCE):
        widget.show()


def settle(qtbot, session, pages=(), *, beside=()):
    """Wait for background work and all that follows from it, but for the tasks named `beside`."""

    def is_idle():
        for page in pages:
            # A lazy panel waits for its first paint, which comes when the display pleases.
            if page.isVisible():
                page.panel()
        return not session.previews.building and session.tasks.pending <= set(beside)

    def stays_idle():
        for _ in range(QUIET_TURNS):
            QApplication.processEvents()
            if not is_idle():
                return False
        return True

    until(qtbot, stays_idle)
