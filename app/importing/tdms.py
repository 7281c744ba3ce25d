"""Reads National Instruments' TDMS, as LabVIEW, FlexLogger and DIAdem write it."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from app.errors import BadInput
from app.importing.blank_end import check_end_written
from app.importing.channels import Channel, Channels
from app.tables.grid import MOST_COLUMNS, Progress
from app.tables.headings import Heading, heading
from app.tables.vocabulary import Unit, unit_of
from evaluation.signals.samples import Floats

_LEAD_IN_BYTES = 28
_BIG_ENDIAN = 1 << 6
_NEVER_CLOSED = (1 << 64) - 1  # the length of a segment that was still being written
_FIRST_REAL_DAY = np.datetime64("1980-01-01")  # a start time that was never set is in 1904
_UNIT_KEYS = ("unit_string", "NI_UnitDescription", "unit", "Unit", "units", "Units")
_SECOND = np.timedelta64(1, "s")


def read_tdms(path: Path, file: BinaryIO, channels: Channels, progress: Progress) -> None:
    _check_whole(path, file)
    check_end_written(path, file, path.stat().st_size)
    file.seek(0)
    with _reading(path):
        groups = TdmsFile.open(file).groups()
        found = [
            each for group in groups for each in group.channels() if len(each) and each.dtype.kind in "fiuM"
        ]
        origin = min(filter(None, map(_start_of, found)), default=None)
        described = [_described(each, origin) for each in found]
    if len(found) > MOST_COLUMNS:
        raise BadInput(f"{path}: has over {MOST_COLUMNS:,} channels, which is the limit.")
    total, done = sum(map(len, found)), 0

    def readings(source: Any) -> Iterator[Floats]:
        nonlocal done
        chunks = source.data_chunks()
        while True:
            with _reading(path):
                if (chunk := next(chunks, None)) is None:
                    return
                values = np.asarray(chunk[:])
                values = (
                    (values - (origin or _FIRST_REAL_DAY)) / _SECOND if values.dtype.kind == "M" else values
                )
            yield values
            progress((done := done + len(values)) / total)

    for channel, source in zip(described, found, strict=True):
        channels.add(channel, readings(source))


def _start_of(source: Any) -> np.datetime64 | None:
    start = source[0] if source.dtype.kind == "M" else source.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > _FIRST_REAL_DAY else None


def _described(source: Any, origin: np.datetime64 | None) -> Channel:
    """Times are counted from `origin`, the earliest in the file."""
    properties, start = source.properties, _start_of(source)
    if source.dtype.kind == "M":
        return Channel(source.group_name, Heading(source.name, source.name, Unit("s", "time"), "time"))
    unit = next((str(properties[key]) for key in _UNIT_KEYS if properties.get(key)), "")
    across = unit_of(str(properties.get("wf_xunit_string") or "s"))
    step, named = properties.get("wf_increment"), heading(source.name).with_unit(unit)
    is_default = step == 1 and not start and "wf_xunit_string" not in properties  # as for a plain array
    if (
        not isinstance(step, int | float)
        or not 1e-12 < step < 1e9
        or is_default
        or not across
        or across.quantity != "time"
    ):
        return Channel(source.group_name, named)
    start_s = across.factor * float(properties.get("wf_start_offset", 0))
    start_s += float((start - origin) / _SECOND) if start and origin else 0.0
    if not abs(start_s) < 1e12:
        raise ValueError(f"channel {source.name} has no valid start")
    return Channel(source.group_name, named, start_s, across.factor * step)


def _check_whole(path: Path, file: BinaryIO) -> None:
    """The library reads what there is of a file that is cut off, and a missing end may hold the break."""
    size, position = path.stat().st_size, 0
    while position < size:
        file.seek(position)
        lead_in = file.read(_LEAD_IN_BYTES)
        if not b"TDSm".startswith(lead_in[:4]):
            raise BadInput(f"{path}: is a TDMS file that is damaged at byte {position:,}. Copy it again.")
        lead_in = lead_in.ljust(_LEAD_IN_BYTES, b"\0")
        length, described = struct.unpack_from(">QQ" if lead_in[4] & _BIG_ENDIAN else "<QQ", lead_in, 12)
        if length == _NEVER_CLOSED:
            raise BadInput(
                f"{path}: was never closed by its logger, so its end may be missing. Wait until the logger has "
                "finished, or open it in LabVIEW or DIAdem and save a copy."
            )
        if described > length:
            raise BadInput(f"{path}: is a TDMS file that is damaged at byte {position:,}. Copy it again.")
        position += _LEAD_IN_BYTES + length
    if position > size:
        raise BadInput(
            f"{path}: is cut off: it should have {position:,} bytes, and has {size:,}. Copy it again."
        )


class _Objections(logging.Handler):
    """The library only warns when it leaves readings out or unscaled. Here that ends the reading."""

    def emit(self, record: logging.LogRecord) -> None:
        if "decoding string" not in record.getMessage():  # which only mars a name
            raise ValueError(record.getMessage())


log_manager.console_handler.setLevel(logging.CRITICAL)
logging.getLogger("nptdms").addHandler(_Objections(logging.WARNING))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:  # the library has no error type of its own
        cause = "".join(filter(str.isprintable, str(error)[:120])).rstrip(".") or type(error).__name__
        raise BadInput(f"{path}: is a TDMS file that is damaged, or cannot be read: {cause}.") from error
