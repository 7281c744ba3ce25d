"""`trekbank run` and `trekbank resume`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.common import AsJson, Exit, say
from app.cli.info import clock_time, report_run
from app.errors import BadInput
from app.language import Translator
from app.typed_values import parse_number

if TYPE_CHECKING:
    from app.acquisition.ending import Ending
    from app.acquisition.job import Job
    from app.acquisition.live import Progress
    from app.records.run_settings import RunSettings

Speed = Annotated[str, typer.Option(metavar="FACTOR|max", help="Times real time; emulated rigs only.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before the frame moves.")]
Emulate = Annotated[bool, typer.Option("--emulate", help="Use emulators in place of the rig's instruments.")]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="Picks the virtual specimen; emulated rigs only.")
]
TraceOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Log every byte to and from the rig.")]
ConnectorOption = Annotated[
    str | None, typer.Option(metavar="good|weak|slipping", help="The virtual connector; emulated rigs only.")
]


def run(
    programme: Annotated[
        str, typer.Argument(metavar="PROGRAMME", help="static, spectrum, another name, or a TOML file.")
    ],
    rig: Annotated[
        str, typer.Option("--rig", metavar="RIG", help="A name from `trekbank rig list`, or a TOML file.")
    ],
    out: Annotated[Path, typer.Option(metavar="RUN.h5", help="The run file to make.")],
    wire: Annotated[
        str | None, typer.Option("--wire", metavar="WIRE", help="A wire's name or TOML file.")
    ] = None,
    repeat: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Replaces the number of years.")
    ] = None,
    specimen: Annotated[
        str | None, typer.Option(metavar="ID", help="Its name; by default the file's.")
    ] = None,
    free_length: Annotated[
        float | None, typer.Option(metavar="MM", help="Wire between the connectors.")
    ] = None,
    angle: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="For an oblique pull; 0 is square.")
    ] = None,
    area: Annotated[
        float | None,
        typer.Option(metavar="MM2", help="For a wire test: the cross-section; by default the wire's."),
    ] = None,
    gauge_length: Annotated[
        float | None,
        typer.Option(metavar="MM", help="For a wire test: the length that the transducer spans."),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="For a drop test: height_m, mass_kg, impactor, preset."
        ),
    ] = None,
    emulate: Emulate = False,
    speed: Speed = "1",
    seed: Seed = None,
    connector: ConnectorOption = None,
    trace: TraceOption = None,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Run a programme on a rig, and record it.

    A run in a series folder joins the series, and takes its wire, free length and angle unless they are given.
    Ctrl-C unloads the specimen and closes the file; a second Ctrl-C stops at once. Closing the terminal leaves
    the test running: find it again with `trekbank watch`.
    """
    from app.acquisition.job import new_run

    _require_operator()
    geometry = {"area_mm2": area, "gauge_length_mm": gauge_length}
    job = job_from_options(
        programme=programme,
        rig=rig,
        out=out,
        wire=wire,
        years=repeat,
        specimen=specimen,
        free_length_mm=free_length,
        angle_deg=angle,
        details=dict(map(_key_and_value, changes or ()))
        | {key: value for key, value in geometry.items() if value is not None},
        emulate=emulate,
        speed=_speed(speed),
        seed=seed,
        connector=connector,
        trace=trace,
    )
    _record(job, new_run(job).settings, ask=not yes, as_json=as_json)


