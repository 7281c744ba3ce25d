"""Remembers slow results by the content that they were made from, so that none is ever out of date."""

import hashlib
import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_MOST_KEPT = 128  # the specimens and figures of a few series
_kept: OrderedDict[bytes, Any] = OrderedDict()
_lock = threading.Lock()
Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")


def remembered(key: object, compute: Callable[[], Value]) -> Value:
    """`compute()`, or what it gave before for an equal key. The caller must not change the value.

    The key holds all that the value depends on, and a file by its SHA-256, never by its name or date.
    """
    digest = hashlib.sha256()
    pickler = pickle.Pickler(_Hashing(digest.update))  # only to spell the key out: nothing is ever unpickled
    pickler.fast = True  # equal values then give equal bytes, whether or not they are the same object
    pickler.dump(key)
    name = digest.digest()
    with _lock:
        if name in _kept:
            _kept.move_to_end(name)
            known: Value = _kept[name]
            return known
    value = compute()
    with _lock:
        _kept[name] = value
        while len(_kept) > _MOST_KEPT:
            _kept.popitem(last=False)
    return value


def by_arguments(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Remember a function that reads nothing but its arguments, such as one that draws a figure of a result."""

    @wraps(function)
    def remembering(*positional: Arguments.args, **named: Arguments.kwargs) -> Value:
        key = (function.__module__, function.__qualname__, positional, named)
        return remembered(key, lambda: function(*positional, **named))

    return remembering


def forget() -> None:
    with _lock:
        _kept.clear()


class _Hashing:
    def __init__(self, update: Callable[[bytes], None]) -> None:
        self.write = update
