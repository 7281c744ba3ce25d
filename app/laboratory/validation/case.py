"""One comparison of the validation, and the commands that the comparisons run."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.system import HOME_VARIABLE, detached
from evaluation.findings import Finding

_LONGEST_S = 1200


@dataclass(frozen=True)
class Case:
    """What a source says should come out, and what did. Numbers may differ by `tolerance`."""

    name: Finding
    expected: float | str
    found: float | str | None
    unit: str = ""
    tolerance: float = 0.0

    @property
    def holds(self) -> bool:
        if isinstance(self.expected, str) or not isinstance(self.found, int | float):
            return self.found == self.expected
        return abs(self.found - self.expected) <= self.tolerance


class CommandFailed(Exception):
    """A command gave no result."""


def command(folder: Path, *arguments: object) -> dict[str, Any]:
    """Runs `trekbank … --json` in a scratch folder with settings of its own.

    So the shipped wires and methods apply, and no number, alert or backup of the laboratory is touched.
    """
    words = [*map(str, arguments), "--json"]
    options: dict[str, Any] = detached()
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "app", *words],
            cwd=folder,
            env=os.environ | {HOME_VARIABLE: str(folder / "settings")},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_LONGEST_S,
            check=False,
            **options,
        )
    except subprocess.TimeoutExpired as error:
        raise CommandFailed(f"trekbank {words[0]}: did not end within {_LONGEST_S} s.") from error
    try:
        result: dict[str, Any] = json.loads(done.stdout)
    except ValueError as error:
        last_words = done.stderr.decode(errors="replace").strip()[-300:]
        raise CommandFailed(
            f"trekbank {words[0]}: ended with code {done.returncode}. {last_words}"
        ) from error
    return result
