"""Small problems, and the comparison of two runs' chains."""

import numpy as np
from scipy import ndimage

from lris_engine import Monitor, Setup
from tests.engine.project.builders import assert_same


def blurred(size=12, seed=0):
    rng = np.random.default_rng(seed)
    scene = ndimage.gaussian_filter(rng.normal(size=(size, size)), 1.5, mode="wrap")
    return 1 + 5 * scene + 0.05 * rng.normal(size=scene.shape)


def small_setup(size=12, values=None):
    model = {"kind": "blur", "psf_formula": "gaussian", "psf_width": 1.2, "boundary": "periodic"}
    sections = {"data": blurred(size), "model": model, "sampler": {"chains": 2, "draws": 300}}
    return Setup.from_dict(sections).with_values(values or {})


def stopping_monitor(phase="sampling"):
    """Stops the work as soon as it reports that phase."""
    monitor = Monitor(lambda progress: progress.phase == phase and monitor.stop())
    return monitor


def assert_same_chains(first, second):
    assert (first.status, first.burn_in) == (second.status, second.burn_in)
    assert_same(dict(sorted(first.traces.items())), dict(sorted(second.traces.items())), "traces")
    assert_same(first.rank_history, second.rank_history, "ranks")
    assert_same(first.images, second.images, "images")
