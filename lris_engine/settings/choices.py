"""What a setting's type allows, and the allowed word that is nearest to a wrong one."""

import difflib
import re
import types
import unicodedata
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Union, get_args, get_origin

# What other programs and papers call our keys and choices. These are suggested, never accepted.
_KNOWN_AS = {
    "periodic": ("wrap", "circular", "cyclic"),
    "reflect": ("neumann", "symmetric", "reflexive"),
    "zero": ("constant", "dirichlet"),
    "t2": ("cpmg",),
    "inversion-recovery": ("ir", "t1ir"),
    "saturation-recovery": ("sr", "t1sr"),
    "squared-exponential": ("rbf", "gaussian", "se"),
    "gp": ("gaussianprocess",),
    "smooth": ("laplacian", "tikhonov", "gmrf"),
    "row": ("c",),
    "column": ("f", "fortran", "matlab"),
    "matrix": ("a", "operator"),
    "points": ("n", "num"),
    "draws": ("samples", "iterations"),
    "burn_in": ("warmup", "tune"),
    "file": ("path",),
    "variable": ("dataset", "key"),
}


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


def spelled(word: str, choices: Iterable[Any]) -> str | None:
    """The choice that differs from `word` only in case, accents, hyphens, underscores or spaces."""

    def bare(text: str) -> str:
        return re.sub(r"[\s_\-\u2010-\u2013\u0300-\u036f]", "", unicodedata.normalize("NFD", text))

    wanted = bare(word).lower()
    return next((one for one in choices if isinstance(one, str) and bare(one) == wanted), None)


def closest(word: str, known: Iterable[str], *, cutoff: float = 0.55) -> str | None:
    """The known word that is most like this one, whatever their case, if any is like it."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=cutoff)
    return names[close[0]] if close else None


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known word, or else lists them."""
    names = list(known)
    meant = (spelled(name, names) for name, others in _KNOWN_AS.items() if spelled(word, others))
    close = next(filter(None, meant), None) or closest(word, names, cutoff=0.62)
    return f"Did you mean '{close}'?" if close else f"Choose from: {', '.join(names)}."
