"""Reads a block of text that holds only numbers and gaps, in one call of Arrow's CSV reader."""

from codecs import BOM_UTF8

import numpy as np

from app.importing.numbers import Bytes, read_columns
from app.importing.shape import Reading, Shape, columns_of_words
from app.tables.cells import LARGEST_NUMBER, LONGEST_CELL
from app.tables.grid import LONGEST_LINE

_LEAST_REGULAR = 0.9  # of the lines; with fewer, a single column is probably spaced with empty lines


def read_plain(data: bytes, shape: Shape) -> Reading | None:
    """None if the block holds anything else, or anything that Arrow reads otherwise than `value_of` does."""
    if shape.naming is not None or not data.endswith(b"\n") or data.startswith(BOM_UTF8):
        return None
    if columns_of_words(data, shape) or (not shape.mark and b"." in data):
        return None
    text = np.frombuffer(data, np.uint8)
    newlines = _places_of("\n", text)
    lines, ends_cell = _count(newlines), newlines | _places_of(shape.separator, text)
    if _count(ends_cell) != lines * shape.width:  # Arrow would make a whole row of an empty line
        return None
    if _may_be_too_long(ends_cell, len(text), shape.width):
        return None
    if shape.mark == "," and _has_loose_comma(text):
        return None
    gap_words = [word for word in shape.gap_words if word.isascii() and word.encode() in data]
    read = read_columns(data, shape.separator, shape.width, shape.mark or ".", gap_words)
    if read is None or read.values.shape[1] != lines:  # to Arrow, a carriage return alone also ends a line
        return None
    if gap_words and any(gaps and c not in shape.worded for c, gaps in enumerate(read.gaps)):
        return None  # it may be that column's first word, which is news
    columns, every_line = read.values, np.ones(lines, bool)
    if not any(read.gaps) and -LARGEST_NUMBER <= columns.min() <= columns.max() <= LARGEST_NUMBER:
        return Reading(columns, every_line, every_line)
    valid = np.abs(columns) <= LARGEST_NUMBER
    if invalid := {c for c, gaps in enumerate(read.gaps) if np.count_nonzero(valid[c]) + gaps < lines}:
        if not invalid <= shape.worded or b"(" in data:  # a column's first NaN is news; `nan(1)` is a word
            return None
        columns = np.where(valid, columns, np.nan)
    regular = np.logical_or.reduce(valid[list(shape.measured)])
    return (
        Reading(columns, every_line, regular) if np.count_nonzero(regular) >= _LEAST_REGULAR * lines else None
    )


def _places_of(character: str, text: Bytes) -> Bytes:
    """A bit for each byte of the text."""
    return np.packbits(text == ord(character))


def _count(places: Bytes) -> int:
    return int(
        np.bitwise_count(np.append(places, np.zeros(-len(places) % 8, np.uint8)).view(np.uint64)).sum()
    )


def _may_be_too_long(ends_cell: Bytes, length: int, width: int) -> bool:
    """A cell over the limit covers a whole stretch of half that length, which then holds no cell's end."""
    stretch = LONGEST_CELL // 2
    stretches = ends_cell[: length // stretch * stretch // 8].view(f"u{stretch // 8}")
    return not stretches.all() or width * (LONGEST_CELL + 1) > LONGEST_LINE


def _has_loose_comma(text: Bytes) -> bool:
    """`12,` is a number to Arrow. Here it is a number with a separator stuck to it."""
    return bool(((text[:-1] == ord(",")) & (text[1:] - np.uint8(ord("0")) > 9)).any())
