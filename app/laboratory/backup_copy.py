"""One folder's copy inside the backup, with a manifest of the hash of each file."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePosixPath, PureWindowsPath

from app.errors import BadInput, other_version
from app.system import atomic_path
from app.system.files import patiently

MANIFEST = ".backup.json"
EARLIER = ".earlier"  # keeps each version that a newer one replaced
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Copied:
    """`size` and `modified_ns` are the original's when it was copied."""

    sha256: str
    size: int
    modified_ns: int


@dataclass
class FolderCopy:
    """`files` are named by their path within the folder, with forward slashes."""

    folder: Path
    source: str
    files: dict[str, Copied] = field(default_factory=dict)

    @classmethod
    def load(cls, folder: Path) -> "FolderCopy":
        path = folder / MANIFEST
        try:
            stored = json.loads(path.read_bytes())
            if stored["format_version"] != FORMAT_VERSION:
                raise other_version(path, stored["format_version"], FORMAT_VERSION, NewerBackup)
            files = {name: Copied(**facts) for name, facts in stored["files"].items()}
            if any(PureWindowsPath(name).anchor or ".." in PureWindowsPath(name).parts for name in files):
                raise ValueError("a file lies outside the folder")
            return cls(folder, str(stored["source"]), files)
        except OSError as error:
            raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise BadInput(f"{path}: is damaged, so the files beside it cannot be checked.") from error

    def save(self) -> None:
        files = {name: asdict(facts) for name, facts in self.files.items()}
        stored = {"format_version": FORMAT_VERSION, "source": self.source, "files": files}
        self.folder.mkdir(parents=True, exist_ok=True)
        with atomic_path(self.folder / MANIFEST) as scratch:
            scratch.write_text(json.dumps(stored, indent=1), encoding="ascii")

    def is_current(self, name: str, original: Path) -> bool:
        known, status, copy = self.files.get(name), original.stat(), self.folder / name
        unchanged = known is not None and (known.size, known.modified_ns) == (
            status.st_size,
            status.st_mtime_ns,
        )
        return unchanged and copy.is_file() and copy.stat().st_size == status.st_size

    def take(self, name: str, original: Path) -> None:
        """Copy it in. What was there is set aside first, unless it is the same."""
        status, sha256, copy = original.stat(), sha256_of(original), self.folder / name
        if not (copy.is_file() and sha256_of(copy) == sha256):
            copy_checked(original, copy, sha256, set_aside=self.folder / EARLIER)
        self.files[name] = Copied(sha256, status.st_size, status.st_mtime_ns)

    def set_aside(self, name: str) -> None:
        _set_aside(self.folder / name, self.folder / EARLIER)
        del self.files[name]

    def damaged(self) -> Iterator[Path]:
        """The files that are missing or no longer have their hash."""
        for name, facts in self.files.items():
            try:
                if sha256_of(self.folder / name) != facts.sha256:
                    yield self.folder / name
            except OSError:
                yield self.folder / name

    @property
    def name(self) -> str:
        """That of the original, also if another system made the backup."""
        return PurePosixPath(self.source.replace("\\", "/")).name


class NewerBackup(BadInput):
    """A later Trekbank wrote it, so this one leaves it alone."""


def sha256_of(path: Path) -> str:
    with patiently(lambda: path.open("rb")) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def copy_checked(original: Path, target: Path, sha256: str, set_aside: Path | None = None) -> None:
    """The copy is read back, and takes its place only if it has this hash."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(target) as scratch:
        patiently(lambda: shutil.copyfile(original, scratch))
        if sha256_of(scratch) != sha256:
            raise BadInput(f"{original}: its copy does not have the hash that it should have.")
        if set_aside:
            _set_aside(target, set_aside)


def _set_aside(path: Path, folder: Path) -> None:
    if path.is_file():
        folder.mkdir(exist_ok=True)
        patiently(lambda: path.replace(folder / f"{sha256_of(path)[:12]}-{path.name[-100:]}"))
