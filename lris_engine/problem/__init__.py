"""Data, model and prior, checked against each other and whitened."""

from lris_engine.problem.measurement import split_channels
from lris_engine.problem.problem import Problem, build_problem
from lris_engine.problem.whitened import Whitened

__all__ = ["Problem", "Whitened", "build_problem", "split_channels"]
