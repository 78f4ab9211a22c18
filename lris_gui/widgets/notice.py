"""A sentence for the user, with a button where one click can act on it."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPushButton, QVBoxLayout

from lris_gui.widgets.text import menu_text, plain_label, tooltip


class NoticeCard(QFrame):
    """`role` is "notice", "warning-notice" or "error-notice"."""

    def __init__(self, text: str, role: str = "notice") -> None:
        super().__init__()
        self.setProperty("role", role)
        self.label = plain_label(text)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(10, 6, 6, 6)
        self._layout.addWidget(self.label)

    def offer(self, text: str, action: Callable[[], object], explanation: str = "") -> None:
        button = QPushButton(menu_text(text), toolTip=tooltip(explanation))
        button.clicked.connect(lambda: action())
        self._layout.addWidget(button, alignment=Qt.AlignmentFlag.AlignLeft)
