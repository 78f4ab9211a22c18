"""Point spread functions from formulas. Each has odd sides, is centred, and sums to 1."""

import math

import numpy as np

from lris_engine.arrays import Floats

# Samples across one pixel, where a shape's area within it is found by counting.
SUBSAMPLES = 32


def gaussian_psf(sd: float, dimensions: int) -> Floats:
    """Sampled out to four standard deviations, as `scipy.ndimage.gaussian_filter` does."""
    reach = int(4 * sd + 0.5)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2)
    taps /= taps.sum()
    return taps if dimensions == 1 else np.outer(taps, taps)


def disc_psf(radius: float, dimensions: int) -> Floats:
    """Each pixel's share of a disc's area. In one dimension, a box that is two radii long."""
    if dimensions == 1:
        return _box(2 * radius)
    reach = math.ceil(radius - 0.5)
    if reach == 0:
        return np.ones((1, 1))
    pixels = np.arange(-reach, reach + 1.0)
    psf = np.zeros((len(pixels), len(pixels)))
    for offset in _midpoints(1.0):
        half_chords = np.sqrt(np.maximum(radius**2 - (pixels + offset) ** 2, 0))
        psf += _overlap(pixels[:, None], half_chords)
    psf = psf + psf.T
    return psf / psf.sum()


def motion_psf(length: float, degrees: float, dimensions: int) -> Floats:
    """Each pixel's share of a stroke one pixel wide, turned anticlockwise from horizontal."""
    if dimensions == 1:
        return _box(length)
    if degrees % 90 == 0:
        return _box(length)[None, :] if degrees % 180 == 0 else _box(length)[:, None]
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    along, across = _midpoints(length)[:, None], _midpoints(1.0)
    rows = np.rint(-along * sine - across * cosine).astype(int)
    columns = np.rint(along * cosine - across * sine).astype(int)
    psf = np.zeros((2 * np.abs(rows).max() + 1, 2 * np.abs(columns).max() + 1))
    np.add.at(psf, (rows + psf.shape[0] // 2, columns + psf.shape[1] // 2), 1.0)
    return psf / psf.sum()


def _box(length: float) -> Floats:
    reach = math.ceil(length / 2 - 0.5)
    taps = _overlap(np.arange(-reach, reach + 1.0), length / 2)
    return taps / taps.sum()


def _overlap(pixels: Floats, half_length: Floats | float) -> Floats:
    """How much of each pixel lies within `half_length` of zero."""
    ends = np.minimum(pixels + 0.5, half_length) - np.maximum(pixels - 0.5, -half_length)
    return np.maximum(ends, 0)


def _midpoints(length: float) -> Floats:
    count = math.ceil(SUBSAMPLES * length)
    return (np.arange(count) - (count - 1) / 2) * length / count
