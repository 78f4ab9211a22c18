"""The folder of results: the figures, and one report as JSON, Markdown and PDF.

The JSON is the record, from which the other two are made. So studies can be added at any time.
"""

import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from lris_engine.errors import InputError
from lris_engine.limits import format_seconds
from lris_engine.monitor import Monitor
from lris_engine.project.atomic import FilePath, atomic_file, real_path, refusal, require_writable
from lris_engine.studies.catalogue import STUDIES
from lris_engine.studies.outcome import Record, Row

JSON, MARKDOWN, PDF = "report.json", "report.md", "report.pdf"
TITLE = "The paper, reproduced"
INTRODUCTION = (
    "The studies of D. Andrew Brown, Arvind Saibaba and Sarah Vallélian, “Low Rank Independence "
    "Samplers in Bayesian Inverse Problems”, and of its supplement, as run by LRIS Workbench. The "
    "data are simulated afresh, so the noise is not the paper's. A dash marks a number that the "
    "paper's text and tables do not give."
)
QUICK = (
    "Quick run: the problem is smaller or the chains are shorter than the paper's, so the two "
    "columns are not expected to agree."
)


def ready_folder(folder: FilePath) -> Path:
    """Make the folder. Whatever would keep the report from being written is refused now."""
    folder = real_path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise refusal(folder / PDF, "a file stands where its folder should be") from None
    except OSError as error:
        raise refusal(folder, error) from None
    files = [require_writable(folder / name) for name in (JSON, MARKDOWN, PDF)]
    if not read_records(folder) and (other := next(filter(Path.exists, files), None)):
        raise _foreign(other)
    return folder


def read_records(folder: Path) -> list[Record]:
    try:
        studies = json.loads((folder / JSON).read_text(encoding="utf-8"))["studies"]
        records = [Record(**{**one, "rows": [Row(**r) for r in one["rows"]]}) for one in studies]
        return sorted(records, key=lambda record: list(STUDIES).index(record.name))
    except FileNotFoundError:
        return []
    except (OSError, ValueError, LookupError, TypeError):
        raise _foreign(folder / JSON) from None


def add_study(folder: Path, record: Record, pictures: Mapping[str, bytes]) -> None:
    for name, content in pictures.items():
        _write(folder / name, content)
    by_name = {one.name: one for one in (*read_records(folder), record)}
    records = [by_name[name] for name in STUDIES if name in by_name]
    content_of_json = {"format": 1, "studies": [asdict(one) for one in records]}
    _write(folder / JSON, json.dumps(content_of_json, indent=1).encode())
    _write(folder / MARKDOWN, _markdown(records).encode())


def write_pdf(folder: Path) -> None:
    from matplotlib.backends.backend_pdf import PdfPages
    from matplotlib.image import imread

    from lris_engine.export.drawing import drawing_style
    from lris_engine.export.report.pages import Pages

    records, content = read_records(folder), io.BytesIO()
    about = {"Title": TITLE, "Creator": "LRIS Workbench"}
    with drawing_style("DejaVu Sans", 8), PdfPages(content, metadata=about) as pdf:
        pages = Pages(pdf, f"LRIS Workbench · {TITLE}", Monitor())
        pages.heading(TITLE, 17)
        pages.paragraph(_opening(records))
        for record in records:
            pages.heading(record.heading)
            for note in _notes(record):
                pages.paragraph(note)
            headings, *rows = record.table()
            pages.table(headings, rows, (5, 1, 1))
        for record in records:
            pages.finish()
            pages.heading(f"Figures. {record.heading}")
            for name in record.figures:
                try:
                    pages.picture(imread(folder / name)[..., :3])
                except (OSError, SyntaxError):  # the latter is Pillow's word for "not a PNG"
                    pages.paragraph(f"{name} is missing or damaged. Run this study again.")
        pages.finish()
    _write(folder / PDF, content.getvalue())


def _markdown(records: list[Record]) -> str:
    blocks = [f"# {TITLE}", _opening(records)]
    for record in records:
        headings, *rows = record.table()
        lines = (f"| {' | '.join(cells)} |" for cells in (headings, ("---", "--:", "--:"), *rows))
        blocks += [f"## {record.heading}", *_notes(record), "\n".join(lines)]
        blocks += [f"![{Path(name).stem}]({name})" for name in record.figures]
    return "\n\n".join(blocks) + "\n"


def _opening(records: list[Record]) -> str:
    missing = [name for name in STUDIES if name not in {one.name for one in records}]
    return INTRODUCTION + (f" Not run: {', '.join(missing)}." if missing else "")


def _notes(record: Record) -> list[str]:
    took = f"This study took {format_seconds(record.seconds)}."
    return [*[QUICK] * record.quick, *record.notes[:-1], f"{record.notes[-1]} {took}"]


def _write(path: Path, content: bytes) -> None:
    with atomic_file(path, len(content)) as temporary:
        temporary.write_bytes(content)


def _foreign(file: Path) -> InputError:
    return InputError(
        f"{file} is not part of a report on the paper's studies, or is damaged, and it would be "
        "replaced. Move it, or choose another folder."
    )
