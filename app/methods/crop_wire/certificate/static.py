"""The static pulls: the specimens, their curves, and R_d worked out."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from app.certificate import figures
from app.certificate.document import (
    Alert,
    Block,
    Bullets,
    Cell,
    Figure,
    Formula,
    Heading,
    Key,
    Muted,
    Paragraph,
    Strong,
    Symbols,
    Table,
)
from app.certificate.wording import figure
from app.language import Translator
from app.methods.crop_wire.judging import Evaluation
from app.methods.crop_wire.summary import against, load_words, outcome_words, source_words
from app.records.collection import Item
from app.records.memo import remembered
from app.records.recovery import open_run
from app.records.series_details import failure_modes
from evaluation.crop_wire.results import Criteria, Specimen, StaticResult
from evaluation.findings import decimals_apart
from evaluation.resistance import COV_FLOOR, Resistance


def static_sections(tr: Translator, evaluation: Evaluation) -> list[Block]:
    if (static := evaluation.assessment.static) is None:
        return []
    criteria = evaluation.assessment.criteria
    items = {item.name: item for item in evaluation.collection.items}
    oblique = [specimen for group in static.oblique for specimen in group.specimens]
    blocks: list[Block] = [Heading(tr("Static tensile test"), 2)]
    if static.specimens:
        caption = tr("Specimens pulled square to the bow.")
        if any(specimen.at_least or specimen.valid_load_n is None for specimen in static.specimens):
            caption += " " + tr("≥ marks a load that the connection is only known to have carried.")
        blocks.append(_specimens(tr, static.specimens, items, criteria, caption, static.resistance))
    for group in static.oblique:
        caption = tr("Specimens pulled at {angle:g}°. They do not count towards R_d.", angle=group.angle_deg)
        blocks.append(_specimens(tr, group.specimens, items, criteria, caption, None))
        if group.mean_n and group.share_of_square_mean:
            text = tr(
                "At {angle:g}° the mean failure load is {mean:.0f} N, which is {share:.0f} % of that of the square pulls.",
                angle=group.angle_deg,
                mean=group.mean_n,
                share=100 * group.share_of_square_mean,
            )
            blocks.append(Paragraph(text))
    if pulled := [specimen for specimen in (*static.specimens, *oblique) if specimen.pull]:
        draw = partial(_curves, tr, pulled, items, static, criteria)
        contents = [items[specimen.id].content for specimen in pulled]
        design_n = static.resistance and static.resistance.design_n
        key = ("curves", tr.language, contents, criteria, design_n, [specimen.outcome for specimen in pulled])
        blocks.append(draw() if None in contents else remembered(key, draw))
    blocks.append(Heading(tr("Design resistance"), 2))
    if static.resistance:
        blocks += _working(tr, static.resistance, criteria.limit_n)
    blocks.append(Bullets([*(tr(check.reason) for check in static.checks), *_floored(tr, static, criteria)]))
    return blocks


def _specimens(
    tr: Translator,
    specimens: Sequence[Specimen],
    items: dict[str, Item],
    criteria: Criteria,
    caption: str,
    resistance: Resistance | None,
) -> Table:
    with_slip = any(specimen.pull for specimen in specimens)
    rows: list[list[Cell]] = []
    for specimen in specimens:
        member = items[specimen.id].member
        mode = member.details.failure_mode if member else ""
        row: list[Cell] = [specimen.id, load_words(tr, specimen)]
        row += _slip(tr, specimen, criteria) if with_slip else []
        last: list[str | None] = [failure_modes(tr).get(mode, mode) or None]
        if specimen.pull and (specimen.outcome != "broke" or not mode):
            last = [outcome_words(tr, specimen), *filter(None, last)]
        if specimen.excluded_because is not None:
            row = [Muted(cell) if isinstance(cell, str) else cell for cell in row]
            last = [*filter(None, last), Strong(tr("excluded"))]
        rows.append([*row, tuple(last)])
    head = [tr("Specimen"), tr("Failure load\n(N)")]
    head += [tr("Slip\n(mm)"), tr("Its bounds\n(mm)"), tr("Elastic part\n(mm)")] if with_slip else []
    foot: list[list[Cell]] = []
    if resistance:
        summary = {
            tr("Mean m"): figure(tr, resistance.mean_n, 1),
            tr("Standard deviation s"): figure(tr, resistance.std_n, 1),
            "V = s/m": figure(tr, resistance.cov, 5),
        }
        foot = [[name, Strong(value), *[""] * (len(head) - 1)] for name, value in summary.items()]
    lengths = {_free_length_mm(items[specimen.id]) for specimen in specimens}
    if len(lengths) == 1 and (length_mm := lengths.pop()):
        caption += " " + tr("The free length is {length:g} mm.", length=length_mm)
    align = "LrrrlL" if with_slip else "LrL"
    return Table([*head, tr("Failure mode")], rows, align, foot, caption, weights=(3, 4))


def _free_length_mm(item: Item) -> float | None:
    settings = item.data.settings if item.data else None
    return item.free_length_mm or (settings.specimen.free_length_mm if settings else None)


def _slip(tr: Translator, specimen: Specimen, criteria: Criteria) -> list[Cell]:
    if not specimen.pull or not (slip := specimen.pull.slip):
        return ["–", "–", "–"]
    limit_mm, least_mm, most_mm = criteria.static_slip_limit_mm, specimen.slip_min_mm, specimen.slip_max_mm
    text = against(tr, specimen.slip_mm, limit_mm, 1)
    largest = Alert(text) if (least_mm or 0.0) > limit_mm else text
    each = " / ".join(figure(tr, s.slip_mm if s and s.bounded else None, 1) for s in specimen.pull.slips)
    bounds = [against(tr, bound, limit_mm, 1) for bound in (least_mm, most_mm)]
    return [
        (largest, Muted(each)) if len(specimen.pull.slips) > 1 else largest,
        f"≥ {bounds[0]}" if most_mm is None else "–".join(bounds),
        "–" if most_mm is None else f"{figure(tr, slip.elastic_mm, 1)}, {source_words(tr, slip)}",
    ]


def _curves(
    tr: Translator,
    specimens: Sequence[Specimen],
    items: dict[str, Item],
    static: StaticResult,
    criteria: Criteria,
) -> Figure:
    keys: dict[Key, None] = {}
    named = len(specimens) <= len(figures.COLOURS)
    has_travel = any(slip for s in specimens if s.pull for slip in s.pull.slips)
    x_title = tr("Displacement (mm)") if has_travel else tr("Time (s)")
    with figures.drawing(tr, x_title, tr("Force (N)"), 66) as axes:
        for number, specimen in enumerate(specimens):
            data, pull = items[specimen.id].data, specimen.pull
            assert data and pull
            with open_run(data.path) as run:  # up to just after the peak: what follows is the recoil
                peak = pull.peak_sample if specimen.outcome == "broke" else None
                time_s, force, travels = figures.envelope(run, 400, None if peak is None else peak + 1)
            governing = pull.slips.index(pull.slip) if pull.slip else 0
            key = _key(tr, specimen, number, named)
            keys[key] = None
            for transducer, raw in enumerate(travels if has_travel else [time_s]):
                along = raw - next(iter(raw[np.isfinite(raw)]), 0.0)
                width = 0.4 if transducer != governing else 1.0 if named else 0.6
                axes.plot(along, force, color=key.colour, linewidth=width)
                if specimen.valid_load_n and transducer == governing:
                    top = len(along) - 1 if peak is not None else int(np.nanargmax(force))
                    axes.plot(along[top], specimen.valid_load_n, "o", color=key.colour, markersize=3.2)
        axes.axhline(criteria.limit_n, color=figures.LIMIT_COLOUR, linestyle="dashed", linewidth=0.8)
        keys[Key(tr("limit, {limit:g} N", limit=criteria.limit_n), figures.LIMIT_COLOUR, "dashed")] = None
        if static.resistance and static.resistance.design_n > 0:
            axes.axhline(static.resistance.design_n, color="#1b2430", linewidth=0.5)
            keys[Key("R_d", "#1b2430", "thin")] = None
        axes.set_xlim(left=0 if axes.dataLim.x0 > -0.5 else None)
        axes.set_ylim(0, 1.03 * axes.get_ylim()[1])
        caption = tr("Force in the static tests, per specimen. A dot marks the failure load.")
        if any(len(specimen.pull.slips) > 1 for specimen in specimens if specimen.pull):
            caption += " " + tr(
                "There is a line per transducer; the one with the most slip is drawn heavier."
            )
        return Figure(figures.svg(axes), caption, list(keys))


def _key(tr: Translator, specimen: Specimen, number: int, named: bool) -> Key:
    """Each specimen has its own colour while there are enough of them; after that, each group."""
    words = [specimen.id if len(specimen.id) <= 30 else specimen.id[:29] + "…"] if named else []
    colour = figures.COLOURS[number if named else not specimen.square]
    if specimen.excluded_because is not None:
        words, colour = [*words, tr("excluded")], figures.MUTED_COLOUR
    elif not specimen.square:
        words.append(tr("at {angle:g}°", angle=specimen.angle_deg))
    return Key(", ".join(words) or tr("square pulls"), colour)


def _working(tr: Translator, resistance: Resistance, limit_n: float) -> list[Block]:
    rule = resistance.rule
    decimals = decimals_apart(resistance.design_n, limit_n)
    values = {
        "conversion": figure(tr, rule.eta_d, 2),
        "safety": figure(tr, rule.gamma_m, 2),
        "mean": figure(tr, resistance.mean_n, 1),
        "fractile": figure(tr, resistance.k, 2 if round(resistance.k, 2) == resistance.k else 3),
        "cov": figure(tr, resistance.cov_used, 5),
        "logmean": figure(tr, resistance.log_mean, 5),
        "logstd": figure(tr, resistance.log_std_used, 5),
        "share": tr.format_field(rule.cap or 0, "g"),
        "first": figure(tr, resistance.statistical_term_n, max(1, decimals)),
        "second": figure(tr, resistance.cap_term_n, max(1, decimals)),
        "design": figure(tr, resistance.design_n, decimals, "N"),
    }
    factor = (
        ("eta_d / gamma_m", "frac(#conversion , #safety )")
        if rule.route == "D7.2"
        else ("eta_d", "#conversion")
    )
    term = ("m dot (1 - k dot V)", "#mean dot (1 - #fractile dot #cov )")
    if rule.distribution == "lognormal":
        term = ("exp(m_y - k dot s_y)", "exp(#logmean - #fractile dot #logstd )")
    end = "= #design"
    if rule.cap is not None:
        term = (f"min[{term[0]} \\; thick #share dot m]", f"min[{term[1]} \\; thick #share dot #mean ]")
        end = "\\ &= min[#first \\; thick #second ] = #design"
    math = f"R_d &= {factor[0]} dot {term[0]} \\ &= {factor[1]} dot {term[1]} {end}"

    counts = {"n": resistance.count, "connections": resistance.k_count}
    said = [tr("R_d follows from {n} valid tests, with k read at {connections} results.", **counts)]
    if rule.connections_per_test > 1:
        said = [
            tr("R_d follows from {n} valid tests, with k read at their {connections} connections.", **counts)
        ]
    if rule.known_cov is not None:
        said.append(tr("V is taken as known from earlier tests."))
    elif rule.floor_governs:
        said.append(tr("V is taken as at least {floor:.2f}.", floor=COV_FLOOR))
    if rule.distribution == "lognormal":
        said.append(tr("m_y and s_y are the mean and standard deviation of the logarithms of the loads."))
    if resistance.governs == "cap":
        said.append(tr("The cap on the mean governs."))
    return [Paragraph(Symbols(" ".join(said)), keep_with_next=True), Formula(math, values)]


def _floored(tr: Translator, static: StaticResult, criteria: Criteria) -> list[str]:
    if static.floored is None or criteria.rule.floor_governs:
        return []
    design_n = static.floored.design_n
    value = figure(tr, design_n, decimals_apart(design_n, criteria.limit_n), "N")
    text = tr(
        "For information: with V ≥ {floor:.2f}, as EN 1990 recommends when V is not known beforehand, R_d would be {value}.",
        floor=COV_FLOOR,
        value=value,
    )
    below = tr("That is below the limit, but does not enter the verdict.")
    return [f"{text} {below if design_n < criteria.limit_n else tr('That also meets the limit.')}"]
