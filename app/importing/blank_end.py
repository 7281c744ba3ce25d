"""Recognises a logger's file that has its full length, but whose end never reached the disk.

A power cut or an interrupted copy leaves zeros there. Read as a force, they would look like a break.
"""

from pathlib import Path
from typing import BinaryIO

from app.errors import BadInput

_PAGE = 4096  # bytes that reach a disk together; true readings seldom fall to zero just where a page begins
_ZEROS_IN_A_READING = 3  # bytes that may come just before the page: a float32 stored as float64 has as many
_FEWEST_ZEROS = 64  # bytes; fewer may be a few round readings


def check_end_written(path: Path, file: BinaryIO, end: int) -> None:
    """`end` is the byte after the last reading."""
    zeros_from = end
    while zeros_from:
        file.seek(start := (zeros_from - 1) // _PAGE * _PAGE)
        written = len(file.read(zeros_from - start).rstrip(b"\0"))
        zeros_from = start + written
        if written:
            break
    if -zeros_from % _PAGE <= _ZEROS_IN_A_READING and end - zeros_from >= _FEWEST_ZEROS:
        raise BadInput(
            f"{path}: holds only zeros from byte {zeros_from:,} on, as after a power cut or a copy that was "
            "interrupted. Copy it again, or export it as text."
        )
