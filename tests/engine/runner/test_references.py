"""Real measurements and the paper's problems, against their exact posteriors."""

import pytest

from lris_engine.runner import execute
from lris_engine.setup import load_setup
from tests.exact import assert_matches, reference

MARGINAL = {"sampler.kind": "marginal", "sampler.draws": 1500, "sampler.burn_in": 50}
LRIS = {"sampler.burn_in": 1000}
JEFFREYS = {"hyperprior.kind": "jeffreys"}


@pytest.mark.parametrize(
    ("name", "answer", "overrides", "route"),
    [
        ("minispec", "minispec", {}, "low-rank"),
        ("crosswell", "crosswell", {}, "low-rank"),
        ("saturn", "saturn", {}, "transform"),
        ("deblur", "deblur_gamma", MARGINAL, "low-rank"),
        ("deblur", "deblur_jeffreys", MARGINAL | JEFFREYS, "low-rank"),
        ("deblur", "deblur_gamma", LRIS, "low-rank"),
        ("deblur", "deblur_jeffreys", LRIS | JEFFREYS, "low-rank"),
        *[
            ("shaw", "shaw_gamma", {"rank.method": method, "sampler.draws": 2500}, "low-rank")
            for method in ("exact", "lanczos", "randomized", "single-pass", "range-finder")
        ],
    ],
)
def test_a_setup_matches_its_reference(shared, name, answer, overrides, route):
    run = execute(load_setup(shared / "setups" / f"{name}.toml", overrides))
    assert_matches(run, reference(shared, answer))
    assert (run.verdict, run.plan.route) == ("trusted", route)
    if (answer, run.plan.sampler) == ("deblur_gamma", "lris"):
        assert run.assessment.acceptance >= 0.97


@pytest.mark.parametrize("kind", ["lris", "marginal"])
def test_too_low_a_rank_is_not_trusted(shared, kind):
    overrides = {"rank.k": 100, "sampler.kind": kind, "sampler.draws": 1500, "sampler.burn_in": 500}
    run = execute(load_setup(shared / "setups" / "deblur.toml", overrides))
    assert run.verdict != "trusted"
    assert "raise the rank" in run.assessment.warnings[0].lower()
