"""What the window shows, and what a project keeps of it."""

import json
from dataclasses import replace

import pytest

from lris_engine.analysis.strokes import Stroke
from lris_engine.setup import Setup
from lris_gui.panels.results.charts import Probe
from lris_gui.widgets.setting_names import with_labels
from tests.gui.plots import driving as do
from tests.gui.small_problem import open_small_problem


def results_of_a_run(user):
    open_small_problem(user)
    user.run()
    panel = user.tab("Results")
    user.settle()
    return panel


def canvas_of(panel, kind):
    return panel.view.canvases[panel.kinds.index(kind)]


def save_and_reopen(user, start, choose, file):
    choose(file)
    user.press("Save")
    user.settle()
    assert user.window.close()
    user = start()
    user.window.open(file)
    user.settle()
    return user


def test_a_project_reopens_with_its_view(start, choose, tmp_path):
    user = start()
    panel = results_of_a_run(user)
    panel.map.choose("probability")
    panel.threshold.set_value(0.7)
    panel.inspector.statistic.choose("total")
    user.click(panel.tools.buttons["ellipse"])
    user.settle()
    do.drag(canvas_of(panel, "mean"), (4, 4), (12, 9))
    user.settle()
    canvas_of(panel, "mean").restyle(colour_map="viridis", limits=(0.1, 0.9), scale_bar=True)
    do.scroll(canvas_of(panel, "mean"), 8, 8, 2)
    before, probe = panel.current_chart().charts, panel.probe
    assert probe.regions and before[0].x_limits
    # A second save, with the Results tab never shown, must hand the view on.
    user.tab("Data")
    user = save_and_reopen(user, start, choose, tmp_path / "view.h5")
    user = save_and_reopen(user, start, choose, tmp_path / "view.h5")

    panel = user.tab("Results")
    user.settle()
    assert (panel.probe, panel.tools.tool, panel.threshold.value) == (probe, "ellipse", 0.7)
    assert panel.inspector.isVisible() and "total" in panel.inspector.lines[0].text()
    for old, new in zip(before, panel.current_chart().charts, strict=True):
        for name in ("title", "colour_map", "limits", "scale_bar", "x_limits", "y_limits"):
            assert getattr(new, name) == getattr(old, name)


def test_a_view_that_makes_no_sense_gives_the_default(user):
    panel = results_of_a_run(user)
    for saved in (
        "text",
        {"map": "nothing", "pixel": [99, 99], "looks": {"mean": {"colour_map": "none"}}},
        {"strokes": [["star", [0, 0], [1, 1]]]},
        {"pixel": [1], "zooms": {"mean": [[1, 1], None]}},
        {"threshold": float("nan")},
    ):
        panel.probe = Probe(strokes=(Stroke("line", (0, 0), (3, 3)),))
        panel.restore_view(saved)
        user.settle()
        panel.grab()
        assert panel.kinds == ("data", "mean", "sd") and not panel.probe
        assert canvas_of(panel, "mean").chart().colour_map == "gray"
        json.dumps(panel.view_state(), allow_nan=False)


def test_a_small_screen_goes_to_the_mean_until_the_lower_docks_are_wanted(user):
    user.window.reset_layout()
    panel = results_of_a_run(user)
    panel.grab()
    assert canvas_of(panel, "mean").frame.main.width() > 330
    assert "at every pixel" in canvas_of(panel, "sd").given.note
    user.window.show_dock("Workspace")
    user.settle()
    buttons = user.window.docks["Workspace"].widget().buttons.values()
    assert all(button.height() >= button.sizeHint().height() for button in buttons)


def test_a_first_window_on_a_small_screen_asks_to_fill_it(start):
    user = start()
    assert user.window.wants_whole_screen == (user.window.screen().size().height() < 1000)
    user.window.close()
    assert not start().window.wants_whole_screen


def test_a_trusted_run_with_a_warning_says_both(user):
    panel = results_of_a_run(user)
    run = user.session.current
    found = replace(
        run.assessment,
        verdict="trusted",
        headline="Trusted. Noise 1",
        warnings=("Give data.noise_sd.",),
        notes=("A note.",),
    )
    panel.banner.set_run(replace(run, assessment=found))
    assert panel.banner.headline.text() == "Trusted, with a warning. Noise 1"
    assert panel.banner.more.text() == "Show 1 note"
    assert "Data › Advanced" in panel.banner.details.text()


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Choose model.psf_formula.", "Choose “PSF from”."),
        ("They need prior.nonnegative = false.", "They need “Non-negative” off."),
        ("data.tif and /a/model.psf and 'model.psf' and model.psf.tif", None),
    ],
)
def test_messages_name_settings_by_their_labels(text, shown):
    assert with_labels(text, Setup()) == (shown or text)
