"""Reads the numbers in many cells of a text at once, each to the same bits as `float` gives.

A cell's digits make a whole number below 2**53, and that is divided by an exact power of ten. One division of
exact numbers rounds correctly.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.tables.cells import LARGEST_NUMBER

Bytes = NDArray[np.uint8]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Doubles = NDArray[np.float64]

MARGIN = 48  # bytes that a text needs before and after its cells; also the longest cell that is read
_WINDOW = 16  # bytes looked at before a cell's end; one less is the most that stays below 2**53
_AT_ONCE = 1 << 14  # cells, so that the work stays in the processor's cache
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_NO_MARK, _SEVERAL_MARKS = _WINDOW, _WINDOW + 1

# By a cell's length: 0xFF for its bytes in the window, and 0 for those before it.
_KEPT = np.array([[0] * (_WINDOW - n) + [255] * n for n in range(_WINDOW + 1)], np.uint8).view("V16").ravel()
# By a bit for each decimal mark in the window: the number of decimals.
_PLACES = np.full(1 << _WINDOW, _SEVERAL_MARKS, np.uint8)
_PLACES[0], _PLACES[1 << np.arange(_WINDOW)] = _NO_MARK, np.arange(_WINDOW)[::-1]
# By the number of decimals: what to divide by, and the worth of the digit before the mark.
_DIVISORS = np.append(_EXACT_POWERS[:_WINDOW], [1, 1])
_BEFORE_MARK = np.append(_EXACT_POWERS[1 : _WINDOW + 1], [np.inf, np.inf])


class _Decimals(NamedTuple):
    """Where `sound`, a cell is `digits / divisor`."""

    digits: Doubles
    divisor: Doubles
    sound: Flags


def read_numbers(text: Bytes, starts: Indices, ends: Indices, mark: str) -> Doubles:
    """NaN for a cell that is no bare number with this decimal mark. Without a `mark`, none may have decimals."""
    values = np.empty(len(starts))
    for first in range(0, len(starts), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        values[part] = _numbers(text, starts[part], ends[part], mark)
    return values


def cell_bytes(text: Bytes, starts: Indices, ends: Indices) -> Bytes:
    """A row for each cell, filled up with zeros. A cell that is longer than `MARGIN` is cut."""
    width = int(np.clip((ends - starts).max(initial=0), 1, MARGIN))
    cells = _windows(text, width)[starts].view(np.uint8).reshape(-1, width)
    cells *= np.arange(width, dtype=np.uint8) < np.minimum(ends - starts, width).astype(np.uint8)[:, None]
    return cells


def _windows(text: Bytes, width: int) -> NDArray[np.void]:
    """Item n is the `width` bytes from byte n on."""
    return np.ndarray(len(text) - width + 1, f"V{width}", text.data, strides=(1,))


def _numbers(text: Bytes, starts: Indices, ends: Indices, mark: str) -> Doubles:
    digits, divisor, sound = _decimals(text, starts, ends, mark)
    values = np.divide(digits, divisor, out=digits)
    if sound.all():
        return values
    rest = np.flatnonzero(~sound)
    values[rest] = np.nan
    rest = rest[(text[ends[rest] - 1] - np.uint8(ord("0")) < 10) & (ends[rest] - starts[rest] > 2)]
    for width in (4, 5, 3):  # E+01, E+001, E+1
        if len(
            cells := rest[(text[ends[rest] - width] | 32 == ord("e")) & (ends[rest] - width > starts[rest])]
        ):
            values[cells] = _with_exponent(text, starts[cells], ends[cells], width, mark)
            rest = rest[np.isnan(values[rest])]
    if len(rest := rest[ends[rest] - starts[rest] <= MARGIN]):
        values[rest] = _long_numbers(cell_bytes(text, starts[rest], ends[rest]), mark)
    return values


def _decimals(text: Bytes, starts: Indices, ends: Indices, mark: str) -> _Decimals:
    first = text.take(starts)
    negative = first == ord("-")
    lengths = ends - starts
    lengths -= negative | (first == ord("+"))
    characters = _windows(text, _WINDOW)[ends - _WINDOW].view(np.uint8)
    characters ^= np.uint8(ord("0"))  # a digit becomes its value, and all else more than 9
    characters &= _KEPT.take(lengths, mode="clip").view(np.uint8)
    is_digit = characters < 10
    others = ~np.packbits(is_digit, bitorder="little").view("<u2")
    marks = np.packbits(characters == ord(mark or ".") ^ ord("0"), bitorder="little").view("<u2")
    places = _PLACES.take(marks)
    sound = (others == marks) & (lengths < _WINDOW) & (lengths > (marks != 0))
    sound &= places != _SEVERAL_MARKS if mark else places == _NO_MARK
    if mark == ",":
        sound &= places != 0  # `12,` is a number with a separator stuck to it
    characters *= is_digit.view(np.uint8)
    digits, place_indices = _whole_numbers(characters), places.astype(np.intp)
    divisor = _DIVISORS.take(place_indices)
    digits -= 9 * divisor * np.floor(digits / _BEFORE_MARK.take(place_indices))  # the mark stood as a 0
    np.negative(digits, out=digits, where=negative)
    return _Decimals(digits, divisor, sound)


def _whole_numbers(digits: Bytes) -> Doubles:
    """Of each 16 digits. Neighbours are joined into pairs, fours and eights, each time by one multiplication."""
    for kind, worth, bits in (("<u2", 10, 8), ("<u4", 100, 16), ("<u8", 10_000, 32)):
        joined = digits.view(kind)
        joined *= (worth << bits) + 1
        joined >>= bits
    eights = digits.view("<i8")
    whole: Doubles = (eights[0::2] * 100_000_000 + eights[1::2]).astype(np.float64)
    return whole


def _with_exponent(text: Bytes, starts: Indices, ends: Indices, width: int, mark: str) -> Doubles:
    digits, divisor, sound = _decimals(text, starts, ends - width, mark)
    exponent = _decimals(text, ends - width + 1, ends, "")
    power = (exponent.digits - np.rint(np.log10(divisor))).astype(np.intp)
    scale = _EXACT_POWERS.take(np.abs(power), mode="clip")
    values = np.where(power < 0, digits / scale, digits * scale)
    sound &= exponent.sound & (np.abs(power) < len(_EXACT_POWERS)) & (np.abs(values) <= LARGEST_NUMBER)
    return np.where(sound, values, np.nan)


def _long_numbers(cells: Bytes, mark: str) -> Doubles:
    """Those with more digits, or a larger exponent, than one division can take."""
    values = np.full(len(cells), np.nan)
    allowed = np.zeros(256, bool)
    allowed[list(f"\0-+0123456789eE{mark}".encode())] = True
    rows = np.flatnonzero(allowed[cells].all(axis=1))
    cells = cells[rows]
    long = (cells | 32 == ord("e")).any(axis=1) | cells[:, _WINDOW - 1 : _WINDOW].any(axis=1)  # so no date
    rows, cells = rows[long], cells[long]
    cells[cells == ord(",")] = ord(".")
    with suppress(ValueError), np.errstate(over="ignore"):  # one is no number: all are then read cell by cell
        values[rows] = cells.view(f"S{cells.shape[1]}").ravel().astype(np.float64)
    return np.where(np.abs(values) <= LARGEST_NUMBER, values, np.nan)
