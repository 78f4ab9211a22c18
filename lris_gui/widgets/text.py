"""Labels and tooltips that show any text as it is: a user's name for a run is never markup."""

import html

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy


def plain_label(text: str = "", role: str = "", *, wrap: bool = True) -> QLabel:
    """`role` picks a style: "hint", "error", "warning", "heading" or "title"."""
    label = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    label.setProperty("role", role)
    label.setText(text)
    if wrap:
        # Otherwise one long path would set the width of the whole panel.
        label.setMinimumWidth(1)
    return label


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is markup, so make it markup that says just `text`."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def menu_text(text: str) -> str:
    """For menus and buttons, in which a single ampersand marks a shortcut."""
    return text.replace("&", "&&")


class ElidedLabel(QLabel):
    """One line of plain text, shortened to fit."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setText(text)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        area, line = self.contentsRect(), " ".join(self.text().split())
        shown = self.fontMetrics().elidedText(line, Qt.TextElideMode.ElideMiddle, area.width())
        with QPainter(self) as painter:
            painter.drawText(area, int(self.alignment()), shown)
