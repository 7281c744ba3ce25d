"""`trekbank calibration list` and `verify`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.certificate import Authorise, Lang, LanguageName, issue_and_say
from app.cli.common import VERDICT_EXIT, AsJson, Overwrite, check_output, group, report, say
from app.plain_text import table

calibration_commands = group("Calibration records, and the force verification of ISO 7500-1.")


@calibration_commands.command("list")
def list_records(as_json: AsJson = False) -> None:
    """Show the saved calibration records, and when each is due."""
    import datetime

    from app.config.calibration import Calibration
    from app.system import config_dir

    today, records = datetime.date.today(), Calibration.load_all(say)
    rows = [
        [
            name,
            record.serial_number,
            record.certificate,
            str(record.date),
            f"{'OVERDUE ' * (record.due < today)}{record.due}",
        ]
        for name, record in records.items()
    ]
    text = table([["record", "serial number", "certificate", "date", "due"], *rows])
    listed = [
        record.model_dump(mode="json") | {"name": n, "overdue": record.due < today}
        for n, record in records.items()
    ]
    folder = config_dir() / Calibration.folder
    report(as_json, {"calibrations": listed}, text if rows else f"There are no records in {folder}.")


def _option(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation)


@calibration_commands.command()
def verify(
    path: Annotated[
        Path, typer.Argument(metavar="TABLE", help="indicated_N and reference_1_N to reference_3_N.")
    ],
    resolution: Annotated[
        float, _option("N", "The smallest step of the indicated force, or half its flicker.")
    ],
    grade: Annotated[
        float, typer.Option("--class", metavar="CLASS", help="0.5, 1, 2 or 3: what is required.")
    ] = 1,
    date: Annotated[str | None, _option("YYYY-MM-DD", "When the readings were taken, if not today.")] = None,
    machine: Annotated[str, _option("TEXT", "The machine and its load cell.")] = "",
    serial: Annotated[str, _option("TEXT", "The serial number, as `rig check` shows it.")] = "",
    reference: Annotated[str, _option("TEXT", "The reference instrument and its certificate.")] = "",
    reference_uncertainty: Annotated[float | None, _option("PERCENT", "Expanded, k = 2.")] = None,
    temperature: Annotated[float | None, _option("CELSIUS", "Of the room.")] = None,
    operator: Annotated[str, _option("NAME", "Who took the readings.")] = "",
    out: Annotated[Path | None, _option("FILE.pdf", "Write the printable record.")] = None,
    lang: Lang = LanguageName.en,
    authorise: Authorise = None,
    save_for: Annotated[
        str | None, _option("RIG", "Make it the calibration record of this rig's load cell.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Work out the errors per step and the class. Exits with 0, 1 or 3 for pass, fail or inconclusive."""
    from app.config.rig import Rig
    from app.config.toml_file import explained
    from app.errors import BadInput
    from app.language import Translator
    from app.methods.force_verification import readings as verifying

    with explained("calibration verify"):
        conditions = verifying.Conditions.model_validate(
            {
                "resolution_n": resolution,
                "required_class": grade,
                "machine": machine,
                "serial_number": serial,
                "reference": reference,
                "reference_uncertainty_percent": reference_uncertainty,
                "temperature_c": temperature,
                "operator": operator,
            }
            | ({"date": date} if date else {})
        )
    if out:
        if out.suffix.lower() != ".pdf":
            raise BadInput(f"{out}: the name must end in .pdf.")
        check_output(out, overwrite)
    tr, readings = Translator(), verifying.read_readings(path)
    result = conditions.judge(readings)
    rig = Rig.load(save_for) if save_for else None
    record = (
        verifying.calibration_from(readings, conditions, rig, tr)
        if rig and result.verdict == "pass"
        else None
    )
    if out:
        from app.methods.force_verification.reporting import record as printable

        issue_and_say(printable(path, conditions, lang.value), out, authorise)
    if rig and record:
        say(str(verifying.install(record, rig)))
    elif rig:
        say("No calibration record is saved, because the verification did not pass.")

    head, rows = verifying.error_rows(tr, result.steps)
    lines = [table([head, *rows]), "Errors are in percent.", ""]
    lines += [] if result.f0 is None else [f"Zero error f0: {result.f0:.3f} %"]
    lines += [
        f"{result.verdict.upper()}: {verifying.headline(tr, result)}{'  (SIMULATED)' * readings.simulated}"
    ]
    lines += [f"  {text}" for text in result.reasons + result.remarks]
    report(as_json, verifying.as_json(result, readings), "\n".join(lines))
    raise typer.Exit(VERDICT_EXIT[result.verdict])


def register(cli: typer.Typer) -> None:
    cli.add_typer(calibration_commands, name="calibration")
