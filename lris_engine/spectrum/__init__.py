"""The spectrum of H: decompositions, and what they say about μ, σ and acceptance."""

from lris_engine.spectrum.spectrum import Spectrum, SpectrumCache

__all__ = ["Spectrum", "SpectrumCache"]
