"""Spinsolve's binary data.1d and data.2d, in the format of its Prospa software.

Eight little-endian 32-bit words come first: three tags, the layout, and four lengths of which the
first varies fastest. Some layouts then give that first axis, and the values follow.
"""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lris_engine.errors import InputError
from lris_engine.readers.slicing import read_raw
from lris_engine.readers.stored import Entry, Stored, sliced

VALUES, AXIS = "data", "axis"

_HEADER = struct.Struct("<12x5I")
# Each layout's number type, and whether an axis comes before the values.
_LAYOUTS = {
    500: ("<f4", False),
    501: ("<c8", False),
    502: ("<f8", False),
    503: ("<f4", True),
    504: ("<c8", True),
}


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    with path.open("rb") as file:
        layout, *lengths = _HEADER.unpack(file.read(_HEADER.size))
    if layout not in _LAYOUTS:
        raise InputError(f"its Spinsolve data type, {layout}, is not known. Export it as text.")
    dtype, has_axis = _LAYOUTS[layout]
    shape = (*(length for length in lengths[:0:-1] if length != 1), lengths[0])
    start = _HEADER.size + 4 * lengths[0] * has_axis
    declared, size = start + np.dtype(dtype).itemsize * math.prod(shape), path.stat().st_size
    if declared != size:
        raise ValueError(f"it declares {declared:,} bytes and has {size:,}")

    def array(name: str, offset: int, dtype: str, shape: tuple[int, ...]) -> Stored:
        entry = Entry(name, shape, dtype=np.dtype(dtype).name, is_main=name == VALUES)
        return sliced(entry, lambda index: read_raw(path, offset, dtype, shape, index))

    axis = [array(AXIS, _HEADER.size, "<f4", shape[-1:])] if has_axis else []
    yield [*axis, array(VALUES, start, dtype, shape)]
