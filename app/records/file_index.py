"""A cache of what was read from many files. The files stay the truth: it can be deleted at any time."""

import hashlib
import json
import logging
import unicodedata
import zlib
from collections.abc import Iterable
from typing import Any

from app.system import atomic_path, state_dir

FORMAT_VERSION = 1
log = logging.getLogger("trekbank")


def folded(text: str) -> str:
    """Without capitals and accents, so that muller finds Müller."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


class FileIndex:
    """Each value is kept with a signature of its file, such as its size and time, and with tags to find it by.

    A value is decoded only when it is asked for, which keeps a search of ten thousand quick. An index that was
    made under another `edition` of the code that fills it starts empty.
    """

    def __init__(self, name: str, edition: str, *, rebuild: bool = False) -> None:
        self._file = hashlib.sha256(ascii(name).encode()).hexdigest()[:16]
        self._head = f"{FORMAT_VERSION} {edition}"
        self._entries: dict[str, list[str]] = (
            {} if rebuild else self._load()
        )  # key, signature, tags and value
        self._changed = rebuild

    def _load(self) -> dict[str, list[str]]:
        """The first line has a checksum of the rest, in which a NUL ends each field."""
        try:
            head, _, body = (state_dir("index") / self._file).read_bytes().partition(b"\n")
        except OSError as error:
            log.info("The index %s is made anew: %s", self._file, error)
            return {}
        if head != self._first_line(body):
            return {}
        fields = body.decode("utf-8", "surrogatepass").split("\0")
        return {fields[start]: fields[start : start + 4] for start in range(0, len(fields) - 3, 4)}

    def _first_line(self, body: bytes) -> bytes:
        return f"{self._head} {zlib.crc32(body)}".encode()

    def is_current(self, key: str, signature: str = "") -> bool:
        entry = self._entries.get(key)
        return entry is not None and entry[1] == signature

    def tags(self) -> dict[str, str]:
        return {key: entry[2] for key, entry in self._entries.items()}

    def value(self, key: str) -> Any:
        return json.loads(self._entries[key][3])

    def put(self, key: str, signature: str, tags: str, value: Any) -> None:
        self._entries[key] = [
            key,
            signature,
            tags.replace("\0", " "),
            json.dumps(value, separators=(",", ":")),
        ]
        self._changed = True

    def keep_only(self, keys: Iterable[str]) -> None:
        for key in self._entries.keys() - keys:
            del self._entries[key]
            self._changed = True

    def save(self) -> None:
        """If it cannot be saved, the files are only read again next time."""
        if not self._changed:
            return
        body = "\0".join(map("\0".join, self._entries.values())).encode("utf-8", "surrogatepass")
        try:
            with atomic_path(state_dir("index") / self._file) as scratch:
                scratch.write_bytes(self._first_line(body) + b"\n" + body)
            self._changed = False
        except OSError as error:
            log.warning("The index %s is not saved: %s", self._file, error)
