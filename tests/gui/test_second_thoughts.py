"""Taking back a deletion, and stopping an export."""

from lris_engine.project import load_project
from tests.gui.small_problem import open_small_problem


def test_a_deleted_run_comes_back_in_its_place_even_after_a_save(user, choose, tmp_path):
    open_small_problem(user)
    first, second = user.run(), user.run()
    user.session.select(first.id)
    user.window.runs_panel.commands.delete.trigger()
    user.answer("Delete")
    choose(tmp_path / "runs.h5")
    user.press("Save")
    user.settle()
    assert [run.id for run in load_project(tmp_path / "runs.h5").runs] == [second.id]

    user.window.menus.undo.trigger()
    assert user.session.runs == (first, second) and user.session.current is first
    user.press("Save")
    user.settle()
    assert {run.id for run in load_project(tmp_path / "runs.h5").runs} == {first.id, second.id}
    user.window.menus.redo.trigger()
    assert [run.id for run in user.session.runs] == [second.id]


def test_a_report_shows_its_progress_and_stop_leaves_the_old_file(user, choose, hold, tmp_path):
    open_small_problem(user)
    user.run()
    report = tmp_path / "report.pdf"
    report.write_text("old")
    choose(report)
    hold("Drawing the report")
    next(one for one in user.window.menus.export.actions() if ".pdf" in one.text()).trigger()
    user.until(lambda: "Drawing the report" in user.window.statusBar().activity.text())
    user.press("Stop")
    user.settle()
    assert report.read_text() == "old" and list(tmp_path.iterdir()) == [report]
    assert "stopped" in user.window.statusBar().message.text()
