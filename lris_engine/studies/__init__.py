"""The experiments of Brown, Saibaba and Vallélian, with our numbers set beside theirs."""

from lris_engine.studies.catalogue import STUDIES
from lris_engine.studies.entry import Reproduction, reproduce

__all__ = ["STUDIES", "Reproduction", "reproduce"]
