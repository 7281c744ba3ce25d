"""The printed record of a rig's commissioning."""

from collections.abc import Iterator
from typing import Any

from app.certificate.document import (
    Alert,
    Block,
    Bullets,
    Cell,
    Document,
    Facts,
    Heading,
    Muted,
    Outcome,
    Paragraph,
    Table,
    VerdictBox,
)
from app.certificate.wording import long_date
from app.config.commissioning import InstrumentState, Standing, StepStanding
from app.laboratory.commissioning.wording import part_name, state_words, summary, taken_over, value_and_limit
from app.language import Language, Translator
from drivers.catalogue import driver_type
from drivers.forms import fields
from evaluation.findings import Verdict

KIND = "commissioning"


def results_of(standing: Standing) -> dict[str, Any]:
    """What `trekbank rig record --json` prints, and what the PDF holds."""
    return {
        "rig": standing.rig,
        "state": standing.state,
        "simulated": standing.simulated,
        "compliance_mm_per_N": standing.compliance_mm_per_n,
        "fastest_Hz": standing.fastest_hz,
        "steps": [{"state": each.state} | each.model_dump(mode="json") for each in standing.steps],
    }


def document(standing: Standing, language: Language) -> Document:
    tr, results = Translator(language), results_of(standing)
    verdict = {"commissioned": Verdict.PASS, "failed": Verdict.FAIL}.get(standing.state, Verdict.INCONCLUSIVE)
    scope = tr(
        "This record shows whether the rig is set up correctly. It is no calibration, and no assessment of its safety."
    )
    blocks: list[Block] = [VerdictBox(verdict, summary(tr, standing), [scope])]
    if used := taken_over(tr, standing):
        blocks += [Heading(tr("What tests take over"), 0), Facts(used)]
    blocks += _instruments(tr, standing)
    for each in standing.steps:
        blocks += _step(tr, each)
    return Document(
        KIND,
        language,
        tr("Commissioning record"),
        tr("Rig {rig}", rig=standing.rig),
        blocks,
        results=results,
        inputs={"results": results},
        simulated=standing.simulated,
        verdict=verdict,
    )


def _instruments(tr: Translator, standing: Standing) -> list[Block]:
    by_age = sorted(standing.results, key=lambda result: result.made)
    latest = {state.key: state for result in by_age for state in result.instruments}
    rows: list[list[Cell]] = [
        [
            part_name(tr, key),
            (state.model, Muted(tr("serial number {serial}", serial=state.serial or tr("not stated")))),
            tuple(_stated(tr, state)) or "–",
            tuple(
                f"{_setting_name(tr, name)}: {tr(value)}" for name, value in (state.read_back or {}).items()
            )
            or "–",
        ]
        for key, state in latest.items()
    ]
    head = [tr("Role"), tr("Instrument"), tr("As set in the rig"), tr("As read back")]
    return [Heading(tr("Instruments"), 0), Table(head, rows, "lLLL")] if rows else []


def _setting_name(tr: Translator, name: str) -> str:
    return {
        "averaging": tr("Averaging"),
        "direction": tr("Direction"),
        "division": tr("Division"),
        "filter": tr("Filter"),
        "polarity": tr("Polarity"),
        "range": tr("Input range"),
        "response time": tr("Response time"),
        "scale": tr("Scale"),
        "zero tracking": tr("Zero tracking"),
    }.get(name, name)


def _stated(tr: Translator, state: InstrumentState) -> Iterator[str]:
    driver = str(state.settings.get("driver"))
    for field in fields(driver, state.role) if driver_type(driver, state.role) else ():
        value = state.settings.get(field.key)
        if value is True and field.key == "reversed":
            yield tr(field.title)
        elif isinstance(value, int | float) and (
            field.data_sheet or field.key in ("rate_Hz", "watchdog_s", "filter_s")
        ):
            yield f"{tr(field.title)}: {tr.format_field(value, 'g')} {field.unit}".rstrip()


def _step(tr: Translator, each: StepStanding) -> list[Block]:
    blocks: list[Block] = [Heading(f"{tr(each.step.title_text)}: {state_words(tr, each.state)}", 0)]
    if (result := each.result) is None:
        return blocks
    done = [f"{long_date(tr, result.made.date())} {result.made:%H:%M}", *filter(None, [result.by])]
    if result.aids:
        done.append(tr("with {aids}", aids=", ".join(tr(aid.finding) for aid in result.aids)))
    blocks.append(Paragraph(f"{', '.join(done)}.", small=True, keep_with_next=True))
    rows: list[list[Cell]] = []
    for measured in result.measurements:
        what: list[str | None] = [tr(measured.what.finding)]
        if measured.advice:
            what.append((Muted if measured.ok else Alert)(tr(measured.advice.finding)))
        value, limit = value_and_limit(tr, measured)
        judged = measured.limit is not None or measured.value is None
        outcome = Outcome(Verdict.PASS if measured.ok else Verdict.FAIL) if judged else "–"
        rows.append([part_name(tr, measured.instrument), tuple(what), value or "–", limit or "–", outcome])
    head = [tr("Instrument"), tr("Check"), tr("Found"), tr("Limit"), tr("Outcome")]
    blocks.append(Table(head, rows, "LLRRL", weights=(3, 9, 3, 2.6, 3)))
    if each.changes:
        blocks.append(Bullets([Alert(change) for change in each.changes]))
    return blocks
