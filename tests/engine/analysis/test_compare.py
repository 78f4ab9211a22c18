from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from lris_engine import InputError, Monitor, Setup, Stopped, analysis
from lris_engine.priors.smooth import SmoothPrior
from tests.engine.analysis import cases


def drawn_from_prior(width, *, order=2, seed=0):
    rng, shape = np.random.default_rng(seed), (64, 64)
    prior = SmoothPrior(shape, order, "periodic", 0.05)
    image = prior.solve(rng.standard_normal((1, 64 * 64))).reshape(shape)
    blurred = gaussian_filter(image, width, mode="wrap", truncate=6)
    data = blurred + 0.005 * blurred.std() * rng.standard_normal(shape)
    model = {"kind": "blur", "boundary": "periodic", "psf_formula": "gaussian", "psf_width": width}
    return Setup.from_dict({"data": data, "model": model, "prior": {"delta": 0.05}})


@pytest.mark.parametrize("width", [1.5, 2.0, 2.5])
def test_evidence_finds_the_true_width_among_five(width):
    setup = drawn_from_prior(width).with_values({"model.psf_formula": "file"})
    ranking = analysis.compare_priors(setup, analysis.width_candidates(setup, [1, 1.5, 2, 2.5, 3]))
    assert ranking.best.values["model.psf_width"] == width
    assert ranking.best.probability > 0.99
    assert sum(one.probability for one in ranking.candidates) == pytest.approx(1)


@pytest.mark.parametrize("order", [1, 2])
def test_evidence_finds_the_true_order(order):
    ranking = analysis.compare_priors(
        drawn_from_prior(1.0, order=order), analysis.order_candidates()
    )
    assert ranking.best.values["prior.order"] == order


def test_candidates_share_the_resolved_boundary():
    setup = cases.image_setup(model__boundary="auto")
    ranking = analysis.compare_priors(setup, analysis.width_candidates(setup, [0.7, 1.0]))
    (boundary,) = {one.values["model.boundary"] for one in ranking.candidates}
    assert boundary != "auto"


def test_a_candidate_that_cannot_be_ranked_says_why():
    candidates = {
        "scaled": {"data.scale": 1e-3},
        "singular": {"prior.delta": 0.0},
        "gamma": {"hyperprior.kind": "gamma"},
        "plain": {},
        "rough": {"prior.order": 0},
    }
    ranking = analysis.compare_priors(cases.image_setup(), candidates)
    notes = {one.label: one.note for one in ranking.candidates if one.log_evidence is None}
    assert "same data" in notes["scaled"] and "singular" in notes["singular"]
    assert "improper" in notes["gamma"]
    assert ranking.best.label == "plain" and "3 of 5" in ranking.note


def test_a_non_negative_problem_has_no_ranking():
    ranking = analysis.compare_priors(cases.map_run().setup, analysis.order_candidates())
    assert ranking.best is None and "negative" in ranking.note


def test_a_comparison_can_be_stopped():
    monitor = Monitor(on_progress=lambda progress: progress.fraction and monitor.stop())
    with pytest.raises(Stopped):
        analysis.compare_priors(cases.image_setup(), analysis.order_candidates(), monitor=monitor)


def test_differing_settings_come_with_labels_and_units():
    first = cases.image_setup()
    second = first.with_values({"prior.order": 1, "model.psf_width": 1.5, "data.values": np.eye(3)})
    rows = {
        row.key: (row.label, row.first, row.second)
        for row in analysis.setting_differences(first, second)
    }
    assert rows == {
        "data.values": ("Data: Values", "10 × 14 values", "3 × 3 values"),
        "model.psf_width": ("Model: PSF width", "1 pixels", "1.5 pixels"),
        "prior.order": ("Prior: Order", "automatic", "1"),
    }


def test_runs_have_a_difference_only_on_one_grid():
    run = cases.image_run()
    higher = replace(run, images=replace(run.images, mean=run.images.mean + 2))
    assert np.allclose(analysis.run_difference(higher, run).values, 2)
    with pytest.raises(InputError, match="same grid"):
        analysis.run_difference(run, cases.curve_run())
