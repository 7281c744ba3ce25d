"""What follows from the machine's last test: how it ended, also overnight, and unloading or resuming it."""

import logging
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from app.acquisition.live import Progress
from app.errors import BadInput
from app.gui.context import Context
from app.gui.machine import RECENT_S
from app.gui.workspace import Workspace, holds_series

if TYPE_CHECKING:  # the window is painted before these are needed
    from app.laboratory.last_run import LastRun, Resumable

log = logging.getLogger("trekbank")


class LastTest(QObject):
    """`interrupted` is set while it can be resumed. `needs_attention` asks for the Test screen."""

    changed = Signal()
    needs_attention = Signal()

    def __init__(self, context: Context, workspace: Workspace) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        self.interrupted: Resumable | None = None
        self.ended_at: datetime | None = None
        self._followed: str | None = None
        context.machine.began.connect(self._test_began)
        context.machine.updated.connect(self._follow_test)
        context.machine.test_ended.connect(self._test_ended)

    def pick_up(self, *, quietly: bool) -> None:
        """Show how a test ended that nobody has looked at since."""
        if file := self._context.memory.get("unfinished", ""):
            self._read_last_run(Path(file), urgent=not quietly)

    def close(self) -> None:
        """A pull that ended well has been seen. Whatever else ended is shown again at the next start."""
        over = self._context.machine.outcome
        if over and over.status == "complete" and not over.cycles_required:
            self._context.memory.set("unfinished", "")

    def _test_began(self) -> None:
        machine = self._context.machine
        if machine.testing:
            self.interrupted = self.ended_at = self._followed = None
            if machine.job and machine.job.out:
                from app.laboratory.follower import follow_in_background

                self._context.memory.set("started here", str(machine.job.out.resolve()))
                follow_in_background(machine.job.out)
            self._follow_test()
            self.needs_attention.emit()

    def _follow_test(self) -> None:
        """Note which run is under way, so that a later sitting can say how it ended."""
        context, machine = self._context, self._context.machine
        file = machine.progress.run_file if machine.testing and machine.progress else None
        if file and file != self._followed:
            self._followed, folder = file, Path(file).parent
            context.memory.set("unfinished", file)
            if folder != context.series and holds_series(folder):
                context.stage.when_free(lambda: self._workspace.open_series(folder))

    def _test_ended(self) -> None:
        """The open series stays the open one, also if the test was of another."""
        context, over = self._context, self._context.machine.outcome
        assert over is not None
        self.ended_at = datetime.now()
        if over.run_file:
            path = Path(over.run_file)
            context.memory.set("unfinished", over.run_file)
            context.stage.when_free(lambda: self._workspace.judge_again(path.parent))
            if over.status != "complete":
                self._read_last_run(path, urgent=False)
        if (
            over.cause != "gone"
            and over.run_file == context.memory.get("started here", "")
            and self._on_this_rig(over)
        ):
            self.connect_rig()  # a script that runs one test after another must find the rig free
        if over.status != "complete" or over.cycles_required or not over.stopped or over.unloaded is False:
            self.needs_attention.emit()

    def _on_this_rig(self, over: Progress) -> bool:
        rig = self._workspace.choices.rig
        return rig is not None and over.rig == rig.name and over.simulated == (rig.emulate or rig.simulated)

    def _read_last_run(self, path: Path, *, urgent: bool) -> None:
        from app.laboratory.last_run import last_run

        context, machine, watched = self._context, self._context.machine, self._context.machine.outcome

        def found(run: "LastRun | None") -> None:
            if run is None or machine.testing or machine.outcome is not watched:
                return
            self.interrupted = run.resumable
            if watched is None:
                self.ended_at = run.ended
                machine.recall(run.outcome, run.rows, run.trend)
            elif watched.status is None:  # its runner died, or would not resume it
                machine.outcome = replace(watched, status=run.outcome.status)
            self.changed.emit()
            if urgent:
                self.needs_attention.emit()

        def failed(message: str) -> None:
            log.warning("the last run cannot be read: %s", message)
            if urgent and path.exists():
                context.memory.set("unfinished", "")
                context.error(message)

        title = context.tr("Checking the last run")
        context.run(title, lambda _: last_run(path, RECENT_S), found, failed, cancellable=False)

    def dismiss(self) -> None:
        self.interrupted = self.ended_at = None
        self._context.memory.set("unfinished", "")
        self._context.machine.dismiss()
        self.changed.emit()

    def connect_rig(self) -> None:
        """After a test, the readings go on from that test's zero."""
        from app.acquisition.job import Job

        over = self._context.machine.outcome
        after = (
            Path(over.run_file)
            if over and over.run_file and over.status and self._on_this_rig(over)
            else None
        )
        self._context.machine.start(Job(mode="manual", rig=self._context.rig, after=after))

    def unload(self) -> None:
        machine = self._context.machine
        if not machine.attached:
            if machine.outcome and machine.outcome.rig and not self._on_this_rig(machine.outcome):
                raise BadInput(
                    self._context.tr(
                        "The test ran on rig {rig}. Choose that under Set up.", rig=machine.outcome.rig
                    )
                )
            self.connect_rig()
        if not machine.testing:
            machine.command("relieve")

    def resume(self, run: "Resumable") -> None:
        from app.acquisition.job import Job

        tr = self._context.tr
        speed = (self._workspace.choices.speed or None) if run.emulated else 1.0
        text = tr(
            "Specimen {name} is loaded again, and the test goes on where it stopped. The interruption is recorded.",
            name=run.specimen,
        )
        self._context.start(Job(mode="resume", out=run.path, rig=run.rig, speed=speed), text)
