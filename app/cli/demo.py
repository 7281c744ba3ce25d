"""`trekbank demo`."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import VERDICT_EXIT, AsJson, report, say
from app.cli.run import exit_code
from app.errors import BadInput

if TYPE_CHECKING:
    from app.acquisition.ending import Ending
    from app.acquisition.job import Job

_WIRE = "crapal-3.15"
_PULLS = 5
_DETAILS = {
    "wire": _WIRE,
    "client": "Demonstration",
    "product": "Virtual crop-wire connector",
    "free_length_mm": 500,
}


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new or empty folder for its files.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="One year of the spectrum instead of thirty.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run a whole test on the virtual rig. It makes five pulls, the spectrum, the verdict and a certificate."""
    from app.acquisition.job import Job
    from app.certificate.issue import write_pdf
    from app.methods.crop_wire.certificate import certificate
    from app.methods.crop_wire.judging import evaluate
    from app.methods.crop_wire.results_json import evaluation_json
    from app.methods.crop_wire.text import evaluation_text
    from app.records.series import Series

    folder = _new_folder(out)
    series = Series.create(folder, _DETAILS)
    say("Everything below is SIMULATED: emulated instruments, read through the real drivers.")
    for seed, kind in enumerate(["static"] * _PULLS + ["spectrum"], 1):
        name, path = series.next_run(kind)
        if kind == "spectrum":
            say(
                f"Specimen {name}: {'one year' if quick else 'thirty years'} of the spectrum, as fast as it goes."
            )
        years = 1 if quick and kind == "spectrum" else None
        job = Job(
            out=path,
            programme=kind,
            rig="virtual",
            wire=_WIRE,
            specimen=name,
            years=years,
            speed=None,
            seed=seed,
        )
        ending = _record(job)
        if ending.message:
            say(f"Specimen {name}: {ending.message}")
        if not ending.ok:
            raise typer.Exit(exit_code(ending))
        if kind == "static":
            series.update({"failure_mode": "clamp"}, specimen=path)

    evaluation = evaluate([folder])
    pdf = folder / "certificate.pdf"
    write_pdf(certificate([evaluation], "en"), pdf)
    result = evaluation_json(evaluation)
    report(as_json, result | {"folder": str(folder), "certificate": str(pdf)}, f"\n{evaluation_text(result)}")
    say(
        f"\nThe runs are in {folder.resolve()}\nThe certificate is {pdf.resolve()}\n\nTry next:\n"
        f'  trekbank gui "{folder}"    replay the runs in the window\n'
        f'  trekbank verify "{pdf}"    check the certificate against the data\n'
        "  trekbank    run a test of your own on the virtual rig"
    )
    raise typer.Exit(VERDICT_EXIT[result["verdict"]])


def _record(job: Job) -> Ending:
    """Nothing real moves, so this process can be the runner itself. Others can watch and command it."""
    from app.acquisition.channel import serving
    from app.acquisition.live import Live
    from app.acquisition.process import signals_as_commands
    from app.acquisition.runner import record_run
    from app.acquisition.service import reporting
    from app.cli.progress import showing

    live = Live()
    with serving(live), signals_as_commands(live), showing(live), reporting(live):
        return record_run(job, live)


def _new_folder(wanted: Path | None) -> Path:
    if wanted is None:
        folders = (Path(f"trekbank-demo{f'-{number}' * (number > 1)}") for number in itertools.count(1))
        return next(folder for folder in folders if not folder.exists())
    if wanted.exists() and (not wanted.is_dir() or any(wanted.iterdir())):
        raise BadInput(f"{wanted}: already exists and is not empty. Choose another --out.")
    return wanted


def register(cli: typer.Typer) -> None:
    cli.command()(demo)
