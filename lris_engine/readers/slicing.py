"""NumPy slice text, parsed without evaluating it, and slices of arrays that stay on disk."""

import itertools
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from lris_engine.arrays import Shape, shape_text
from lris_engine.errors import InputError

# One item for each axis, within its bounds; steps are positive, as HDF5 and FITS need.
Index = tuple[int | slice, ...]

_INTEGER = r"\s*([-+]?\d{1,18})?\s*"
_ITEM = re.compile(rf"{_INTEGER}(?:(:){_INTEGER}(?::{_INTEGER})?)?")
_SMALL_MAP, _LARGEST_MAP, _MANY_PLANES = 2**22, 2**28, 4096


def parse_index(text: str | None, shape: Shape) -> tuple[Index, tuple[int, ...]]:
    """What `text` selects from `shape`, and the axes of the selection that it reverses."""
    items = _items(text or "")
    spare = len(shape) - sum(item is not Ellipsis for item in items)
    if spare < 0:
        raise InputError(
            f"index '{text}' has more items than the array, {shape_text(shape)}, has axes. "
            f"Give {len(shape)} at most."
        )
    at = items.index(Ellipsis) if Ellipsis in items else len(items)
    items[at : at + 1] = [slice(None)] * spare
    index: list[int | slice] = []
    reverse = []
    for axis, (item, size) in enumerate(zip(items, shape, strict=True)):
        picked = range(size)[item] if isinstance(item, slice) or -size <= item < size else range(0)
        if isinstance(picked, int):
            index.append(picked)
            continue
        if not picked:
            raise InputError(
                f"index '{text}' selects nothing along axis {axis} of an array of "
                f"{shape_text(shape)}. Positions there run from 0 to {size - 1}."
            )
        if picked.step < 0:
            reverse.append(len(selected_shape(tuple(index))))
            picked = picked[::-1]
        index.append(slice(picked[0], picked[-1] + 1, picked.step))
    return tuple(index), tuple(reverse)


def _items(text: str) -> list[Any]:
    inner = text.strip().replace("−", "-").replace("…", "...")
    if inner[:1] + inner[-1:] in ("[]", "()"):
        inner = inner[1:-1].strip()
    items: list[Any] = []
    for part in inner.removesuffix(",").split(",") if inner else []:
        match = _ITEM.fullmatch(part)
        if part.strip() == "..." and Ellipsis not in items:
            items.append(Ellipsis)
        elif match and part.strip() and int(match[4] or 1) != 0:
            start, stop, step = (int(match[at]) if match[at] else None for at in (1, 3, 4))
            items.append(slice(start, stop, step) if match[2] else start)
        else:
            raise InputError(
                f"index '{text}' is not a slice: '{part.strip()}' is not understood. Give a number "
                'counted from 0, or start:stop:step, for each axis, such as ":, 0, 10:50".'
            )
    return items


def selected_shape(index: Index) -> Shape:
    return tuple(len(range(at.start, at.stop, at.step)) for at in index if isinstance(at, slice))


def gather(index: Index, axes: int, read: Callable[[tuple[int, ...], Index], Any]) -> Any:
    """Assemble a selection plane by plane; `read` takes a position on the first `axes` axes."""
    ranges = [
        range(at.start, at.stop, at.step) if isinstance(at, slice) else [at] for at in index[:axes]
    ]
    planes = None
    for number, position in enumerate(itertools.product(*ranges)):
        plane = np.asarray(read(position, index[axes:]))
        if planes is None:
            planes = np.empty((math.prod(map(len, ranges)), *plane.shape), plane.dtype)
        planes[number] = plane
    assert planes is not None
    return planes.reshape(selected_shape(index))


def read_raw(path: Path, offset: int, dtype: Any, shape: Shape, index: Index) -> Any:
    """A selection from a row-major array that lies uncompressed at `offset` in a file."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if offset + size > path.stat().st_size:
        raise ValueError("it is shorter than its header declares")
    if len(shape) < 3 or (size <= _LARGEST_MAP and (size <= _SMALL_MAP or shape[0] > _MANY_PLANES)):
        return np.array(np.memmap(path, dtype, "r", offset, shape or (1,)).reshape(shape)[index])
    # A whole stack would count against a limit on address space, and a cut across its planes
    # would make all of it resident.
    step = size // shape[0]
    return gather(
        index, 1, lambda at, rest: read_raw(path, offset + at[0] * step, dtype, shape[1:], rest)
    )
