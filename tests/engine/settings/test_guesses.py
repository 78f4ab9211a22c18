"""What a user who has not read the list of settings would write."""

import pytest

import lris_engine as lris
from lris_engine.setup import parse_assignments


def assigned(*assignments):
    return lris.Setup().with_values(parse_assignments(assignments))


@pytest.mark.parametrize(
    ("assignments", "value"),
    [
        (["hyperprior.kind=scale_free"], "scale-free"),
        (["sampler.route=Low Rank"], "low-rank"),
        (["sampler.kind=non-centered"], "noncentered"),
        (["prior.kind=GP", "prior.kernel=Matérn"], "matern"),
        (["model.kind=relaxation", "model.kernel=inversion_recovery"], "inversion-recovery"),
        (["data.noise_sd=.01"], 0.01),
        (["data.noise_sd=2.e-3"], 0.002),
    ],
)
def test_another_spelling_is_accepted(assignments, value):
    assert assigned(*assignments).get(assignments[-1].partition("=")[0]) == value


def test_only_a_number_for_the_rank_fixes_it():
    assert assigned("rank.k=50").rank.mode == "fixed"
    assert assigned("rank.k=auto").rank.mode == "auto"
    assert assigned("rank.k=50", "rank.mode=auto").rank.mode == "auto"


@pytest.mark.parametrize(
    ("assignments", "advice"),
    [
        (['model.psf={kind="gaussian", sigma=3}'], 'psf_formula = "gaussian", psf_width = 3.'),
        (["model.psf={disk=4}"], 'psf_formula = "disc", psf_width = 4.'),
        (['model.psf={type="motion", length=9, angle=30}'], "psf_width = 9, psf_angle = 30."),
        (["model.psf=gaussian"], 'psf_formula = "gaussian"'),
        (["model.sigma=2"], "model.psf_width"),
        (["model.boundary=wrap"], "Did you mean 'periodic'?"),
        (["model.kind=relaxation", "model.kernel=IR"], "Did you mean 'inversion-recovery'?"),
        (["model.kind=relaxation", "model.kernel=t1"], "inversion-recovery, saturation-recovery"),
        (["prior.kind=gp", "prior.kernel=rbf"], "Did you mean 'squared-exponential'?"),
        (["prior.kind=matrix", "prior.L=l.npy"], 'prior.matrix, with prior.form = "factor"'),
        (["prior.kind=matrix", "prior.covariance=c.npy"], 'prior.form = "covariance"'),
        (["prior.length=3"], "Did you mean prior.length (prior.kind gp)?"),
        (["model.nonnegative=true"], "Did you mean prior.nonnegative?"),
        (["model.kind=ct", "model.angles={start=0, stop=180}"], "model.angle_range"),
        (["draws=20"], "Did you mean sampler.draws?"),
    ],
)
def test_a_guess_is_answered_with_the_right_spelling(assignments, advice):
    with pytest.raises(lris.InputError) as refusal:
        assigned(*assignments)
    assert advice in str(refusal.value)


def test_a_variable_may_be_called_gaussian():
    setup = assigned('model.psf={file="psfs.npz", variable="gaussian"}')
    assert setup.model.psf.variable == "gaussian"
