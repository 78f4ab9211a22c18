"""The start page: examples and recent projects."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from lris_engine.examples import EXAMPLES
from lris_gui import preferences
from lris_gui.widgets.text import ElidedLabel, plain_label, tooltip

MOST_RECENT_SHOWN = 4


class StartPage(QScrollArea):
    example_chosen = Signal(str)
    file_chosen = Signal(object)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.examples = {name: _Card(one.title, one.description) for name, one in EXAMPLES.items()}
        for name, card in self.examples.items():
            card.clicked.connect(partial(self._choose_example, name))
        self.recent: list[_Card] = []
        self._recent_grid = _grid([])
        self._no_recent = plain_label("Projects that you open or save are listed here.", "hint")
        column = QWidget(maximumWidth=860)
        layout = QVBoxLayout(column)
        layout.addStretch(1)
        layout.addWidget(plain_label(preferences.APPLICATION, "title"))
        steps = "Drop your data on this window. Add the PSF, or choose the model. Press Run."
        layout.addWidget(plain_label(steps, "hint"))
        layout.addSpacing(8)
        layout.addWidget(plain_label("Examples", "heading"))
        layout.addLayout(_grid(list(self.examples.values())))
        layout.addSpacing(8)
        layout.addWidget(plain_label("Recent projects", "heading"))
        layout.addWidget(self._no_recent)
        layout.addLayout(self._recent_grid)
        layout.addStretch(2)
        page = QWidget()
        QHBoxLayout(page).addWidget(column)
        self.setWidget(page)

    def showEvent(self, event: QShowEvent) -> None:
        self.list_recent()

    def list_recent(self) -> None:
        for card in self.recent:
            self._recent_grid.removeWidget(card)
            card.hide()
            card.deleteLater()
        self.recent = []
        for place, file in enumerate(preferences.recent_files()[:MOST_RECENT_SHOWN]):
            self.recent.append(card := _Card(file.name, str(file.parent), one_line=True))
            card.clicked.connect(partial(self._choose_file, file))
            self._recent_grid.addWidget(card, *divmod(place, 2))
            card.show()
        self._no_recent.setVisible(not self.recent)

    def _choose_example(self, name: str, _checked: bool = False) -> None:
        self.example_chosen.emit(name)

    def _choose_file(self, file: Path, _checked: bool = False) -> None:
        self.file_chosen.emit(file)


class _Card(QPushButton):
    def __init__(self, title: str, text: str, *, one_line: bool = False) -> None:
        super().__init__(autoDefault=True)
        self.setAccessibleName(title)
        self.setToolTip(tooltip(text))
        self.setProperty("role", "card")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 7, 10, 7)
        layout.setSpacing(2)
        layout.addWidget(ElidedLabel(title, "heading"))
        layout.addWidget(ElidedLabel(text, "hint") if one_line else plain_label(text, "hint"))
        layout.addStretch()
        self.setMinimumHeight(2 * self.fontMetrics().height() + 18)


def _grid(cards: list[_Card]) -> QGridLayout:
    grid = QGridLayout()
    for column in range(2):
        grid.setColumnStretch(column, 1)
    for place, card in enumerate(cards):
        grid.addWidget(card, *divmod(place, 2))
    return grid
