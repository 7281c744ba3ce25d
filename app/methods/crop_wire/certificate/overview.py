"""The first page's picture: the failure loads and R_d beside the limit."""

from collections.abc import Sequence
from typing import Any

from app.certificate import figures
from app.certificate.document import Figure, Filler, Key
from app.config.wire import Wire
from app.language import Translator
from app.methods.crop_wire.judging import Evaluation
from app.records.memo import by_arguments
from evaluation.findings import decimals_apart

_BAR = "#b9c9de"
_MOST_LABELS = 15
_Shown = tuple[Wire, dict[str, float], float]


def overview(tr: Translator, evaluations: Sequence[Evaluation]) -> Filler:
    """In two heights, for whatever room the page has left."""
    shown: list[_Shown] = []
    for evaluation in evaluations:
        if (static := evaluation.assessment.static) and static.resistance:
            loads = {s.id: s.valid_load_n for s in static.counted if s.valid_load_n}
            shown.append((evaluation.wire, loads, max(static.resistance.design_n, 0)))
    if not shown:
        return Filler()
    if len(evaluations) == 1:
        return Filler([_one_wire(tr, *shown[0], height_mm) for height_mm in (52, 32)])
    return Filler([_wires(tr, shown, row_mm) for row_mm in (12, 7)])


@by_arguments
def _one_wire(
    tr: Translator, wire: Wire, loads: dict[str, float], design_n: float, height_mm: float
) -> Figure:
    loads_n = list(loads.values())
    with figures.drawing(tr, "", tr("Force (N)"), height_mm) as axes:
        gap = max(0.4, len(loads_n) / 15)
        tests = axes.bar(range(len(loads_n)), loads_n, 0.55, color=_BAR)
        design = axes.bar(len(loads_n) + gap, design_n, 0.55, color=figures.COLOURS[0])
        inside: dict[str, Any] = (
            {"label_type": "center", "color": "white"}
            if len(loads_n) <= 8 and design_n > wire.limit_n / 2
            else {}
        )
        axes.bar_label(
            design, [tr.number(design_n, decimals_apart(design_n, wire.limit_n))], padding=2, **inside
        )
        if len(loads_n) <= _MOST_LABELS:
            axes.bar_label(tests, [tr.number(load) for load in loads_n], padding=2)
        axes.axhline(wire.limit_n, color=figures.LIMIT_COLOUR, linestyle="dashed", linewidth=0.9)
        axes.set_ylim(0, 1.2 * max(*loads_n, wire.limit_n))
        named = all(
            name.isascii() and len(name) * len(loads) <= 60 for name in loads
        )  # else too wide, or no font
        axes.set_xticks(range(len(loads)) if named else [], list(loads) if named else [])
        axes.grid(False)
        axes.tick_params(axis="x", length=0)
        keys = [
            Key(tr("failure loads"), _BAR, "bar"),
            Key(tr("design resistance R_d"), figures.COLOURS[0], "bar"),
            Key(tr("limit, {limit:g} N", limit=wire.limit_n), figures.LIMIT_COLOUR, "dashed"),
        ]
        return Figure(figures.svg(axes), "", keys)


@by_arguments
def _wires(tr: Translator, shown: Sequence[_Shown], row_mm: float) -> Figure:
    with figures.drawing(tr, tr("Force (N)"), "", 14 + row_mm * len(shown)) as axes:
        for row, (wire, loads, design_n) in enumerate(shown):
            axes.barh(row, design_n, height=0.5, color=_BAR)
            axes.scatter(
                list(loads.values()), [row] * len(loads), 14, figures.COLOURS[0], alpha=0.75, linewidths=0
            )
            axes.vlines(wire.limit_n, row - 0.4, row + 0.4, color=figures.LIMIT_COLOUR, linewidth=1.4)
        axes.set_yticks(
            range(len(shown)), [tr("Ø {size:.2f} mm", size=wire.diameter_mm) for wire, *_ in shown]
        )
        axes.set_ylim(len(shown) - 0.4, -0.6)
        axes.set_xlim(0, None)
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)
        keys = [
            Key(tr("design resistance R_d"), _BAR, "bar"),
            Key(tr("limit"), figures.LIMIT_COLOUR, "tick"),
            Key(tr("failure loads"), figures.COLOURS[0], "dot"),
        ]
        return Figure(figures.svg(axes), "", keys)
