"""MATLAB v4, which some instruments still write."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from scipy.io import loadmat, matlab, whosmat

from lris_engine.readers.stored import Entry, Stored, require_room, text_entry, whole


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    if matlab.matfile_version(str(path))[0] != 0:
        raise ValueError("its header is not MATLAB's")
    yield [_variable(path, *described) for described in whosmat(path)]


def _variable(path: Path, name: str, shape: tuple[int, ...], kind: str) -> Stored:
    if kind == "char":
        return text_entry(name, "")
    shape = tuple(map(int, shape))
    entry = Entry(name, shape, "sparse" if kind == "sparse" else "array", dtype="float64")
    return whole(entry, partial(_load, path, name))


def _load(path: Path, name: str) -> Any:
    from scipy.sparse import csr_array, issparse

    array = loadmat(path, variable_names=[name])[name]
    if not issparse(array):
        return array
    require_room((sum(array.shape),), "int64")
    return csr_array(array)
