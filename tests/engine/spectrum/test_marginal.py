import numpy as np
import pytest

from lris_engine.priors.hyperprior import Hyperprior
from lris_engine.spectrum.marginal import Marginal


def two_modes(strong):
    """Many weak directions that call for one σ/μ, and many strong ones that call for another."""
    weights = np.array([40_000.0, 40_000.0])
    energies = weights * np.array([strong, 13.5])
    return Marginal(np.array([1.0, 1e-4]), weights, energies, 0.0, 80_000, Hyperprior("flat", mu=1))


@pytest.mark.parametrize("strong", np.geomspace(20, 60, 12))
def test_the_higher_of_two_narrow_modes_is_found(strong):
    marginal = two_modes(strong)
    fine = np.linspace(-20, 5, 50_000)
    best = fine[np.argmax(marginal.log_density(fine))]
    assert np.log(marginal.mode) == pytest.approx(best, abs=0.05)
