"""HDF5 and NeXus. Nothing that lies in another file is opened."""

import posixpath
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from lris_engine.readers.slicing import in_parts
from lris_engine.readers.stored import (
    Entry,
    Stored,
    record_columns,
    sliced,
    square_pixel,
    text_entry,
    unreadable,
)

_MOST_LINKS = 16


class Elsewhere(Exception):
    """The values are in the other file that the argument names."""


def open_file(path: Path) -> Any:
    # Unlocked, so that a file that an instrument still holds can be read.
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:
        # Within one process, every handle on a file must agree about locking.
        return h5py.File(path, "r")


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    with open_file(path) as file:
        found = list(walk(file, "", _visit, "/"))
        main = _default_signal(file)
        if main in [one.entry.variable for one in found]:
            found = [
                Stored(replace(one.entry, is_main=one.entry.variable == main), one.read)
                for one in found
            ]
        yield found


def member(group: Any, path: str, links: int = 0) -> Any:
    """`group[path]`, taken step by step, since a soft link may lead through an external one."""
    item = group.file["/"] if path.startswith("/") else group
    for name in (part for part in path.split("/") if part not in ("", ".")):
        link = item.get(name, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            raise Elsewhere(link.filename)
        if link is None or links > _MOST_LINKS:
            raise LookupError(path)
        item = member(item, link.path, links + 1) if isinstance(link, h5py.SoftLink) else item[name]
    return local(item)


def local(item: Any) -> Any:
    """The item, unless it is a dataset whose values are stored in other files."""
    if isinstance(item, h5py.Dataset):
        if item.external:
            raise Elsewhere(item.external[0][0])
        for source in item.virtual_sources() if item.is_virtual else ():
            if source.file_name != ".":
                raise Elsewhere(source.file_name)
            member(item.file, source.dset_name)
    return item


def walk(
    group: Any,
    prefix: str,
    visit: Callable[[str, Any, Any], list[Stored] | None],
    separator: str,
    above: tuple[Any, ...] = (),
) -> Iterator[Stored]:
    """The entries that `visit` makes of each member; it gives None for a group to be entered."""
    for key in group:
        if not isinstance(key, str):
            continue
        name = prefix + key
        try:
            item = member(group, key)
            found = visit(name, item, group)
        except Elsewhere as error:
            reason = f"'{name}' lies in another file, {error}. Links are not followed: open that."
            found = [unreadable(name, reason)]
        except LookupError:
            found = [unreadable(name, f"'{name}' is a link to nothing. Choose another variable.")]
        if found is not None:
            yield from found
        elif item not in (group, *above):
            yield from walk(item, name + separator, visit, separator, (group, *above))


def attribute(item: Any, name: str) -> str:
    return _text(item.attrs.get(name, ""))


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def number_type(dataset: Any) -> Any:
    """The dataset's type, with a pair of real and imaginary fields as a complex one."""
    dtype = dataset.dtype
    if dtype.names in (("real", "imag"), ("re", "im"), ("r", "i")):
        return np.result_type(dtype[0], np.complex64)
    return dtype


def numbers(dataset: Any, index: Any) -> Any:
    index = index or tuple(slice(0, size, 1) for size in dataset.shape)
    values = in_parts(index, lambda part: np.asarray(dataset[part]), dataset.chunks)
    if values.dtype.names is None:
        return values
    real, imaginary = values.dtype.names
    return values[real] + 1j * values[imaginary]


def _visit(name: str, item: Any, group: Any) -> list[Stored] | None:
    if isinstance(item, h5py.Group):
        return None
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        return []
    dtype = number_type(item)
    if dtype.names and item.ndim == 1:
        return record_columns(name, len(item), dtype, lambda field: item[field])
    if dtype.kind not in "biufc":
        is_short = h5py.check_string_dtype(dtype) and item.size == 1 and dtype.itemsize < 2**16
        return [text_entry(name, _text(item[()]) if is_short else "")]
    if missing := _missing_filter(item):
        reason = f"'{name}' is compressed with {missing}, which is not installed. Repack with gzip."
        return [unreadable(name, reason)]
    is_signal = attribute(group, "signal") == posixpath.basename(name)
    entry = Entry(
        name,
        item.shape,
        dtype=dtype.name,
        unit=attribute(item, "units") or attribute(item, "unit"),
        is_main=is_signal or attribute(item, "signal") == "1" or name == "exchange/data",
        **_pixel_size(item, group if is_signal else None),
    )
    return [sliced(entry, lambda index: numbers(item, index))]


def _missing_filter(dataset: Any) -> str:
    properties = dataset.id.get_create_plist()
    for number in range(properties.get_nfilters()):
        code, _, _, name = properties.get_filter(number)
        if not h5py.h5z.filter_avail(code):
            return _text(name).split(";")[0] or f"filter {code}"
    return ""


def _default_signal(file: Any) -> str:
    """Where NeXus's chain of `default` attributes leads."""
    path, item = "", file
    try:
        while (step := attribute(item, "default")) and path.count("/") < _MOST_LINKS:
            path, item = f"{path}{step}/", member(item, step)
    except (Elsewhere, LookupError):
        return ""
    return path + attribute(item, "signal")


def _pixel_size(dataset: Any, nexus_group: Any) -> dict[str, Any]:
    sizes = np.ravel(dataset.attrs.get("element_size_um", ()))
    if sizes.size >= 2:
        return square_pixel(sizes[-1], sizes[-2], "µm")
    if "pixel_size" in dataset.attrs:
        size = attribute(dataset, "pixel_size")
        return square_pixel(size, size, attribute(dataset, "pixel_unit"))
    if nexus_group is None:
        return {}
    try:
        names = np.ravel(nexus_group.attrs.get("axes", ()))[-2:]
        axes = [member(nexus_group, _text(name)) for name in names]
        steps = [np.diff(axis[:4096].astype(float)) for axis in axes]
        if all(np.allclose(step, step[0], rtol=1e-3, atol=0) for step in steps):
            return square_pixel(steps[-1][0], steps[0][0], attribute(axes[-1], "units"))
    except (Elsewhere, LookupError, TypeError, ValueError):
        pass
    return {}
