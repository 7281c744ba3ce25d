"""`trekbank import`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.common import AsJson, Exit, Overwrite, WireOption, check_output, report, say
from app.errors import BadInput
from app.plain_text import figure, table

if TYPE_CHECKING:
    from app.config.programme import Programme
    from app.importing.advice import Advice
    from app.importing.facts import Facts, StrainFrom
    from app.importing.mapping import Mapping
    from app.importing.source import SourceFile

_LARGE_FILE = 20 << 20


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def import_(
    source: Annotated[
        Path, typer.Argument(metavar="FILE", help="Text, a workbook, TDMS or catman; or a folder.")
    ],
    out: Annotated[Path, _option("RUN.h5", "The run; or a folder, for a run of each curve.")],
    force_column: Annotated[str | None, _option("NAME", "Its name, or its number from 1.")] = None,
    force_unit: Annotated[str | None, _option("UNIT", "N, kN, lbf, ...; or a scale: '2.5 kN'.")] = None,
    displacement_column: Annotated[
        list[str] | None, _option("NAME", "Repeat it for up to four transducers; or none.")
    ] = None,
    displacement_unit: Annotated[str | None, _option("UNIT", "mm, um, m, in, ...")] = None,
    time_column: Annotated[str | None, _option("NAME", "Its name or number; or none.")] = None,
    time_unit: Annotated[str | None, _option("UNIT", "s, ms, min, ...")] = None,
    rate: Annotated[float | None, _option("HZ", "Rows a second, for a file without time.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "Where 4.080 may be 4080.")] = None,
    separator: Annotated[str | None, _option("NAME", "tab, semicolon, comma, bar or space.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Such as cp1250 or cp932.")] = None,
    flip: Annotated[
        str | None, _option("force|displacement|both", "For a pull recorded as negative.")
    ] = None,
    join: Annotated[bool, typer.Option("--join", help="Read as one test, though time starts again.")] = False,
    mapping: Annotated[str | None, _option("NAME", "Use the options above as they were saved.")] = None,
    save_mapping: Annotated[str | None, _option("NAME", "Save the options above for next time.")] = None,
    specimen: Annotated[
        str | None, _option("NAME", "Picks one of several curves, or names the only one.")
    ] = None,
    broke: Annotated[bool, typer.Option("--broke", help="You vouch that the specimen broke.")] = False,
    programme: Annotated[
        str | None, _option("NAME", "To count cycles against; or a drop's, or wire-test.")
    ] = None,
    repeat: Annotated[int | None, _option("N", "The programme's number of years.")] = None,
    wire: WireOption = None,
    free_length: Annotated[float | None, _option("MM", "Of the wire between the connectors.")] = None,
    angle: Annotated[float, _option("DEGREES", "For an oblique pull; 0 is square.")] = 0.0,
    frame_compliance: Annotated[
        float | None, _option("MM_PER_N", "The give of the machine that made the file.")
    ] = None,
    area: Annotated[float | None, _option("MM2", "For wire-test: the specimen's cross-section.")] = None,
    gauge_length: Annotated[
        float | None, _option("MM", "For wire-test: the length that the extension was measured over.")
    ] = None,
    strain_from: Annotated[
        str | None, _option("extensometer|crosshead", "For wire-test, if the file does not show it.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Make a run of another machine's export.

    Columns and units are found in the file, and reported. The options settle what it leaves in doubt.
    """
    from app.config import people
    from app.importing.source import SourceFile

    given = {
        "force_column": force_column,
        "force_unit": force_unit,
        "displacement_column": displacement_column,
        "displacement_unit": displacement_unit,
        "time_column": time_column,
        "time_unit": time_unit,
        "rate_hz": rate,
        "decimal": decimal,
        "separator": separator,
        "encoding": encoding,
        "flip": flip,
        "join": join or None,
        "name": save_mapping,
    }
    people.require(people.Role.OPERATOR)

    def asked() -> "tuple[Mapping, Facts]":
        from app.config.wire import Wire
        from app.importing.facts import Facts

        return _mapping(mapping, given, overwrite), Facts(
            wire=Wire.load(wire) if wire else None,
            programme=_programme(programme, repeat),
            broke=broke,
            free_length_mm=free_length,
            angle_deg=angle,
            frame_compliance_mm_per_n=frame_compliance,
            area_mm2=area,
            gauge_length_mm=gauge_length,
            strain_from=_strain_from(strain_from),
        )

    def remember(chosen: "Mapping") -> None:
        if save_mapping:
            say(f"Saved the mapping as {chosen.save(overwrite=overwrite)}.")

    if source.is_dir() or out.is_dir() or not out.suffix:
        if specimen:
            raise BadInput("--specimen is for one run. Give --out a name that ends in .h5.")
        _import_all(source, out, *asked(), overwrite, as_json, remember)
    else:
        check_output(out, overwrite)
        with SourceFile(source, out.parent) as opened:  # it is hashed and copied while the rest loads
            _import_one(opened, out, *asked(), specimen, as_json, remember)


