"""Turns text into numbers with Arrow, many at a time and each to the same bits as `float` gives.

Arrow works without Python's lock, so several threads can read at once. It is loaded at first use, because the
window starts without it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.tables.cells import LARGEST_NUMBER
from app.tables.grid import SPACES

Bytes = NDArray[np.uint8]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Doubles = NDArray[np.float64]

_BARE_NUMBER = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
_POINT, _COMMA = b".,"


class Columns(NamedTuple):
    """`values` has a row for each column, with NaN for a gap. `gaps` counts those in each column."""

    values: Doubles
    gaps: list[int]


def read_columns(
    data: bytes, separator: str, width: int, mark: str, gap_words: Sequence[str] = ()
) -> Columns | None:
    """None unless every line has `width` cells that are numbers, empty or gap words. To Arrow, NaN and inf are numbers."""
    import pyarrow as pa
    from pyarrow import csv

    pa.enable_signal_handlers(False)  # a block is soon read, and Ctrl+C stays Python's to handle
    names, spaced = list(map(str, range(width))), separator == SPACES
    quote = not spaced and b'"' in data and '"'  # looking out for none is quicker
    # Arrow's own thread lets go of the text some time later. With Python's bytes, that can crash a program that ends.
    text = pa.allocate_buffer(len(data))
    np.frombuffer(text, np.uint8)[:] = np.frombuffer(data, np.uint8)
    try:
        table = csv.read_csv(
            pa.BufferReader(text),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=separator, quote_char=quote, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.float64()),
                null_values=gap_words if spaced else ["", *gap_words],  # two spaces in a row hold no cell
                decimal_point=mark,
            ),
        )
    except pa.ArrowInvalid:
        return None
    (rows,) = table.combine_chunks().to_batches()
    values = rows.to_tensor(null_to_nan=True, row_major=False).to_numpy().T
    return Columns(values, [column.null_count for column in rows.columns])


def read_numbers(text: Bytes, starts: Indices, ends: Indices, mark: str, doubtful: Flags) -> Doubles:
    """Of cells in their order in the text. NaN for one that is no bare number with this decimal mark.

    Without a `mark`, none may have decimals. Checking a cell's spelling takes far longer than reading it, so at
    first only the `doubtful` cells are checked.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    if not len(starts):
        return np.empty(0)
    if mark != ".":  # swap the two marks, or make the point unreadable
        is_mark = (text == _POINT) | (text == _COMMA) if mark else text == _POINT
        text = text ^ is_mark.view(np.uint8) * np.uint8(_POINT ^ _COMMA)
    last, lengths = text.take(ends - 1), ends - starts
    likely = (last - np.uint8(ord("0")) < 10) & (lengths > 0)
    if mark == ".":  # `12.` is a number, but `12,` has a separator stuck to it
        likely |= (last == _POINT) & (lengths > 1)
    edges = np.empty(2 * len(starts), np.int64)
    edges[0::2], edges[1::2] = starts, ends

    def cells(wanted: Flags) -> "pa.Array":
        """The text is not copied. Every other item is what lies between two cells, and is marked as null."""
        valid = np.packbits(wanted.astype("<u2").view(np.uint8), bitorder="little")
        buffers = list(map(pa.py_buffer, (valid, edges, text)))
        return pa.Array.from_buffers(pa.large_binary(), len(edges) - 1, buffers)

    def well_spelt(wanted: Flags) -> Flags:
        found = pc.match_substring_regex(cells(wanted), _BARE_NUMBER)
        bits = np.unpackbits(np.frombuffer(found.buffers()[1], np.uint8), count=len(found), bitorder="little")
        matches: Flags = bits[0::2].view(bool)
        return wanted & matches

    if doubtful.any():
        likely &= ~doubtful | well_spelt(likely & doubtful)
    try:
        numbers = cells(likely).cast(pa.float64())
    except pa.ArrowInvalid:
        likely = well_spelt(likely)
        numbers = cells(likely).cast(pa.float64())
    values = np.frombuffer(numbers.buffers()[1], np.float64, len(numbers))[0::2]
    return np.where(likely & (np.abs(values) <= LARGEST_NUMBER), values, np.nan)
