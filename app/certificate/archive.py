"""Gives out numbers, and keeps a copy of every document that was authorised."""

import json
import logging
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from app.certificate.statement import Statement
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.records.file_index import FileIndex, folded
from app.system import Taken, atomic_path, exclusive

_LETTERS = "ACDEFHJKLMNPRTUVWXY3479"  # none that is easily taken for another
_FILE_NAME = re.compile(r"[A-Za-z0-9-]{1,60}")
REPLACED, WITHDRAWN = "replaced-by.txt", "withdrawn.json"  # the suffixes of the notes beside a PDF
_WITHDRAWAL_VERSION = 1
_INDEX_EDITION = "1"  # raise it when a Statement gets another field
log = logging.getLogger("trekbank")


def random_letters(count: int) -> str:
    return "".join(secrets.choice(_LETTERS) for _ in range(count))


class Archive:
    def __init__(self, laboratory: Laboratory) -> None:
        self.folder = laboratory.file(laboratory.archive)
        self._prefix = laboratory.number_prefix
        self.problems: list[str] = []  # the PDFs that the last listing could not read

    @contextmanager
    def locked(self) -> Iterator[None]:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with exclusive(self.folder / ".lock", 60):
                yield
        except Taken:
            raise BadInput(f"{self.folder}: another program is issuing a document. Try again.") from None
        except OSError as error:
            raise BadInput(f"{self.folder}: the archive cannot be written: {error.strerror}.") from error

    def next_number(self, year: int, simulated: bool) -> str:
        """Counts up within a year. The letters keep numbers apart between PCs with an archive each."""
        stem = "-".join(filter(None, ("SIM" * simulated, self._prefix, str(year)))) + "-"
        counts = [path.name.removeprefix(stem).split("-")[0] for path in self.folder.glob(f"{stem}*.pdf")]
        count = max((int(count) for count in counts if count.isdecimal()), default=0) + 1
        return f"{stem}{count:04}-{random_letters(4)}"

    def keep(self, number: str, pdf: bytes, replaces: str | None) -> Path:
        with atomic_path(path := self.folder / f"{number}.pdf") as scratch:
            scratch.write_bytes(pdf)
        if replaces and (note := self._file(replaces, REPLACED)):
            with atomic_path(note) as scratch:
                scratch.write_text(number, encoding="ascii")
        return path

    def copy_of(self, number: str) -> Path | None:
        path = self._file(number, "pdf")
        return path if path and path.is_file() else None

    def replacement_of(self, number: str) -> str | None:
        path = self._file(number, REPLACED)
        return path.read_text(encoding="ascii", errors="replace") if path and path.is_file() else None

    def find(self, typed: str) -> Path | None:
        """The copy of a number as someone typed it."""
        return self.copy_of(typed) or self.copy_of(typed.upper())

    def keep_withdrawal(self, number: str, reason: str, by: str) -> None:
        time = datetime.now().astimezone().isoformat(timespec="seconds")
        stored = {"format_version": _WITHDRAWAL_VERSION, "time": time, "who": by, "reason": reason}
        if note := self._file(number, WITHDRAWN):
            with atomic_path(note) as scratch:
                scratch.write_text(json.dumps(stored, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")

    def withdrawal_of(self, number: str) -> str | None:
        """Why it was withdrawn. A note that cannot be read still means that it was."""
        if not (path := self._file(number, WITHDRAWN)) or not path.is_file():
            return None
        try:
            return str(json.loads(path.read_bytes())["reason"]) or "?"
        except (OSError, ValueError, KeyError, TypeError) as error:
            log.warning("%s cannot be read: %s", path, error)
            return f"see {path.name}"

    def names(self) -> list[str]:
        """Of all its files."""
        try:
            return os.listdir(self.folder)  # noqa: PTH208 - there can be tens of thousands
        except FileNotFoundError:
            return []
        except OSError as error:
            raise BadInput(f"{self.folder}: cannot be read: {error.strerror}.") from error

    def statements(self) -> list[Statement]:
        index = self.index(self.names())
        return [
            Statement.from_json(stated) for number in sorted(index.tags()) if (stated := index.value(number))
        ]

    def index(self, names: Sequence[str], *, rebuild: bool = False) -> FileIndex:
        """The statement of each document by its number, tagged with its words; None for any other PDF.

        What was issued never changes, so each PDF is read once.
        """
        index = FileIndex(f"archive {self.folder}", _INDEX_EDITION, rebuild=rebuild)
        numbers, self.problems = [name[:-4] for name in names if name.endswith(".pdf")], []
        for number in numbers:
            if index.is_current(number) or not _FILE_NAME.fullmatch(number):
                continue
            try:
                stated = _read_statement(self.folder / f"{number}.pdf")
            except BadInput as error:
                log.warning("%s", error)
                self.problems.append(str(error))
                continue
            issued = stated.number == number and stated.authorised_by
            index.put(number, "", folded(stated.words()), asdict(stated) if issued else None)
        index.keep_only(numbers)
        index.save()
        return index

    def _file(self, number: str, suffix: str) -> Path | None:
        return self.folder / f"{number}.{suffix}" if _FILE_NAME.fullmatch(number) else None


def _read_statement(path: Path) -> Statement:
    from app.certificate.record import read_record

    try:
        return Statement.of(read_record(path)[0])
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise BadInput(f"{path}: the results.json in it is damaged.") from error
