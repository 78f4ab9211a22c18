"""FITS images, cubes and tables, gzipped or not. Rows keep the file's order."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from lris_engine.readers import gzipped
from lris_engine.readers.slicing import in_parts
from lris_engine.readers.stored import Entry, Stored, record_columns, sliced, square_pixel

_TYPES = {8: "uint8", 16: "int16", 32: "int32", 64: "int64", -32: "float32", -64: "float64"}


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    with path.open("rb") as plain:
        is_gzipped = plain.read(2) == gzipped.SIGNATURE
    with (
        warnings.catch_warnings(),
        gzipped.Inflated(path) if is_gzipped else path.open("rb") as file,
    ):
        # Few headers in use keep to the standard, and astropy remarks on each.
        warnings.filterwarnings("ignore", module="astropy")
        with fits.open(file, memmap=False) as units:
            found: list[Stored] = []
            names = [unit.name for unit in units]
            for number, (unit, name) in enumerate(zip(units, names, strict=True)):
                name = name if name and names.count(name) == 1 else f"{name or 'HDU'} {number}"
                if unit.is_image and unit.shape:
                    found.append(_image(unit, name))
                elif isinstance(unit, fits.BinTableHDU | fits.TableHDU):
                    found += _table(unit, name)
            yield found


def _table(unit: Any, name: str) -> list[Stored]:
    rows = unit.header["NAXIS2"]
    found = record_columns(name, rows, unit.columns.dtype, lambda field: unit.data[field])
    ragged = [column.name for column in unit.columns if {"P", "Q"} & set(str(column.format))]
    return [stored for stored in found if stored.entry.column not in ragged]


def _image(unit: Any, name: str) -> Stored:
    header = unit.header
    dtype = _TYPES[header["BITPIX"]]
    if dtype.startswith("int") and header.get("BZERO") == 2 ** (header["BITPIX"] - 1):
        dtype = "u" + dtype
    entry = Entry(
        name,
        tuple(unit.shape),
        dtype=dtype,
        unit=str(header.get("BUNIT", "")).strip(),
        is_main=name in ("PRIMARY", "SCI"),
        **_pixel_size(header),
    )
    tiles = tuple(map(int, unit.tile_shape)) if isinstance(unit, fits.CompImageHDU) else None
    return sliced(
        entry, lambda index: in_parts(index, lambda at: np.array(unit.section[at]), tiles)
    )


def _pixel_size(header: Any) -> dict[str, Any]:
    sizes = [header.get(f"CDELT{axis}") for axis in (1, 2)]
    if "CD1_1" in header:
        sizes = [np.hypot(*(header.get(f"CD{i}_{j}", 0) for i in (1, 2))) for j in (1, 2)]
    on_sky = str(header.get("CTYPE1", "")).startswith(("RA", "GLON", "ELON"))
    unit = str(header.get("CUNIT1", "deg" if on_sky else "")).strip()
    if None in sizes or not unit:
        return {}
    if unit.lower().startswith("deg"):
        return square_pixel(3600 * sizes[0], 3600 * sizes[1], "arcsec")
    return square_pixel(sizes[0], sizes[1], unit)
