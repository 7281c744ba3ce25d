"""Opens a binary workbook in a process of its own.

The library believes the sizes that a damaged xls states, and ends the whole process when memory runs out.
"""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

_MOST_MEMORY = 1500 << 20
_LONGEST_S = 120


def survives(path: Path) -> bool:
    """Damage that the library reports as an error is left for the real reading to find."""
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-m", __name__, path.absolute()],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_LONGEST_S,
            check=False,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        return False
    return trial.returncode == 0


def _open_each_sheet(path: Path) -> None:
    if sys.platform == "linux":  # which would promise the memory, and then kill any process to find it
        import resource

        with suppress(ValueError):  # a lower limit is in force
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    with suppress(CalamineError), path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        for number in range(len(book.sheet_names)):
            book.get_sheet_by_index(number)


if __name__ == "__main__":
    _open_each_sheet(Path(sys.argv[1]))
