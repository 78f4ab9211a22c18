"""Frozen dataclasses as JSON, with each array set aside as a dataset.

The declared types drive both directions, so a new field with a default needs no code here and
older files still open.
"""

import dataclasses
import json
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Literal, Protocol, get_args, get_origin, get_type_hints
from urllib.parse import quote

import numpy as np

from lris_engine.project.hdf5 import Damage, Datasets
from lris_engine.settings.section import alternatives


class ArraySource(Protocol):
    version: int

    def array(self, name: str, *, by_column: bool = False) -> np.ndarray: ...


def as_text(record: Any) -> np.ndarray:
    return np.array(json.dumps(record, indent=1, default=_plain).encode("ascii"))


def from_text(text: np.ndarray) -> Any:
    return json.loads(text.item())


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a project cannot hold a {type(value).__name__}")


def encode(
    value: Any, place: str, datasets: Datasets, special: Mapping[type, Callable[[Any], Any]]
) -> Any:
    """The JSON for `value`. Its arrays go into `datasets`, under `place`."""
    if type(value) in special:
        return special[type(value)](value)
    if isinstance(value, np.ndarray):
        return encode_array(value, place, datasets)
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {
            key: encode(one, f"{place}/{_dataset_name(key)}", datasets, special)
            for key, one in value.items()
        }
    if isinstance(value, tuple | list):
        return [encode(one, f"{place}/{i}", datasets, special) for i, one in enumerate(value)]
    return value


def _dataset_name(key: str) -> str:
    return quote(key, safe="") if key.strip(".") else f"%{key}"


def encode_array(array: np.ndarray, place: str, datasets: Datasets) -> dict[str, Any]:
    record: dict[str, Any] = {"dataset": place}
    if array.dtype.kind == "U":
        array, record["text"] = np.asarray(np.char.encode(array, "utf-8")), True
    # BLAS rounds differently on a transposed matrix, and a resumed chain must not differ at all.
    if array.ndim > 1 and min(array.shape) > 1 and 0 < array.strides[0] < min(array.strides[1:]):
        record["by_column"] = True
    datasets[place] = array
    return record


def decode_array(record: Mapping[str, Any], source: ArraySource) -> np.ndarray:
    array = source.array(record["dataset"], by_column=bool(record.get("by_column")))
    return np.asarray(np.char.decode(array, "utf-8")) if record.get("text") else array


_field_types = cache(get_type_hints)


def decode(
    record: Any, kind: Any, source: ArraySource, special: Mapping[type, Callable[[Any], Any]]
) -> Any:
    """The value of type `kind` that `record` describes."""

    def inner(part: Any, part_kind: Any) -> Any:
        return decode(part, part_kind, source, special)

    members = alternatives(kind)
    if record is None and (type(None) in members or kind is Any):
        return None
    members = [one for one in members if one is not type(None)]
    kind = members[0] if len(members) == 1 else Any
    # From NumPy 2.5, NDArray is an alias object around ndarray.
    origin = get_origin(getattr(kind, "__value__", kind)) or kind
    if kind in special:
        return special[kind](record)
    if origin is np.ndarray or (kind is Any and isinstance(record, dict) and "dataset" in record):
        return decode_array(record, source)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        types = _field_types(kind)
        return kind(**{key: inner(one, types[key]) for key, one in record.items() if key in types})
    if origin in (Mapping, dict):
        return {key: inner(one, get_args(kind)[1]) for key, one in record.items()}
    if origin is tuple:
        kinds = get_args(kind)
        kinds = kinds[:1] * len(record) if kinds[-1] is ... else kinds
        return tuple(inner(*pair) for pair in zip(record, kinds, strict=True))
    if not _is_a(record, kind):
        raise Damage(f"{record!r:.40} stands where another kind of value belongs")
    return record


def _is_a(value: Any, kind: Any) -> bool:
    if get_origin(kind) is Literal:
        return value in get_args(kind)
    return kind is Any or isinstance(value, str if kind is str else int | float)
