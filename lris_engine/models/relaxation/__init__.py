"""NMR relaxation and diffusion: a signal that is a sum of exponentials, in one dimension or two."""

from lris_engine.models.relaxation.settings import RelaxationSettings

__all__ = ["RelaxationSettings"]
