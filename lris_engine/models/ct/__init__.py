"""X-ray tomography of one slice, in a parallel or a fan beam."""

from lris_engine.models.ct.settings import CtSettings

__all__ = ["CtSettings"]
