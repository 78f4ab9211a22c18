"""Forms made from the engine's declared settings. No setting is listed here."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from lris_engine.errors import LrisError
from lris_engine.settings import Section, SettingInfo, Source, describe
from lris_engine.setup.setup import SECTIONS
from lris_gui import importer
from lris_gui.session import Session
from lris_gui.widgets.editors import ArrayEntry, Choice, Entry, Switch, editor_for
from lris_gui.widgets.fold import Fold
from lris_gui.widgets.numbers import value_text
from lris_gui.widgets.text import plain_label, tooltip

# The width of the labels' column, in average characters.
LABEL_WIDTH = 15


class Field(QObject):
    """One setting's row: its label, its editor and unit, and under them any refusal."""

    def __init__(
        self,
        session: Session,
        key: str,
        info: SettingInfo,
        grid: QGridLayout,
        editor: Choice | Switch | Entry | None = None,
    ) -> None:
        super().__init__(grid.parentWidget())
        self._session, self.key, self.info = session, key, info
        self.editor = editor or editor_for(info)
        self.editor.setObjectName(key)
        self.editor.setAccessibleName(info.label)
        self.message = plain_label(role="error")
        self._label = plain_label(info.label)
        self._label.setBuddy(self.editor)
        self._cell = QWidget()
        beside = QHBoxLayout(self._cell)
        beside.setContentsMargins(0, 0, 0, 0)
        beside.addWidget(self.editor, 1)
        if info.unit:
            beside.addWidget(plain_label(info.unit, "hint", wrap=False))
        row = grid.rowCount()
        grid.addWidget(self._label, row, 0)
        grid.addWidget(self._cell, row, 1)
        grid.addWidget(self.message, row + 1, 0, 1, 2)
        self._shown: tuple[Any, ...] = ()
        self._connect()
        self._complain("")

    def _connect(self) -> None:
        editor = self.editor
        if isinstance(editor, Entry):
            editor.textEdited.connect(self._check)
            editor.editingFinished.connect(self.commit)
            editor.reverted.connect(self._revert)
        else:
            editor.changed.connect(self._set)
        if isinstance(editor, ArrayEntry):
            editor.file_wanted.connect(self._choose_file)
            editor.file_dropped.connect(self._take_file)
            editor.part_wanted.connect(self._choose_part)
            editor.cleared.connect(self._clear)

    def refresh(self, applies: bool) -> None:
        self._label.setVisible(applies)
        self._cell.setVisible(applies)
        value = self._session.setup.get(self.key)
        # Half-typed text outlives changes to other settings.
        if not applies or self._shown != (value,):
            self._revert()

    def show_resolved(self, value: Any) -> None:
        """Say what an automatic setting came to."""
        words = f"{value:.4g}" if isinstance(value, float) else value_text(value)
        if isinstance(self.editor, Entry) and self.info.optional:
            self.editor.setPlaceholderText(f"auto: {words}" if words else self.info.blank)
        elif isinstance(self.editor, Choice) and self.info.choices[:1] == ("auto",):
            self.editor.setItemText(0, f"Auto: {words}" if words else "Automatic")

    def commit(self) -> bool:
        """Apply what has been typed, and say whether the field is now valid."""
        if not isinstance(self.editor, Entry) or not self.editor.isModified():
            return True
        return self._check() and self._set(self.editor.value())

    def _check(self) -> bool:
        assert isinstance(self.editor, Entry)
        try:
            self._session.setup.with_values({self.key: self.editor.value()})
        except LrisError as error:
            return self._complain(str(error))
        return self._complain("")

    def _set(self, value: Any) -> bool:
        try:
            self._session.edit({self.key: value}, f"Change {self.info.label}")
        except LrisError as error:
            self._revert()
            return self._complain(str(error))
        self._revert()
        return True

    def _revert(self) -> None:
        try:
            value = self._session.setup.get(self.key)
        except LrisError:
            return  # The section has changed its kind, and this field is on its way out.
        self._shown = (value,)
        self.editor.show_value(value)
        notes = [self.info.help, getattr(value, "file", None), f"In a setup file: {self.key}"]
        for widget in (self._label, self.editor):
            widget.setToolTip(tooltip("\n".join(note for note in notes if note)))
        self._complain("")

    def _complain(self, text: str) -> bool:
        if text.startswith(f"{self.key} "):
            text = self.info.label + text.removeprefix(self.key)
        self.message.setText(text)
        self.message.setVisible(bool(text))
        if bool(self.editor.property("invalid")) != bool(text):
            self.editor.setProperty("invalid", bool(text))
            self.editor.style().polish(self.editor)
        return not text

    def _choose_file(self) -> None:
        importer.choose_array(self._session, self.key, self.info.label, self.editor.window())

    def _take_file(self, file: Path) -> None:
        importer.import_array(self._session, file, self.key, self.editor.window())

    def _choose_part(self) -> None:
        file = Path(self._session.setup.get(self.key).file)
        importer.ask_for_part(self._session, file, self.key, self.editor.window())

    def _clear(self) -> None:
        self._set({} if self.key == "data" else self.info.default)


