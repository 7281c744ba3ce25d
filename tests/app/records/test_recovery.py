"""What a kill or a power cut leaves, and what opening the run makes of it."""

import errno
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event as Flag

import h5py
import numpy as np
import pytest

from app.errors import BadInput
from app.records import layout, recovery
from app.records.closing import Closing, read_note
from app.records.data_files import file_sha256
from app.records.journal import Journal, read_journal
from app.records.recorder import Recorder
from app.records.recovery import open_run
from app.records.run_builder import RunBuilder
from app.records.run_remarks import deviations_of
from app.records.run_settings import Event, RunSettings, SpecimenSettings
from tests.processes import wait_for

ROWS = np.column_stack([np.arange(1, 2001) / 256, np.arange(2000.0), np.arange(2000.0) / 8])


def settings():
    return RunSettings(kind="static", simulated=True, specimen=SpecimenSettings(id="A"))


def crashed(path, first=0, blocks=20):
    """Leave what a runner leaves when it is struck. Returns the journal's size after each block of 50 rows."""
    frozen = settings()
    if first:
        with RunBuilder(path, frozen) as builder:
            builder.append(ROWS[:first])
            builder.journals = 1
            builder.finish("interrupted")
    with RunBuilder(path, frozen, extend=bool(first)) as builder:
        builder.finish("recording")
    journal = Journal(
        layout.journal_path(path), {"number": int(bool(first)), "settings": frozen.model_dump(mode="json")}
    )
    sizes = [layout.journal_path(path).stat().st_size]
    for start in range(first, first + 50 * blocks, 50):
        journal.append([ROWS[start : start + 50]])
        sizes.append(layout.journal_path(path).stat().st_size)
    journal.close()
    layout.part_path(path).write_bytes(b"\x89HDF\r\n\x1a\n half a file")
    return sizes


def stored(path):
    with open_run(path) as run:
        assert run.status == "interrupted"
    assert [file.name for file in path.parent.glob(f"{path.name}*")] == [path.name]
    with h5py.File(path) as file:
        assert file.attrs["status"] == "interrupted"
        return np.column_stack([file["samples"][name] for name in ("time_s", "force_N", "displacement_mm")])


@pytest.mark.parametrize("first", [0, 300])
@pytest.mark.parametrize("tail", ["cut", "zeros", "noise"])
def test_everything_up_to_the_last_sync_survives_a_power_cut(tmp_path, first, tail):
    rng = np.random.default_rng(5)
    for number in range(6):
        path = tmp_path / f"{number}.h5"
        sizes = crashed(path, first)
        at = int(rng.integers(sizes[0], sizes[-1]))
        data = layout.journal_path(path).read_bytes()
        filling = {"cut": b"", "zeros": bytes(len(data) - at), "noise": rng.bytes(len(data) - at)}[tail]
        layout.journal_path(path).write_bytes(data[:at] + filling)
        whole_blocks = sum(size <= at for size in sizes[1:])
        assert np.array_equal(stored(path), ROWS[: first + 50 * whole_blocks])


@pytest.mark.parametrize("remains", [b"", bytes(4000), b"\x89HDF\r\n\x1a\n cut short", None])
def test_the_journal_alone_is_enough(tmp_path, remains):
    crashed(path := tmp_path / "a.h5")
    path.unlink() if remains is None else path.write_bytes(remains)
    assert np.array_equal(stored(path), ROWS[:1000])


@pytest.mark.parametrize("size", [0, 5, 40])
def test_a_journal_with_nothing_in_it(tmp_path, size):
    crashed(path := tmp_path / "a.h5", first=300)
    journal = layout.journal_path(path)
    journal.write_bytes(journal.read_bytes()[:size])
    assert np.array_equal(stored(path), ROWS[:300])


def test_a_recovery_struck_before_it_could_remove_the_journal_adds_nothing_twice(tmp_path):
    crashed(path := tmp_path / "a.h5", first=300)
    journal = layout.journal_path(path).read_bytes()
    stored(path)
    before = file_sha256(path)
    layout.journal_path(path).write_bytes(journal)
    assert np.array_equal(stored(path), ROWS[:1300])
    assert file_sha256(path) == before


def test_of_readers_that_come_at_once_none_takes_a_crashed_run_for_a_running_one(tmp_path):
    crashed(path := tmp_path / "a.h5")

    def read(_):
        with open_run(path) as run:
            return run.status, len(run.samples)

    with ThreadPoolExecutor(4) as readers:
        assert set(readers.map(read, range(4))) == {("interrupted", 1000)}


def test_another_runs_journal_is_left_alone(tmp_path):
    crashed(path := tmp_path / "a.h5")
    crashed(other := tmp_path / "b.h5")
    shutil.copyfile(other, path)
    with pytest.raises(BadInput, match="belongs to another run"):
        open_run(path)
    assert layout.journal_path(path).exists()


def test_a_run_copied_without_its_journal_says_so(tmp_path):
    crashed(path := tmp_path / "a.h5")
    with open_run(shutil.copyfile(path, tmp_path / "copy.h5")) as run:
        assert (run.status, "copy.h5.journal" in run.reason) == ("interrupted", True)


def test_a_run_file_that_another_program_holds_is_finished_later(tmp_path, monkeypatch):
    """Windows refuses to replace a file that is open."""
    path = tmp_path / "a.h5"
    recorder = Recorder(path, settings())
    recorder.samples(ROWS)
    recorder.event(Event(1.0, "note", "Één <b>"))

    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(type(path), "replace", refuse)
        with pytest.raises(BadInput, match="The data is safe"):
            recorder.close(Closing("complete"))
    assert (
        sum(len(entry) for entry in read_journal(layout.journal_path(path)) if not isinstance(entry, dict))
        == 2000
    )
    with open_run(path) as run:
        assert (run.status, len(run.samples), run.events[0].text) == ("complete", 2000, "Één <b>")


