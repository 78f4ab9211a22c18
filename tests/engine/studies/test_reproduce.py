"""The command and its folder."""

import json
import signal
from dataclasses import replace

import pytest

import lris_engine as lris
from lris_engine.cli import main
from lris_engine.studies import STUDIES
from lris_engine.studies.outcome import Row

REPORTS = {"report.json", "report.md", "report.pdf"}


def saved(folder):
    return json.loads((folder / "report.json").read_text())["studies"]


def test_the_command_writes_one_report_in_three_forms(tmp_path, capsys):
    folder = tmp_path / "new" / "paper"
    assert main(["reproduce", "failure-rate", "-o", str(folder), "--quick"]) == 0
    (study,) = saved(folder)
    assert study["quick"] and {one.name for one in folder.iterdir()} == {
        *REPORTS,
        *study["figures"],
    }
    markdown, printed = (folder / "report.md").read_text(encoding="utf-8"), capsys.readouterr().out
    for row in study["rows"]:
        assert " | ".join(Row(**row).cells()) in markdown and row["label"] in printed
    assert "Quick run" in markdown and "Not run: blur, ct, shaw, noncentered, nmr" in markdown
    assert (folder / "report.pdf").read_bytes().count(b"/Subtype /Image") == len(study["figures"])


def test_ctrl_c_keeps_finished_studies_and_later_ones_join_them(tmp_path, capsys, monkeypatch):
    honest = STUDIES["noncentered"]

    def interrupted(bench):
        signal.raise_signal(signal.SIGINT)
        return honest.carry_out(bench)

    with monkeypatch.context() as patch:
        patch.setitem(STUDIES, "noncentered", replace(honest, carry_out=interrupted))
        status = main(["reproduce", "noncentered", "failure-rate", "-o", str(tmp_path), "--quick"])
    assert status == 130 and "lris reproduce noncentered -o" in capsys.readouterr().err
    (first,) = saved(tmp_path)
    assert first["name"] == "failure-rate" and (tmp_path / "report.pdf").exists()
    (tmp_path / first["figures"][0]).unlink()
    (tmp_path / first["figures"][1]).write_text("damaged")
    assert not lris.reproduce(tmp_path, ["noncentered"], quick=True).unfinished
    kept, added = saved(tmp_path)
    assert kept == first and added["name"] == "noncentered"


def test_a_stop_within_a_run_reports_nothing_of_its_study(tmp_path):
    monitor = lris.Monitor(lambda progress: "Sampling" in progress.message and monitor.stop())
    result = lris.reproduce(tmp_path, "nmr", quick=True, monitor=monitor)
    assert (result.report, result.unfinished, list(tmp_path.iterdir())) == (None, ("nmr",), [])


def test_an_unknown_study_makes_no_folder(tmp_path, capsys):
    assert main(["reproduce", "ct", "deblur", "-o", str(tmp_path / "out")]) == 2
    assert "blur" in capsys.readouterr().err.replace("deblur", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", sorted(REPORTS))
@pytest.mark.parametrize("content", ["mine", "[1]", '{"studies": [{"rows": 3}]}'])
def test_another_report_is_never_replaced(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(lris.InputError, match="another folder"):
        lris.reproduce(tmp_path)
    assert (tmp_path / name).read_text() == content


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(lris.ProjectError, match="a file stands"):
        lris.reproduce(tmp_path / "file")


def test_a_number_that_is_not_finite_is_unknown():
    assert Row("key", "label", float("nan"), 27907).cells() == ("label", "–", "27,907")
