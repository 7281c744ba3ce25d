"""`trekbank rig list`, `copy`, `check`, `record` and `serve`."""

import signal
import sys
import threading
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from app.cli.common import AsJson, Exit, Overwrite, check_output, group, report, say
from app.cli.rig_accept import accept
from app.cli.run import ConnectorOption, Emulate, Seed, TraceOption, job_from_options

rig_commands = group("List, copy, check and emulate rigs.")
RigArgument = Annotated[
    str, typer.Argument(metavar="RIG", help="A name from `trekbank rig list`, or a TOML file.")
]


@rig_commands.command("list")
def list_rigs(as_json: AsJson = False) -> None:
    """Show the rigs, and the programmes that each can run."""
    from app.acquisition.suitability import misfits
    from app.config.programme import Programme
    from app.config.rig import Rig

    programmes = Programme.load_all(say)
    rigs: list[dict[str, Any]] = [
        {
            "name": name,
            "description": rig.description,
            "file": rig.source,
            "programmes": [title for title, programme in programmes.items() if not misfits(programme, rig)],
        }
        for name, rig in Rig.load_all(say).items()
    ]
    lines = [
        f"{r['name']}\n  {r['description']}\n  runs: {', '.join(r['programmes']) or 'nothing'}" for r in rigs
    ]
    report(as_json, {"rigs": rigs}, "\n".join(lines))


@rig_commands.command()
def copy(
    rig: RigArgument,
    name: Annotated[str, typer.Argument(metavar="NAME", help="For your own rig.")],
    as_json: AsJson = False,
) -> None:
    """Start your own rig file from the one that is most like it."""
    from app.config.rig import Rig
    from app.config.rig_editing import copy_as

    path = copy_as(Rig.load(rig), name)
    report(as_json, {"rig_file": str(path)}, str(path))
    say(f'Put your own ports, ranges and sensitivities in that file, then try: trekbank rig check "{name}"')


@rig_commands.command()
def check(
    rig: RigArgument,
    emulate: Emulate = False,
    signs: Annotated[
        bool,
        typer.Option("--signs", help="Check the signs of force and travel, as you move the sensors by hand."),
    ] = False,
    folder: Annotated[Path, typer.Option(metavar="DIR", help="Where the runs will go.")] = Path(),
    trace: TraceOption = None,
    as_json: AsJson = False,
) -> None:
    """Check a rig without moving it. It shows how well the instruments answer, and which programmes they can run."""
    from app.acquisition.job import rig_setup
    from app.acquisition.rig_check import check_rig
    from app.config.programme import Programme
    from drivers.link import serial_ports

    setup, ports = rig_setup(job_from_options(rig=rig, emulate=emulate)), serial_ports()
    found = check_rig(
        setup, Programme.load_all(say).values(), folder.resolve(), trace, say if signs else None
    )
    named = [f"{port} ({what})" if what not in ("", "n/a") else port for port, what in ports.items()]
    lines = [
        f"Rig {setup.rig.name}{'  (SIMULATED)' * found.simulated}",
        f"Serial ports: {', '.join(named) or 'none'}",
    ]
    lines += [
        f"  {'!!' if c.warning else 'ok' if c.ok else 'NO'}  {c.name}: {c.detail}" for c in found.checks
    ]
    result = {
        "rig": setup.rig.name,
        "ok": found.ok,
        "simulated": found.simulated,
        "ports": ports,
        "checks": [
            {"name": c.name, "ok": c.ok, "warning": c.warning, "detail": c.detail} for c in found.checks
        ],
        "sensors": {
            key: {"rate_Hz": rest.rate_hz, "reading": rest.mean, "noise": rest.noise}
            for key, rest in found.at_rest.items()
        },
    }
    report(as_json, result, "\n".join(lines))
    if found.fault:
        say(found.fault)
    raise typer.Exit(Exit.DONE if found.ok else Exit.RIG_FAULT)


@rig_commands.command()
def record(
    rig: RigArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.pdf", help="Print the record to this file.")
    ] = None,
    language: Annotated[Literal["en", "nl"], typer.Option("--lang", help="Of the PDF.")] = "en",
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Show how far a rig is commissioned. The window guides the commissioning itself."""
    from app.config.commissioning import Logbook, standing
    from app.config.rig import Rig
    from app.laboratory.commissioning.record import document, results_of
    from app.laboratory.commissioning.wording import summary, taken_over
    from app.language import Translator

    Logbook.load(loaded := Rig.load(rig))
    found, tr = standing(loaded), Translator()
    if out:
        from app.certificate.issue import write_pdf

        check_output(out, overwrite)
        write_pdf(document(found, language), out)
    lines = [summary(tr, found)]
    lines += [f"  {each.state:9} {each.step.title_text}" for each in found.steps]
    lines += [f"{name}: {value}" for name, value in taken_over(tr, found)]
    report(as_json, results_of(found), "\n".join(lines))


@rig_commands.command()
def serve(
    rig: RigArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="RIG.toml", help="Where to write the served rig's file.")
    ] = None,
    wire: Annotated[
        str | None, typer.Option("--wire", metavar="WIRE", help="The wire that is mounted.")
    ] = None,
    seed: Seed = None,
    connector: ConnectorOption = None,
    factory: Annotated[
        bool, typer.Option("--factory", help="Start the instruments as their makers ship them.")
    ] = False,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Keep a rig's emulators listening on loopback, for another process. Ctrl-C ends it."""
    from app.acquisition.connected_rig import emulate
    from app.acquisition.job import rig_setup
    from app.acquisition.virtual_hands import serving_hands
    from app.config.toml_file import write_toml
    from app.system import state_dir

    setup = rig_setup(job_from_options(rig=rig, wire=wire, emulate=True, seed=seed, connector=connector))
    if factory:
        as_shipped = setup.rig.virtual.model_copy(update={"factory_state": True, "filter_known": False})
        setup = replace(setup, rig=setup.rig.model_copy(update={"virtual": as_shipped}))
    if out:
        check_output(out, overwrite)
    path = out or state_dir("served") / f"{Path(setup.rig.source).stem}.toml"
    over = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: over.set())
    with emulate(setup) as virtual, serving_hands(virtual):
        served = setup.rig.with_entries(virtual.entries, emulate=False, simulated=True)
        for key, table in zip(
            served.sensor_settings(), (served.load_cell, *served.displacement), strict=True
        ):
            if record := setup.rig.calibration_file(key):  # the served file lies in another folder
                table["calibration"] = str(record.resolve())
        write_toml(path, served.model_dump(mode="json", exclude_none=True, exclude={"virtual"}))
        ports = {entry.key: entry.settings.port for entry in virtual.entries}
        lines = [f"{key}: {port}" for key, port in ports.items()] + [
            f'Use it with --rig "{path}"  (SIMULATED)'
        ]
        report(as_json, {"rig_file": str(path), "ports": ports, "simulated": True}, "\n".join(lines))
        sys.stdout.flush()
        while not over.wait(0.2):
            pass


rig_commands.command()(accept)


def register(cli: typer.Typer) -> None:
    cli.add_typer(rig_commands, name="rig")
