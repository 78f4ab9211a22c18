"""A run's results, as plain values that can be shown, saved and exported."""

from lris_engine.results.run import Images, Run, Scene, Status

__all__ = ["Images", "Run", "Scene", "Status"]
