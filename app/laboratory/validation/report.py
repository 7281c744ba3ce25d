"""Runs every case of the validation, and draws up the report to sign."""

import logging
import platform
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from app.certificate.document import (
    Authorisation,
    Block,
    Bullets,
    Cell,
    Document,
    Facts,
    Heading,
    Outcome,
    Table,
    VerdictBox,
)
from app.laboratory.validation import calculations, curves, rig
from app.laboratory.validation.case import Case
from app.language import Language, Translator
from app.system.build import software
from evaluation.findings import Finding, Verdict

log = logging.getLogger("trekbank")

Cases = Callable[[Path], Iterator[Case]]
GROUPS: Sequence[tuple[Finding, Cases]] = (
    (Finding("Published results"), calculations.published),
    (Finding("Closed forms"), calculations.closed_forms),
    (Finding("Connections, from curves made by formula"), curves.connections),
    (Finding("A wire test, from a curve made by formula"), curves.wire_test),
    (Finding("The virtual rig (simulated)"), rig.virtual_rig),
)
_LIBRARIES = ("numpy", "scipy", "h5py", "typst")


@dataclass(frozen=True)
class Group:
    """`problem` says why it did not reach its end."""

    title: Finding
    cases: tuple[Case, ...]
    problem: str = ""

    @property
    def holds(self) -> bool:
        return not self.problem and all(case.holds for case in self.cases)


def validate(
    progress: Callable[[float], None] = lambda _: None, groups: Sequence[tuple[Finding, Cases]] = GROUPS
) -> list[Group]:
    """`progress` gets the share that is done."""
    done: list[Group] = []
    with tempfile.TemporaryDirectory(prefix="trekbank-validation-", ignore_cleanup_errors=True) as folder:
        for title, cases in groups:
            progress(len(done) / len(groups))
            found, problem = [], ""
            try:
                for case in cases(Path(folder)):
                    found.append(case)  # one by one, so that those before a failure are kept
            except Exception as error:  # whatever goes wrong is a finding of the validation
                log.exception("The validation could not finish: %s", title)
                problem = f"{type(error).__name__}: {error}"
            done.append(Group(title, tuple(found), problem))
    return done


def results_json(groups: Sequence[Group]) -> dict[str, Any]:
    checks = [
        {"name": str(case.name), "expected": case.expected, "found": case.found, "unit": case.unit}
        | {"tolerance": case.tolerance, "ok": case.holds}
        for group in groups
        for case in group.cases
    ]
    problems = [f"{group.title}: {group.problem}" for group in groups if group.problem]
    return {"ok": all(group.holds for group in groups), "checks": checks, "problems": problems}


def document(groups: Sequence[Group], language: Language) -> Document:
    tr, results = Translator(language), results_json(groups)
    verdict = Verdict.PASS if results["ok"] else Verdict.FAIL
    held = sum(check["ok"] for check in results["checks"])
    headline = tr("Every check holds") if results["ok"] else tr("Do not use this installation")
    lines = [tr("{held} of {count} checks hold.", held=held, count=len(results["checks"]))]
    lines += [f"{tr(group.title)}: {group.problem}" for group in groups if group.problem]
    installation: list[tuple[str, Cell]] = [
        (tr("Program"), software()),
        (tr("Computer"), f"{platform.node()}, {platform.system()} {platform.release()}"),
        (tr("Libraries"), ", ".join([f"Python {platform.python_version()}", *map(_version, _LIBRARIES)])),
    ]
    limits = [
        tr("It does not check the laboratory's instruments or frame: commission and calibrate those."),
        tr("It uses the shipped wires, methods and programmes, and not the laboratory's own."),
        tr("Repeat it after each upgrade of the program or the PC."),
    ]
    blocks: list[Block] = [
        VerdictBox(verdict, headline, lines),
        Facts(installation),
        Heading(tr("Scope"), 0),
        Bullets(limits),
        Heading(tr("Accepted for use"), 0),
        Table([tr("Name"), tr("Date"), tr("Signature")], [[" ", " ", (" ", " ")]], "LLL", roomy=True),
        Authorisation(),
        *(
            block
            for group in groups
            if group.cases
            for block in (Heading(tr(group.title)), _table(tr, group))
        ),
    ]
    subject = tr("Software validation (ISO/IEC 17025, clause 7.11)")
    inputs = {"results": results}
    return Document(
        "validation", language, tr("Validation report"), subject, blocks, results, inputs, verdict=verdict
    )


def _version(library: str) -> str:
    return f"{library} {metadata.version(library)}"


def _table(tr: Translator, group: Group) -> Table:
    words = {"pass": tr("pass"), "fail": tr("fail"), "inconclusive": tr("inconclusive")}

    def shown(value: float | str | None, unit: str) -> str:
        if value is None or isinstance(value, str):
            return words.get(value or "", value or "–")
        return f"{tr.format_field(value, '.6g')} {unit}".rstrip()

    rows: list[list[Cell]] = [
        [
            tr(case.name),
            shown(case.expected, case.unit),
            f"± {tr.format_field(case.tolerance, 'f').rstrip('0').rstrip('.,')}"
            if case.tolerance
            else tr("exact"),
            shown(case.found, case.unit),
            Outcome(Verdict.PASS if case.holds else Verdict.FAIL),
        ]
        for case in group.cases
    ]
    head = [tr("Check"), tr("Expected"), tr("Tolerance"), tr("Found"), tr("Result")]
    return Table(head, rows, "LRRRL", weights=(5, 1.6, 1.5, 1.6, 1.5))
