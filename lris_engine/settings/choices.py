"""What a setting's type allows, and the allowed word that is nearest to a wrong one."""

import difflib
import types
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Union, get_args, get_origin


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
