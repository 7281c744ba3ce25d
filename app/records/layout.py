"""Where things are in a run file. docs/run-file.md describes the same for readers without Trekbank."""

from pathlib import Path

TIME, FORCE = "time_s", "force_N"
CHUNK = 1 << 14  # samples that are compressed together; small, so that a short stretch is quick to read
BATCH = 8 * CHUNK  # samples that are written or reduced at a time
OVERVIEW_FIRST, OVERVIEW_STEP = 64, 8


def displacement_names(transducers: int) -> list[str]:
    """`displacement_mm` is always there, and all NaN if nothing measured it."""
    return ["displacement_mm", *(f"displacement_{number}_mm" for number in range(2, transducers + 1))]


def journal_path(run: Path) -> Path:
    return run.with_name(run.name + ".journal")


def part_path(run: Path) -> Path:
    """The HDF5 file while it is being written. It gets the run's own name only when it is whole."""
    return run.with_name(run.name + ".part")


def ending_path(run: Path) -> Path:
    """Says why the recording ended, if the journal could not."""
    return run.with_name(run.name + ".ending")


def followed(run: Path) -> Path:
    """The file that a symbolic link stands for. The journal lies beside that, and that is what gets replaced."""
    return run.resolve() if run.is_symlink() else run


def lock_path(run: Path) -> Path:
    return run.with_name(run.name + ".lock")


def readers_lock_path(run: Path) -> Path:
    return run.with_name(run.name + ".opening.lock")
