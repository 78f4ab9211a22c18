"""JPEG and BMP, turned upright as a viewer shows them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import BmpImagePlugin, ExifTags, ImageOps, JpegImagePlugin

from lris_engine.readers.stored import Entry, Stored, whole

_ON_ITS_SIDE = (5, 6, 7, 8)


@contextmanager
def contents(path: Path) -> Iterator[list[Stored]]:
    with path.open("rb") as file:
        is_bitmap = file.read(2) == b"BM"
    # Opened by class, so that the memory available limits the size and Pillow's own cap does not.
    opener = BmpImagePlugin.BmpImageFile if is_bitmap else JpegImagePlugin.JpegImageFile
    with opener(path) as image:
        turned = image.getexif().get(ExifTags.Base.Orientation) in _ON_ITS_SIDE
        shape = image.size if turned else image.size[::-1]
        colour = image.mode not in ("1", "L")

        def read() -> Any:
            upright = ImageOps.exif_transpose(image) or image
            return np.array(upright.convert("RGB") if colour else upright, dtype=np.uint8)

        entry = Entry(None, (*shape, 3) if colour else shape, dtype="uint8", colour=colour)
        yield [whole(entry, read)]
