"""Results as files: chains, images, figures, a report and a script."""

from lris_engine.export.figures import FigureStyle, save_figure
from lris_engine.export.runs import EXPORTS, export_run

__all__ = ["EXPORTS", "FigureStyle", "export_run", "save_figure"]