def resume(
    run: Annotated[Path, typer.Argument(metavar="RUN.h5")],
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="The rig file, if it has moved.")
    ] = None,
    speed: Speed = "1",
    trace: TraceOption = None,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Go on with an interrupted run, at the cycle where it stopped."""
    from app.records.recovery import open_run

    _require_operator()
    job = job_from_options(mode="resume", out=run, rig=rig, speed=_speed(speed), trace=trace)
    with open_run(run) as earlier:
        settings = earlier.settings
    _record(job, settings, ask=not yes, as_json=as_json)


def _require_operator() -> None:
    from app.config import people

    people.require(people.Role.OPERATOR)


def job_from_options(**options: Any) -> Job:
    from app.acquisition.job import Job
    from app.config.toml_file import explained

    with explained("options"):
        return Job(**options)


def _key_and_value(change: str) -> tuple[str, str]:
    key, equals, value = change.partition("=")
    if not equals:
        raise BadInput(f"--set: '{change}' is not KEY=VALUE, such as height_m=0.9.")
    return key, value.strip()


def _speed(text: str) -> float | None:
    try:
        return None if text.strip().lower() == "max" else parse_number(Translator(), text)
    except BadInput:
        raise BadInput(f"--speed: '{text}' is neither a number nor max.") from None


def _record(job: Job, settings: RunSettings, *, ask: bool, as_json: bool) -> None:
    from app.acquisition.channel import RunnerGone
    from app.cli.following import run_detached
    from app.methods.before_run import check_before_run

    assert job.out is not None
    departures = check_before_run(settings, job.out)

    def confirm(warnings: list[str]) -> None:
        for departure in departures:
            say(f"Not the method's test: {departure}")
        for warning in warnings:
            say(f"Warning: {warning}")
        if ask:
            _ask(settings, resuming=job.mode == "resume")

    try:
        progress = run_detached(job, confirm)
    except RunnerGone as gone:
        say(str(gone))
        raise typer.Exit(Exit.INTERNAL) from gone
    drop = bool(settings.programme and settings.programme.drop)
    _report(job.out, _ending_of(progress, job.out), as_json, drop=drop)


def _ending_of(progress: Progress, path: Path) -> Ending:
    """Raises if the runner refused the job. If its last word was missed, the run file has it."""
    from app.acquisition.ending import Ending
    from app.records.recovery import open_run

    if progress.cause == "gone" and path.exists():
        with open_run(path) as run:
            return Ending.stored_in(run)
    if progress.status:
        return Ending.seen_in(progress)
    if progress.cause == "bad input":
        raise BadInput(progress.message)
    say(progress.message or "The runner vanished before the run began.")
    raise typer.Exit(Exit.INTERNAL if progress.cause in ("error", "gone") else Exit.RIG_FAULT)


def _ask(settings: RunSettings, *, resuming: bool) -> None:
    programme = settings.programme
    assert programme is not None and settings.rig is not None
    what = f"{programme.cycle_count():,} cycles" if programme.cycle_count() else "a static test"
    warning = "The frame will move. Is everyone clear of it?"
    if drop := programme.drop:
        what = f"{drop.impactor}, {drop.mass_kg:g} kg from {drop.height_m:g} m"
        warning = "Release it once the rig is armed. Are these right, and is everyone clear?"
    else:
        what += f", about {clock_time(programme.duration_s())} in all"
    say(
        f"{'Resuming' if resuming else 'Programme'} {programme.name} on rig {settings.rig['name']}"
        f"{' (SIMULATED)' * settings.simulated}: {what}."
    )
    print(f"{warning} [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin is None or sys.stdin.readline().strip().lower() not in ("y", "yes", "j", "ja"):
        raise BadInput("Not confirmed, so nothing has moved. In a script, add --yes.")


def exit_code(ending: Ending) -> Exit:
    return Exit.DONE if ending.ok else Exit.INTERNAL if ending.cause == "error" else Exit.RIG_FAULT


def _report(path: Path, ending: Ending, as_json: bool, *, drop: bool) -> None:
    from app.records.causes import SPECIMEN_FAILED
    from app.records.series import join_series

    if ending.path and ending.path != path.resolve():
        path = ending.path
    if ending.message:
        say(ending.message)
    if drop and ending.ok:
        say("Enter how the specimen did with `trekbank impact record`.")
    elif not drop and ending.unloaded is not False:  # a failed unloading has said it already
        say(ending.load_text)
    if not drop and ending.status != "complete" and ending.cause not in SPECIMEN_FAILED:
        say(f'To go on: trekbank resume "{path}"')
    try:
        report_run(
            path,
            as_json,
            cause=ending.cause,
            remaining_force_N=ending.remaining_force_n,
            unloaded=ending.unloaded,
            stopped=ending.stopped,
        )
        join_series(path)
    except BadInput as error:
        if ending.ok:
            raise
        if str(error) not in ending.message:
            say(str(error))
    raise typer.Exit(exit_code(ending))


def register(cli: typer.Typer) -> None:
    cli.command()(run)
    cli.command()(resume)
