"""Write docs/settings.md from the declared settings: python resources/settings_page.py"""

import json
from collections.abc import Iterator
from pathlib import Path

from lris_engine.settings import Section, SettingInfo, describe
from lris_engine.setup.setup import SECTIONS

PAGE = Path(__file__).with_name("docs") / "settings.md"

INTRODUCTION = """\
# Settings

The forms, the setup file and Python all take these keys. A setup file is TOML with the sections
below; `[data]` and `[model]` are required, and paths are relative to the file.

```toml
[data]
file = "image.tif"

[model]
kind = "blur"
psf = { file = "calibration.mat", variable = "psf" }

[sampler]
draws = 2000
```

An **array** is a path, a list of numbers, or a table with `file` and, as needed, `variable`,
`column` and `index`. `[data]` is itself such a table. A default in *italics* says what leaving the
key out means.
"""
FORMS = {"switch": "true, false", "integer": "whole number", "section": "table"}


def rows(section: type[Section], prefix: str = "") -> Iterator[str]:
    for info in describe(section):
        if info.name == "kind" and len(info.choices) == 1:
            continue
        unit = f" Unit: {info.unit}." if info.unit else ""
        yield f"| `{prefix}{info.name}` | {values(info)} | {default(info)} | {info.help}{unit} |"
        if info.section is not None:
            yield from rows(info.section, f"{prefix}{info.name}.")


def values(info: SettingInfo) -> str:
    forms = [FORMS.get(form, form) for form in info.forms if form != "choice"]
    return ", ".join([*(f"`{choice}`" for choice in info.choices), *forms])


def default(info: SettingInfo) -> str:
    if info.default is None or isinstance(info.default, Section):
        return f"*{info.blank}*"
    return f"`{json.dumps(info.default, ensure_ascii=False)}`"


def page() -> str:
    parts = [INTRODUCTION]
    for name, classes in SECTIONS.items():
        for kind, section in classes.items() if isinstance(classes, dict) else [("", classes)]:
            parts.append(f"## [{name}]" + (f', kind = "{kind}"' if kind else "") + "\n")
            parts.append(
                "\n".join(
                    [
                        "| key | values | default | meaning |",
                        "|---|---|---|---|",
                        *rows(section),
                        "",
                    ]
                )
            )
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
