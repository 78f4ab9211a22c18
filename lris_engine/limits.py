"""What this machine can hold, and the refusal of work that it cannot."""

import psutil

from lris_engine.errors import LimitError


def available_memory() -> int:
    """Bytes that this process can still allocate."""
    return int(psutil.virtual_memory().available)


def format_bytes(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= size:
            return (
                f"{count / size:.3g} {unit}"
                if count < 999 * size
                else f"{count / size:,.0f} {unit}"
            )
    return f"{count / 1e3:.3g} kB"


def format_seconds(seconds: float) -> str:
    if seconds < 1:
        return "under a second"
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def require_memory(needed: float, what: str, remedy: str, key: str | None = None) -> None:
    """Refuse `what` (a sentence's subject) if its `needed` bytes do not fit."""
    available = available_memory()
    if needed > available:
        raise LimitError(
            f"{what} needs about {format_bytes(needed)} of memory, and "
            f"{format_bytes(available)} is available. {remedy}",
            key,
        )
