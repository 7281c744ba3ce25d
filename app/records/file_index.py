"""A cache of what was read from many files. The files stay the truth: it can be deleted at any time."""

import hashlib
import json
import logging
from collections.abc import Sequence
from typing import Any

from app.system import atomic_path, state_dir

FORMAT_VERSION = 1
log = logging.getLogger("trekbank")


class FileIndex:
    """Each value is kept with a signature of its file, such as size and time, and is good only while that holds.

    An index that was made under another `edition` of the code that fills it starts empty.
    """

    def __init__(self, name: str, edition: str, *, rebuild: bool = False) -> None:
        self._name, self._edition = hashlib.sha256(name.encode("utf-8", "replace")).hexdigest()[:16], edition
        self._entries: dict[str, list[Any]] = {} if rebuild else self._load()
        self._changed = rebuild

    def _load(self) -> dict[str, list[Any]]:
        try:
            stored = json.loads((state_dir("index") / f"{self._name}.json").read_bytes())
            if (stored["format_version"], stored["edition"]) == (FORMAT_VERSION, self._edition):
                return {key: [signature, value] for key, (signature, value) in stored["entries"].items()}
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            log.warning("The index %s is made anew: %s", self._name, error)
        return {}

    def get(self, key: str, signature: Sequence[Any]) -> Any:
        entry = self._entries.get(key)
        return entry[1] if entry and entry[0] == list(signature) else None

    def values(self) -> list[Any]:
        return [value for _, value in self._entries.values()]

    def put(self, key: str, signature: Sequence[Any], value: Any) -> None:
        self._entries[key], self._changed = [list(signature), value], True

    def keep_only(self, keys: Sequence[str]) -> None:
        for key in self._entries.keys() - set(keys):
            del self._entries[key]
            self._changed = True

    def save(self) -> None:
        """If it cannot be saved, the files are only read again next time."""
        if not self._changed:
            return
        stored = {"format_version": FORMAT_VERSION, "edition": self._edition, "entries": self._entries}
        try:
            with atomic_path(state_dir("index") / f"{self._name}.json") as scratch:
                scratch.write_text(json.dumps(stored, separators=(",", ":")), encoding="ascii")
            self._changed = False
        except OSError as error:
            log.warning("The index %s is not saved: %s", self._name, error)
