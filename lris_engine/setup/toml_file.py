"""The setup file."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from lris_engine.errors import InputError
from lris_engine.setup.setup import Setup


def load_setup(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Setup:
    """Read a setup file, then apply `overrides` (dotted keys). Paths are relative to the file."""
    path = Path(path)
    try:
        sections = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as a setup file: {error}") from None
    setup = Setup.from_dict(sections).with_values(overrides or {})
    folder = path.resolve().parent
    return setup.map_sources(
        lambda _, source: {"file": os.path.normpath(folder / source.file)} if source.file else {}
    )


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Turn "section.key=value" texts into overrides. A value is TOML, or else bare text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"'{assignment}' sets nothing. Write it as section.key=value.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = text
    return overrides
