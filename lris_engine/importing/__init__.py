"""From a file as it comes to the settings that open it."""

from lris_engine.importing.placing import array_settings, use_as
from lris_engine.importing.replacing import replace_data
from lris_engine.importing.suggesting import suggest_settings
from lris_engine.importing.suggestion import Suggestion

__all__ = ["Suggestion", "array_settings", "replace_data", "suggest_settings", "use_as"]
