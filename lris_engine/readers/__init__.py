"""File readers: a file in, an array and its metadata out."""

import os

import numpy as np

from lris_engine.settings import Reading


def read_array(
    file: str | os.PathLike[str],
    *,
    variable: str | None = None,
    column: int | str | None = None,
    index: str | None = None,
) -> Reading:
    content = np.load(file, allow_pickle=False)
    return Reading(content[variable] if variable else content)
