"""Brings the frame to rest however a run ends, and says what the ending was."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from app.acquisition.collapse import failure_behind, tail_s
from app.acquisition.control import TICK_S, Control, Halt, log
from app.acquisition.live import Progress
from app.acquisition.unloading import SLACK_ENOUGH_N, Unloader, UnloadingFailed, carried_n
from app.records.causes import DELIBERATE, SPECIMEN_FAILED, Cause
from app.records.closing import Closing
from app.records.run import Run
from app.records.run_remarks import GRIPS_PARTED
from app.records.run_settings import Status
from drivers.errors import RigFault

#: A specimen that fails may first show as one of these, if the frame is quicker than the load cell's filter.
_MAY_HIDE_A_FAILURE: frozenset[Cause] = frozenset(("frame", "travel limit", "tracking limit"))


@dataclass(frozen=True)
class Ending:
    """How a run ended. `cause` is the first thing that happened, whatever went wrong afterwards.

    `stopped` is false if the stop command did not get through, and `unloaded` is None unless unloading was tried.
    `path` is where the run was saved.
    """

    status: Status
    cause: Cause | None
    message: str
    stopped: bool = True
    unloaded: bool | None = None
    remaining_force_n: float | None = None
    path: Path | None = None

    @property
    def ok(self) -> bool:
        """The programme was carried out to its end, and the frame needs no attention."""
        return self.status == "complete" and self.stopped and self.unloaded is not False

    @property
    def load_text(self) -> str:
        force_n = self.remaining_force_n
        if force_n is None:
            return "The force on the specimen is not known. Take it to be loaded."
        if abs(force_n) <= SLACK_ENOUGH_N:
            return f"The specimen is unloaded: {round(force_n)} N remain."
        return f"The specimen still carries {force_n:.0f} N."

    def closing(self) -> Closing:
        return Closing(self.status, "" if self.ok else self.message, self.cause, self.remaining_force_n)

    @classmethod
    def seen_in(cls, progress: Progress) -> Self:
        assert progress.status is not None and progress.run_file is not None
        outcome = (progress.stopped, progress.unloaded, progress.remaining_force_n)
        return cls(progress.status, progress.cause, progress.message, *outcome, Path(progress.run_file))

    @classmethod
    def stored_in(cls, run: Run) -> Self:
        """A complete run has a reason only if its frame was not brought to rest as it should be."""
        unloaded = False if run.status == "complete" and run.reason else None
        return cls(run.status, run.cause, run.reason, True, unloaded, run.remaining_force_n)


def end(control: Control, reason: Halt | None) -> Ending:
    """`reason` is what ended the programme early, or None. The frame is dealt with before anything else is done."""
    control.drive.meanwhile = control.record
    unloading = reason is None or reason.unload
    unloading_failure = _unload(control) if unloading else None
    stop_failure = _stop(control)
    remaining_n = _record_tail(control, frame_answers=stop_failure is None)
    if timing := control.drive.frame.timing():
        control.event("note", timing)
    if reason and not unloading and reason.cause in _MAY_HIDE_A_FAILURE:
        reason = failure_behind(control) or reason
    if reason and reason.cause == "frozen":  # it may be the load cell that froze
        remaining_n = None if stop_failure else control.status.force_n

    ending = replace(_named(control, reason), remaining_force_n=remaining_n)
    if unloading:
        slack = None if remaining_n is None else abs(remaining_n) <= SLACK_ENOUGH_N
        ending = replace(ending, unloaded=unloading_failure is None if slack is None else slack)
    if ending.unloaded is False:
        failure = unloading_failure or UnloadingFailed("not unloaded", "The force did not come down.")
        ending = _with_fault(
            control, ending, failure.cause, f"Unloading failed. {failure} {ending.load_text}"
        )
    if stop_failure:
        ending = replace(_with_fault(control, ending, "not stopped", stop_failure), stopped=False)
    return ending


def _named(control: Control, reason: Halt | None) -> Ending:
    if reason is None:
        return Ending("complete", None, "")
    cause, failed = reason.cause, reason.cause in SPECIMEN_FAILED
    control.event(cause if failed else "stopped" if cause == "operator" else "fault", str(reason))
    if failed and control.status.travel_mm is not None:
        control.event(GRIPS_PARTED, "The frame's travel did not go back when the force fell.")
    if failed and control.programme.pull:
        return Ending("complete", cause, str(reason))
    return Ending("aborted" if cause in DELIBERATE else "interrupted", cause, str(reason))


def _with_fault(control: Control, ending: Ending, cause: Cause, text: str) -> Ending:
    control.event("fault", text)
    return replace(ending, cause=ending.cause or cause, message=f"{ending.message} {text}".strip())


def _unload(control: Control) -> UnloadingFailed | None:
    """Gives up at any fault or breach, and at a stop command. The caller then stops the frame."""
    drive = control.drive

    def record_unless_stopped() -> None:
        control.record()
        if control.stop_is_asked():
            raise UnloadingFailed("operator", "The operator stopped it.")

    control.live.update(phase="unloading")
    drive.meanwhile = record_unless_stopped
    try:
        control.arm()
        unloader = Unloader(drive, control.sensing, control.clock, control.state.start_travel_mm)
        while not unloader.done():
            control.clock.sleep(TICK_S)
            record_unless_stopped()
            drive.read()
            control.show()
    except UnloadingFailed as failure:
        return failure
    except RigFault as fault:
        return UnloadingFailed(fault.kind, str(fault))
    except Exception as error:
        log.exception("unloading failed")
        return UnloadingFailed("error", f"Trekbank itself failed: {error!r}. The log has the details.")
    finally:
        drive.meanwhile = control.record
    return None


def _stop(control: Control) -> str | None:
    try:
        control.drive.stop()
    except RigFault as fault:
        if control.drive.abilities.watchdog:
            return f"The stop command did not get through, so the frame's watchdog must act. Check that it did. ({fault})"
        return (
            f"The stop command did not get through and this frame has no watchdog: STOP IT BY HAND. ({fault})"
        )
    return None


def _record_tail(control: Control, *, frame_answers: bool) -> float | None:
    """Record a moment more, so that the file shows the frame at rest. Returns the force that remains."""
    try:
        for _ in range(round(tail_s(control) / TICK_S)):
            control.clock.sleep(TICK_S)
            control.record()
        try:
            if frame_answers:
                control.drive.read()
        except RigFault as fault:
            log.warning("the frame's last status is unknown: %s", fault)
        control.record(last=True)
        control.show()
        return carried_n(control.drive, control.sensing, control.clock.now())
    except Exception:
        log.exception("recording the end of the run failed")
        return None
