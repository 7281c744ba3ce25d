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
_BEYOND_EXACT = 1000
_TAIL = 8  # the last digits of a long number
_DOUBT = 1e-9  # far more than a correction can be wrong by
_NO_MARK, _SEVERAL_MARKS = _WINDOW, _WINDOW + 1

# By a cell's length: 0xFF for its bytes in the window, and 0 for those before it.
_KEPT = np.array([[0] * (_WINDOW - n) + [255] * n for n in range(_WINDOW + 1)], np.uint8).view("V16").ravel()
# By a bit for each decimal mark in the window: the number of decimals.
_PLACES = np.full(1 << _WINDOW, _SEVERAL_MARKS, np.uint8)
_PLACES[0], _PLACES[1 << np.arange(_WINDOW)] = _NO_MARK, np.arange(_WINDOW)[::-1]
# By the number of decimals: what to divide by, and the worth of the digit before the mark.
_DIVISORS = np.append(_EXACT_POWERS[:_WINDOW], [1, 1])
_NINES = 9 * _DIVISORS
_BEFORE_MARK = np.append(_EXACT_POWERS[1 : _WINDOW + 1], [np.inf, np.inf])


class _Decimals(NamedTuple):
    """Where `sound`, a cell is `digits` with so many decimal `places`, which may be `_NO_MARK`."""

    digits: Doubles
    places: Indices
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
    digits, places, sound = _decimals(text, starts, ends, mark)
    values: Doubles = np.divide(digits, _DIVISORS.take(places), out=digits)
    if sound.all():
        return values
    rest = np.flatnonzero(~sound)
    values[rest] = np.nan
    rest = rest[(text[ends[rest] - 1] - np.uint8(ord("0")) < 10) & (ends[rest] - starts[rest] > 2)]
    if len(rest):
        values[rest] = _scientific(text, starts[rest], ends[rest], mark)
        rest = rest[np.isnan(values[rest]) & (ends[rest] - starts[rest] <= MARGIN)]
    if len(rest):
        values[rest] = _one_by_one(cell_bytes(text, starts[rest], ends[rest]), mark)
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
    digits -= _NINES.take(place_indices) * np.floor(
        digits / _BEFORE_MARK.take(place_indices)
    )  # the mark stood as a 0
    np.negative(digits, out=digits, where=negative)
    return _Decimals(digits, place_indices, sound)


def _whole_numbers(digits: Bytes) -> Doubles:
    """Of each 16 digits. Neighbours are joined into pairs, fours and eights, each time by one multiplication."""
    for kind, worth, bits in (("<u2", 10, 8), ("<u4", 100, 16), ("<u8", 10_000, 32)):
        joined = digits.view(kind)
        joined *= (worth << bits) + 1
        joined >>= bits
    eights = digits.view("<i8")
    whole: Doubles = (eights[0::2] * 100_000_000 + eights[1::2]).astype(np.float64)
    return whole


def _scientific(text: Bytes, starts: Indices, ends: Indices, mark: str) -> Doubles:
    """Numbers with an exponent, or with as many digits as programs print. NaN where that cannot be done exactly."""
    values, exponents, stops = np.full(len(starts), np.nan), np.zeros(len(starts)), ends.copy()
    for width in (3, 5, 4):  # E+1, E+001, E+01
        found = (text.take(ends - width) | 32 == ord("e")) & (ends - width > starts)
        np.subtract(ends, width, out=stops, where=found)
    if len(cells := np.flatnonzero(stops < ends)):
        exponent = _decimals(text, stops[cells] + 1, ends[cells], "")
        exponents[cells] = np.where(exponent.sound, exponent.digits, _BEYOND_EXACT)
    is_long = stops - starts >= _WINDOW
    for cells, read in (
        (np.flatnonzero(~is_long & (stops < ends)), _short),
        (np.flatnonzero(is_long), _long),
    ):
        if len(cells):
            values[cells] = read(text, starts[cells], stops[cells], exponents[cells].astype(np.intp), mark)
    return np.where(np.abs(values) <= LARGEST_NUMBER, values, np.nan)


def _short(text: Bytes, starts: Indices, ends: Indices, exponents: Indices, mark: str) -> Doubles:
    digits, places, sound = _decimals(text, starts, ends, mark)
    powers = exponents - places % _NO_MARK
    scale = _EXACT_POWERS.take(np.abs(powers), mode="clip")
    values = np.where(powers < 0, digits / scale, digits * scale)
    return np.where(sound & (np.abs(powers) < len(_EXACT_POWERS)), values, np.nan)


def _long(text: Bytes, starts: Indices, ends: Indices, exponents: Indices, mark: str) -> Doubles:
    """The last decimals are read apart. A rough quotient is then put right by its remainder, which is near exact."""
    head, tail = _decimals(text, starts, ends - _TAIL, mark), _decimals(text, ends - _TAIL, ends, "")
    powers = head.places + _TAIL - exponents
    sound = head.sound & tail.sound & (head.places < _NO_MARK) & (text.take(ends - _TAIL) >= ord("0"))
    sound &= (powers >= 0) & (powers < len(_EXACT_POWERS))
    divisor = _EXACT_POWERS.take(powers, mode="clip")
    digits, digits_lost = _product(np.abs(head.digits), _EXACT_POWERS[_TAIL])
    rough = (digits + tail.digits) / divisor
    back, back_lost = _product(rough, divisor)
    correction = ((digits - back + tail.digits) + (digits_lost - back_lost)) / divisor
    values = rough + correction * (1 - _DOUBT)
    sound &= values == rough + correction * (1 + _DOUBT)  # or it lies halfway between two floats
    return np.where(sound, np.copysign(values, head.digits), np.nan)


def _product(one: Doubles, other: Doubles) -> tuple[Doubles, Doubles]:
    """The rounded product and what the rounding lost, by Dekker's splitting of each factor into halves."""
    (a, b), (c, d), product = _halves(one), _halves(other), one * other
    return product, ((a * c - product) + a * d + b * c) + b * d


def _halves(values: Doubles) -> tuple[Doubles, Doubles]:
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


def _one_by_one(cells: Bytes, mark: str) -> Doubles:
    """What is left goes to numpy's own reader, which is exact and several times slower."""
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
