"""Errors whose text is meant for the user: each names the cause and the remedy."""


class LrisError(Exception):
    """Anything that the user can put right. `key` is the setting to change, when there is one."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class InputError(LrisError, ValueError):
    """A file or a setting cannot be used."""


class LimitError(LrisError):
    """The work would not fit in the memory or on the disk."""


class NumericalError(LrisError):
    """The problem has no answer that floating point can give."""


class ProjectError(LrisError):
    """A project or an export cannot be read or written."""


def require_type(given: object, wanted: type, remedy: str) -> None:
    """Refuse an argument of a public function that is of another type than `wanted`."""
    if not isinstance(given, wanted):
        raise InputError(f"A {wanted.__name__} is needed, not {type(given).__name__}. {remedy}")
