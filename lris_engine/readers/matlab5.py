"""MATLAB v5 to v7, compressed or not.

SciPy's reader is not used: it cannot list a struct's fields without loading them, nor check their
sizes first, and a damaged type code makes it crash the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from lris_engine.readers.stopping import check
from lris_engine.readers.stored import (
    Entry,
    Stored,
    checked_sparse,
    require_room,
    text_entry,
    unreadable,
    whole,
)

_COMPRESSED, _MATRIX = 15, 14
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_COMPLEX, _LOGICAL = 0x800, 0x200
_ELEMENT_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_ELEMENT_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_CLASS_TYPES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_MOST_CELLS = 4096
_BLOCK = 2**20


class _Stream:
    """One variable's bytes, inflated only as far as they are read."""

    def __init__(self, file: IO[bytes], start: int, compressed: bool, order: str) -> None:
        self.file, self.start, self.compressed, self.order = file, start, compressed, order
        self.position = 0
        self._offset = start
        self._inflater = zlib.decompressobj()

    def reopened(self, position: int) -> "_Stream":
        stream = _Stream(self.file, self.start, self.compressed, self.order)
        stream.skip_to(position)
        return stream

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise ValueError("a variable is longer than it declares")
        while self.compressed and self.position < position:
            self.read(min(_BLOCK, position - self.position))
        self.position = position

    def read(self, count: int) -> bytearray:
        found = bytearray()
        while len(found) < count:
            if count >= _BLOCK:
                check()
            found += self._some(min(count - len(found), _BLOCK))
        return found

    def check_sum(self) -> None:
        """Inflate to the end, where zlib checks all that came before."""
        while self.compressed and not self._inflater.eof:
            self._some(_BLOCK)

    def _some(self, most: int) -> bytes:
        if self.compressed:
            self.file.seek(self._offset)
            block = b"" if self._inflater.eof else self.file.read(max(4096, most // 4))
            found = self._inflater.decompress(block, most)
            self._offset += len(block) - len(self._inflater.unconsumed_tail)
        else:
            self.file.seek(self.start + self.position)
            block = found = self.file.read(most)
        if not (block or found):
            raise ValueError("a variable ends early")
        self.position += len(found)
        return found

    def tag(self) -> tuple[int, int]:
        return struct.unpack(self.order + "II", self.read(8))

    def element(self) -> Any:
        """The next run of numbers. One of up to four bytes shares its tag's eight."""
        self.skip_to(self.position + -self.position % 8)
        (word,) = struct.unpack(self.order + "I", self.read(4))
        code, size = word & 0xFFFF, word >> 16
        if size == 0:
            (size,) = struct.unpack(self.order + "I", self.read(4))
        if code not in _ELEMENT_TYPES:
            raise ValueError(f"it has an unknown type code, {code}")
        require_room((size,), np.uint8)
        return np.frombuffer(self.read(size), self.order + _ELEMENT_TYPES[code])


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    with path.open("rb") as file:
        order = "<" if file.read(128).endswith(b"IM") else ">"
        found: list[Stored] = []
        start, end = 128, path.stat().st_size
        while start < end:
            code, size = _Stream(file, start, False, order).tag()
            if start + 8 + size > end:
                raise ValueError("a variable runs past the end of the file")
            compressed = code == _COMPRESSED
            found += _matrix(_Stream(file, start + 8 * compressed, compressed, order), None)
            start += 8 + size
        yield found


def _matrix(stream: _Stream, label: str | None) -> list[Stored]:
    """The entries of the matrix that comes next. Only a top-level one has a name of its own."""
    stream.skip_to(stream.position + -stream.position % 8)
    code, size = stream.tag()
    if code != _MATRIX:
        raise ValueError("a variable is not where it should be")
    end = stream.position + size
    found = _described(stream, label) if size else []
    if label is not None:
        stream.skip_to(end)
    return found


def _described(stream: _Stream, label: str | None) -> list[Stored]:
    flags = int(stream.element()[0])
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else tuple(int(size) for size in stream.element())
    own_name = stream.element().tobytes().decode("latin-1")
    name = label or own_name
    if min(shape, default=0) < 0:
        raise ValueError("a variable has a negative size")
    if not name:
        return []
    if kind in (_CELL, _STRUCT):
        return _members(stream, name, kind, math.prod(shape))
    if kind == _CHAR:
        return [text_entry(name, _text(stream.element()) if 0 < math.prod(shape) < 2**16 else "")]
    if kind != _SPARSE and kind not in _CLASS_TYPES:
        return [text_entry(name, "a MATLAB object")]
    return [_numeric(stream, name, flags, shape)]


def _text(codes: Any) -> str:
    if codes.itemsize == 1:
        return codes.tobytes().decode(errors="replace")
    return codes.astype("<u4").tobytes().decode("utf-32-le", errors="replace")


def _members(stream: _Stream, name: str, kind: int, count: int) -> list[Stored]:
    if count > _MOST_CELLS:
        return [unreadable(name, f"'{name}' has too many elements. Save them as one array.")]
    labels = [f"{name}.{number}" for number in range(1, count + 1)]
    if kind == _STRUCT:
        length, packed = max(1, int(stream.element()[0])), stream.element().tobytes()
        fields = [packed[at : at + length].split(b"\0")[0] for at in range(0, len(packed), length)]
        owners = [name] if count == 1 else labels
        labels = [f"{owner}.{field.decode('latin-1')}" for owner in owners for field in fields]
    return [stored for label in labels for stored in _matrix(stream, label)]


def _numeric(listed: _Stream, name: str, flags: int, shape: tuple[int, ...]) -> Stored:
    position, is_sparse = listed.position, flags & 0xFF == _SPARSE
    # MATLAB stores whole numbers in the narrowest type that holds them; the class is the real one.
    dtype = np.dtype(_CLASS_TYPES.get(flags & 0xFF, "f8"))
    if flags & _COMPLEX:
        dtype = np.result_type(dtype, np.complex64)

    def read() -> Any:
        stream = listed.reopened(position)
        indices = [stream.element(), stream.element()] if is_sparse else []
        # A logical matrix's values are all true, and MATLAB tags them with the wrong type.
        is_logical = is_sparse and flags & _LOGICAL
        values = np.ones(len(indices[0])) if is_logical else stream.element()
        values = values.astype(dtype, copy=False)
        if flags & _COMPLEX:
            values.imag = stream.element()
        stream.check_sum()
        if is_sparse:
            return checked_sparse(values, indices[0], indices[1], shape)
        return values.reshape(shape, order="F")

    return whole(Entry(name, shape, "sparse" if is_sparse else "array", dtype=dtype.name), read)
