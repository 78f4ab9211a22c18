"""The result, and the tools that explore it."""

from lris_gui.panels.results.panel import ResultsPanel

__all__ = ["ResultsPanel"]
