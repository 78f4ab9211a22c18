"""Where the rays and the pixels lie.

x points right and y up, from the rotation axis. At angle t a point has u = x cos t + y sin t along
the detector and v = −x sin t + y cos t along the beam. It falls at s = u in a parallel beam, and
at s = D u/(R + v) in a fan.
"""

from dataclasses import dataclass

import numpy as np

from lris_engine.arrays import Floats, Shape


@dataclass(frozen=True)
class Fan:
    """R and D: the distances from the source to the axis and to the flat detector."""

    source_to_axis: float
    source_to_detector: float

    def tilts(self, offsets: Floats) -> Floats:
        """The angle from the central ray to the one that falls at each s, in radians."""
        return np.arctan(offsets / self.source_to_detector)


@dataclass(frozen=True, eq=False)
class Geometry:
    """`angles` are in radians, and `offsets` hold s for each detector column, evenly spaced."""

    angles: Floats
    offsets: Floats
    fan: Fan | None
    shape: Shape
    pixel_size: float

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for equal geometries."""
        return self.angles.tobytes(), self.offsets.tobytes(), self.fan, self.shape, self.pixel_size

    def pixel_centres(self) -> tuple[Floats, Floats]:
        """y for each row, from the top, and x for each column."""
        down, across = ((np.arange(size) - (size - 1) / 2) * self.pixel_size for size in self.shape)
        return down[::-1], across

    def lines(self) -> tuple[Floats, Floats]:
        """Each ray as x cos φ + y sin φ = d: φ and d, in the order of the flattened sinogram."""
        tilts, distances = np.zeros_like(self.offsets), self.offsets
        if self.fan is not None:
            tilts = self.fan.tilts(self.offsets)
            distances = self.fan.source_to_axis * np.sin(tilts)
        return (self.angles[:, None] - tilts).ravel(), np.tile(distances, len(self.angles))


def unwrapped(angles: Floats, period: float = 2 * np.pi) -> tuple[Floats, bool]:
    """The angles within one period that starts after their widest gap, and whether they fill it."""
    ordered = np.unique(np.round(angles % period, 9) % period)
    gaps = np.diff(ordered, append=ordered[0] + period)
    start = ordered[(np.argmax(gaps) + 1) % len(gaps)] - 1e-8
    others = np.delete(gaps, np.argmax(gaps))
    is_full = len(gaps) > 3 and gaps.max() < max(2.5 * others.max(), period / 72)
    return start + (angles - start) % period, bool(is_full)
