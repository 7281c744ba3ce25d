"""Lets the disk catch up while a large file is written, so that little is left to wait for at its end."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

_PAUSE_S = 0.1


@contextmanager
def syncing(descriptor: int) -> Iterator[None]:
    """Sync the file again and again in another thread. A failure is raised at the end: the disk reports it only once."""
    ended = threading.Event()

    def sync() -> None:
        while not ended.wait(_PAUSE_S):
            os.fsync(descriptor)

    with ThreadPoolExecutor(1) as beside:
        synced = beside.submit(sync)
        try:
            yield
        finally:
            ended.set()
        synced.result()
