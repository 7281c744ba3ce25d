"""`trekbank certificate`, `verify`, `withdraw` and `trekbank laboratory`."""

import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.common import AsJson, Exit, MethodOption, Overwrite, check_output, report, say
from app.errors import BadInput

if TYPE_CHECKING:
    from app.certificate.document import Document
    from app.certificate.issue import Issued
    from app.certificate.verify import Verification

PASSPHRASE_VARIABLE = "TREKBANK_KEY_PASSPHRASE"


class LanguageName(StrEnum):
    en = "en"
    nl = "nl"


Lang = Annotated[LanguageName, typer.Option("--lang", case_sensitive=False, help="English or Dutch.")]
Authorise = Annotated[
    str | None,
    typer.Option("--authorise", metavar="NAME", help="Who releases it. Without this it is a draft."),
]


def certificate(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH", help="Runs, series folders or tables of loads.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="FILE.pdf")],
    wire: Annotated[
        list[str] | None,
        typer.Option("--wire", metavar="WIRE", help="For data that names no wire: once, or once per PATH."),
    ] = None,
    method: MethodOption = None,
    lang: Lang = LanguageName.en,
    authorise: Authorise = None,
    function: Annotated[str, typer.Option(metavar="TEXT", help="The authoriser's function.")] = "",
    replaces: Annotated[
        str | None, typer.Option(metavar="PDF|NUMBER", help="Make it an amendment of this document.")
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it is amended.")] = "",
    sign: Annotated[bool, typer.Option("--sign", help="Sign it with the laboratory's key.")] = False,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Make a certificate (PDF/A-3b) for one wire or several.

    Data that does not pass gets a report that says so. A table that is named after a wire needs no --wire.
    """
    from app import methods
    from app.config import people
    from app.config.method import MethodSettings
    from app.config.wire import Wire
    from app.records.collection import collect_by_wire

    if out.suffix.lower() != ".pdf":
        raise BadInput(f"{out}: the name must end in .pdf.")
    check_output(out, overwrite)
    if authorise and authorise.strip():
        people.require(people.Role.AUTHORISER, authorise)  # before the wait for the document
    collections = collect_by_wire(paths, [Wire.load(name) for name in wire or ()])
    options = methods.Options(MethodSettings.load(method) if method else None, lang.value)
    document = methods.document(collections, options)
    passphrase = _passphrase() if sign and authorise else None
    amendment = {"replaces": replaces, "reason": reason}
    issued = issue_and_say(
        document, out, authorise, function=function, sign=sign, passphrase=passphrase, **amendment
    )
    if as_json:
        facts = {
            "file": str(issued.path),
            "number": issued.number,
            "draft": issued.draft,
            "pages": issued.pages,
        }
        report(True, facts | {"verdict": document.verdict, "simulated": document.simulated}, "")


def issue_and_say(document: "Document", out: Path, authorise: str | None = None, **options: Any) -> "Issued":
    from app.certificate.issue import write_pdf
    from app.config.laboratory import Laboratory
    from app.laboratory import backup

    issued = write_pdf(document, out, authorised_by=authorise, **options)
    facts = [issued.number, f"{issued.pages} page{'s' * (issued.pages > 1)}"]
    facts += [f"verdict {document.verdict.upper()}"] if document.verdict else []
    say(f"{issued.path}: {', '.join(facts + ['SIMULATED'] * document.simulated)}.")
    for note in issued.notes:
        say(str(note))
    if issued.draft:
        say("It is a draft until someone releases it with --authorise NAME.")
    elif warning := backup.after_issue(document.series):
        say(str(warning))
    if not Laboratory.load().name:
        say("The laboratory's name is not set. See `trekbank laboratory --help`.")
    return issued


def _passphrase() -> str | None:
    if PASSPHRASE_VARIABLE in os.environ or not sys.stdin.isatty():
        return os.environ.get(PASSPHRASE_VARIABLE)
    return str(typer.prompt("Passphrase of the key", "", hide_input=True, show_default=False, err=True))


def verify(
    pdf: Annotated[Path, typer.Argument(metavar="FILE.pdf")],
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="Where the data is, if not in or below the PDF's folder."),
    ] = None,
    trust: Annotated[
        Path | None,
        typer.Option(metavar="CERT", help="Demand a signature that this PEM or DER certificate vouches for."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check a PDF against its data. It compares the hashes, and computes the results again from the raw samples.

    Exits with 0 if everything agrees, and with 1 if not. Of a document made by earlier rules only the verdict
    must agree; the figures that moved are listed. The first line says if it is out of date, replaced or withdrawn.
    """
    from app import methods

    result = methods.verify(pdf, data or (), trust)
    record = result.record
    facts: dict[str, Any] = {
        "ok": result.ok,
        "number": record.number,
        "authorised_by": record.authorised_by,
        "verdict": record.results.get("verdict"),
        "replaced_by": result.replaced_by,
        "signed": record.signed,
        "simulated": record.simulated,
        "files": len(record.files),
        "problems": result.problems,
        "notes": result.notes + _series_now(result),
        "state": result.state if record.authorised_by else "draft",
        "out_of_date": result.out_of_date,
        "withdrawn_because": result.withdrawn_because,
        "data_intact": result.data_intact,
        "rules_revision": record.rules_revision,
        "verdict_stands": result.verdict_stands,
        "verdict_now": result.verdict_now,
        "moved": [{"figure": each.place, "stated": each.stated, "now": each.now} for each in result.moved],
        "departures": result.departures,
    }
    lines = [_headline(result), *result.problems, *(f"Departure: {text}" for text in result.departures)]
    lines += [
        *facts["notes"],
        *(f"Moved: {each.worded(corrected=True)}" for each in result.moved),
    ]
    lines += [f"Its verdict is {facts['verdict']}."] if result.ok and facts["verdict"] else []
    lines += ["This does not show that the test itself was done properly."] if result.ok else []
    report(as_json, facts, "\n  ".join(lines))
    raise typer.Exit(Exit.DONE if result.ok else Exit.FAIL)


def _headline(result: "Verification") -> str:
    number, files = result.record.number, len(result.record.files)
    if result.ok and result.moved:
        head = f"OK: {number} agrees with its data (files: {files}), and its verdict stands under the corrected rules."
    elif result.ok:
        head = f"OK: {number} agrees with its data (files: {files}), and the results recompute."
    elif result.verdict_stands is False:
        head = f"RULES CORRECTED: the data of {number} is intact, but its verdict no longer stands."
    else:
        head = f"MISMATCH: {number} is not borne out."
    if result.withdrawn_because is not None:
        return f"{head} It was WITHDRAWN, and is no longer valid. Reason: {result.withdrawn_because}"
    if result.replaced_by:
        return f"{head} It was REPLACED by {result.replaced_by}, and is no longer valid."
    if result.out_of_date:
        advice = "amend or withdraw it" if result.record.authorised_by else "make the draft again"
        head += f" It is OUT OF DATE: see below, and {advice}."
    if result.departures:
        head += " Its test DEPARTS from the method, so today it would be a test report and no certificate."
    return head


def _series_now(result: "Verification") -> list[str]:
    """What each series that has changed since comes to now."""
    from app import methods
    from app.records.collection import collect

    lines = []
    for folder in result.changed_series:
        try:
            verdict = methods.evaluate(collect([folder], write=False)).verdict
            lines += [f"The series {folder} now has the verdict {verdict}."] if verdict else []
        except BadInput as error:
            lines.append(f"The series now has no verdict: {error}")
    return lines


def withdraw(
    document: Annotated[str, typer.Argument(metavar="PDF|NUMBER")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept.")] = "",
    by: Annotated[str, typer.Option(metavar="NAME", help="Who does this. Default: the PC's account.")] = "",
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FOLDER", help="Its series, if the register does not know it."),
    ] = None,
) -> None:
    """Withdraw an issued document, with a reason. It stays in the archive, and nothing takes its place."""
    from app.certificate import withdrawal
    from app.laboratory import backup

    done = withdrawal.withdraw(document, reason, by, folders=data or ())
    say(f"{done.number} is withdrawn, and no longer valid. Tell everyone who has a copy.")
    for note in filter(None, (*done.notes, backup.after_issue(done.series))):
        say(str(note))


def _text(explanation: str) -> Any:
    return typer.Option(metavar="TEXT", help=explanation)


def laboratory(
    name: Annotated[str | None, _text("The laboratory's name.")] = None,
    address: Annotated[list[str] | None, _text("Once per line.")] = None,
    contact: Annotated[str | None, _text("Telephone, mail or web address.")] = None,
    accreditation: Annotated[str | None, _text("Printed under the name.")] = None,
    place_of_testing: Annotated[str | None, _text("If that is not the address.")] = None,
    number_prefix: Annotated[str | None, _text("Up to 8 letters or digits before each number.")] = None,
    logo: Annotated[str | None, typer.Option(metavar="PICTURE", help='PNG or JPEG; "" for none.')] = None,
    archive: Annotated[Path | None, typer.Option(metavar="DIR", help="Where issued PDFs are kept.")] = None,
    signing_key: Annotated[str | None, typer.Option(metavar="FILE.p12", help="For --sign.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show or set the laboratory's details. They head every document."""
    from app.config.laboratory import Laboratory

    given = {
        "name": name,
        "address": "\n".join(address) if address else None,
        "contact": contact,
        "accreditation": accreditation,
        "place_of_testing": place_of_testing,
        "number_prefix": number_prefix,
        "archive": archive and archive.resolve(),
        "signing_key": signing_key and Path(signing_key).resolve(),
        "logo": None if logo else logo,
    }
    if signing_key and not Path(signing_key).is_file():
        raise BadInput(f"{signing_key}: there is no such key file.")
    before = Laboratory.load()
    after = before.changed(**{key: str(value) for key, value in given.items() if value is not None})
    if logo or after != before:
        after = after.with_logo(Path(logo)) if logo else after
        after.save()
    stored = after.model_dump(exclude={"format_version"})
    lines = [f"{key + ':':18}{', '.join(value.splitlines()) or '-'}" for key, value in stored.items()]
    report(as_json, stored | {"file": str(after.path())}, "\n".join([str(after.path()), *lines]))


def register(cli: typer.Typer) -> None:
    for command in (certificate, verify, withdraw, laboratory):
        cli.command()(command)
