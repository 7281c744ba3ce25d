"""Turns whatever ends a command into one message and the right exit code. Exit code 1 only ever means "fail"."""

import errno
import io
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, TextIO

from app.cli.common import Exit, say
from app.errors import BadInput
from drivers.errors import RigFault

# What a write gives once its reader or terminal has gone. Windows says EINVAL for a closed pipe.
_NOBODY_READS = {errno.EPIPE, errno.EIO, errno.EBADF, errno.EINVAL, errno.ECONNRESET}


@contextmanager
def exit_codes() -> Iterator[None]:
    """Put this around a whole command."""
    sys.stdout, sys.stderr = _forgiving(sys.stdout, only_if_unread=True), _forgiving(sys.stderr)
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except BadInput as error:
        _leave(str(error), Exit.BAD_INPUT)
    except RigFault as fault:
        _leave(str(fault), Exit.RIG_FAULT)
    except OSError as error:
        _leave(f"{error.filename or 'trekbank'}: {error.strerror or error}.", Exit.BAD_INPUT)
    except MemoryError:
        _leave("There is not enough memory for this. Is one of the files far too large?", Exit.BAD_INPUT)
    except Exception as error:
        if isinstance(error, UnicodeEncodeError) and _is_about_a_file_name(error):
            _leave(
                f"{error.object}: this name cannot be used in the system's encoding, {error.encoding}. "
                "Set PYTHONUTF8=1, or use a plainer name.",
                Exit.BAD_INPUT,
            )
        _leave(f"Trekbank itself failed: {error!r}. {_logged(error)}", Exit.INTERNAL)


def _is_about_a_file_name(error: UnicodeEncodeError) -> bool:
    return (
        error.encoding == sys.getfilesystemencoding() != "utf-8" or error.reason == "surrogates not allowed"
    )


def _leave(message: str, code: Exit) -> NoReturn:
    say(message)
    sys.exit(code)


def _logged(error: Exception) -> str:
    """Log it, and say where."""
    from app.system.log_file import log_path, logging_to_file

    try:
        with logging_to_file():
            command = " ".join(sys.argv[1:2])  # the other arguments may hold a password
            logging.getLogger("trekbank").error("trekbank %s failed", command, exc_info=error)
        return f"The details are in {log_path()}."
    except OSError as failure:
        return f"It could not be logged: {failure.strerror}."


class _Outlet(io.RawIOBase):
    """An output that goes quiet after a failed write, so that the command ends with its own exit code."""

    def __init__(self, raw: Any, only_if_unread: bool) -> None:
        self._raw, self._only_if_unread, self._failed = raw, only_if_unread, False

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return int(self._raw.fileno())

    def isatty(self) -> bool:
        return bool(self._raw.isatty())

    def write(self, data: Any, /) -> int | None:
        if not self._failed:
            try:
                written: int | None = self._raw.write(data)
                return written
            except OSError as error:
                self._failed = True
                if self._only_if_unread and error.errno not in _NOBODY_READS:
                    raise OSError(error.errno, error.strerror, "the output") from error
        return len(data)


def _forgiving(stream: TextIO | None, *, only_if_unread: bool = False) -> TextIO:
    """The same stream, bearing any name and a reader that has left. A result that meets a full disk still fails."""
    if stream is None:
        return io.StringIO()
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    outlet = _Outlet(getattr(stream.buffer, "raw", stream.buffer), only_if_unread)
    encoding = stream.encoding if stream.isatty() else "utf-8"  # Windows would give a pipe its old code page
    return io.TextIOWrapper(io.BufferedWriter(outlet), encoding, errors="replace", line_buffering=True)
