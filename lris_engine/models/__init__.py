"""Forward models. A new one is a file with its settings, and a line in this table."""

from lris_engine.models.base import ModelSettings
from lris_engine.models.blur import BlurSettings
from lris_engine.models.relaxation import RelaxationSettings

MODELS: dict[str, type[ModelSettings]] = {
    "blur": BlurSettings,
    "relaxation": RelaxationSettings,
}
