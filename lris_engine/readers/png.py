"""PNG, at its full depth. Alpha is dropped."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lris_engine.readers.stored import Entry, Stored, printed_pixel, whole

_GREY, _GREY_ALPHA = 0, 4


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    from PIL.PngImagePlugin import PngImageFile

    with PngImageFile(path) as image:
        (width, height), resolution = image.size, image.info.get("dpi", (0, 0))
    with path.open("rb") as file:
        depth, layout = struct.unpack("24xBB", file.read(26))
    colour = layout not in (_GREY, _GREY_ALPHA)

    def read() -> Any:
        # Pillow would cut 16-bit colour to 8 bits.
        from imagecodecs import png_decode

        with PngImageFile(path) as image:
            image.verify()
        pixels = png_decode(path.read_bytes()).reshape(height, width, -1)
        if colour:
            return pixels[..., :3]
        # The decoder stretches 1, 2 and 4 bits over 0 to 255.
        return pixels[..., 0] // (255 // (2**depth - 1)) if depth < 8 else pixels[..., 0]

    entry = Entry(
        None,
        (height, width, 3) if colour else (height, width),
        dtype="uint16" if depth == 16 else "uint8",
        colour=colour,
        **printed_pixel(*resolution),
    )
    yield [whole(entry, read)]
