"""Runs side by side, and priors ranked by evidence."""

from lris_gui.panels.compare.panel import ComparePanel

__all__ = ["ComparePanel"]
