"""Turns columns of numbers into CSV text, a block at a time and without a loop over the rows."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.samples import Floats

Bytes = NDArray[np.uint8]
_NOTHING = 0  # stands where a row needs no character; taken out at the end
_LARGEST = 1e15
_TRIPLES = np.array([list(f"{number:03}".encode()) for number in range(1000)], np.uint8)


def csv_block(columns: Sequence[Floats], separator: str, decimal_mark: str) -> bytes:
    """Plain decimals, with no trailing zeros. An invalid reading is an empty cell."""
    rows = len(columns[0])
    parts = []
    for column in columns:
        parts += [_characters(column, decimal_mark), np.full((rows, 1), ord(separator), np.uint8)]
    parts[-1] = np.tile(np.frombuffer(b"\r\n", np.uint8), (rows, 1))
    return np.hstack(parts).tobytes().replace(bytes([_NOTHING]), b"")


def decimals_for(column: Floats) -> int:
    """Counted from the largest value: 9 digits hold a float32 of that size exactly; a float64 gets 13."""
    largest = float(np.abs(column[np.isfinite(column)]).max(initial=0))
    whole = math.floor(math.log10(largest)) + 1 if largest else 1
    return min(max((9 if column.dtype == np.float32 else 13) - whole, 0), 18)


def _characters(column: Floats, decimal_mark: str) -> Bytes:
    """A row of equal width per number: sign, whole digits, mark and decimals."""
    valid = np.isfinite(column)
    values = np.where(valid, column, 0).astype(np.float64)
    if np.abs(values).max() >= _LARGEST:  # no measurement, but it is still written as it is stored
        texts = [
            repr(value).replace(".", decimal_mark) * ok
            for value, ok in zip(values.tolist(), valid.tolist(), strict=True)
        ]
        return np.array(texts, "S").view(np.uint8).reshape(len(texts), -1)
    decimals = decimals_for(column)
    scaled = np.rint(np.abs(values) * 10.0**decimals).astype(np.int64)
    width = max(len(str(scaled.max())), decimals + 1)
    triples, rest = [], scaled
    for _ in range(-(-width // 3)):
        higher = rest // 1000
        triples.append(_TRIPLES.take(rest - higher * 1000, axis=0))
        rest = higher
    digits = np.hstack(triples[::-1])[:, -width:].T.copy()
    whole, fraction = digits[: width - decimals], digits[width - decimals :]
    for padding in (whole[:-1], fraction[::-1]):
        needed = np.zeros(len(values), bool)
        for place in padding:
            needed |= place != ord("0")
            place *= needed
    sign = ((values < 0) & (scaled > 0)) * np.uint8(ord("-"))
    characters: Bytes = np.vstack([sign, whole, needed * np.uint8(ord(decimal_mark)), fraction]) * valid
    return characters.T
