"""`trekbank series ...`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.common import AsJson, group, report, say
from app.errors import BadInput
from app.system.files import with_wildcards

if TYPE_CHECKING:
    from app.records.audit import Entry
    from app.records.series import Series


def _option(metavar: str, explanation: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=explanation, show_default=False)


def _log_in(name: str | None) -> str | None:
    """In a laboratory with people, a name counts only with its password."""
    from app.config import people

    if name:
        people.require(people.Role.OPERATOR, name)
    return name


Folder = Annotated[Path, typer.Argument(metavar="FOLDER")]
Specimen = Annotated[str, typer.Argument(metavar="SPECIMEN", help="Its name, or its run's file.")]
By = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="Who does this, for the audit trail. Default: the PC's account.",
        show_default=False,
        callback=_log_in,
    ),
]
Reason = Annotated[str, _option("TEXT", "Why. It is kept, and printed on the certificate.")]
Text = Annotated[str | None, _option("TEXT")]
Day = Annotated[str | None, _option("YYYY-MM-DD")]
_KEYS = {
    "angle": "angle_deg",
    "free_length": "free_length_mm",
    "frame_compliance": "frame_compliance_mm_per_n",
    "temperature": "temperature_c",
    "humidity": "humidity_percent",
}


def _details(
    context: typer.Context,
    folder: Folder,
    client: Text = None,
    client_contact: Text = None,
    reference: Annotated[str | None, _option("TEXT", "The order or project number.")] = None,
    product: Text = None,
    batch: Text = None,
    condition: Annotated[str | None, _option("TEXT", "Of the specimens, as received.")] = None,
    received: Day = None,
    tested: Annotated[str | None, _option("YYYY-MM-DD", "For tables and imported runs.")] = None,
    place: Annotated[str | None, _option("TEXT", "Of testing, if not the laboratory's own.")] = None,
    provider: Annotated[
        str | None, _option("NAME", "The outside laboratory that measured the tables or imported runs.")
    ] = None,
    wire: Annotated[str | None, _option("NAME|FILE", "Else the first run's.")] = None,
    method: Annotated[str | None, _option("NAME|FILE", "tno (the default), en1990, or a TOML file.")] = None,
    angle: Annotated[str | None, _option("DEGREES", "To the bow; 0 is square.")] = None,
    free_length: Annotated[str | None, _option("MM")] = None,
    frame_compliance: Annotated[
        str | None, _option("MM_PER_N", "The machine's own give, in place of what the runs recorded.")
    ] = None,
    operator: Annotated[str | None, _option("NAME")] = None,
    temperature: Annotated[str | None, _option("CELSIUS")] = None,
    humidity: Annotated[str | None, _option("PERCENT")] = None,
    notes: Text = None,
    reason: Reason = "",
    by: By = None,
) -> None:
    """`create` and `set` take the same details."""
    from app.records.series import Series

    given = _given(context)
    if context.info_name == "create":
        series = Series.create(folder, given, by=by)
        say(
            f"{folder}: a new series. Specimens: {len(series.members)}. Runs recorded into this folder join it."
        )
        for problem in series.refused:
            say(problem)
    else:
        _update(folder, given, None, reason, by)


def _given(context: typer.Context) -> dict[str, Any]:
    others = ("folder", "specimen", "reason", "by")
    return {_KEYS.get(k, k): v for k, v in context.params.items() if v is not None and k not in others}


def _update(folder: Path, given: dict[str, Any], specimen: str | None, reason: str, by: str | None) -> None:
    from app.records.series import Series

    if not given:
        raise BadInput("Give a detail to set. --help lists them.")
    series = Series.open(folder)
    before = len(series.trail)
    series.update(given, specimen=specimen, reason=reason, by=by)
    say(_entry_words(series.trail[-1]) if len(series.trail) > before else "Nothing has changed.")


def specimen(
    context: typer.Context,
    folder: Folder,
    specimen: Specimen,
    failure_mode: Annotated[
        str | None, _option("MODE", "clamp, wire, slip, connector, bow, or any text.")
    ] = None,
    notes: Text = None,
    angle: Annotated[str | None, _option("DEGREES")] = None,
    free_length: Annotated[str | None, _option("MM")] = None,
    reason: Reason = "",
    by: By = None,
) -> None:
    """Fill in or correct a specimen's details."""
    _update(folder, _given(context), specimen, reason, by)


def add(
    folder: Folder,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Runs or tables of loads.")],
    by: By = None,
) -> None:
    """Copy finished runs, or tables of loads, into a series."""
    from app.records.series import Series

    series = Series.open(folder)
    for path in with_wildcards(files):
        names = [member.name for member in series.add(path, by=by)]
        say(f"{path}: is in the series as specimen{'s' * (len(names) > 1)} {', '.join(names)}.")


def exclude(folder: Folder, specimen: Specimen, reason: Reason = "", by: By = None) -> None:
    """Leave a specimen out of the verdict, with a reason."""
    from app.records.series import Series

    (series := Series.open(folder)).exclude(specimen, reason, by=by)
    say(_entry_words(series.trail[-1]))


def include(folder: Folder, specimen: Specimen, reason: Reason = "", by: By = None) -> None:
    """Take an exclusion back, with a reason."""
    from app.records.series import Series

    (series := Series.open(folder)).include(specimen, reason, by=by)
    say(_entry_words(series.trail[-1]))


def confirm_break(
    folder: Folder,
    specimen: Specimen,
    reason: Reason = "",
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take the confirmation back.")] = False,
    by: By = None,
) -> None:
    """State that a pull broke, with a reason. Its highest force then counts, though its curve shows no break."""
    _update(folder, {"break_confirmed": None if withdraw else True}, specimen, reason, by)


