"""Reads the binary files of HBM catman, format 5012 and later."""

import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from app.errors import BadInput
from app.importing.blank_end import check_end_written
from app.importing.channels import Channel, Channels
from app.tables.grid import MOST_COLUMNS, Progress
from app.tables.headings import heading
from evaluation.signals.samples import Floats

_FORMATS, _OLDEST_READ = range(5000, 5100), 5012
_RESERVED_TEXTS = 32
_EXTENDED_BYTES = 148  # of a channel's extended header
_STORAGE_AT = 140  # the byte in it that says how the readings are stored
_STORAGE = {0: "<f8", 1: "<f4", 2: "<u2"}
_FULL_SCALE = 32767  # of two-byte readings, which follow their lowest and highest value
_OVERFLOW = 1e6  # with either sign, catman's reading of a sensor that is out of range or not connected
_AT_ONCE = 1 << 17


class _Header(NamedTuple):
    """`storage` is empty for a channel of texts, whose `size` bytes are passed over."""

    channel: Channel
    length: int
    storage: str
    size: int


def is_catman(start: bytes) -> bool:
    return len(start) > 1 and int.from_bytes(start[:2], "little") in _FORMATS and start[0] > 127


def read_catman(path: Path, file: BinaryIO, channels: Channels, progress: Progress) -> None:
    reader, size = _Reader(path, file), path.stat().st_size
    position, headers = reader.headers()
    if (needed := position + sum(header.size for header in headers)) > size:
        raise BadInput(
            f"{path}: is cut off: its channels need {needed:,} bytes, and it has {size:,}. Copy it again."
        )
    check_end_written(path, file, needed)
    for header in headers:
        file.seek(position)
        if header.storage and header.length:
            channels.add(header.channel, reader.readings(header, lambda: progress(file.tell() / size)))
        position += header.size


class _Reader:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file, self._size = path, file, path.stat().st_size

    def headers(self) -> tuple[int, list[_Header]]:
        """Where the readings begin, and each channel in their order."""
        version, data_at = self._numbers("hi")
        if version < _OLDEST_READ:
            raise BadInput(
                f"{self._path}: is in catman's older format {version}. Save it again in catman, or export it as text."
            )
        for _ in range(1 + _RESERVED_TEXTS):  # the first is the comment
            self._text()
        count, _ = self._numbers("hi")
        if not 0 < count <= MOST_COLUMNS:
            raise self._damaged()
        self._bytes(4 * count + 4)  # where each channel's header is, and a reduction factor
        headers = [self._header() for _ in range(count)]
        if data_at < self._file.tell():
            raise self._damaged()
        return data_at, headers

    def readings(self, header: _Header, report: Callable[[], object]) -> Iterator[Floats]:
        low, high = self._numbers("dd") if header.storage == "<u2" else (0, 0)
        for start in range(0, header.length, _AT_ONCE):
            kind = np.dtype(header.storage)
            stored = np.frombuffer(self._bytes(kind.itemsize * min(_AT_ONCE, header.length - start)), kind)
            with np.errstate(all="ignore"):
                values = (
                    stored * ((high - low) / _FULL_SCALE) + low if kind == "<u2" else stored.astype(float)
                )
                values[np.abs(np.abs(values) - _OVERFLOW) < 1e-6] = np.nan
            yield values
            report()

    def _header(self) -> _Header:
        _, length = self._numbers("hi")
        name, unit, _ = self._text(), self._text(), self._text()
        content, width, _, extended_bytes = self._numbers("hhdi")
        extended = self._bytes(extended_bytes)
        *_, points = self._numbers("ccB")
        self._bytes(8 * points + 2)  # the linearisation, already applied, and the thermocouple's type
        self._text()  # the formula
        self._text("i")  # the sensor's description
        storage = _STORAGE.get(extended[_STORAGE_AT] if len(extended) >= _EXTENDED_BYTES else 0)
        if length < 0 or width < 0 or storage is None:
            raise self._damaged()
        step_ms = struct.unpack_from("<d", extended, 8)[0] if len(extended) >= 16 else 0.0
        channel = Channel(
            "", heading(name).with_unit(unit), step_s=step_ms / 1000 if 1e-6 < step_ms < 1e9 else None
        )
        if content:
            return _Header(channel, length, "", length * width)
        size = length * np.dtype(storage).itemsize + 16 * (storage == "<u2" and length > 0)
        return _Header(channel, length, storage, size)

    def _damaged(self) -> BadInput:
        return BadInput(
            f"{self._path}: is a catman file that is damaged or cut off, near byte {self._file.tell():,}. "
            "Copy it again, or export it from catman as text."
        )

    def _bytes(self, count: int) -> bytes:
        if not 0 <= count <= self._size or len(data := self._file.read(count)) < count:
            raise self._damaged()
        return data

    def _numbers(self, kinds: str) -> tuple[Any, ...]:
        return struct.unpack(f"<{kinds}", self._bytes(struct.calcsize(f"<{kinds}")))

    def _text(self, length_kind: str = "h") -> str:
        data = self._bytes(self._numbers(length_kind)[0]).rstrip(b"\0")
        try:
            return data.decode()
        except UnicodeDecodeError:
            return data.decode("cp1252", "replace")
