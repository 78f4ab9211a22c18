"""The manual's map of the paper names only code that exists."""

import pkgutil
import re
from pathlib import Path

import lris_engine as lris
from lris_engine.spectrum.theory import Tail

PAGE = Path(__file__).parents[3] / "resources" / "docs" / "paper.md"


def test_every_function_on_the_page_exists():
    named = re.findall(r"`(\w+)\.([\w.]+)`", PAGE.read_text(encoding="utf-8"))
    assert len(named) > 40
    for first, rest in named:
        if first == "analysis":
            assert rest in lris.analysis.__all__
        elif first == "tail":
            assert hasattr(Tail, rest)
        elif first in ("export", "priors", "runner", "samplers", "spectrum"):
            pkgutil.resolve_name(f"lris_engine.{first}.{rest}")
