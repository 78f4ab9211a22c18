"""The Batch tab: the queue, and a browser of its results."""

from lris_gui.panels.batch.panel import BatchPanel

__all__ = ["BatchPanel"]