def test_the_journal_is_synced_as_it_grows_and_the_finished_file_before_it_gets_its_name(
    tmp_path, monkeypatch
):
    path, synced, sync = tmp_path / "a.h5", [], os.fsync

    def note(descriptor):
        status = os.fstat(descriptor)
        synced.extend(
            (file.suffix, status.st_size)
            for file in tmp_path.iterdir()
            if os.path.samestat(status, file.stat())
        )
        sync(descriptor)

    recorder = Recorder(path, settings())
    monkeypatch.setattr(os, "fsync", note)
    recorder.samples(ROWS)
    recorder.close(Closing("complete"))
    assert max(size for suffix, size in synced if suffix == ".journal") > ROWS.nbytes
    assert (".part", path.stat().st_size) in synced


def test_a_sync_that_hangs_keeps_no_later_sample_from_the_journal(tmp_path, monkeypatch):
    """What is in the journal survives a kill, synced or not."""
    recorder, hanging, released = Recorder(path := tmp_path / "a.h5", settings()), Flag(), Flag()
    monkeypatch.setattr(Journal, "sync", lambda _: (hanging.set(), released.wait()))

    def journalled():
        entries = read_journal(layout.journal_path(path))
        return sum(len(entry) for entry in entries if not isinstance(entry, dict))

    try:
        recorder.samples(ROWS[:1000])
        assert hanging.wait(60)
        since = time.monotonic()
        recorder.samples(ROWS[1000:])
        wait_for(lambda: journalled() == 2000)
        assert time.monotonic() - since < recorder.behind_s  # a power cut would still lose them
    finally:
        released.set()
        recorder.close(Closing("complete"))
    with open_run(path) as run:
        assert len(run.samples) == 2000


def test_a_recording_that_a_full_disk_cut_off_keeps_its_true_reason(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    recorder = Recorder(path := tmp_path / "a.h5", settings())
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "_write", full)
        patch.setattr(RunBuilder, "finish", full)
        with pytest.raises(BadInput, match="No space left"):
            recorder.close(Closing("interrupted", "The disk is full.", "disk", 19.5))
    with open_run(path) as run:
        assert (run.status, run.reason, run.cause, run.remaining_force_n) == (
            "interrupted",
            "The disk is full.",
            "disk",
            19.5,
        )
    assert (read_note(path), list(tmp_path.iterdir())) == (None, [path])


def test_what_a_disk_tore_and_later_took_is_read_whole(tmp_path, monkeypatch):
    journal, write = Journal(path := tmp_path / "journal", {}), Journal._write

    def tear(journal, data):
        write(journal, data[:1000])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "_write", tear)
        with pytest.raises(OSError, match="No space"):
            journal.append([ROWS])
    journal.append([ROWS, {"segment": 1}])
    journal.close()
    _, rows, last = read_journal(path)
    assert (rows.tolist(), last) == (ROWS.tolist(), {"segment": 1})


def test_a_run_that_is_read_in_memory_lets_go_of_its_file(tmp_path):
    crashed(path := tmp_path / "a.h5")
    with open_run(path, in_memory=True) as run:
        path.write_bytes(b"")
        assert (run.status, run.samples.force_n[:].tolist()) == ("interrupted", ROWS[:1000, 1].tolist())


def test_a_killed_run_on_read_only_media_is_read_and_left_as_it_is(tmp_path, monkeypatch):
    def read_only(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    crashed(path := tmp_path / "a.h5")
    os.utime(layout.journal_path(path), (0, 0))
    before = {file: file_sha256(file) for file in tmp_path.iterdir()}
    monkeypatch.setattr(recovery, "exclusive", read_only)
    with open_run(path) as run:
        assert (run.path, run.status, run.cause, len(run.samples)) == (path, "interrupted", "killed", 1000)
    assert {file: file_sha256(file) for file in tmp_path.iterdir()} == before


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")
def test_a_killed_run_is_found_through_a_link(tmp_path):
    crashed(path := tmp_path / "a.h5")
    (link := tmp_path / "link.h5").symlink_to(path)
    with open_run(link) as run:
        assert (len(run.samples), link.is_symlink()) == (1000, True)


@pytest.mark.parametrize(
    ("kinds", "cause"),
    [
        (["started", "stopped", "ended"], "operator"),
        (["stopped", "ended", "resumed", "fault"], None),
        (["break"], "break"),
    ],
)
def test_a_run_of_release_0_1_has_its_cause_in_its_events(tmp_path, kinds, cause):
    with RunBuilder(path := tmp_path / "a.h5", settings()) as builder:
        builder.events = [Event(0.0, kind, "") for kind in kinds]
        builder.finish("aborted", "Whatever it said.")
    with open_run(path) as run:
        assert (run.cause, run.remaining_force_n) == (cause, None)
        assert ("the operator ended" in str(deviations_of(run)[-1])) == (cause == "operator")


def test_damage_anywhere_in_a_run_file_gives_a_message_or_the_same_data(tmp_path):
    path = tmp_path / "a.h5"
    with RunBuilder(path, settings()) as builder:
        builder.append(ROWS)
        builder.finish("complete")
    whole, refused = path.read_bytes(), 0
    for at in np.random.default_rng(1).integers(0, len(whole), 150).tolist():
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        try:
            with open_run(path) as run:
                found = (run.status, run.summary()["peak_force_N"], run.samples.force_n[:].tolist())
        except BadInput as error:
            refused += 1
            assert str(error).startswith(str(path))
        else:
            assert found == ("complete", 1999, ROWS[:, 1].tolist())
    assert refused
