"""The source's table for a joint, its drawing, and every case behind it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.certificate.document import Block, Figure, Heading, Key, Muted, Paragraph, Strong, Table, VerdictBox
from app.language import Language, Translator
from app.methods.nail_plate.joint_file import Joint
from app.methods.report import PictureFormat, Report, picture
from evaluation.findings import Verdict
from evaluation.nail_plate.joint import Area, Case, Perimeter, checks, percent, perimeters


def calculate(joint: Joint, language: Language = "en") -> Report:
    tr, areas = Translator(language), joint.nailed_areas()
    found = perimeters(areas, set(map(frozenset, joint.pairs)))
    outcome = checks(found)
    verdict = Verdict.worst(check.verdict for check in outcome)
    headline = {
        Verdict.PASS: tr("No nailed area tears out."),
        Verdict.FAIL: tr("A nailed area can tear out."),
        Verdict.INCONCLUSIVE: tr("The check gives no safe answer for this joint."),
    }
    head = [tr("Member"), "ls (mm)", tr("Combination"), "Fres (kN)", "Mom (kNm)", tr("Method")]
    table = Table([*head, "CSI F", "CSI M", "CSI (%)"], [_row(tr, case) for case in found], "Lrlrrrrrr")
    results = {
        "verdict": verdict.value,
        "reasons": [str(check.reason) for check in outcome],
        "rows": [
            {"id": case.name, "length_mm": case.length_mm}
            | _case_json(case.governing)
            | {"cases": list(map(_case_json, case.cases))}
            for case in found
        ],
    }
    return Report(
        "nail_plate",
        language,
        tr("Nail-plate perimeter check"),
        joint.name,
        results,
        joint.model_dump(mode="json"),
        [VerdictBox(verdict, headline[verdict], [tr(check.reason) for check in outcome]), table],
        lambda form: _drawing(tr, areas, found, form),
        lambda: _working(tr, areas, found),
        verdict=verdict,
    )


def recompute(inputs: dict[str, Any], _: list[Path]) -> dict[str, Any]:
    return calculate(Joint.model_validate(inputs)).results


def _case_json(case: Case) -> dict[str, Any]:
    by_method = {index.method: index.csi for index in case.indices}
    return {
        "combination": case.combination,
        "force_N": abs(case.load.force_n),
        "moment_Nm": abs(case.load.moment_n_mm) / 1000,
        "method": case.reported.method,
        "csi_force": case.reported.of_force,
        "csi_moment": case.reported.of_moment,
        "csi": case.reported.csi,
        "csi_by_method": [by_method.get(method) for method in (1, 2, 3)],
        "collapse_share": case.collapse_share,
    }


def _percent(tr: Translator, share: float) -> str:
    return tr.format_field(percent(share), "")


def _row(tr: Translator, perimeter: Perimeter) -> list[str]:
    case = perimeter.governing
    return [
        perimeter.name,
        tr.number(perimeter.length_mm),
        case.combination,
        tr.number(abs(case.load.force_n) / 1e3, 2),
        tr.number(abs(case.load.moment_n_mm) / 1e6, 2),
        str(case.reported.method),
        _percent(tr, case.reported.of_force),
        _percent(tr, case.reported.of_moment),
        Strong(_percent(tr, case.reported.csi)),
    ]


def _working(tr: Translator, areas: Sequence[Area], found: Sequence[Perimeter]) -> list[Block]:
    def point(at: complex) -> str:
        return "; ".join(tr.format_field(value, "g") for value in (at.real, at.imag))

    edges = [
        [
            *((area.name, point(area.centroid)) if edge is area.edges[0] else ("", "")),
            point(edge.start),
            point(edge.end),
            tr.number(edge.length_mm, 1),
            tr.number(edge.capacity_n_per_mm, 1),
        ]
        for area in areas
        for edge in area.edges
    ]
    cases = []
    for perimeter in found:
        for case in perimeter.cases:
            load, shares = case.load, ["–", "–", "–"]
            for index in case.indices:
                shares[index.method - 1] = (Strong if index is case.reported else str)(
                    _percent(tr, index.csi)
                )
            loads = (load.force_n.real / 1e3, load.force_n.imag / 1e3, load.moment_n_mm / 1e6)
            numbers = [tr.number(round(value, 3) + 0.0, 3) for value in loads]
            cases.append(
                [
                    perimeter.name,
                    case.combination,
                    *numbers,
                    *shares,
                    Muted(_percent(tr, case.collapse_share)),
                ]
            )
    edge_head = [
        tr("Member"),
        tr("Centroid (mm)"),
        tr("From (mm)"),
        tr("To (mm)"),
        tr("Length (mm)"),
        "f (N/mm)",
    ]
    case_head = [tr("Member"), tr("Combination"), "Fx (kN)", "Fy (kN)", "M (kNm)", "CSI 1", "CSI 2", "CSI 3"]
    return [
        Heading(tr("Joint edges")),
        Table(edge_head, edges, "Lrrrrr"),
        Heading(tr("All combinations")),
        Table([*case_head, tr("Collapse")], cases, "Llrrrrrrr"),
        Paragraph(
            tr(
                "Method 1 is plastic, 2 simplified plastic, and 3 symmetric forces. The lowest CSI is reported, in %."
            )
        ),
        Paragraph(
            tr(
                "A pair's moment is taken midway between its centroids. The last column is the share of the collapse load."
            )
        ),
        Heading(tr("Scope")),
        Paragraph(
            tr(
                "This checks tearing out only: not the nails' anchorage, the timber, or a continuous joint line."
            )
        ),
        Paragraph(
            tr("The method's source gives no worked geometry, so no published result could be reproduced.")
        ),
    ]


def _drawing(
    tr: Translator, areas: Sequence[Area], found: Sequence[Perimeter], form: PictureFormat
) -> Figure:
    """Each area's edges are drawn a little toward its centroid, so that a shared joint shows in both colours."""
    from app.certificate import figures

    points = [
        point for area in areas for edge in area.edges for point in (edge.start, edge.end, area.centroid)
    ]
    size_mm = max(abs(one - other) for one in points for other in points)
    cases = [perimeter.governing for perimeter in found[: len(areas)]]
    largest_n = max(abs(case.load.force_n) for case in cases) or 1.0
    keys = []
    with figures.drawing(tr, "x (mm)", "y (mm)", 85) as axes:
        for number, (area, case) in enumerate(zip(areas, cases, strict=True), 1):
            colour, centre = figures.COLOURS[(number - 1) % len(figures.COLOURS)], area.centroid
            for edge in area.edges:
                side = 1j if edge.local(centre).imag >= 0 else -1j
                shift = 0.005 * size_mm * side * (edge.end - edge.start) / edge.length_mm
                corners = (edge.start + shift, edge.end + shift, centre)
                xs, ys = [corner.real for corner in corners], [corner.imag for corner in corners]
                axes.fill(xs, ys, color=colour, alpha=0.1, linewidth=0)
                axes.plot(xs[:2], ys[:2], color=colour, linewidth=2, solid_capstyle="round")
            tip = centre + 0.22 * size_mm * case.load.force_n / largest_n
            axes.plot(centre.real, centre.imag, "o", color=colour, markersize=4)
            axes.update_datalim([(tip.real, tip.imag)])
            if tip != centre:
                arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", (tip.real, tip.imag), (centre.real, centre.imag), arrowprops=arrow)
            drawable = len(area.name) <= 20 and all(" " <= letter <= "ÿ" for letter in area.name)
            mark = area.name if drawable else f"#{number}"
            rising = case.load.force_n.imag > 0
            axes.annotate(
                f"{mark}: {_percent(tr, case.reported.csi)} %",
                (centre.real, centre.imag),
                (0, -12 if rising else 6),
                textcoords="offset points",
                ha="center",
                color=colour,
            )
            keys += [] if drawable else [Key(f"{mark} {area.name}", colour)]
        axes.margins(0.1)
        axes.set_aspect("equal", adjustable="datalim")
        caption = tr(
            "Each area's joint edges, its centroid, and its force and CSI in the governing combination."
        )
        return Figure(picture(axes, form), caption, keys)
