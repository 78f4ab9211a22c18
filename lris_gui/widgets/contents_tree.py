"""A file's groups, variables and columns as a tree."""

import re
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from lris_engine.arrays import shape_text
from lris_engine.readers import Entry
from lris_gui.widgets.text import tooltip

# A table with more columns is an image, whose columns are picked by a slice.
_MOST_COLUMNS = 200
_ENTRY = Qt.ItemDataRole.UserRole


class ContentsTree(QTreeWidget):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._rows: list[tuple[Entry, QTreeWidgetItem]] = []
        self.setHeaderLabels(["Name", "Size", "Type"])
        self.setAccessibleName("Contents of the file")
        self.setUniformRowHeights(True)
        header = self.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)

    def show_entries(self, entries: Sequence[Entry], file_name: str) -> None:
        nodes: dict[tuple[str, ...], QTreeWidgetItem] = {(): self.invisibleRootItem()}
        for entry in entries:
            path = tuple(re.split("[./]", entry.variable)) if entry.variable else (file_name,)
            item = self._node(nodes, path)
            if entry.column is not None:
                if item.childCount() >= _MOST_COLUMNS:
                    continue
                name = entry.column if isinstance(entry.column, str) else f"Column {entry.column}"
                item = QTreeWidgetItem(item, [name])
            item.setData(0, _ENTRY, len(self._rows))
            self._rows.append((entry, item))
            self._describe(item, entry)
        self.expandAll()

    def _node(
        self, nodes: dict[tuple[str, ...], QTreeWidgetItem], path: tuple[str, ...]
    ) -> QTreeWidgetItem:
        if path not in nodes:
            nodes[path] = QTreeWidgetItem(self._node(nodes, path[:-1]), [path[-1]])
        return nodes[path]

    def _describe(self, item: QTreeWidgetItem, entry: Entry) -> None:
        item.setToolTip(0, tooltip(item.text(0) if entry.is_numeric else entry.text[:400]))
        if entry.is_numeric:
            item.setText(1, shape_text(entry.shape) or "1")
            item.setText(2, entry.dtype if entry.kind == "array" else entry.kind)
            return
        item.setText(2, "text" if entry.kind == "text" else "")
        for column in range(self.columnCount()):
            item.setForeground(column, self.palette().placeholderText())

    def entry(self) -> Entry | None:
        item = self.currentItem()
        row = None if item is None else item.data(0, _ENTRY)
        return None if row is None else self._rows[row][0]

    def choose(self, variable: str | None, column: int | str | None = None) -> bool:
        """Select an entry, and say whether it is there."""
        for entry, item in self._rows:
            if (entry.variable, entry.column) == (variable, column):
                self.setCurrentItem(item)
                return True
        return False
