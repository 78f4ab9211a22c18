"""A blur so small that a run takes a moment."""

import numpy as np
from scipy.signal import convolve2d


def gaussian(width=1.0):
    line = np.exp(-0.5 * (np.arange(-3, 4) / width) ** 2)
    return np.outer(line, line) / line.sum() ** 2


def blurred(seed=0):
    scene = np.zeros((24, 24))
    scene[3:10, 4:20], scene[15:21, 3:9], scene[14:21, 15:21] = 1, 0.6, 0.8
    noise = 0.01 * np.random.default_rng(seed).standard_normal(scene.shape)
    return convolve2d(scene, gaussian(), mode="same", boundary="wrap") + noise


SETTINGS = {
    "data": blurred(),
    "model.psf": gaussian(),
    "model.boundary": "periodic",
    "sampler.draws": 150,
}


def open_small_problem(user):
    user.session.edit(SETTINGS)
    user.settle()