def _mapping(saved_name: str | None, given: dict[str, Any], overwrite: bool) -> "Mapping":
    """The options that were given, over those that were saved. `name` among them is the one to save them under."""
    from app.config.toml_file import explained
    from app.importing.mapping import Mapping

    saved = Mapping.load(saved_name).model_dump(by_alias=False) if saved_name else {}
    with explained("trekbank import"):
        chosen = Mapping.model_validate(saved | {k: v for k, v in given.items() if v is not None and v != []})
    if (name := given["name"]) and not overwrite and name.lower() in map(str.lower, Mapping.available()):
        raise BadInput(f"There is already a mapping named '{name}'. Choose another name, or add --overwrite.")
    return chosen


def _programme(name: str | None, years: int | None) -> "Programme | None":
    from app.config.programme import Programme

    if not name:
        if years is not None:
            raise BadInput("--repeat sets the years of a programme. Name it with --programme.")
        return None
    programme = Programme.load(name)
    return programme if years is None else programme.with_years(years)


def _strain_from(given: str | None) -> "StrainFrom | None":
    from app.importing.facts import StrainFrom

    if given is not None and given.lower() not in list(StrainFrom):
        raise BadInput(f"--strain-from: '{given}' is none of {', '.join(StrainFrom)}.")
    return StrainFrom(given.lower()) if given else None


def _import_one(
    source: "SourceFile",
    out: Path,
    mapping: "Mapping",
    facts: "Facts",
    specimen: str | None,
    as_json: bool,
    remember: Callable[["Mapping"], None],
) -> None:
    from app.cli.info import report_run
    from app.importing.importer import ForeignFile
    from app.importing.mapping import Unclear

    with (
        _progress(source.path) as progress,
        ForeignFile(source, mapping, lambda s: progress(0.7 * s)) as file,
    ):
        curves = file.curves(mapping, facts)
        try:
            curve = file.pick(curves, specimen)
        except Unclear as unclear:
            raise BadInput(
                f"{unclear} Or give --out a folder for all of them, or --join if they are one test."
            ) from None
        name = specimen if specimen and len(curves) == 1 else curve.name
        with file.record(curve, mapping, facts, lambda share: progress(0.7 + 0.05 * share)) as record:
            advice = file.store_with_advice(
                record, facts, name, out, lambda share: progress(0.75 + 0.25 * share)
            )
            reading = record.described() | {"notes": list(map(str, record.notes))}
            hints, peak = _hints(advice), record.peak
    remember(mapping)
    for line in (*_taken(reading), *reading["notes"], *hints):
        say(line)
    report_run(out, as_json, peak=peak, reading=reading, advice=hints)


def _import_all(
    source: Path,
    folder: Path,
    mapping: "Mapping",
    facts: "Facts",
    overwrite: bool,
    as_json: bool,
    remember: Callable[["Mapping"], None],
) -> None:
    from app.importing.batch import import_all
    from app.records.run import Run

    if folder.is_file() or folder.suffix.lower() == ".h5":
        raise BadInput(f"{folder}: a folder of files gives several runs. Give --out a folder.")
    if not folder.parent.is_dir():
        raise BadInput(f"{folder}: the folder {folder.parent} does not exist.")
    runs, refused = [], []
    for outcome in import_all(source, folder, mapping, facts, overwrite=overwrite):
        if outcome.run is None:
            refused.append({"file": str(outcome.source), "reason": str(outcome.refusal)})
            say(str(outcome.refusal))
            continue
        with Run(outcome.run) as run:
            reading = run.settings.source.reading if run.settings.source else {}
            runs.append(run.summary() | {"reading": reading, "advice": _hints(outcome.advice)})
        say("\n  ".join([f"{outcome.run}:", *_taken(reading), *reading["notes"], *runs[-1]["advice"]]))
    rows = [["Run", "Samples", "Peak force", "At"]]
    rows += [
        [
            Path(run["file"]).name + " (SIMULATED)" * run["simulated"],
            f"{run['samples']:,}",
            figure(run["peak_force_N"], 1, "N"),
            figure(run["displacement_at_peak_mm"], 3, "mm"),
        ]
        for run in runs
    ]
    if runs:
        remember(mapping)
    text = f"{table(rows)}\nImported {len(runs)}, refused {len(refused)}."
    report(as_json, {"runs": runs, "refused": refused}, text)
    raise typer.Exit(Exit.BAD_INPUT if refused else Exit.DONE)


def _taken(reading: dict[str, Any]) -> list[str]:
    columns = [("Force", reading["force"]), *(("Displacement", each) for each in reading["displacement"])]
    columns.append(("Time", reading["time"]))
    lines = [
        f"{what}: column {each['number']}, '{each['column']}', in {each['unit']}."
        for what, each in columns
        if each and each["column"]
    ]
    if tensile := reading.get("tensile"):
        lines.append(f"Area: {tensile['area_mm2']:.6g} mm². Source of the strain: {tensile['strain_from']}.")
    return lines


def _hints(advice: "tuple[Advice, ...] | list[Advice]") -> list[str]:
    return [f"{each.text} Import it again with {each.option}." for each in advice]


@contextmanager
def _progress(source: Path) -> Iterator[Callable[[float], object]]:
    if not (sys.stderr.isatty() and source.is_file() and source.stat().st_size > _LARGE_FILE):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Importing", total=1.0)
        yield lambda share: bar.update(task, completed=share)


def register(cli: typer.Typer) -> None:
    cli.command("import")(import_)
