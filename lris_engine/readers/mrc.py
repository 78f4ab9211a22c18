"""MRC images, stacks and volumes. Rows keep the file's order."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mrcfile
from mrcfile import utils

from lris_engine.readers.slicing import read_raw
from lris_engine.readers.stored import Entry, Stored, sliced, square_pixel


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    with warnings.catch_warnings():
        # Many microscopes leave out the format's identifier and machine stamp.
        warnings.filterwarnings("ignore", module="mrcfile")
        with mrcfile.open(path, header_only=True, permissive=True) as file:
            header = file.header
    dtype = utils.data_dtype_from_header(header)
    shape = tuple(int(size) for size in utils.data_shape_from_header(header))
    if min(shape) < 1 or header.nsymbt < 0:
        raise ValueError("its header declares a negative size")
    offset = header.nbytes + int(header.nsymbt)
    width = float(header.cella.x) / max(1, int(header.mx))
    height = float(header.cella.y) / max(1, int(header.my))
    entry = Entry(None, shape, dtype=dtype.name, **square_pixel(width, height, "Å"))
    yield [sliced(entry, lambda index: read_raw(path, offset, dtype, shape, index))]
