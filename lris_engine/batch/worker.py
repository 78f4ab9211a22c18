"""A local worker's whole program. It ends when its standard input does, so it is never orphaned."""

import os
import pickle
import queue
import sys
import threading
from contextlib import suppress
from typing import IO, Any

import psutil

from lris_engine.batch.work import answer, cache_of


def kill_children(pid: int) -> None:
    """A long factorisation runs in a process of its own."""
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            child.kill()


def serve() -> None:
    # Whatever a library prints must not get among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, messages), daemon=True).start()
    cache = cache_of(())
    try:
        while True:
            spectra, request = messages.get()
            cache = cache if spectra is None else cache_of(spectra)
            pickle.dump(answer(request, cache), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
    finally:
        os._exit(1)


def _listen(stream: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            messages.put(pickle.load(stream))
    finally:
        kill_children(os.getpid())
        os._exit(0)
