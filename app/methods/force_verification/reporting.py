"""The printed record of an ISO 7500-1 force verification."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.certificate import figures
from app.certificate.document import (
    Alert,
    Block,
    Bullets,
    Cell,
    Document,
    Facts,
    Figure,
    Heading,
    Key,
    PageBreak,
    Paragraph,
    Symbols,
    Table,
    VerdictBox,
)
from app.certificate.wording import long_date
from app.language import Language, Translator
from app.methods.force_verification.readings import Conditions, as_json, error_rows, headline, read_readings
from evaluation.force_verification.classification import CLASSES, Verification


def record(table: Path, conditions: Conditions, language: Language) -> Document:
    tr, readings = Translator(language), read_readings(table)
    verification = conditions.judge(readings)
    head, rows = error_rows(tr, verification.steps)
    marked: list[list[Cell]] = [
        [*row[:-1], row[-1] if (errors.accuracy_class or 9) <= conditions.required_class else Alert(row[-1])]
        for row, errors in zip(rows, verification.steps, strict=True)
    ]
    remarks = " ".join(map(tr, verification.remarks))
    blocks: list[Block] = [
        VerdictBox(
            verification.verdict,
            headline(tr, verification),
            [*map(tr, verification.reasons), *filter(None, [remarks])],
        ),
        _facts(tr, conditions, verification),
        Heading(tr("Errors per step")),
        Table([Symbols(text) for text in head], marked, "r" * len(head)),
        Paragraph(
            tr(
                "In percent: q is the error of indication, per series and as their mean; b repeatability; "
                "v reversibility; a resolution; U the expanded uncertainty of q (k = 2)."
            ),
            small=True,
        ),
        _figure(tr, verification, conditions.required_class),
        PageBreak(),
        Heading(tr("Readings")),
        _readings(tr, verification),
        Heading(tr("Basis of the class")),
        _limits(tr),
        Bullets(
            [
                tr(
                    "Each series is held to the limit of q, not only their mean. Uncertainty is not taken off the limits."
                ),
                tr("This is a static verification. It does not show that the force is right while cycling."),
            ]
        ),
    ]
    return Document(
        kind="force_verification",
        language=language,
        title=tr("Force verification"),
        subject=", ".join(filter(None, ["ISO 7500-1", conditions.machine])),
        blocks=blocks,
        results=as_json(verification, readings),
        inputs=conditions.model_dump(mode="json"),
        files=[table],
        simulated=readings.simulated,
        verdict=verification.verdict,
    )


def recompute(inputs: dict[str, Any], files: Sequence[Path]) -> dict[str, Any]:
    readings = read_readings(files[0])
    return as_json(Conditions.model_validate(inputs).judge(readings), readings)


def _facts(tr: Translator, conditions: Conditions, verification: Verification) -> Facts:
    share, warmth, f0 = conditions.reference_uncertainty_percent, conditions.temperature_c, verification.f0
    rows: list[tuple[str, Cell]] = [
        (tr("Machine"), conditions.machine),
        (tr("Date"), long_date(tr, conditions.date)),
        (tr("Serial number"), conditions.serial_number),
        (tr("Operator"), conditions.operator),
        (tr("Reference instrument"), conditions.reference),
        (tr("Temperature (°C)"), None if warmth is None else tr.format_field(warmth, "g")),
        (tr("Its uncertainty"), (share and tr("±{share:g} % (k = 2)", share=share)) or None),
        (tr("Resolution (N)"), tr.format_field(conditions.resolution_n, "g")),
        (tr("Class required"), tr.format_field(conditions.required_class, "g")),
        (tr("Zero error"), None if f0 is None else f"{tr.number(f0, 3)} %"),
    ]
    return Facts(rows, columns=2)


def _figure(tr: Translator, verification: Verification, grade: float) -> Figure:
    forces_n = [errors.step.indicated_n for errors in verification.steps]
    legend = []
    with figures.drawing(tr, tr("Force (N)"), "q (%)", height_mm=52) as axes:
        for number, errors in enumerate(zip(*(each.q_each for each in verification.steps), strict=True)):
            axes.plot(forces_n, errors, "o-", markersize=2.5, color=figures.COLOURS[number])
            legend.append(Key(tr("Series {number}", number=number + 1), figures.COLOURS[number]))
        for sign in (-1, 1):
            axes.axhline(sign * CLASSES[grade].q, color=figures.LIMIT_COLOUR, linestyle="--", linewidth=0.8)
        axes.set_xlim(left=0)
        image = figures.svg(axes)
    legend.append(Key(tr("Class {grade:g}", grade=grade), figures.LIMIT_COLOUR, "dashed"))
    return Figure(image, tr("Error of indication."), legend)


def _readings(tr: Translator, verification: Verification) -> Table:
    steps = [errors.step for errors in verification.steps]
    count = 3 + any(step.falling for step in steps)
    head = [*(tr("Series {number}", number=number) for number in (1, 2, 3)), tr("Falling")][:count]
    rows: list[list[Cell]] = [
        [
            f"{tr.number(reading.indicated_n, 2)} / {tr.number(reading.reference_n, 2)}" if reading else "–"
            for reading in (*step.rising, step.falling)[:count]
        ]
        for step in steps
    ]
    return Table(head, rows, "r" * count, caption=tr("Indicated force / reference force, in N."))


def _limits(tr: Translator) -> Table:
    rows: list[list[Cell]] = [
        [tr.format_field(value, "g") for value in (grade, *limits)] for grade, limits in CLASSES.items()
    ]
    head = [tr("Class"), *map(Symbols, ("±q", "b", "±v", "±f_0", "a"))]
    return Table(head, rows, "lrrrrr", caption=tr("Limits of each class, in percent."))