def photo(
    folder: Folder,
    specimen: Specimen,
    picture: Annotated[Path, typer.Argument(metavar="PICTURE", help="PNG or JPEG.")],
    caption: Annotated[str, _option("TEXT")] = "",
    remove: Annotated[bool, typer.Option("--remove", help="Take it off again; needs --reason.")] = False,
    reason: Reason = "",
    by: By = None,
) -> None:
    """Add a photo of a specimen. It is printed on the certificate."""
    from app.records.series import Series

    series = Series.open(folder)
    if remove:
        series.remove_photo(specimen, picture, reason, by=by)
        say(_entry_words(series.trail[-1]))
    else:
        say(f"Kept as {series.add_photo(specimen, picture, caption, by=by)}.")


def show(
    folder: Folder,
    trail: Annotated[bool, typer.Option("--trail", help="Also list the audit trail.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show a series' details, specimens, results so far, issued documents and the next step."""
    from app import methods
    from app.certificate.archive import Archive
    from app.certificate.readiness import next_steps
    from app.certificate.standing import issued_documents
    from app.config.laboratory import Laboratory
    from app.records.collection import collect
    from app.records.series import Series

    series = Series.open(folder)
    result = results = problem = None
    try:
        result = methods.evaluate(collect([folder]))
        results, text = result.results, result.text()
    except BadInput as error:
        problem, text = str(error), f"No results: {error}"
    verdict, reasons = (result.verdict, result.unsettled) if result and not problem else (None, ())
    documents = [each.as_json() for each in issued_documents(series, Archive(Laboratory.load()), verdict)]
    steps = list(
        map(
            str,
            next_steps(series, verdict, reasons, problem or "" if series.members or series.refused else ""),
        )
    )
    facts = _series_json(series) | {"evaluation": results, "problem": problem}
    facts |= {"documents": documents, "next_steps": steps, "remarks": series.remarks}
    details = {
        key: value for key, value in facts["details"].items() if key != "method" or series.details.wire
    }
    lines = [f"Series {series.folder}", *(f"  {line}" for line in _pairs(details))]
    for each in facts["specimens"]:
        said = _pairs(
            {key: value for key, value in each.items() if key not in ("id", "file", "kind", "sha256")}
        )
        lines.append(f"Specimen {each['id']}: " + "; ".join([each["file"], *said]))
    parts = ["\n".join([*lines, *series.remarks]), text]
    parts += ["\n  ".join(["Issued documents", *map(_document_words, documents)])] * bool(documents)
    parts.append("\n  ".join(["Next", *steps]))
    if trail:
        entries = (f"{n:4}  {e.time}  {_who(e)}  {_entry_words(e)}" for n, e in enumerate(series.trail, 1))
        parts.append("\n".join(["Audit trail", *entries]))
    report(as_json, facts, "\n\n".join(parts))


def _document_words(document: dict[str, Any]) -> str:
    verdict = document["verdict"] and document["verdict"] + " with departures" * document["qualified"]
    facts = [document["number"], document["issued"][:10], document["authorised_by"], verdict]
    return "  ".join(filter(None, [*facts, document["state"].upper(), document["why"]]))


def _who(entry: "Entry") -> str:
    known = ", ".join(filter(None, (entry.role, entry.account)))
    return f"{entry.who} ({known})" if known else entry.who


def _series_json(series: "Series") -> dict[str, Any]:
    return {
        "folder": str(series.folder),
        "details": _named(series.details.model_dump(mode="json")),
        "specimens": [
            {"id": member.name, "file": member.file, "kind": member.kind, "sha256": member.sha256}
            | _named(member.details.model_dump(mode="json"))
            | {"excluded_because": member.excluded_because, "photos": [photo.file for photo in member.photos]}
            for member in series.members
        ],
        "trail": [entry.stored() for entry in series.trail],
    }


def _named(stored: dict[str, Any]) -> dict[str, Any]:
    """A wire or method by its name, and null for unknown."""
    from app.records.series_details import flat

    return {
        key: value["name"] if isinstance(value, dict) else None if value == "" else value
        for key, value in flat(stored).items()
    }


def _pairs(details: dict[str, Any]) -> list[str]:
    known = {key: value for key, value in details.items() if value not in (None, [])}
    return [
        f"{key}: {', '.join(value) if isinstance(value, list) else value}" for key, value in known.items()
    ]


def _entry_words(entry: "Entry") -> str:
    old, new = _named(entry.old), _named({key: value for key, value in entry.new.items() if key != "details"})
    if entry.action in ("set", "resumed", "renamed"):
        shown = [(key, old.get(key), value) for key, value in new.items() if value != old.get(key)]
        what = "; ".join(
            f"{key}: {'-' if was is None else was} -> {'-' if now is None else now}"
            for key, was, now in shown
        )
    elif entry.action in ("certificate", "withdraw"):
        what = "; ".join(_pairs({key: new.get(key) for key in ("number", "replaces", "verdict", "sha256")}))
    elif entry.action == "create":
        what = "; ".join(_pairs(new))
    else:
        what = f"{old['file']} removed" if "file" in old else new.get("file", "")
    who = f"specimen {entry.specimen}" if entry.specimen else ""
    return "  ".join(filter(None, (entry.action, who, what, entry.reason and f"because: {entry.reason}")))


def register(cli: typer.Typer) -> None:
    from app.cli.review import review

    commands = group("Keep a series: its runs, its details and their audit trail.")
    commands.command("create", help="Make a folder a series. Runs that are in it join.")(_details)
    commands.command("set", help="Fill in or correct details. A correction needs --reason.")(_details)
    for command in (add, specimen, photo, exclude, include, confirm_break, show, review):
        commands.command()(command)
    cli.add_typer(commands, name="series")
