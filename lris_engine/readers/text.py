"""Tables in text files: the separator is found here, and the rest in `table`."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path

from lris_engine.errors import InputError
from lris_engine.limits import require_memory
from lris_engine.readers.caching import cached
from lris_engine.readers.decoding import decode
from lris_engine.readers.layout import Row, find_blocks, header, is_assignment
from lris_engine.readers.numerals import is_number, plain_signs
from lris_engine.readers.stopping import checked
from lris_engine.readers.stored import Stored, unreadable
from lris_engine.readers.table import require_columns_unsplit, tables

# In order of preference, where several fit. A space stands for any run of white space.
_SEPARATORS = ("\t", ";", "|", " ", ",")
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|DIV/|VALUE!|NUM!|REF!|NAME\?|#+\s*([,;\t]))|%|//|!|;\*)")
_REMARK = re.compile(r"(?<=[\d.])\s+(#(?![A-Z/0]+[!?A]\b|[A-Z/0]+[!?])\s*|%\s+|//\s*)[^\t]*$")
_BYTES_PER_CHARACTER = 30


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    yield _parse(path)


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        if b"\0\0\0\0" in file.read(4096):
            decode(b"\0" * 4)
    require_memory(
        _BYTES_PER_CHARACTER * path.stat().st_size,
        "Reading this much text",
        "Save the numbers as .npy, HDF5 or TIFF.",
    )
    return decode(path.read_bytes())


@cached
def _parse(path: Path) -> list[Stored]:
    return parse_text(read_text(path))


def parse_text(text: str) -> list[Stored]:
    lines = plain_signs(text).split("\n")
    if '"' in text:
        _join_wrapped_cells(lines)
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    if declared:
        return tables(_rows(["", *lines[1:]], declared[1]), separator=declared[1])
    sample = _sample(lines)
    fits = {one: _fit(sample, one) for one in _SEPARATORS}
    separator = max(_SEPARATORS, key=lambda one: round(fits[one], 6))
    if separator == " " and fits[","] > 0 and _has_one_number_a_line(sample):
        return _one_column_or_several(lines)
    rows = _rows(lines, separator)
    if separator == ",":
        require_columns_unsplit(rows)
    return tables(rows, separator=separator)


def _join_wrapped_cells(lines: list[str]) -> None:
    """A spreadsheet quotes a cell that holds line breaks. Lines keep their numbers."""
    for at, line in enumerate(lines):
        if line.count('"') % 2 == 0 or not re.search(r'(^|[,;\t])"[^"]*$', line):
            continue
        for end in range(at + 1, min(at + 6, len(lines))):
            if re.fullmatch(r"[-+\d\s.,;eE]+", lines[end]) or _COMMENT.match(line):
                break
            if lines[end].count('"') % 2:
                lines[at : end + 1] = [" ".join(lines[at : end + 1])] + [""] * (end - at)
                break


def _sample(lines: list[str]) -> list[str]:
    """Lines from the end, where no preamble is."""
    sample: list[str] = []
    length = 0
    for line in reversed(lines):
        if re.search(r"\d", line) and not (_COMMENT.match(line) or is_assignment(line)):
            sample.append(_REMARK.sub("", line))
            length += len(line)
            if len(sample) >= 300 or length > 50_000:
                break
    return sample


def _fit(sample: list[str], separator: str) -> float:
    """How much of the sample this separator turns into rows of numbers of one length."""
    by_width: dict[int, float] = defaultdict(float)
    for line in sample:
        cells = _split(line, separator)
        if len(cells) > 1 or separator == " ":
            numeric = sum(len(cell) for cell in cells if is_number(cell))
            by_width[len(cells)] += (numeric / max(1, sum(map(len, cells)))) ** 3
    # Rows of other lengths count a little, so that a ragged table is reported as one.
    return 0.9 * max(by_width.values(), default=0) + 0.1 * sum(by_width.values())


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line and "'" not in line:
        return line.split() if separator == " " else [one.strip() for one in line.split(separator)]
    if separator == " ":
        line = " ".join(line.split())
    else:
        line = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line)
    try:
        cells = next(
            csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True), []
        )
    except csv.Error:
        return [line]
    return [cell.strip().removeprefix('="').strip("\"' ") for cell in cells]


def _rows(lines: list[str], separator: str) -> list[Row]:
    rows = []
    for number, line in checked(enumerate(lines, 1)):
        comment = _COMMENT.match(line) or (separator != ";" and line.startswith(";"))
        if comment and not re.match(rf"#{re.escape(separator)}[^\W\d]", line.replace(" ", "_")):
            rows.append(Row(number, line, _split(line.strip().lstrip("#%/!; "), separator), True))
        elif line == '""' and separator == " ":
            # This is how a lone column's missing value is told from an empty row.
            rows.append(Row(number, line, ["NaN"]))
        elif line.strip(" \t,;"):
            bare = _REMARK.sub("", line) if "#" in line or "%" in line or "/" in line else line
            rows.append(Row(number, line, _split(bare, separator)))
    return rows


def _has_one_number_a_line(sample: list[str]) -> bool:
    return (
        sum(sum(map(bool, map(is_number, line.split()))) > 1 for line in sample) < len(sample) / 4
    )


def _one_column_or_several(lines: list[str]) -> list[Stored]:
    """The lines are like 12,5: one number, or two."""
    several, single = _rows(lines, ","), _rows(lines, " ")
    try:
        block = find_blocks(several)[-1]
    except InputError:
        # Whole numbers have no comma; but under two names, a row without one is at fault.
        above = takewhile(lambda row: not is_number(row.cells[0]), several)
        if [len(row.cells) > 1 for row in above][-1:] == [True]:
            raise
        return tables(single, separator=" ")
    # A title may hold a comma too, but one that is spaced as the rows' are not.
    is_prose = bool(block.above) and ", " in block.above[-1].text and ", " not in block.rows[0].text
    is_named = block.width > 1 and all(header(block)[0]) and not is_prose
    is_padded = any(re.search(r"\d,0\d", row.text) for row in block.rows)
    if block.width == 1 or (is_padded and not is_named):
        return tables(single, separator=" ")
    has_points = any("." in row.text for row in block.rows)
    if not is_padded and (is_named or block.width > 2 or has_points):
        return tables(several)
    reason = (
        f"'{block.rows[0].text.strip()}' on line {block.rows[0].line} may be two columns, or one "
        "number with a decimal comma. Set variable to 'two columns' or 'one column', or put a "
        "header such as x,y above two columns."
    )
    readings = tables(several, "two columns") + tables(single, "one column", separator=";")
    return [unreadable(None, reason), *readings]
