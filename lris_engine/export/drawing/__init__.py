"""Charts drawn with matplotlib. Importing this is slow, so callers do it only when they draw."""

from lris_engine.export.drawing.layout import draw_chart, new_figure
from lris_engine.export.drawing.look import drawing_style, font_names

__all__ = ["draw_chart", "drawing_style", "font_names", "new_figure"]
