"""The force in a greenhouse's crop wire, and the wires that can carry it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import Field

from app.certificate.document import Block, Facts, Formula, Heading, Paragraph, Symbols, Table
from app.certificate.wording import wire_name
from app.config.wire import Wire
from app.errors import BadInput
from app.language import Language, Translator
from app.methods.report import Report
from drivers.settings import Settings
from evaluation.findings import decimals_apart
from evaluation.wire_force.force import EXPANSION, LOAD_FACTOR, least_sag_m, wire_force


class Greenhouse(Settings):
    load: float = Field(gt=0, le=1e5)
    spacing: float = Field(gt=0, le=10)
    span: float = Field(gt=0, le=100)
    sag: float = Field(ge=1e-6)
    expansion: float = Field(default=EXPANSION, ge=0, le=0.01)
    factor: float = Field(default=LOAD_FACTOR, ge=1, le=10)


def calculate(house: Greenhouse, wires: Sequence[Wire], language: Language = "en") -> Report:
    tr = Translator(language)
    if house.sag > house.span / 4:
        raise BadInput(
            tr(
                "A sag of {sag:g} m is over a quarter of the span, where the formula does not hold. Is it in metres?",
                sag=house.sag,
            )
        )
    found = wire_force(house.load, house.spacing, house.span, house.sag, house.expansion, house.factor)
    if found is None:
        raise BadInput(
            tr(
                "A sag of {sag:g} m is too small: the temperature correction needs over {least:.4g} m at this span.",
                sag=house.sag,
                least=least_sag_m(house.span, house.expansion),
            )
        )
    design_n, wires = found.design_force_n, sorted(wires, key=lambda wire: (wire.limit_n, wire.name))
    decimals = max((decimals_apart(design_n, wire.limit_n) for wire in wires), default=0)
    verdicts: list[dict[str, Any]] = [
        {
            "name": w.name,
            "limit_N": w.limit_n,
            "used": design_n / w.limit_n,
            "suffices": design_n <= w.limit_n,
        }
        for w in wires
    ]
    given = [
        (Symbols(tr("Crop load q")), tr("{value:g} N/m²", value=house.load)),
        (tr("Wire spacing a"), tr("{value:g} m", value=house.spacing)),
        (tr("Span L"), tr("{value:g} m", value=house.span)),
        (tr("Sag f"), tr("{value:g} m", value=house.sag)),
        (tr("Expansion αΔT"), tr.format_field(house.expansion, "g")),
        (tr("Load factor γ"), tr.format_field(house.factor, "g")),
    ]
    sag, force, design = tr.number(found.sag_m, 3), tr.number(found.force_n), tr.number(design_n, decimals)
    outcome = [
        (tr("Corrected sag f′"), f"{sag} m"),
        (tr("Service force T"), f"{force} N"),
        (Symbols(tr("Design force T_d")), f"{design} N"),
    ]
    rows = [
        [
            wire_name(tr, wire),
            tr.format_field(wire.limit_n, "g"),
            tr.number(100 * verdict["used"], decimals_apart(100 * verdict["used"], 100)),
            tr("suffices") if verdict["suffices"] else tr("too weak"),
        ]
        for wire, verdict in zip(wires, verdicts, strict=True)
    ]

    def working() -> list[Block]:
        return [
            Heading(tr("Working")),
            Formula('f\' = f sqrt(1 - 3/8 (alpha Delta T L^2) / f^2) = #sag "m"', {"sag": sag}),
            Formula("T = (q a L^2) / (8 f') sqrt(1 + ((4 f') / L)^2) = #force \"N\"", {"force": force}),
            Formula('T_d = gamma T = #design "N"', {"design": design}),
            Paragraph(
                tr(
                    "After TNO report 2020 R11388, 3.1. A wire suffices if its limit is at least the design force."
                )
            ),
            Paragraph(
                tr(
                    "The limit holds for a wire with its connection only once that connection has passed its test."
                )
            ),
        ]

    return Report(
        "wire_force",
        language,
        tr("Force in a crop wire"),
        tr("span {span:g} m, sag {sag:g} m", span=house.span, sag=house.sag),
        {"sag_m": found.sag_m, "force_N": found.force_n, "design_force_N": design_n, "wires": verdicts},
        {"greenhouse": house.model_dump(), "wires": [wire.model_dump(mode="json") for wire in wires]},
        [Facts(outcome), Table([tr("Wire"), tr("Limit (N)"), tr("Used (%)"), tr("Result")], rows, "Lrrl")],
        working=working,
        preamble=lambda: [Heading(tr("Given"), 0), Facts(given, columns=2), Heading(tr("Result"), 0)],
    )


def recompute(inputs: dict[str, Any], _: list[Path]) -> dict[str, Any]:
    wires = [Wire.model_validate(wire) for wire in inputs["wires"]]
    return calculate(Greenhouse.model_validate(inputs["greenhouse"]), wires).results
