"""The projection matrix: the exact length of each ray within each pixel."""

import numpy as np

from lris_engine.arrays import Floats, Ints, batches
from lris_engine.limits import require_memory
from lris_engine.models.ct.geometry import Geometry
from lris_engine.models.operators import Sparse
from lris_engine.monitor import Monitor

# A ray along a grid line is given this slope, in pixels, so that both sides get half of it.
LEAST_DRIFT = 2.0**-24

# Editing a prior, or running the next slice of a stack, leaves the geometry as it was.
_latest: tuple[tuple[object, ...], Sparse] | None = None


def projector(geometry: Geometry, monitor: Monitor) -> Sparse:
    """The operator from an image to its sinogram. The latest one is kept and shared."""
    global _latest
    latest = _latest
    if latest is None or latest[0] != geometry.key:
        latest = _latest = None
        latest = _latest = (geometry.key, _trace_all(geometry, monitor))
    return latest[1]


def _trace_all(geometry: Geometry, monitor: Monitor) -> Sparse:
    from scipy.sparse import csr_array

    count, side = geometry.angles.size * geometry.offsets.size, max(geometry.shape)
    pixel_count = geometry.shape[0] * geometry.shape[1]
    # A ray meets two pixels a line at most and about 1.3 on average; the transpose is kept too.
    require_memory(
        2 * 12 * 1.3 * side * count + 64 * pixel_count,
        f"The matrix of {count:,} rays through {pixel_count:,} pixels",
        "Raise model.detector_bin or model.angle_step, or lower model.shape.",
        "model.shape",
    )
    most = 2 * side * count
    index_type = np.int32 if max(most, pixel_count) < 2**31 else np.int64
    lengths, pixels = np.empty(most), np.empty(most, index_type)
    starts = np.zeros(count + 1, index_type)
    normals, distances = geometry.lines()
    for rays in batches(count, side, 2**16):
        monitor.check()
        monitor.report("reading", "Tracing the rays", rays.start / count)
        found, places, counts = _trace(geometry, normals[rays], distances[rays])
        first = starts[rays.start]
        lengths[first : first + len(found)], pixels[first : first + len(found)] = found, places
        starts[rays.start + 1 : rays.stop + 1] = first + np.cumsum(counts)
    parts = (lengths[: starts[-1]], pixels[: starts[-1]], starts)
    matrix = csr_array(parts, shape=(count, pixel_count))
    # Sorted now, the shared matrix is never sorted in place under another thread.
    matrix.sort_indices()
    return Sparse(matrix)


def _trace(geometry: Geometry, normals: Floats, distances: Floats) -> tuple[Floats, Ints, Ints]:
    """The lengths and pixels of all these rays in turn, and how many each ray has.

    A ray is followed line by line along the axis that it is closer to. It then drifts sideways by
    at most one pixel a line, and so meets at most two.
    """
    rows, columns = geometry.shape
    cosine, sine = (
        np.where(abs(f) < 1e-14, 0, f)[:, None] for f in (np.cos(normals), np.sin(normals))
    )
    steep = np.abs(cosine) >= np.abs(sine)
    # In pixels from the middle, with rows counted down: column·cos φ − row·sin φ = d.
    sideways, onward = np.where(steep, cosine, -sine), np.where(steep, -sine, cosine)
    line_count, width = np.where(steep, rows, columns), np.where(steep, columns, rows)
    lines = np.arange(max(rows, columns))
    reach = distances[:, None] / geometry.pixel_size
    middle = (reach - (lines - (line_count - 1) / 2) * onward) / sideways + width / 2
    drift = np.maximum(np.abs(onward / sideways), LEAST_DRIFT)
    entry = np.clip(middle - drift / 2, -2, width + 1)
    first = np.floor(entry)
    share = np.minimum((first + 1 - entry) / drift, 1)
    shares = np.stack([share, 1 - share], axis=1)
    places = np.stack([first, first + 1], axis=1).astype(np.int64)
    hit = (shares > 1e-12) & (places >= 0) & (places < width[:, None])
    hit &= (lines < line_count)[:, None]
    pixels = places * np.where(steep, 1, columns)[:, None]
    pixels += (lines * np.where(steep, columns, 1))[:, None]
    shares *= (geometry.pixel_size / np.abs(sideways))[:, None]
    return shares[hit], pixels[hit], hit.sum(axis=(1, 2))
