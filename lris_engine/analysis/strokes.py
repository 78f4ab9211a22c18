"""A line or a region that is drawn on a result with one stroke."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lris_engine.analysis.shapes import Point, ellipse_mask, on_screen, rectangle_mask
from lris_engine.arrays import Bools, Floats
from lris_engine.models.base import Axis

Shape = Literal["line", "rectangle", "ellipse"]


@dataclass(frozen=True)
class Stroke:
    """From `start` to `end`, as (x, y). A region fills the box between them.

    On a curve only x counts, and a rectangle is a range.
    """

    shape: Shape
    start: Point
    end: Point

    def mask(self, axes: Sequence[Axis]) -> Bools:
        x, y = zip(self.start, self.end, strict=True)
        return (ellipse_mask if self.shape == "ellipse" else rectangle_mask)(axes, x, y)

    def covers(self, axes: Sequence[Axis], point: Point) -> bool:
        """Whether a point lies in the region's box."""
        sides = list(zip(self.start, self.end, point, strict=True))[: len(axes)]
        return all(min(start, end) <= here <= max(start, end) for start, end, here in sides)

    def moved(self, axes: Sequence[Axis], origin: Point, target: Point) -> "Stroke":
        """Shifted on screen as far as from `origin` to `target`."""
        logs = (axes[-1].log, len(axes) == 2 and axes[0].log)

        def shifted(point: Point) -> Point:
            steps = zip(point, origin, target, logs, strict=True)
            x, y = (at * new / old if log else at + new - old for at, old, new, log in steps)
            return x, y

        return replace(self, start=shifted(self.start), end=shifted(self.end))

    def outline(self, axes: Sequence[Axis]) -> tuple[Floats, Floats]:
        """The x and y of a path that draws it on an image."""
        if self.shape == "ellipse":
            angles = np.linspace(0, 2 * np.pi, 65)
            across, down = (1 + np.cos(angles)) / 2, (1 + np.sin(angles)) / 2
        elif self.shape == "rectangle":
            across, down = np.array([0.0, 1, 1, 0, 0]), np.array([0.0, 0, 1, 1, 0])
        else:
            across = down = np.array([0.0, 1.0])
        x, y = zip(self.start, self.end, strict=True)
        return _between(axes[1], x, across), _between(axes[0], y, down)


def _between(axis: Axis, ends: Sequence[float], shares: Floats) -> Floats:
    first, last = on_screen(axis, ends)
    places = first + shares * (last - first)
    return 10.0**places if axis.log else places
