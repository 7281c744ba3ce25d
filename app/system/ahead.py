"""Spreads work on a long stream over the processor's cores, in flat memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, count, islice, takewhile
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 3  # more would only wait for the one that takes their results


@contextmanager
def drawn_ahead(items: Iterable[Item]) -> Iterator[Iterator[Item]]:
    """The same items, while another thread draws the next few."""
    iterator = iter(items)
    with map_ahead(lambda _: list(islice(iterator, 1)), count(), threads=1) as drawn:
        yield chain.from_iterable(takewhile(bool, drawn))


@contextmanager
def map_ahead(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int = 0
) -> Iterator[Iterator[Result]]:
    """As `map`, while threads work on the next few items. Items are drawn in the caller's thread."""
    threads = threads or min(os.cpu_count() or 1, _MOST_THREADS)
    pool = ThreadPoolExecutor(threads)

    def results() -> Iterator[Result]:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > threads + 1:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    try:
        yield results()
    finally:
        pool.shutdown(cancel_futures=True)
