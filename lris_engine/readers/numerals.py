"""Numbers as people and programs write them: decimal commas, thousands marks, Fortran's D."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from lris_engine.readers.stopping import checked

_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_PLAIN = rf"(?:\d+(?:\.\d*)?|\.\d+){_EXPONENT}"
_GROUPED = r"[1-9]\d{0,2}(?:[%s]\d{3})+"
# For each decimal mark, a number without its sign.
_WRITTEN = {
    ".": rf"(?:{_PLAIN}|{_GROUPED % ', ’'}(?:\.\d*)?)",
    ",": rf"(?:\d*,\d+{_EXPONENT}|\d+{_EXPONENT}|{_GROUPED % '. ’'}(?:,\d+)?)",
}
_COMPLEX = rf"\(?[-+]?{_PLAIN} ?[-+] ?-?{_PLAIN}[ij]\)?"
_IS = {mark: re.compile(rf"[-+]?{form}").fullmatch for mark, form in _WRITTEN.items()}
_is_complex = re.compile(_COMPLEX).fullmatch
_is_infinite = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE).fullmatch

is_number = re.compile(
    rf"[-+]?(?:{_WRITTEN['.']}|{_WRITTEN[',']}|(?i:[-+]?nan|inf|infinity))|{_COMPLEX}"
).fullmatch

_MISSING = frozenset(("", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "-", "--"))
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u200b": "", "\u2060": "", "\f": " ", "\v": " "})
# East Asian keyboards type full-width forms of ASCII.
_SIGNS |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # type: ignore[misc]


def plain_signs(text: str) -> str:
    """The text with typographic minus signs and spaces as plain ones; ’ marks thousands."""
    if text.isascii() and "'" not in text:
        return text
    text = re.sub(r"(?<=\d)['\xa0\u202f\u2009](?=\d{3}(?!\d))", "’", text)
    return text if text.isascii() else re.sub("[\xa0\u202f\u2009]", " ", text.translate(_SIGNS))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def proves(cell: str, mark: str) -> bool:
    """Whether the cell is a number only if `mark` is the decimal mark."""
    return bool(_IS[mark](cell)) and not _IS[other_mark(mark)](cell)


def other_mark(mark: str) -> str:
    return "." if mark == "," else ","


def is_ambiguous(cell: str) -> bool:
    """Such as 1,234: a little over one, or over a thousand."""
    return ("," in cell or "." in cell) and all(_IS[mark](cell) for mark in ".,")


class NotANumber(ValueError):
    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position


def to_numbers(cells: Sequence[str], mark: str) -> Any:
    """The cells' values, with NaN where one is missing."""
    joined = "\n".join(cells)
    if other_mark(mark) not in joined and "_" not in joined:
        try:
            return np.array([float(cell) for cell in joined.replace(",", ".").split("\n")])
        except ValueError:
            pass
    return np.array([_value(cell, mark, position) for position, cell in enumerate(checked(cells))])


def _value(cell: str, mark: str, position: int) -> float | complex:
    if _IS[mark](cell):
        digits = re.sub(f"[ ’{other_mark(mark)}]", "", cell)
        return float(digits.replace(",", ".").lower().replace("d", "e"))
    if is_missing(cell):
        return np.nan
    if _is_infinite(cell):
        return float(cell)
    if _is_complex(cell):
        written = cell.lower().replace(" ", "").replace("+-", "-").replace("--", "+")
        return complex(written.replace("i", "j").replace("d", "e"))
    raise NotANumber(position)
