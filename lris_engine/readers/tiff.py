"""TIFF, with ImageJ and OME stacks. Only the pages that a slice touches are read."""

import io
import logging
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from lris_engine.readers.slicing import Index, gather, read_raw
from lris_engine.readers.stopping import check
from lris_engine.readers.stored import (
    Entry,
    Stored,
    printed_pixel,
    require_room,
    sliced,
    square_pixel,
)

_RGB, _PALETTE, _YCBCR = 2, 3, 6
_INCHES = {2: 1.0, 3: 1 / 2.54, 4: 1 / 25.4, 5: 1 / 25400}
_BLOCK = 2**21
_DAMAGE = re.compile(r"invalid (page )?offset|corrupted|failed to (read|reshape)|missing", re.I)


class _Checked(io.BufferedReader):
    """tifffile decodes a page's strips as it reads them, a block at a time."""

    def read(self, count: int | None = -1, /) -> bytes:
        check()
        return super().read(count)


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    # Other files of a multi-file OME set are not opened.
    with (
        _damage_raised(),
        _Checked(io.FileIO(str(path))) as file,
        tifffile.TiffFile(file, _multifile=False) as tiff,
    ):
        series = [one for one in tiff.series if not one.keyframe.is_reduced] or tiff.series
        if not series:
            raise ValueError("it holds no image")
        if len({(one.shape, one.dtype) for one in series}) == 1:
            yield [_images(path, tiff, None, series)]
        else:
            yield [_images(path, tiff, f"series {n}", [one]) for n, one in enumerate(series, 1)]


@contextmanager
def _damage_raised() -> Iterator[None]:
    """tifffile logs a broken chain of pages and goes on, which would shorten a stack unnoticed."""
    thread, damage = threading.get_ident(), []

    def note(record: logging.LogRecord) -> bool:
        if record.thread == thread and _DAMAGE.search(record.getMessage()):
            damage.append(re.sub(r"<[^>]*>+ ?", "", record.getMessage()))
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
    if damage:
        raise ValueError(damage[0])


def _images(path: Path, tiff: Any, name: str | None, series: list[Any]) -> Stored:
    """One series, or several of one shape as a stack."""
    first, page = series[0], series[0].keyframe
    # ImageJ's palettes are for display: the indices are the measurement.
    has_palette = page.photometric == _PALETTE and not tiff.is_imagej
    colour = has_palette or (page.photometric in (_RGB, _YCBCR) and page.samplesperpixel >= 3)
    has_alpha = page.samplesperpixel == 2 and tuple(page.extrasamples) in ((1,), (2,))
    outer = (len(series),) if len(series) > 1 else ()
    dtype = np.dtype(first.dtype)
    metadata = _pixel_size(tiff, page)
    if not (colour or has_alpha) and all(one.dataoffset for one in series) and dtype.kind != "b":
        stored_type = dtype.newbyteorder(tiff.byteorder)

        def read_series(at: tuple[int, ...], rest: Index) -> Any:
            return read_raw(path, series[sum(at)].dataoffset, stored_type, first.shape, rest)

        entry = Entry(name, outer + first.shape, dtype=dtype.name, **metadata)
        return sliced(entry, lambda index: gather(index, len(outer), read_series))

    stack = _stack_shape(first.shape, math.prod(page.shape))
    plane = first.shape[len(stack) :]
    if colour or has_alpha:
        plane = (page.imagelength, page.imagewidth) + ((3,) if colour else ())

    def read_page(at: tuple[int, ...], rest: Index) -> Any:
        number = int(np.ravel_multi_index(at[len(outer) :], stack)) if stack else 0
        pixels = _decode(series[at[0] if outer else 0][number], path)
        if has_palette:
            pixels = _palette(page)[pixels]
        elif colour or has_alpha:
            pixels = np.moveaxis(pixels, page.axes.index("S"), -1)[..., : 3 if colour else 1]
        return pixels.reshape(plane)[rest]

    entry = Entry(name, outer + stack + plane, dtype=dtype.name, colour=colour, **metadata)
    return sliced(entry, lambda index: gather(index, len(outer + stack), read_page))


def _stack_shape(shape: tuple[int, ...], page_size: int) -> tuple[int, ...]:
    """The leading axes of a series that count its pages."""
    for axes in range(len(shape), -1, -1):
        if math.prod(shape[axes:]) == page_size:
            return shape[:axes]
    raise ValueError("its pages do not fill its shape")


def _decode(page: Any, path: Path) -> Any:
    if page is None:
        raise ValueError("a page is missing, or lies in another file")
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    if max(ends) > path.stat().st_size:
        raise ValueError("a page runs past the end of the file")
    require_room(page.shape, page.dtype, "Save it uncompressed, or in smaller pages.")
    require_room(page.keyframe.chunks, page.dtype, "Save it uncompressed, or in smaller tiles.")
    return page.asarray(maxworkers=1, buffersize=_BLOCK)


def _palette(page: Any) -> Any:
    colours = page.colormap.T
    # TIFF widens a palette of 8-bit colours to 16 bits, by one of these factors.
    for factor in (257, 256):
        if not (colours % factor).any():
            return (colours // factor).astype(np.uint8)
    return colours


def _pixel_size(tiff: Any, page: Any) -> dict[str, Any]:
    if tiff.is_ome:
        found = dict(re.findall(r'PhysicalSize(\w+)="([^"]*)"', tiff.ome_metadata)[::-1])
        if "X" in found:
            return square_pixel(found["X"], found.get("Y", found["X"]), found.get("XUnit", "µm"))
    try:
        across, down = (top / bottom for top, bottom in map(page.tags.valueof, (282, 283)))
        width, height = 1 / across, 1 / down
    except (TypeError, ValueError, ZeroDivisionError):
        return {}
    unit = str((tiff.imagej_metadata or {}).get("unit", ""))
    if unit and not unit.startswith("pixel"):
        return square_pixel(width, height, unit)
    inches = _INCHES.get(page.resolutionunit)
    return printed_pixel(across / inches, down / inches) if inches and across != 1 else {}
