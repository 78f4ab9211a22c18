"""One plain sentence from the many complaints that pydantic makes about a setting."""

import re
from collections.abc import Mapping
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from lris_engine.errors import InputError
from lris_engine.settings.choices import alternatives, choices_of, nearest

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_PLAIN = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


class Misnamed(ValueError):
    """A complaint about a key, which pydantic would lay at the door of the whole table."""

    def __init__(self, name: str, complaint: str) -> None:
        super().__init__(complaint)
        self.name = name


def refusal(
    error: ValidationError, section: type[BaseModel], prefix: str, given: Any
) -> InputError:
    located = [(*_locate(one["loc"], section, given), one) for one in error.errors()]
    # A union complains once for each member. The member that got furthest is the one meant.
    first = [one for one in located if one[0][:1] == located[0][0][:1]]
    names, annotation, value, detail = max(first, key=lambda one: (len(one[0]), _weight(one[3])))
    key = ".".join([prefix, *names])
    context = detail.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, Misnamed):
        key = f"{key}.{cause.name}"
    if cause is not None and (_weight(detail) or not isinstance(value, int | float | str)):
        return InputError(f"{key} {cause}", key)
    if detail["type"] == "missing":
        return InputError(f"{key} is incomplete or missing. Give it a value.", key)
    shown = f"{value!r:.80}"
    if bound := next((name for name in _BOUNDS if name in context), None):
        subject = "must hold numbers" if isinstance(value, list | tuple) else "must be"
        return InputError(
            f"{key} {subject} {_BOUNDS[bound]} {context[bound]:g}; it is {shown}.", key
        )
    if detail["type"] == "finite_number":
        return InputError(f"{key} must be a finite number; it is {shown}.", key)
    return InputError(f"{key} {_wrong_kind(annotation, value, detail)}", key)


def _weight(detail: Mapping[str, Any]) -> int:
    """A limit or a validator's own sentence says more than a mismatch of types."""
    context = detail.get("ctx", {})
    if isinstance(context.get("error"), Misnamed):
        return 2
    if "error" in context:
        return int(detail["loc"][-1:] != ("values",))
    return int(detail["type"] == "finite_number" or any(name in context for name in _BOUNDS))


def _tables(annotation: Any) -> list[Any]:
    return [one for one in alternatives(annotation) if hasattr(one, "model_fields")]


def _locate(location: tuple[Any, ...], annotation: Any, value: Any) -> tuple[list[str], Any, Any]:
    """The keys that the user wrote, among the names of union members; and what stands there."""
    names = []
    for part in location:
        fields = {k: v for table in _tables(annotation) for k, v in table.model_fields.items()}
        if part in fields and isinstance(value, Mapping):
            names.append(part)
            annotation, value = fields[part].annotation, value.get(part)
    return names, annotation, value


def _wrong_kind(annotation: Any, value: Any, detail: Mapping[str, Any]) -> str:
    choices = [str(choice) for choice in choices_of(annotation)]
    kinds = [kind for one in alternatives(annotation) if (kind := _kind(one))]
    if choices and not kinds:
        return f"cannot be {value!r:.80}. {nearest(str(value), choices)}"
    lengths = detail.get("ctx", {})
    for name, words in (("max_length", "at most"), ("min_length", "at least")):
        if name in lengths:
            return f"must have {words} {lengths[name]} numbers; it is {value!r:.80}."
    wanted = " or ".join(dict.fromkeys([*kinds, *map(repr, choices)]))
    has_comma = isinstance(value, str) and re.fullmatch(r"[-+]?\d*,\d+(e[-+]?\d+)?", value)
    remedy = " Write it with a decimal point." if has_comma and "a number" in kinds else ""
    return f"must be {wanted}; it is {value!r:.80}.{remedy}"


def _kind(member: Any) -> str:
    if get_origin(member) is tuple:
        is_whole = int in alternatives(get_args(member)[0])
        return f"a list of {'whole ' if is_whole else ''}numbers, such as [64, 64]"
    if not hasattr(member, "model_fields"):
        return _PLAIN.get(member, "")
    if "file" in member.model_fields:
        return "a file or an array of numbers"
    return f"a table with keys from {', '.join(member.model_fields)}"
