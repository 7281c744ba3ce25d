"""The append-only journal behind a run that is being recorded.

After the magic line come records: length and CRC-32 (little-endian uint32), then the payload. The payload
is `J` and a JSON object, or `S` and float64 rows of time, force and displacements. Reading ends at the first
record that is cut short or fails its check, which is where a kill or a power cut struck.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from app.errors import BadInput
from app.system import sync_folder
from app.system.files import patiently
from evaluation.signals.samples import Floats

_MAGIC = b"Trekbank journal 1\n"
_HEAD = struct.Struct("<II")
Entry = dict[str, Any] | Floats


class Journal:
    """Writes a new journal. The first entry, the header, is on disk when the constructor returns."""

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self._file = self._syncing = path.open("xb", buffering=0)
        try:
            # On Windows a write waits for a sync through the same handle.
            self._syncing = patiently(lambda: path.open("r+b", buffering=0))
            self._write(_MAGIC + _record(header))
            self.sync()
            sync_folder(path.parent)
        except OSError:
            self.close()
            path.unlink()
            raise

    def append(self, entries: list[Entry]) -> None:
        """Raises OSError. The same entries can then be offered again: they overwrite what was torn."""
        whole = self._file.tell()
        try:
            self._write(b"".join(map(_record, entries)))
        except OSError:
            self._file.seek(whole)
            raise

    def sync(self) -> None:
        """Another thread may append meanwhile."""
        os.fsync(self._syncing.fileno())

    def close(self) -> None:
        self._syncing.close()
        self._file.close()

    def _write(self, data: bytes) -> None:
        view = memoryview(data)
        while view:
            view = view[self._file.write(view) :]


def _record(entry: Entry) -> bytes:
    if isinstance(entry, dict):
        payload = b"J" + json.dumps(entry).encode()
    else:
        payload = b"S" + bytes([entry.shape[1]]) + np.ascontiguousarray(entry, "<f8").tobytes()
    return _HEAD.pack(len(payload), zlib.crc32(payload)) + payload


def read_journal(path: Path) -> Iterator[Entry]:
    """Every whole entry, in order."""
    size = path.stat().st_size
    with patiently(lambda: path.open("rb")) as file:
        magic = file.read(len(_MAGIC))
        if magic != _MAGIC:
            if _MAGIC.startswith(magic.rstrip(b"\0")):
                return
            raise BadInput(f"{path}: is damaged at its start, or is the journal of a newer Trekbank.")
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            length, checksum = _HEAD.unpack(head)
            if not 0 < length <= size or zlib.crc32(payload := file.read(length)) != checksum:
                return
            if payload[:1] == b"J":
                yield json.loads(payload[1:])
            else:
                yield np.frombuffer(payload, "<f8", offset=2).reshape(-1, payload[1])
