"""From rows of cells to tables of numbers, for text files and spreadsheets alike."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from lris_engine.errors import InputError
from lris_engine.readers import numerals
from lris_engine.readers.layout import Block, Row, find_blocks, header
from lris_engine.readers.stopping import check, checked
from lris_engine.readers.stored import Entry, Stored, unreadable, whole

Cells = Sequence[str]
_MARK_NAMES = {".": "decimal point", ",": "decimal comma"}


def tables(rows: list[Row], name: str | None = None, *, separator: str = ",") -> list[Stored]:
    """The entries of these rows. Where they can be read in several ways, each is a variable."""
    blocks = find_blocks(rows)
    if len(blocks) == 1:
        return _readings(blocks[0], name, separator)
    cause = next(row for row in blocks[1].above if not row.is_comment)
    labels = [_within(name, f"table {number}") for number in range(1, len(blocks) + 1)]
    reason = (
        f"line {cause.line} ('{cause.text.strip():.60}') interrupts the numbers. Correct it or "
        f"begin it with #; or, if these are separate tables, set variable to one from "
        f"'{labels[0]}' to '{labels[-1]}'."
    )
    found = [unreadable(name, reason)]
    for block, label in zip(blocks, labels, strict=True):
        found += _readings(block, label, separator)
    return found


def _within(name: str | None, part: str) -> str:
    return f"{name}/{part}" if name else part


def _readings(block: Block, name: str | None, separator: str) -> list[Stored]:
    rows = [row.cells for row in checked(block.rows)]
    columns: list[Cells] = [[cells[at] for cells in checked(rows)] for at in range(block.width)]
    proven = [mark for mark in ".," if any(_proves(cells, mark) for cells in columns)]
    doubt = None if proven else _doubtful_cell(columns, separator)
    if doubt is None:
        has_comma = any("," in "".join(cells) and _is_numeric(cells) for cells in columns)
        mark = proven[0] if proven else "," if has_comma else "."
        return _table(block, columns, name, mark)
    row, cell = doubt
    labels = {mark: _within(name, label) for mark, label in _MARK_NAMES.items()}
    reason = (
        f"'{cell}' on line {block.rows[row].line} may have a decimal mark or a thousands "
        f"separator. Set variable to '{labels['.']}' or '{labels[',']}', or save the file without "
        "thousands separators."
    )
    both = [one for mark in ".," for one in _table(block, columns, labels[mark], mark)]
    return [unreadable(name, reason), *both]


def _proves(cells: Cells, mark: str) -> bool:
    check()
    joined = "".join(cells)
    possible = mark in joined or any(
        cell.count(numerals.other_mark(mark)) > 1 for cell in checked(cells)
    )
    return possible and any(
        numerals.proves(cell, mark) for cell in checked(cells) if not cell.isdecimal()
    )


def _is_numeric(cells: Cells) -> bool:
    return any(map(numerals.is_number, cells))


def _doubtful_cell(columns: list[Cells], separator: str) -> tuple[int, str] | None:
    """A cell such as 1,234 in a table where nothing shows which mark is the decimal one."""
    for cells in columns:
        row = next(
            (at for at, cell in enumerate(checked(cells)) if numerals.is_ambiguous(cell)), None
        )
        if row is None:
            continue
        # Counts with thousands separators have none below 1000; fixed decimals always have a mark.
        like_counts = any(re.fullmatch(r"[-+]?\d{1,3}", cell) for cell in cells)
        if "," in cells[row]:
            doubtful = like_counts or separator != ";"
        else:
            doubtful = like_counts and separator == ";"
        if doubtful:
            return row, cells[row]
    return None


def _column(cells: Cells, mark: str) -> Any:
    """The column's numbers. It may have a decimal mark of its own, but not two."""
    other = numerals.other_mark(mark)
    if other in "".join(cells):
        own = [one for one in ".," if _proves(cells, one)]
        if own == [other]:
            return _column(cells, other) if mark not in "".join(cells) else _strict(cells, other)
        if len(own) == 2:
            mark = max(own, key=lambda one: sum(numerals.proves(cell, one) for cell in cells))
        if own:
            return _strict(cells, mark)
    return numerals.to_numbers(cells, mark)


def _strict(cells: Cells, mark: str) -> Any:
    """Among 1.5 and 2.25, 3,125 is likelier a slip than thousands, unless others are grouped."""
    other = numerals.other_mark(mark)
    grouped = [at for at, cell in enumerate(cells) if other in cell]
    if grouped and not any(numerals.proves(cells[at], mark) for at in grouped):
        raise numerals.NotANumber(grouped[0])
    return numerals.to_numbers(cells, mark)


def _table(block: Block, columns: list[Cells], name: str | None, mark: str) -> list[Stored]:
    names, units = header(block)
    found, numbers, faults = [], [], []
    kept = [at for at, cells in enumerate(columns) if names[at] or any(cells)]
    for number, at in enumerate(kept, 1):
        check()
        label = names[at] if names[at] and names.count(names[at]) == 1 else number
        try:
            values = _column(columns[at], mark)
        except numerals.NotANumber as error:
            row = block.rows[error.position]
            reason = (
                f"line {row.line}, column {label!r}: '{row.cells[at]:.40}' is not a number like "
                "the others. Correct it, write NaN for a missing value, or choose another column."
            )
            found.append(unreadable(name, reason, label))
            faults += [reason] if _is_numeric(columns[at]) or _has_digits(columns[at]) else []
            continue
        entry = Entry(name, values.shape, "column", label, values.dtype.name, units[at])
        found.append(whole(entry, values.copy))
        is_row_count = number == 1 and any(names) and not names[at]
        numbers += [] if is_row_count and len(kept) > 1 else [values]
    unit = units[kept[0]] if len({units[at] for at in kept}) == 1 else ""
    preamble = "\n".join(row.text for row in block.above)
    if faults or not numbers:
        return [unreadable(name, (faults or [found[0].entry.text])[0]), *found]
    return [_all_columns(Entry(name, (), "table", unit=unit, text=preamble), numbers), *found]


def _has_digits(cells: Cells) -> bool:
    """Numbers with something attached, which are not to be left out as labels are."""
    is_date = re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}", cells[0])
    return not is_date and bool(re.match(r"[-+$€£(]*[\d.,]+\s*[^-/:.\d]*$", cells[0]))


def _all_columns(entry: Entry, columns: list[Any]) -> Stored:
    shape = (len(columns[0]), len(columns))
    flat = (max(shape),) if 1 in shape else shape
    dtype = "complex128" if any(map(np.iscomplexobj, columns)) else "float64"
    return whole(
        replace(entry, shape=flat, dtype=dtype), lambda: np.column_stack(columns).reshape(flat)
    )


def require_columns_unsplit(rows: list[Row]) -> None:
    """Refuse decimal commas between commas, which would double the columns unnoticed."""
    written = [row for row in rows if not row.is_comment and any(row.cells)][:200]
    for above, row in pairwise(written):
        names = len(above.cells)
        if 2 <= names < len(row.cells) <= 2 * names and not _is_numeric(above.cells):
            below = [one for one in written if one.line >= row.line]
            if all(cell.lstrip("-").isdecimal() for one in below for cell in one.cells) and all(
                cell and cell == part
                for cell, part in zip(above.cells, above.text.split(","), strict=False)
            ):
                raise InputError(
                    f"line {above.line} names {names} columns, but line {row.line} "
                    f"('{row.text:.60}') has {len(row.cells)} values. If commas are decimal marks "
                    "too, save the file with semicolons between columns; if not, name each column."
                )
