"""Excel workbooks. Each sheet is a variable; a formula gives the value that Excel last saved."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import openpyxl

from lris_engine.errors import InputError
from lris_engine.limits import require_memory
from lris_engine.readers.caching import cached
from lris_engine.readers.layout import Row
from lris_engine.readers.numerals import is_number, plain_signs
from lris_engine.readers.stopping import checked
from lris_engine.readers.stored import Stored, text_entry, unreadable
from lris_engine.readers.table import tables


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    yield _parse(path)


@cached
def _parse(path: Path) -> list[Stored]:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    require_memory(8 * unpacked, "Reading this workbook", "Save the numbers as .npy or HDF5.")
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            return [stored for sheet in book.worksheets for stored in _sheet(sheet)]


def _sheet(sheet: Any) -> list[Stored]:
    # The size that a sheet declares is often wrong, and would cut rows off.
    sheet.reset_dimensions()
    grid = [[_cell(value) for value in row] for row in checked(sheet.iter_rows(values_only=True))]
    width = max((at for row in grid for at, cell in enumerate(row, 1) if cell), default=0)
    require_memory(16 * width * len(grid), f"Sheet '{sheet.title}'", "Delete its stray cells.")
    rows = [
        Row(number, "\t".join(cells).strip(), (cells + [""] * width)[:width], _is_comment(cells))
        for number, cells in enumerate(grid, 1)
        if any(cells)
    ]
    if not any(is_number(cell) for row in rows for cell in row.cells):
        return [text_entry(sheet.title, "\n".join(row.text for row in rows))]
    try:
        return tables(rows, sheet.title)
    except InputError as error:
        return [unreadable(sheet.title, f"in sheet '{sheet.title}', {error}")]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ")


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a number with a thousands separator.
        return f"{value:.17e}"
    return "" if value is None else " ".join(plain_signs(str(value)).split()).lstrip("'")
