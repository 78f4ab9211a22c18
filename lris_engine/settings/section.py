"""The base of every group of settings, and the wording of its refusals."""

import difflib
import types
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from lris_engine.errors import InputError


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


def alternatives(annotation: Any) -> list[Any]:
    """The members of a union, or the one type, without their `Annotated` limits."""
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, types.UnionType):
        return [one for member in get_args(annotation) for one in alternatives(member)]
    return [annotation]


def choices_of(annotation: Any) -> tuple[Any, ...]:
    literals = [one for one in alternatives(annotation) if get_origin(one) is Literal]
    return tuple(choice for one in literals for choice in get_args(one))


def closest(word: str, known: Iterable[str], *, cutoff: float = 0.55) -> str | None:
    """The known word that is most like this one, whatever their case, if any is like it."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=cutoff)
    return names[close[0]] if close else None


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known word, or else lists them."""
    names = list(known)
    close = closest(word, names)
    return f"Did you mean '{close}'?" if close else f"Choose from: {', '.join(names)}."


class _UnknownKey(ValueError):
    def __init__(self, name: str, known: Iterable[str]) -> None:
        super().__init__(f"is not a setting. {nearest(name, known)}")
        self.name = name


class Section(BaseModel):
    """A frozen group of settings. Its form, TOML keys and saved state follow from its fields."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    title: ClassVar[str] = ""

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
        tidy = cls.implied(table)
        for name, value in table.items():
            if name not in cls.model_fields:
                raise _UnknownKey(str(name), cls.model_fields)
            tidy[name] = _plain(name, value, cls.model_fields[name].annotation)
        return tidy

    @classmethod
    def parse(cls, given: Any, prefix: str) -> Self:
        """Validate `given`; a refusal names the key under `prefix`."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise _refusal(error, prefix) from None


class _NotASwitch(ValueError):
    def __init__(self, name: str, value: bool) -> None:
        super().__init__(f"cannot be {str(value).lower()}: it is not a switch.")
        self.name = name


def _plain(name: str, value: Any, annotation: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    members, choices = alternatives(annotation), choices_of(annotation)
    if isinstance(value, bool) and bool not in members:
        raise _NotASwitch(name, value)
    if isinstance(value, str):
        word = value.strip().lower()
        if word in choices:
            return word
        if word == "auto" and type(None) in members and str not in members:
            return None
    return value


def _refusal(error: ValidationError, prefix: str) -> InputError:
    # A union reports once for each member; a validator's own sentence says the most.
    details = error.errors(include_url=False)
    detail = next((one for one in details if one["type"] == "value_error"), details[0])
    names = [part for part in detail["loc"] if isinstance(part, str) and _is_key(part)]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, _UnknownKey | _NotASwitch):
        names.append(cause.name)
    key = ".".join([prefix, *names])
    if cause is not None:
        return InputError(f"{key} {cause}", key)
    if detail["type"] == "missing":
        return InputError(f"{key} is incomplete or missing. Give it a value.", key)
    wanted = detail["msg"].split(", unable to")[0].split(" or instance of")[0]
    wanted = wanted.replace("Input should", "must").replace("a valid ", "a ")
    wanted = wanted.replace("a integer", "a whole number").replace("a dictionary", "a table")
    wanted = wanted.replace("a tuple", "a list").replace("Tuple should", "must")
    return InputError(f"{key} {wanted}; it is {detail['input']!r:.80}.", key)


def _is_key(part: str) -> bool:
    """Pydantic mixes the names of a union's members into an error's location."""
    return part.isidentifier() and part.islower() and part not in ("int", "float", "str", "bool")
