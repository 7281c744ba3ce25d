"""Takes a job from its files to a closed run file."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace

from app.acquisition import preflight
from app.acquisition.commissioning import for_the_run
from app.acquisition.connected_rig import ConnectedRig, connect
from app.acquisition.control import Control, Halt, log
from app.acquisition.drive import Drive
from app.acquisition.drop import Capture
from app.acquisition.ending import Ending, end
from app.acquisition.job import Job, RunSetup, new_run, resumed_run, specimen_failure
from app.acquisition.live import Live
from app.acquisition.sensing import Sensing
from app.acquisition.steps import Sequencer
from app.acquisition.trend import stored_trend
from app.acquisition.zeroing import FrameAtRest, apply_zeros, take_zeros
from app.errors import BadInput
from app.records import layout
from app.records.checkpoint import Checkpoint
from app.records.recorder import Recorder
from app.records.recovery import run_lock
from app.records.run import Run
from app.records.run_settings import RunSettings
from app.system.files import check_new_name
from app.system.log_file import logging_to_file
from app.system.night import protected_run
from drivers.errors import RigFault


@dataclass(frozen=True)
class _Ready:
    """A rig that is checked and zeroed. `warning` is about its zero."""

    connected: ConnectedRig
    drive: Drive | None
    sensing: Sensing
    state: Checkpoint
    warning: str


def record_run(
    job: Job,
    live: Live | None = None,
    confirm: Callable[[RunSetup, list[str]], None] = lambda *_: None,
    on_connect: Callable[[ConnectedRig], None] = lambda _: None,
) -> Ending:
    """Raises BadInput or RigFault if the run cannot begin. Once the frame may move, it returns how it ended.

    `confirm` is called with the warnings once the rig is connected, and refuses by raising.
    """
    live = live or Live()
    if job.out is None:
        raise BadInput("No run file is given.")
    if job.mode == "run":
        check_new_name(job.out)
    with ExitStack() as stack:
        stack.enter_context(logging_to_file())
        stack.enter_context(run_lock(layout.followed(job.out), wait_s=2.0 if job.mode == "resume" else 0.0))
        run = resumed_run(job) if job.mode == "resume" else new_run(job)
        _announce(run, live)
        connected = stack.enter_context(connect(run.setup, job.trace))
        on_connect(connected)
        warnings = preflight.warnings(connected)
        live.update(
            simulated=run.settings.simulated or connected.simulated, checks=tuple(map(asdict, warnings))
        )
        confirm(run, [check.detail for check in warnings])
        awake = not connected.clock.real_time or stack.enter_context(
            protected_run("Trekbank is running a test.", lambda: live.command("unload"))
        )
        drive = None if run.programme.drop else stack.enter_context(Drive(connected, run.path))
        ready = _check_and_zero(job, run, connected, drive, live)
        preflight.refuse_if_called_off(live)
        ending = _record(run, ready, live, awake)
    live.update(
        run_file=str(ending.path),
        status=ending.status,
        cause=ending.cause,
        message=ending.message,
        stopped=ending.stopped,
        unloaded=ending.unloaded,
        remaining_force_n=ending.remaining_force_n,
    )
    return ending


def _announce(run: RunSetup, live: Live) -> None:
    if run.resuming:
        with Run(run.path) as earlier:
            live.trend += stored_trend(earlier, run.programme)
    live.update(
        mode="resume" if run.resuming else "run",
        run_file=str(run.path.resolve()),
        rig=run.setup.rig.name,
        kind=run.settings.kind,
        specimen=run.settings.specimen.id,
        limit_n=run.settings.wire.limit_n if run.settings.wire else None,
        simulated=run.settings.simulated,
        speed=run.setup.speed if math.isfinite(run.setup.speed) else None,
        years=run.programme.years,
        cycles_required=run.programme.cycle_count(),
    )


def _check_and_zero(
    job: Job, run: RunSetup, connected: ConnectedRig, drive: Drive | None, live: Live
) -> _Ready:
    """Go through the checks before motion. A resumed run keeps its zeros."""
    sensing = Sensing(connected.sensors, connected.rig.sensor_settings(), connected.clock)
    frame_at_rest = FrameAtRest(drive)
    at_rest = preflight.listen(connected, sensing, frame_at_rest.read)
    state, warning = replace(run.setup.checkpoint), ""
    left_s = sum(step.duration_s for step in run.programme.plan()[state.step :])
    checks = preflight.instrument_checks(connected, sensing, at_rest)
    checks.append(preflight.programme_check(connected, run.programme, at_rest))
    checks += preflight.disk_checks(connected, run.path.parent, left_s, job.trace)
    live.update(
        instruments=tuple(instrument.model_dump(mode="json") for instrument in connected.instruments),
        checks=tuple(map(asdict, checks)),
    )
    preflight.refuse_unless_ok(checks, connected)
    if run.resuming:
        _refuse_other_instruments(run, connected)

    if state.zeros is None:
        state.zeros, warning = take_zeros(run.programme, connected, drive, sensing, at_rest, live)
    if state.frame_zero_n is None:
        state.frame_zero_n = frame_at_rest.zero_n(
            (at_rest["load_cell"].mean or 0.0) - state.zeros["load_cell"]
        )
    apply_zeros(state, drive, sensing)
    return _Ready(connected, drive, sensing, state, warning)


def _refuse_other_instruments(run: RunSetup, connected: ConnectedRig) -> None:
    for then, now in zip(run.settings.instruments, connected.instruments, strict=True):
        if (then.model, then.serial) != (now.model, now.serial):
            raise BadInput(
                f"{connected.rig.source}: {now.key}: the run began with {then.model} {then.serial}, "
                f"and this is {now.model} {now.serial}."
            )
        if then.filter and then.filter != now.filter:
            raise BadInput(
                f"{connected.rig.source}: {now.key}: its filter has been changed since the run began. Set it back."
            )
    if connected.simulated and not run.settings.simulated:
        raise BadInput(f"{connected.rig.source}: is simulated, and {run.path} holds measured data.")


def _record(run: RunSetup, ready: _Ready, live: Live, awake: bool) -> Ending:
    connected, settings, failed = ready.connected, run.settings, False
    if run.resuming:
        with Run(run.path) as earlier:
            failed = specimen_failure(earlier) is not None
    else:
        settings = settings.model_copy(
            update={"instruments": connected.instruments, "simulated": connected.simulated}
            | for_the_run(connected)
        )
    try:
        recorder = Recorder(run.path, settings, extend=run.resuming)
    except (OSError, RuntimeError) as error:
        raise BadInput(
            f"{run.path}: cannot be written: {getattr(error, 'strerror', None) or error}."
        ) from error
    ending = Ending("interrupted", "error", "Trekbank itself failed. The log has the details.")
    try:
        ready.sensing.read()  # what arrived while the file was made
        note = "" if awake else "This PC could not be told to stay awake. Switch off its sleep mode."
        if drop := run.programme.drop:
            ending = Capture(drop, connected, ready.sensing, recorder, live).run(note)
        else:
            assert ready.drive is not None
            control = Control(
                connected, ready.drive, run.programme, ready.sensing, recorder, live, ready.state
            )
            ending = _with_frame(run, settings, control, failed, note, ready.warning)
    finally:
        ending = _close(recorder, ending)
    return ending


def _close(recorder: Recorder, ending: Ending) -> Ending:
    path = recorder.path
    try:
        recorder.close(ending.closing())
    except BadInput as error:
        cause = ending.cause if ending.status != "complete" else "disk"
        ending = replace(
            ending, status="interrupted", cause=cause, message=f"{ending.message} {error}".strip()
        )
    if recorder.path != path:
        ending = replace(ending, message=f"{ending.message} The run is saved as {recorder.path}.".strip())
    return replace(ending, path=recorder.path.resolve())


def _with_frame(
    run: RunSetup, settings: RunSettings, control: Control, failed: bool, note: str, warning: str
) -> Ending:
    """`failed` is for a pull that was cut off after its specimen's failure: it has only to be closed."""
    sequencer = Sequencer(control, run, settings.blocks())
    if run.resuming:
        control.event("resumed", f"Resumed with {sequencer.cycles_verified:,} cycles verified.")
    else:
        control.event("started", f"Programme {run.programme.name} on rig {control.connected.rig.name}.")
    if note:
        control.event("note", note)
    if warning:
        control.warn("zero", warning)
    ending = end(control, None if failed else _drive(control, sequencer))
    control.event("ended", f"The run is {ending.status}. {ending.load_text}")
    control.checkpoint()
    return ending


def _drive(control: Control, sequencer: Sequencer) -> Halt | None:
    """Returns what ended the programme early."""
    try:
        control.arm()
        control.live.update(phase="running")
        sequencer.run()
    except Halt as halt:
        return halt
    except RigFault as fault:
        return Halt(fault.kind, str(fault), unload=False)
    except KeyboardInterrupt:
        return Halt("operator", "The operator ended the run.", unload=True)
    except Exception as error:
        log.exception("the run failed")
        return Halt("error", f"Trekbank itself failed: {error!r}. The log has the details.", unload=False)
    return None
