"""The eigenvalues, and what follows from them."""

from lris_gui.panels.spectrum.panel import SpectrumPanel

__all__ = ["SpectrumPanel"]
