"""Turns columns of numbers into CSV text, a block at a time and without a loop over the rows.

A number is put together from words of four characters, which are looked up. A word has zero bytes where it needs
no character, and these are taken out at the end.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.samples import Floats

Words = NDArray[np.uint32]
Whole = NDArray[np.int64]
_LARGEST = 1e15
_GROUP = 10_000


def _words(characters: NDArray[np.integer]) -> Words:
    return np.ascontiguousarray(characters, np.uint8).view("<u4").ravel()


_DIGITS = np.arange(_GROUP)[:, None] // [1000, 100, 10, 1] % 10
_TEXT = _DIGITS + ord("0")
_STARTED, _UNFINISHED = _DIGITS.cumsum(axis=1) > 0, _DIGITS[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
# Each has the word of every group of digits in full, and then again without the zeros that may be left out.
_LEADING = _words(np.vstack((_TEXT, _TEXT * _STARTED)))
_UNITS = _words(np.vstack((_TEXT, _TEXT * (_STARTED | [False, False, False, True]))))
_TRAILING = _words(np.vstack((_TEXT, _TEXT * _UNFINISHED)))


def csv_block(columns: Sequence[Floats], separator: str, decimal_mark: str) -> bytes:
    """Plain decimals, with no trailing zeros. An invalid reading is an empty cell."""
    words: list[Words] = []
    for number, column in enumerate(columns):
        is_constant = column[0] == column[-1] and (column == column[0]).all()  # then one cell serves all rows
        words += _cells(column[:1] if is_constant else column, ord(separator) if number else 0, decimal_mark)
    rows = np.empty((len(columns[0]), len(words) + 1), "<u4")
    for place, word in enumerate(words):
        rows[:, place] = word
    rows[:, -1] = int.from_bytes(b"\r\n", "little")
    return rows.tobytes().translate(None, b"\0")


def _decimals_for(largest: float, column: Floats) -> int:
    """Counted from the largest value: 9 digits hold a float32 of that size exactly; a float64 gets 13."""
    whole = math.floor(math.log10(largest)) + 1 if largest else 1
    return min(max((9 if column.dtype == np.float32 else 13) - whole, 0), 18)


def _cells(column: Floats, separator: int, decimal_mark: str) -> list[Words]:
    """The words of each cell. The first begins with the separator and the sign, and has room for two digits."""
    valid, sizes = np.isfinite(column), np.abs(column, dtype=np.float64)
    if gaps := not valid.all():
        sizes[~valid] = 0
    if (largest := float(sizes.max())) >= _LARGEST:  # no measurement, but it is still written as it is stored
        texts = [repr(value).replace(".", decimal_mark) * math.isfinite(value) for value in column.tolist()]
        return [np.full(len(texts), separator, "<u4"), *np.array(texts, "S24").view("<u4").reshape(-1, 6).T]
    decimals = _decimals_for(largest, column)
    sizes *= 10.0**decimals
    scaled = np.rint(sizes, out=sizes).astype(np.int64)
    whole = scaled // 10**decimals
    words = [*_whole_words(whole), *_fraction_words(scaled - whole * 10**decimals, decimals, decimal_mark)]
    if (negative := column < 0).any():
        words[0] |= (negative & (scaled > 0)) * np.uint32(ord("-") << 8)
    if gaps:
        words = [word * valid for word in words]
    words[0] |= np.uint32(separator)
    return words


def _whole_words(whole: Whole) -> list[Words]:
    words, table = [], _UNITS
    while (largest := whole.max()) >= _GROUP:
        higher = whole // _GROUP
        words.append(table.take(whole - _GROUP * (higher - (higher == 0))))
        whole, table = higher, _LEADING
    words.append(table[_GROUP:].take(whole))
    if largest >= 100:
        words.append(np.zeros_like(words[0]))  # room for the separator and the sign
    return words[::-1]


def _fraction_words(fraction: Whole, decimals: int, decimal_mark: str) -> Iterator[Words]:
    """The first holds three digits, and the mark in place of a leading zero."""
    spare = -(decimals + 1) % 4
    rest, first_places = fraction * 10**spare, decimals + spare - 3
    ended = rest == 0
    for places in range(first_places, -1, -4):
        if ended.all():
            return
        if places:
            group = rest // 10**places
            rest -= group * 10**places
            ended = rest == 0
            word = _TRAILING.take(np.add(group, _GROUP, out=group, where=ended))
        else:
            word = _TRAILING[_GROUP:].take(rest)
        if places == first_places:
            word -= (word != 0) * np.uint32(ord("0") - ord(decimal_mark))
        yield word
