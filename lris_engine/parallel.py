"""Spread work that releases the GIL, and that BLAS does not spread itself, over the cores."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from importlib import import_module
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    """How many threads may compute: the BLAS limit if one is set, so that one knob rules all."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdigit():
            return max(1, int(os.environ[name]))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def spread(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, in order. No thread outlives the call."""
    workers = min(cores(), len(items))
    if workers <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(work, items))


class _OneBlasThread(ContextDecorator):
    """A context for many small products or factorisations, which threads slow down.

    The limit holds for the whole process, so it is lifted only when its last user leaves.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._pools: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._pools is None:
                # SciPy brings a BLAS of its own, and only those already loaded are found.
                import_module("scipy.linalg")
                self._pools = import_module("threadpoolctl").ThreadpoolController()
            if self._users == 0:
                self._limit = self._pools.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()
