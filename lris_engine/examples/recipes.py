"""Each example's truth, model and prior. The first four follow Brown, Saibaba and Vallélian."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lris_engine.arrays import Floats, Shape
from lris_engine.examples import scenes
from lris_engine.models.shaw import midpoints


@dataclass(frozen=True)
class Recipe:
    """The noise is a share of the exact data's norm of order `noise_norm`."""

    truth: Floats
    data_shape: Shape
    sections: dict[str, dict[str, Any]]
    noise_norm: float = np.inf


def deblur() -> Recipe:
    taps = np.exp(-(np.arange(-9, 10) ** 2) / 128)
    psf = np.outer(taps, taps) / (128 * np.pi)
    model = {"kind": "blur", "psf": psf, "normalize": False, "boundary": "zero"}
    return Recipe(scenes.shapes(), (50, 50), {"model": model, "prior": _papers_prior(1e-4)})


def shaw() -> Recipe:
    t = midpoints(512)
    truth = 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2)
    prior = {"kind": "gp", "kernel": "exponential", "length": np.pi / 2}
    return Recipe(truth, t.shape, {"model": {"kind": "shaw"}, "prior": prior}, noise_norm=2)


def ct() -> Recipe:
    # The image is the unit square. Under the Gamma hyperprior the answer depends on that unit.
    model = {
        "kind": "ct",
        "angles": np.linspace(-90, 90, 50),
        "pitch": 0.98 / 99,
        "shape": (128, 128),
        "pixel_size": 1 / 128,
    }
    sections = {"model": model, "prior": _papers_prior(1e-3)}
    return Recipe(scenes.shepp_logan(128), (50, 100), sections)


def nmr() -> Recipe:
    exponents = -4 + (np.arange(128) + 0.5) * 5 / 128
    peak = np.exp(-0.5 * ((exponents + 1.5) / 0.1) ** 2) / (0.1 * np.sqrt(2 * np.pi))
    times = {"first": 1e-4, "last": 10.0, "log": True}
    grid = {"min": 10 ** exponents[0], "max": 10 ** exponents[-1], "points": 128}
    model = {
        "kind": "relaxation",
        "kernel": "inversion-recovery",
        "kernel2": "t2",
        "spacing": times,
        "spacing2": times,
        "grid": grid,
        "grid2": grid,
        "time_unit": "s",
        "inversion": 2.0,
        "quadrature": True,
    }
    prior = {**_papers_prior(1e-4), "nonnegative": False}
    return Recipe(np.outer(peak, peak), (256, 256), {"model": model, "prior": prior})


def decay() -> Recipe:
    grid = np.geomspace(0.5, 4000, 100)
    bound, free = (np.exp(-0.5 * (np.log10(grid / t2) / 0.18) ** 2) for t2 in (8, 150))
    model = {
        "kind": "relaxation",
        "spacing": {"step": 0.5},
        "grid": {"min": grid[0], "max": grid[-1], "points": len(grid)},
        "time_unit": "ms",
    }
    return Recipe(35 * bound / bound.sum() + 65 * free / free.sum(), (2000,), {"model": model})


def stars() -> Recipe:
    model = {"kind": "blur", "psf_formula": "disc", "psf_width": 4.0, "boundary": "periodic"}
    return Recipe(
        scenes.star_field(256, rng=np.random.default_rng(0)), (256, 256), {"model": model}
    )


def _papers_prior(delta: float) -> dict[str, Any]:
    return {"kind": "smooth", "order": 2, "boundary": "mirror", "delta": delta}
