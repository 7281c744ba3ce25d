"""`trekbank run` and `trekbank resume`."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.common import AsJson, Exit, say
from app.cli.info import clock_time, report_run
from app.errors import BadInput

if TYPE_CHECKING:
    from app.acquisition.ending import Ending
    from app.acquisition.job import Job, RunSetup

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
    Ctrl-C unloads the specimen and closes the file; a second Ctrl-C stops at once.
    """
    job = job_from_options(
        programme=programme,
        rig=rig,
        out=out,
        wire=wire,
        years=repeat,
        specimen=specimen,
        free_length_mm=free_length,
        angle_deg=angle,
        details=dict(map(_key_and_value, changes or ())),
        emulate=emulate,
        speed=_speed(speed),
        seed=seed,
        connector=connector,
        trace=trace,
    )
    from app.config.programme import Programme

    drop = Programme.load(programme).drop is not None
    _report(out, record(job, ask=not yes), as_json, drop=drop)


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
    job = job_from_options(mode="resume", out=run, rig=rig, speed=_speed(speed), trace=trace)
    _report(run, record(job, ask=not yes), as_json)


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
        return None if text.strip().lower() == "max" else float(text.replace(",", "."))
    except ValueError:
        raise BadInput(f"--speed: '{text}' is neither a number nor max.") from None


def record(job: Job, *, ask: bool) -> Ending:
    """This process is the runner: others can watch and command it."""
    from app.acquisition.channel import serving
    from app.acquisition.live import Live
    from app.acquisition.process import signals_as_commands
    from app.acquisition.runner import record_run
    from app.acquisition.service import reporting
    from app.cli.progress import showing

    live = Live()
    with ExitStack() as stack:

        def confirm(setup: RunSetup, warnings: list[str]) -> None:
            for warning in warnings:
                say(f"Warning: {warning}")
            if ask:
                _ask(setup)
            stack.enter_context(serving(live))
            stack.enter_context(signals_as_commands(live))
            stack.enter_context(showing(live))

        with reporting(live):
            return record_run(job, live, confirm)


def _ask(run: RunSetup) -> None:
    programme, rig = run.programme, run.setup.rig
    what = f"{programme.cycle_count():,} cycles" if programme.cycle_count() else "a static test"
    warning = "The frame will move. Is everyone clear of it?"
    if drop := programme.drop:
        what = f"{drop.impactor}, {drop.mass_kg:g} kg from {drop.height_m:g} m"
        warning = "Release it once the rig is armed. Are these right, and is everyone clear?"
    else:
        what += f", about {clock_time(programme.duration_s())} in all"
    say(
        f"{'Resuming' if run.resuming else 'Programme'} {programme.name} on rig {rig.name}"
        f"{' (SIMULATED)' * run.settings.simulated}: {what}."
    )
    print(f"{warning} [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin is None or sys.stdin.readline().strip().lower() not in ("y", "yes", "j", "ja"):
        raise BadInput("Not confirmed, so nothing has moved. In a script, add --yes.")


def _report(path: Path, ending: Ending, as_json: bool, *, drop: bool = False) -> None:
    from app.records.series import join_series

    complete = ending.status == "complete" and ending.cause != "not stopped"
    if ending.message:
        say(ending.message)
    if drop and complete:
        say("Enter how the specimen did with `trekbank impact record`.")
    elif not drop and ending.status != "complete" and ending.cause != "break":
        say(f'To go on: trekbank resume "{path}"')
    try:
        report_run(path, as_json, cause=ending.cause)
        join_series(path)
    except BadInput:
        if complete:
            raise
    if not complete:
        raise typer.Exit(Exit.RIG_FAULT)


def register(cli: typer.Typer) -> None:
    cli.command()(run)
    cli.command()(resume)
