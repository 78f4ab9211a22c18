"""What scripts rely on. Anything may be added to `promises.json`; nothing may leave it.

python -m tests.engine.test_public_api    adds today's interface to the promises
"""

import argparse
import dataclasses
import inspect
import io
import json
import pkgutil
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import lris_engine as lris
from lris_engine import cli
from lris_engine.analysis.rank_theory import RankFigures
from lris_engine.batch import Outcome
from lris_engine.results import Images
from lris_engine.settings import describe
from lris_engine.setup.setup import SECTIONS
from lris_engine.spectrum.acceptance import FailureRates
from lris_engine.spectrum.theory import Tail
from lris_engine.studies import Reproduction
from lris_engine.studies.outcome import Record, Row

PROMISES = Path(__file__).with_name("promises.json")
PROJECT = Path(__file__).parent / "project" / "version1.h5"
# Public functions return these.
RESULTS = (Reproduction, Record, Row, RankFigures, FailureRates, Tail)


def python_interface():
    named = {name: getattr(lris, name) for name in lris.__all__} | {
        "Images": Images,
        **{one.__name__: one for one in RESULTS},
        "Outcome": Outcome,
    }
    named |= {f"analysis.{name}": getattr(lris.analysis, name) for name in lris.analysis.__all__}
    for name, value in named.items():
        yield name
        if inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            members = {*vars(value), *(field.name for field in fields)}
            yield from (f"{name}.{member}" for member in members if not member.startswith("_"))
        elif inspect.isfunction(value):
            for place, one in enumerate(inspect.signature(value).parameters.values()):
                position = "keyword" if one.kind is one.KEYWORD_ONLY else place
                yield f"{name}({one.name}: {position})"
                if one.default is not one.empty:
                    yield f"{name}({one.name} is optional)"


def setting_keys(prefix, section):
    for setting in describe(section):
        key = f"{prefix}.{setting.name}"
        yield key
        yield from (f"{key} = {choice}" for choice in setting.choices)
        if setting.section is not None:
            yield from setting_keys(key, setting.section)


def setup_interface():
    for name, classes in SECTIONS.items():
        for kind, section in classes.items() if isinstance(classes, dict) else [("", classes)]:
            yield from setting_keys(f"{name}[{kind}]" if kind else name, section)


def command_interface():
    actions = cli.build_parser()._actions
    commands = next(one for one in actions if isinstance(one, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        for action in parser._actions:
            yield from (f"{name} {flag}" for flag in action.option_strings or [action.metavar])


def json_interface():
    with redirect_stdout(io.StringIO()) as printed:
        cli.main(["summary", str(PROJECT), "--json"])
    summary = json.loads(printed.getvalue())
    yield f"format = {summary['format']}"
    for key, value in summary["runs"][0].items():
        yield key
        if isinstance(value, dict) and key != "resolved":
            yield from (f"{key}.{inner}" for inner in value)


INTERFACES = {
    "python": python_interface,
    "setup": setup_interface,
    "commands": command_interface,
    "json": json_interface,
}


@pytest.mark.parametrize("kind", INTERFACES)
def test_nothing_promised_is_gone(kind):
    promised = set(json.loads(PROMISES.read_text())[kind])
    assert promised and promised - set(INTERFACES[kind]()) == set()


def test_no_subpackage_shadows_a_public_name():
    modules = {one.name for one in pkgutil.iter_modules(lris.__path__)}
    assert modules.intersection(lris.__all__) == {"analysis"}


if __name__ == "__main__":
    old = json.loads(PROMISES.read_text()) if PROMISES.exists() else {}
    new = {kind: sorted({*old.get(kind, ()), *found()}) for kind, found in INTERFACES.items()}
    PROMISES.write_text(json.dumps(new, indent=1) + "\n")
