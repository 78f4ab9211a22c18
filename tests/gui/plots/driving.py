"""Real mouse and key events on a canvas, and the colours that it shows."""

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

LEFT = Qt.MouseButton.LeftButton


def at(canvas, x, y):
    return canvas.pixel_at(x, y).toPoint()


def click(canvas, x, y):
    QTest.mouseClick(canvas.viewport(), LEFT, pos=at(canvas, x, y))


def hover(canvas, x, y):
    """`QTest.mouseMove` would move the display's pointer, and not wait for the event to arrive."""
    place, no_button = QPointF(at(canvas, x, y)), Qt.MouseButton.NoButton
    event = QMouseEvent(
        QEvent.Type.MouseMove,
        place,
        canvas.viewport().mapToGlobal(place),
        no_button,
        no_button,
        Qt.KeyboardModifier.NoModifier,
    )
    QApplication.sendEvent(canvas.viewport(), event)


def drag(canvas, start, end):
    drag_pixels(canvas, at(canvas, *start), at(canvas, *end))


def drag_pixels(canvas, start, end):
    QTest.mousePress(canvas.viewport(), LEFT, pos=start)
    QTest.mouseMove(canvas.viewport(), (start + end) / 2)
    QTest.mouseMove(canvas.viewport(), end)
    QTest.mouseRelease(canvas.viewport(), LEFT, pos=end)


def scroll(canvas, x, y, notches):
    place = canvas.pixel_at(x, y)
    event = QWheelEvent(
        place,
        QPointF(canvas.mapToGlobal(place)),
        QPoint(),
        QPoint(0, 120 * notches),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(canvas.viewport(), event)


def pick(canvas, *path):
    """Open the context menu and trigger the action at this path of texts."""
    middle = canvas.rect().center()
    reason = QContextMenuEvent.Reason.Mouse
    QApplication.sendEvent(
        canvas.viewport(), QContextMenuEvent(reason, middle, canvas.mapToGlobal(middle))
    )
    menu = QApplication.activePopupWidget()
    trigger(menu, *path)
    menu.close()


def trigger(menu, *path):
    for text in path:
        action = next(one for one in menu.actions() if one.text().replace("&", "") == text)
        menu = next(
            (one for one in menu.findChildren(type(menu)) if one.title() == action.text()), None
        )
    action.trigger()


def colours_at(canvas, points):
    """Red, green and blue on screen at each of the chart's points."""
    screen = canvas.grab().toImage()
    return np.array([screen.pixelColor(at(canvas, *point)).getRgb()[:3] for point in points])


def on_screen(canvas):
    """The colour in the middle of each of an image's cells, as rows × columns × 3."""
    rows, columns = canvas.given.axes
    points = [(x, y) for y in rows.values for x in columns.values]
    return colours_at(canvas, points).reshape(len(rows.values), len(columns.values), 3)


def greys(values, low=None, high=None):
    low, high = values.min() if low is None else low, values.max() if high is None else high
    return 255 * np.clip((values - low) / (high - low), 0, 1)
