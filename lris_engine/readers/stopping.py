"""Stop and Pause in the middle of a read.

Files are read from deep within settings and recognisers, which have no monitor to hand down. So
whoever has one names it here, for the reads on that thread.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from lris_engine.monitor import Monitor

Item = TypeVar("Item")

# A line may hold thousands of numbers.
ITEMS_BETWEEN_CHECKS = 64
_monitor: ContextVar[Monitor | None] = ContextVar("monitor", default=None)


@contextmanager
def stoppable(monitor: Monitor | None) -> Iterator[None]:
    """Within this, reading a file waits while `monitor` is paused, and may raise `Stopped`."""
    token = _monitor.set(monitor or _monitor.get())
    try:
        yield
    finally:
        _monitor.reset(token)


def check() -> None:
    if (monitor := _monitor.get()) is not None:
        monitor.check()


def checked(items: Iterable[Item]) -> Iterator[Item]:
    """Lines or cells, with a check now and then."""
    for number, item in enumerate(items, 1):
        if number % ITEMS_BETWEEN_CHECKS == 0:
            check()
        yield item
