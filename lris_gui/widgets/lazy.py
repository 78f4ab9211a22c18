"""A place for a panel that is imported and built only when it is first seen."""

import pkgutil

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from lris_gui.session import Session


class LazyPanel(QWidget):
    """`name` is "module:Class". The window is painted first, so plotting never delays it."""

    def __init__(self, name: str, session: Session) -> None:
        super().__init__()
        self._name, self._session = name, session
        self._panel: QWidget | None = None
        self._asked = False
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)

    def panel(self) -> QWidget:
        if self._panel is None:
            import pyqtgraph

            pyqtgraph.setConfigOptions(imageAxisOrder="row-major")
            self._panel = pkgutil.resolve_name(self._name)(self._session, self)
            self._layout.addWidget(self._panel)
        return self._panel

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._asked:
            self._asked = True
            QTimer.singleShot(0, self, self.panel)
