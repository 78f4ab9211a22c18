"""Matrix Market, sparse or dense."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lris_engine.errors import InputError
from lris_engine.readers.decoding import decode
from lris_engine.readers.numerals import plain_signs
from lris_engine.readers.stopping import checked
from lris_engine.readers.stored import Entry, Stored, require_room, whole

_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)"
_VALUES = {"pattern": [], "integer": [r"[-+]?\d+"], "complex": [_NUMBER] * 2}
_TYPES = {"integer": "int64", "complex": "complex128"}


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    require_room((4 * path.stat().st_size,), "uint8", "Save the matrix as .npz or .mat.")
    lines = plain_signs(decode(path.read_bytes())).lower().split("\n")
    banner = next(line for line in lines if line.strip()).split()
    body = [
        (at, line) for at, line in checked(enumerate(lines, 1)) if line.strip()[:1] not in ("", "%")
    ]
    is_sparse = "coordinate" in banner
    sizes = body[0][1].split() if body else []
    if len(banner) != 5 or len(sizes) != 2 + is_sparse or not all(map(str.isdecimal, sizes)):
        raise InputError(
            "it must begin with a line such as '%%MatrixMarket matrix coordinate real general', "
            "then the numbers of rows, columns and (if sparse) entries. Correct these lines."
        )
    shape = (int(sizes[0]), int(sizes[1]))
    kind: Any = "sparse" if is_sparse else "array"
    entry = Entry(None, shape, kind, dtype=_TYPES.get(banner[3], "float64"))
    yield [whole(entry, lambda: _read(banner, [int(size) for size in sizes], body[1:]))]


def _read(banner: list[str], sizes: list[int], body: list[tuple[int, str]]) -> Any:
    from scipy.io import mmread
    from scipy.sparse import csr_array

    is_sparse = len(sizes) == 3
    if banner[4] != "general" and sizes[0] != sizes[1]:
        raise InputError(f"it is declared {banner[4]}, but is not square. Correct its first lines.")
    triangle = sizes[0] * (sizes[0] + (-1 if banner[4] == "skew-symmetric" else 1)) // 2
    count = sizes[2] if is_sparse else sizes[0] * sizes[1] if banner[4] == "general" else triangle
    if len(body) != count:
        raise InputError(
            f"it declares {count:,} entries and holds {len(body):,}. Save or copy it again."
        )
    require_room((sizes[0] + sizes[1],), "int64", "Check the sizes that it declares.")
    # SciPy stops at the first character that is not part of a number, and would read 1,5 as 1.
    fields = [r"\d+"] * (2 * is_sparse) + _VALUES.get(banner[3], [_NUMBER])
    is_entry = re.compile(r"\s*" + r"\s+".join(fields) + r"\s*", re.ASCII).fullmatch
    for number, line in checked(body):
        if not is_entry(line):
            raise InputError(
                f"line {number} ('{line.strip():.60}') is not an entry of a {banner[3]} matrix. "
                f"Write {len(fields)} numbers there, with decimal points and spaces between them."
            )
    head = [" ".join(["%%MatrixMarket", *banner[1:]]), " ".join(map(str, sizes))]
    text = "\n".join([*head, *(line.strip() for _, line in body), ""])
    matrix = mmread(io.BytesIO(text.replace("+", "").encode()))
    return csr_array(matrix) if is_sparse else matrix
