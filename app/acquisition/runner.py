"""Takes a job from its files to a closed run file."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from app.acquisition import preflight
from app.acquisition.connected_rig import ConnectedRig, connect
from app.acquisition.control import Control, Halt, log
from app.acquisition.drop import Capture
from app.acquisition.ending import Ending, end
from app.acquisition.job import Job, RunSetup, new_run, resumed_run
from app.acquisition.live import Live
from app.acquisition.process import keep_awake, logging_to_file
from app.acquisition.sensing import Sensing
from app.acquisition.steps import Sequencer
from app.acquisition.trend import stored_trend
from app.config.programme import Zero
from app.errors import BadInput
from app.records.recorder import Recorder
from app.records.recovery import run_lock
from app.records.run import Run
from drivers.errors import RigFault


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
    with ExitStack() as stack:
        stack.enter_context(logging_to_file())
        stack.enter_context(run_lock(job.out, wait_s=2.0 if job.mode == "resume" else 0.0))
        run = resumed_run(job) if job.mode == "resume" else new_run(job)
        _announce(run, live)
        connected = stack.enter_context(connect(run.setup, job.trace))
        on_connect(connected)
        warnings = preflight.warnings(connected)
        live.update(
            simulated=run.settings.simulated or connected.simulated, checks=tuple(map(asdict, warnings))
        )
        confirm(run, [check.detail for check in warnings])
        awake = stack.enter_context(keep_awake()) if connected.clock.real_time else True
        sensing = Sensing(connected.sensors, connected.rig.sensor_settings(), connected.clock)
        state = _check_and_zero(run, connected, sensing, live)
        if any(command in ("stop", "unload") for command, _ in list(live.commands)):
            raise BadInput("The run was called off before it began. Nothing has moved.")
        ending = _record(run, connected, sensing, live, state, awake)
    live.update(status=ending.status, cause=ending.cause, message=ending.message)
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


def _check_and_zero(run: RunSetup, connected: ConnectedRig, sensing: Sensing, live: Live) -> dict[str, Any]:
    """Go through the checks before motion, and return the state that the run starts from."""
    at_rest = preflight.listen(connected, sensing)
    state = {key: value for key, value in run.setup.checkpoint.items() if key != "virtual"}
    left_s = sum(step.duration_s for step in run.programme.plan()[state.get("step", 0) :])
    checks = preflight.instrument_checks(connected, sensing, at_rest)
    checks.append(preflight.programme_check(connected, run.programme, at_rest))
    checks += preflight.disk_checks(connected, run.path.parent, left_s)
    live.update(
        instruments=tuple(instrument.model_dump(mode="json") for instrument in connected.instruments),
        checks=tuple(map(asdict, checks)),
    )
    preflight.refuse_unless_ok(checks, connected)
    if run.resuming:
        _refuse_other_instruments(run, connected)

    if "zeros" not in state:
        zero = run.programme.steps[0]
        zeros = {key: (rest.mean or 0.0) if isinstance(zero, Zero) else 0.0 for key, rest in at_rest.items()}
        if isinstance(zero, Zero) and abs(zeros["load_cell"]) > zero.largest_offset_n:
            raise BadInput(
                f"load_cell: reads {zeros['load_cell']:.0f} N, too much to take as zero (largest_offset_N is "
                f"{zero.largest_offset_n:g}). Slacken the specimen first."
            )
        state["zeros"] = zeros
    for channel in sensing.channels:
        channel.take_as_zero(state["zeros"][channel.key])
    return state


def _refuse_other_instruments(run: RunSetup, connected: ConnectedRig) -> None:
    for then, now in zip(run.settings.instruments, connected.instruments, strict=True):
        if (then.model, then.serial) != (now.model, now.serial):
            raise BadInput(
                f"{connected.rig.source}: {now.key}: the run began with {then.model} {then.serial}, "
                f"and this is {now.model} {now.serial}."
            )
    if connected.simulated and not run.settings.simulated:
        raise BadInput(f"{connected.rig.source}: is simulated, and {run.path} holds measured data.")


def _record(
    run: RunSetup, connected: ConnectedRig, sensing: Sensing, live: Live, state: dict[str, Any], awake: bool
) -> Ending:
    settings, broken = run.settings, False
    if run.resuming:
        with Run(run.path) as earlier:
            broken = any(event.kind == "break" for event in earlier.events)
    else:
        settings = settings.model_copy(
            update={"instruments": connected.instruments, "simulated": connected.simulated}
        )
    try:
        recorder = Recorder(run.path, settings, extend=run.resuming)
    except (OSError, RuntimeError) as error:
        raise BadInput(
            f"{run.path}: cannot be written: {getattr(error, 'strerror', None) or error}."
        ) from error
    ending = Ending("interrupted", "error", "Trekbank itself failed. The log has the details.")
    try:
        sensing.read()  # what arrived while the file was made
        note = "" if awake else "This PC could not be told to stay awake. Switch off its sleep mode."
        if drop := run.programme.drop:
            ending = Capture(drop, connected, sensing, recorder, live).run(note)
        else:
            assert connected.frame is not None
            ending = _with_frame(
                run, Control(connected, connected.frame, sensing, recorder, live, state), broken, note
            )
    finally:
        try:
            recorder.close(ending.status, "" if ending.status == "complete" else ending.message)
        except BadInput as error:
            ending = Ending("interrupted", "disk", f"{ending.message} {error}".strip())
    return ending


def _with_frame(run: RunSetup, control: Control, broken: bool, note: str) -> Ending:
    sequencer = Sequencer(control, run)
    if run.resuming:
        control.event("resumed", f"Resumed with {sequencer.cycles_verified:,} cycles verified.")
    else:
        control.event("started", f"Programme {run.programme.name} on rig {control.connected.rig.name}.")
    if note:
        control.event("note", note)
    ending = end(control, None if broken else _drive(control, sequencer), sequencer.cycles_verified)
    control.event("ended", f"The run is {ending.status}.")
    control.checkpoint()
    return ending


def _drive(control: Control, sequencer: Sequencer) -> BaseException | None:
    """Returns what ended the programme early."""
    try:
        control.arm()
        control.live.update(phase="running")
        sequencer.run()
    except (Halt, RigFault) as reason:
        return reason
    except KeyboardInterrupt:
        return Halt("operator", "The operator ended the run.", unload=True)
    except Exception as error:
        log.exception("the run failed")
        return error
    return None
