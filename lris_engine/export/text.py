"""Users' names, notes and units, kept as text in whatever file they go to."""

import re
import unicodedata

# A spreadsheet may also start a cell after a separator that the file did not mean as one.
_FORMULA = re.compile(r"""(^|[;\t])(?=[\s"]*[=+\-@＝＋－＠])""")


def printable(text: str) -> str:
    """One line, without the control characters that XML and fonts refuse."""
    unwanted = ("Cc", "Cs", "Cn", "Zl", "Zp")
    return "".join(" " if unicodedata.category(one) in unwanted else one for one in text)


def spreadsheet_cell(text: str) -> str:
    """Text that a spreadsheet shows, and does not take for a formula."""
    return _FORMULA.sub(r"\1'", printable(text))


def ascii_text(text: str) -> str:
    """The nearest ASCII, for headers that allow nothing else: µm becomes um."""
    spelled = printable(text).replace("Å", "Angstrom").replace("°", "deg")
    plain = unicodedata.normalize("NFKD", spelled).replace("μ", "u").replace("−", "-")
    bare = "".join(one for one in plain if not unicodedata.combining(one))
    return bare.encode("ascii", "replace").decode()
