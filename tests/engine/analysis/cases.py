"""Small runs that the tests of analysis and export share. Each is made once."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter

import lris_engine as lris
from lris_engine import Setup
from lris_engine.settings import Reading

SHAPE = (10, 14)
# Text that a spreadsheet, a plot or Python would act on if it were let.
AWKWARD = '=1+1 $\\frac{a$ <b>&amp;\n"""\'\'\';open("marker", "w")#\x00 µm\\'


def scene(seed=0):
    """An image with no symmetry, so that a flip or a transpose shows."""
    rows, columns = np.indices(SHAPE)
    truth = 5 * np.exp(-((rows - 2) ** 2 + (columns - 9) ** 2) / 8) + 0.2 * rows
    noise = 0.05 * np.random.default_rng(seed).standard_normal(SHAPE)
    return truth, gaussian_filter(truth, 1.0, mode="wrap") + noise


def image_setup(**changes):
    truth, data = scene()
    tables = {
        "data": {"values": data, "truth": truth, "unit": "counts", "pixel_size": 0.25},
        "model": {"kind": "blur", "psf_formula": "gaussian", "psf_width": 1.0},
        "sampler": {"draws": 200, "chains": 3},
    }
    values = {key.replace("__", "."): value for key, value in changes.items()}
    usual = {"data.pixel_unit": "mm", "model.boundary": "periodic"}
    return Setup.from_dict(tables).with_values(usual | values)


def curve_setup(**changes):
    rng, grid = np.random.default_rng(1), np.linspace(0, 1, 24)
    matrix = np.exp(-(((np.linspace(0, 1, 40)[:, None] - grid) / 0.08) ** 2))
    truth = np.sin(5 * grid) + grid
    tables = {
        "data": {"values": matrix @ truth + 0.1 * rng.standard_normal(40), "truth": truth},
        "model": {"kind": "matrix", "matrix": matrix},
        "sampler": {"draws": 200, "chains": 2},
    }
    values = {key.replace("__", "."): value for key, value in changes.items()}
    return Setup.from_dict(tables).with_values(values)


@cache
def image_run():
    return lris.run(image_setup(), name="Image")


@cache
def curve_run():
    return lris.run(curve_setup(), name="Curve")


@cache
def map_run():
    """A non-negative T1–T2 map."""
    first, second = np.geomspace(1, 3000, 12), np.linspace(1, 300, 30)
    data = np.outer(1 - 2 * np.exp(-first / 150), np.exp(-second / 20))
    data += 0.01 * np.random.default_rng(2).standard_normal(data.shape)
    model = {
        "kind": "relaxation",
        "kernel": "inversion-recovery",
        "kernel2": "t2",
        "times": first,
        "times2": second,
        "time_unit": "ms",
        "grid": {"min": 5, "max": 2000, "points": 8},
        "grid2": {"min": 2, "max": 300, "points": 9},
    }
    return lris.run({"data": data, "model": model, "sampler": {"draws": 40, "chains": 2}})


@cache
def colour_runs():
    data = np.stack([(1 + seed) * scene(seed)[1] for seed in range(3)], axis=-1)
    reading = Reading(data, colour=True)
    return lris.run_channels(image_setup(data__values=reading, data__truth=None), name="Colour")


@cache
def awkward_run():
    setup = image_setup(data__unit=AWKWARD, data__pixel_unit=AWKWARD, sampler__draws=20)
    return replace(lris.run(setup, name=AWKWARD), notes=AWKWARD)


def cut_short(run, iterations):
    """The run as it would be a few iterations in, before any image."""
    traces = {name: one[:, :iterations] for name, one in run.traces.items()} if iterations else {}
    assessment = replace(run.assessment, estimates={}, derived={})
    return replace(run, traces=traces, images=None, status="running", assessment=assessment)


def dense(problem):
    """The problem's A and L as matrices."""
    identity = np.eye(problem.n)
    return problem.operator.forward(identity).T, problem.prior.apply(identity).T
