"""A gzipped file as if it were unpacked. It is inflated as far as it is read, and never held."""

import gzip
import io
import zlib
from pathlib import Path
from typing import Any

from lris_engine.readers.caching import cached
from lris_engine.readers.stopping import check

SIGNATURE = b"\x1f\x8b"
_BLOCK = 2**20


def first_bytes(packed: bytes, count: int) -> bytes:
    """What the start of a gzipped file unpacks to; nothing if it is damaged."""
    try:
        return zlib.decompressobj(wbits=31).decompress(packed, count)
    except zlib.error:
        return b""


@cached
def _length(path: Path) -> int:
    """By inflating all of it, since only the checksum at its end shows damage."""
    with gzip.open(path) as file:
        while file.read(_BLOCK):
            check()
        return file.tell()


class Inflated(io.RawIOBase):
    """Seeking costs nothing until the next read."""

    mode = "rb"

    def __init__(self, path: Path) -> None:
        self._file = gzip.open(path)  # noqa: SIM115
        self._position = 0
        self.length = _length(path)

    def close(self) -> None:
        self._file.close()
        super().close()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.length)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self.length - self._position)
        if count <= 0:
            return 0
        if self._position < self._file.tell():
            self._file.seek(0)
        while self._file.tell() < self._position:
            self._inflate(self._position - self._file.tell())
        done = 0
        while done < count:
            block = self._inflate(count - done)
            buffer[done : done + len(block)] = block
            done += len(block)
        self._position += count
        return count

    def _inflate(self, most: int) -> bytes:
        check()
        if block := self._file.read(min(most, _BLOCK)):
            return block
        raise ValueError("it changed while it was read")