class SectionForm(QWidget):
    """The form for one section of the setup, such as "rank". It follows the section's kind."""

    def __init__(
        self,
        session: Session,
        section_name: str,
        parent: QWidget | None = None,
        *,
        without: Collection[str] = (),
    ) -> None:
        super().__init__(parent)
        self._session, self._name, self._without = session, section_name, without
        self.fields: dict[str, Field] = {}
        self._headings: dict[str, QWidget] = {}
        self._class: type[Section] | None = None
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(2)
        self._parts: list[QWidget] = []
        session.setup_changed.connect(self._refresh)
        session.problem_changed.connect(self._show_resolved)
        self._refresh()

    def reveal(self, key: str) -> QWidget | None:
        """Unfold the field for a key, or for the array that the key is part of, and focus it."""
        field = self.fields.get(key) or self.fields.get(key.rpartition(".")[0])
        if field is None:
            return None
        if self.advanced.isAncestorOf(field.editor):
            self.advanced.button.setChecked(True)
        field.editor.setFocus()
        return field.editor

    def _refresh(self) -> None:
        section = getattr(self._session.setup, self._name)
        if type(section) is not self._class:
            self._build(section)
        applying = {key for key, _, applies in _walk(self._name, section) if applies}
        for key, field in self.fields.items():
            field.refresh(key in applying or key == self._name)
        for key, heading in self._headings.items():
            heading.setVisible(key in applying)
        self.advanced.setVisible(not applying.isdisjoint(self._advanced_keys))

    def _build(self, section: Section) -> None:
        kind_key = f"{self._name}.kind"
        had_focus = kind_key in self.fields and self.fields[kind_key].editor.hasFocus()
        for part in self._parts:
            part.hide()
            part.deleteLater()
        self._class, self.fields, self._headings = type(section), {}, {}
        basic, advanced = self._page(), self._page()
        self.advanced = Fold("Advanced", advanced[0])
        self._parts = [basic[0], self.advanced]
        for part in self._parts:
            self._layout.addWidget(part)
        if isinstance(section, Source):
            self.fields[self._name] = Field(self._session, self._name, _own_file(), basic[1])
        rows = sorted(_walk(self._name, section), key=lambda row: row[0] != kind_key)
        self._advanced_keys = {key for key, info, _ in rows if info.advanced}
        for key, info, _ in sorted(rows, key=lambda row: row[1].advanced):
            if info.name not in self._without:
                self._add(key, info, (advanced if info.advanced else basic)[1])
        if had_focus:
            self.fields[kind_key].editor.setFocus()

    def _page(self) -> tuple[QWidget, QGridLayout]:
        page = QWidget()
        grid = QGridLayout(page)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        grid.setColumnMinimumWidth(0, LABEL_WIDTH * self.fontMetrics().averageCharWidth())
        grid.setColumnStretch(1, 1)
        grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        return page, grid

    def _add(self, key: str, info: SettingInfo, grid: QGridLayout) -> None:
        kinds = SECTIONS[self._name]
        if info.section is not None and isinstance(self._session.setup.get(key), Section):
            self._headings[key] = heading = plain_label(info.label, "hint")
            heading.setToolTip(tooltip(info.help))
            grid.addWidget(heading, grid.rowCount(), 0, 1, 2)
        elif key == f"{self._name}.kind" and isinstance(kinds, dict):
            choice = Choice({kind: section.title for kind, section in kinds.items()})
            self.fields[key] = Field(self._session, key, info, grid, choice)
        else:
            self.fields[key] = Field(self._session, key, info, grid)

    def _show_resolved(self) -> None:
        problem = self._session.problem
        for key, field in self.fields.items():
            field.show_resolved(problem.model.resolved.get(key) if problem else None)


def _walk(prefix: str, section: Section) -> Iterator[tuple[str, SettingInfo, bool]]:
    """Each setting's key and description, and whether it matters as the others stand."""
    for info in describe(type(section)):
        if isinstance(section, Source) and info.name in Source.model_fields:
            continue
        key, applies = f"{prefix}.{info.name}", info.applies_to(section)
        yield key, info, applies
        value = getattr(section, info.name)
        if info.section is not None and isinstance(value, info.section):
            for inner_key, inner, inner_applies in _walk(key, value):
                inner = replace(inner, label=f"   {inner.label}", advanced=info.advanced)
                yield inner_key, inner, applies and inner_applies


def _own_file() -> SettingInfo:
    """A section that is itself an array shows its file, variable and slice as one field."""
    return replace(describe(Source)[0], forms=("array",), help="The measurement.")


def commit_typing(window: QWidget) -> Field | None:
    """Apply all that has been typed into the window's forms. Returns a field that is invalid."""
    forms = [window] if isinstance(window, SectionForm) else window.findChildren(SectionForm)
    fields = [one for form in forms for one in form.fields.values()]
    return next((field for field in fields if not field.commit()), None)
