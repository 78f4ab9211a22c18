"""The manual's samples run, its links lead somewhere, and its list of settings is current."""

import doctest
import importlib
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

from lris_engine.cli import build_parser
from lris_engine.setup import Setup

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "resources" / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    ".".join(file.relative_to(CHECKOUT).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted((CHECKOUT / "lris_engine").rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [one for one in PAGES if blocks(one, language)], ids=lambda one: one.name
    )


@pages_with("python")
def test_python_samples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)


@pages_with("toml")
def test_setup_samples_are_valid(page):
    for block in blocks(page, "toml"):
        Setup.from_dict(tomllib.loads(block))


@pages_with("sh")
def test_commands_take_the_flags_shown(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.startswith("lris ") and "--help" not in line:
            build_parser().parse_args(shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda one: one.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_index_lists_every_page():
    index = (CHECKOUT / "resources" / "docs" / "index.md").read_text(encoding="utf-8")
    assert [one.name for one in PAGES[1:] if one.name != "index.md" and one.name not in index] == []


def test_the_settings_page_is_current():
    script = runpy.run_path(str(CHECKOUT / "resources" / "settings_page.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), (
        "run resources/settings_page.py"
    )


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstring_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(module))
    assert result.attempted and not result.failed
