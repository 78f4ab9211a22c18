"""The base of every group of settings."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from lris_engine.settings.choices import alternatives, choices_of, nearest, spelled
from lris_engine.settings.refusals import Misnamed, refusal


def setting(
    default: Any,
    label: str,
    help: str,
    *,
    unit: str = "",
    advanced: bool = False,
    when: Mapping[str, tuple[Any, ...]] | None = None,
    blank: str = "automatic",
    **limits: Any,
) -> Any:
    """Declare a setting.

    `when` lists the values of sibling settings for which it matters, `blank` says what None
    means, and `limits` are pydantic's `gt`, `ge`, `lt` and `le`.
    """
    extra: dict[str, Any] = {
        "unit": unit,
        "advanced": advanced,
        "when": dict(when or {}),
        "blank": blank,
    }
    return Field(default, title=label, description=help, json_schema_extra=extra, **limits)


class Section(BaseModel):
    """A frozen group of settings. Its form, TOML keys and saved state follow from its fields."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    title: ClassVar[str] = ""
    # Keys that a user may well guess, and what to write in their place.
    hints: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def as_table(cls, given: Any) -> Any:
        """Expand a short form, such as a bare path, into a table."""
        return given

    @classmethod
    def implied(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Values that setting the `given` ones implies, unless they are given too."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        table = cls.as_table(given)
        if not isinstance(table, Mapping):
            return table
        tidy = {}
        for name, value in table.items():
            if name not in cls.model_fields:
                hint = cls.hints.get(name) or nearest(str(name), cls.model_fields)
                raise Misnamed(str(name), f"is not a setting. {hint}")
            tidy[name] = _plain(name, value, cls.model_fields[name].annotation)
        return {**cls.implied(tidy), **tidy}

    @classmethod
    def parse(cls, given: Any, prefix: str) -> Self:
        """Validate `given`; a refusal names the key under `prefix`."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise refusal(error, cls, prefix, given) from None


def _plain(name: str, value: Any, annotation: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    members, choices = alternatives(annotation), choices_of(annotation)
    if isinstance(value, bool) and bool not in members:
        raise Misnamed(name, f"cannot be {str(value).lower()}: it is not a switch.")
    if isinstance(value, str):
        if choice := spelled(value, choices):
            return choice
        if spelled(value, ["auto"]) and type(None) in members and str not in members:
            return None
    return value
