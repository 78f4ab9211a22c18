"""Small real runs, made once, and a way to put a panel on screen with one."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from lris_engine.runner import execute
from lris_engine.setup import Setup
from tests.gui import waiting

SAMPLER = {"chains": 2, "draws": 120}


def blur_setup(shape, **sections):
    rng = np.random.default_rng(0)
    truth = 10 * gaussian_filter(rng.normal(size=shape), 2, mode="wrap")
    data = gaussian_filter(truth, 1.0, mode="wrap") + 0.05 * rng.normal(size=shape)
    model = {"kind": "blur", "psf_formula": "gaussian", "psf_width": 1.0, "boundary": "periodic"}
    tables = {"data": {"values": data, "truth": truth}, "model": model, "sampler": SAMPLER}
    return Setup.from_dict({**tables, **sections})


@pytest.fixture(scope="package")
def image_run():
    return execute(blur_setup((12, 16)), name="<b>Image</b>")


@pytest.fixture(scope="package")
def curve_run():
    sampler = {**SAMPLER, "route": "low-rank", "kind": "lris"}
    return execute(blur_setup((50,), sampler=sampler, rank={"k": 36}), name="Curve")


@pytest.fixture(scope="package")
def map_run():
    times, grid = np.geomspace(1, 1000, 14), np.geomspace(2, 500, 9)
    recovery, decay = 1 - 2 * np.exp(-times / 100), np.exp(-times / 20)
    data = np.outer(recovery, decay) + 0.01 * np.random.default_rng(0).normal(size=(14, 14))
    points = {"min": grid[0], "max": grid[-1], "points": len(grid)}
    model = {"kind": "relaxation", "kernel": "inversion-recovery", "kernel2": "t2"}
    model |= {"times": times, "times2": times, "grid": points, "grid2": points, "time_unit": "ms"}
    sampler = {"chains": 2, "draws": 30, "burn_in": 10}
    return execute(Setup.from_dict({"data": data, "model": model, "sampler": sampler}))


@pytest.fixture
def open_panel(qtbot, session, settle):
    """`open_panel(Panel, *runs)`. The panel's `wait()` returns once it has drawn."""

    def show(panel_class, *runs, setup=None, size=(780, 480), survey=False):
        session.previews.surveys_wanted = survey
        session.reset(setup or (runs[-1].setup if runs else None), runs)
        panel = panel_class(session)
        qtbot.addWidget(panel)
        panel.resize(*size)
        waiting.show(qtbot, panel)

        def wait():
            settle(session)
            panel.grab()

        panel.wait = wait
        wait()
        return panel

    return show
