"""The public theory tools agree with a real chain, and with each other."""

from dataclasses import replace

import pytest

from lris_engine import InputError, analysis
from lris_engine.runner import execute
from tests.small import decaying


@pytest.fixture(scope="module")
def run():
    chains = {"sampler__kind": "lris", "sampler__chains": 20, "sampler__draws": 500}
    return execute(decaying(m=90, n=48, decay=0.8, noise=0.05, rank__k=17, **chains))


def test_the_predicted_acceptance_is_the_chains(run):
    acceptance = run.assessment.acceptance
    assert 0.3 < acceptance < 0.95
    assert analysis.theory_at_rank(run).acceptance == pytest.approx(acceptance, abs=0.05)
    rates = analysis.failure_by_rank(run, [30, run.rank], proposals=2000)
    assert rates.ranks.tolist() == [run.rank, 30]
    assert rates.measured[0] == pytest.approx(1 - acceptance, abs=0.07)


def test_the_sub_iterations_just_reach_the_distance(run):
    count = analysis.theory_at_rank(run, 16, distance=1e-4).sub_iterations
    tail = analysis.spectrum_tail(run, 16)
    assert tail.total_variation_bound(count) <= 1e-4 < tail.total_variation_bound(count - 1)


def test_bad_questions_are_refused(run):
    for ask in (
        lambda: analysis.theory_at_rank(run, 0),
        lambda: analysis.theory_at_rank(run, distance=0),
        lambda: analysis.spectrum_tail(run, 2.5),
        lambda: analysis.failure_by_rank(run, []),
        lambda: analysis.failure_by_rank(replace(run, spectrum=None)),
    ):
        with pytest.raises(InputError):
            ask()
