"""What a series still lacks for a certificate, and the next step."""

from collections.abc import Sequence

from app.certificate.archive import Archive
from app.certificate.standing import DocumentState, issued_documents
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.messages import Message
from app.records.series import Series
from evaluation.findings import Finding


def next_steps(
    series: Series, verdict: str | None, reasons: Sequence[Finding] = (), problem: str = ""
) -> list[Finding]:
    """The first is the next step, and there always is one. `problem` says why there is no verdict.

    `reasons` are those of the verdict; they are used if it is inconclusive.
    """
    if series.recording:
        return [Finding("Wait until the test that is running has ended.")]
    if problem:
        return [Finding("Mend this first: {problem}", problem=Message(problem))]
    if not series.members:
        return [Finding("Test the first specimen, or add runs or a table of loads."), *_details(series)]
    try:
        laboratory = Laboratory.load()
    except BadInput as error:
        return [Finding("Mend this first: {problem}", problem=Message(error))]
    documents = issued_documents(series, Archive(laboratory), verdict)
    steps = [
        Finding("Amend or withdraw {number}: it is out of date.", number=document.number)
        for document in documents
        if document.state == DocumentState.OUT_OF_DATE
    ]
    standing = [document for document in documents if document.state == DocumentState.STANDING]
    if standing and not steps:
        return [Finding("Nothing is left to do: {number} is issued, and stands.", number=standing[-1].number)]
    lacks = []
    if verdict == "inconclusive":
        lacks += [Finding("Settle the verdict: {reason}", reason=reason) for reason in reasons]
    lacks += _details(series)
    if not (laboratory.name and laboratory.address):
        lacks.append(Finding("Fill in the laboratory's name and address."))
    return [*steps, *lacks] if steps else [*lacks, Finding("Check the preview, and authorise it.")]


def _details(series: Series) -> list[Finding]:
    """What page 1 would print as not stated, of the things that ISO/IEC 17025 asks for."""
    details, steps = series.details, []
    wanted = [
        (details.client, Finding("the client")),
        (details.product, Finding("the product")),
        (details.received, Finding("the date of receipt")),
        (details.operator, Finding("the operator")),
        (details.temperature_c, Finding("the temperature")),
    ]
    if any(member.row is not None or member.imported for member in series.members):
        wanted.append((details.tested, Finding("the date of testing")))
    if missing := [name for value, name in wanted if value in (None, "")]:
        steps.append(Finding("Fill in {details}.", details=_listed(missing)))
    pulls = [
        member for member in series.members if member.kind == "static" and member.excluded_because is None
    ]
    if unnamed := [member.name for member in pulls if not member.details.failure_mode]:
        steps.append(Finding("Note the failure mode of specimen {names}.", names=", ".join(unnamed)))
    return steps


def _listed(names: Sequence[Finding]) -> Finding:
    if len(names) > 2:
        return Finding("{first}, {rest}", first=names[0], rest=_listed(names[1:]))
    return Finding("{first} and {last}", first=names[0], last=names[1]) if names[1:] else names[0]
