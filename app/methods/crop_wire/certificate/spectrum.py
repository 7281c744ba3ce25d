"""One cyclic run: the spectrum as required and as delivered, and the slip per year."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from app.certificate import figures
from app.certificate.document import Alert, Block, Bullets, Cell, Figure, Heading, Key, Strong, Table
from app.certificate.wording import count, figure
from app.config.programme import Programme, Wave
from app.language import Translator
from app.methods.crop_wire.judging import Evaluation
from app.records.memo import by_arguments
from evaluation.crop_wire.spectrum_result import SpectrumResult

_YEARS_PER_ROW = 15
_MOST_YEARS_LISTED = 60


def spectrum_section(tr: Translator, evaluation: Evaluation, result: SpectrumResult) -> list[Block]:
    item = next(item for item in evaluation.collection.items if item.name == result.id)
    assert item.data and item.data.settings and item.data.settings.programme
    settings, programme = item.data.settings, item.data.settings.programme
    title = tr("Load spectrum, specimen {id}", id=result.id)
    if angle := settings.specimen.angle_deg if item.angle_deg is None else item.angle_deg:
        title += ", " + tr("at {angle:g}°", angle=angle)
    blocks: list[Block] = [
        Heading(title, 2),
        _delivered(tr, result, programme),
    ]
    if sum(slip is not None for slip in result.slip_by_year_mm) > 1:
        blocks.append(_slip_figure(tr, result, evaluation.assessment.criteria.cyclic_slip_limit_mm))
        blocks += _slip_table(tr, result) if len(result.slip_by_year_mm) <= _MOST_YEARS_LISTED else ()
    return [
        *blocks,
        Bullets([*(tr(check.reason) for check in result.checks), *_facts(tr, result, programme)]),
    ]


def _delivered(tr: Translator, result: SpectrumResult, programme: Programme) -> Table:
    waves = [action for _, action in programme.actions() if isinstance(action, Wave)]
    names = {wave.name: wave.name_nl for wave in waves if wave.name_nl and tr.language == "nl"}
    rows: list[list[Cell]] = [
        [
            names.get(block.name, block.name),
            tr.format_field(block.frequency_hz, "g"),
            "–" if block.measured_hz is None else tr.format_field(block.measured_hz, "#.3g"),
            f"{figure(tr, block.low_n)} – {figure(tr, block.high_n)}",
            "± " + figure(tr, block.tolerance_n, 1),
            f"{figure(tr, block.mean_valley_n)} – {figure(tr, block.mean_peak_n)}" if block.verified else "–",
            count(tr, block.required),
            (Alert if block.verified < block.required else str)(count(tr, block.verified)),
            count(tr, block.applied),
        ]
        for block in result.blocks
    ]
    head = [
        tr("Block"),
        tr("Required\n(Hz)"),
        tr("Measured\n(Hz)"),
        tr("Required\nforce (N)"),
        tr("Tolerance\n(N)"),
        tr("Delivered,\nmean (N)"),
        tr("Cycles\nrequired"),
        tr("Cycles\nverified"),
        tr("Cycles\napplied"),
    ]
    totals = (result.cycles_required, result.cycles_verified, result.cycles_applied)
    foot: list[Cell] = [Strong(tr("Total")), "", "", "", "", "", *(Strong(count(tr, n)) for n in totals)]
    caption = tr("The spectrum as required and as delivered (years: {years}).", years=result.years)
    if any(wave.type == "half_sine" for wave in waves):
        caption += " " + tr("Loading and unloading each count as half a cycle.")
    if all(block.measured_hz is None for block in result.blocks):
        caption += " " + tr("The record has no time from which to measure the frequencies.")
    return Table(head, rows, "Lrrrrrrrr", [foot], caption)


@by_arguments
def _slip_figure(tr: Translator, result: SpectrumResult, limit_mm: float) -> Figure:
    slips = np.array([0.0, *result.slip_by_year_mm], dtype=float)
    keys = [
        Key(tr("slip"), figures.COLOURS[0]),
        Key(tr("limit, {limit:g} mm", limit=limit_mm), figures.LIMIT_COLOUR, "dashed"),
    ]
    with figures.drawing(tr, tr("Year of the spectrum"), tr("Slip (mm)"), 50) as axes:
        axes.plot(
            slips, marker="o" if len(slips) <= _MOST_YEARS_LISTED else "", markersize=2.6, clip_on=False
        )
        axes.axhline(limit_mm, color=figures.LIMIT_COLOUR, linestyle="dashed", linewidth=0.8)
        axes.set_xlim(0, result.years)
        axes.set_ylim(0, 1.1 * max(limit_mm, np.nanmax(slips)))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        caption = tr(
            "The largest slip at the base force of {base:g} N, up to the end of each year.",
            base=result.base_force_n,
        )
        return Figure(figures.svg(axes), caption, keys)


def _slip_table(tr: Translator, result: SpectrumResult) -> list[Block]:
    slips = result.slip_by_year_mm
    width = min(_YEARS_PER_ROW, len(slips))
    rows: list[list[Cell]] = []
    for first in range(0, len(slips), width):
        row = slips[first : first + width]
        blank = [""] * (width - len(row))
        rows.append([Strong(tr("Year")), *(Strong(first + n) for n in range(1, len(row) + 1)), *blank])
        rows.append([tr("Slip (mm)"), *(figure(tr, slip, 2) for slip in row), *blank])
    return [Table([], rows, "l" + "R" * width, caption=tr("The largest slip up to the end of each year."))]


def _facts(tr: Translator, result: SpectrumResult, programme: Programme) -> list[str]:
    facts = [tr("Connections cycled: {n}.", n=result.connections)]
    facts += [tr("Also in doubt: {why}.", why=tr(doubt)) for doubt in result.slip_doubts[1:]]
    facts += map(tr, result.deviations)
    if len(result.slip_by_transducer_mm) > 1:
        each = "; ".join(figure(tr, slip, 2, "mm") for slip in result.slip_by_transducer_mm)
        facts.append(tr("Slip per transducer: {each}. The largest governs.", each=each))
    elif result.slip_per_connection_mm is not None and programme.connections > 1:
        text = tr(
            "One transducer measured all {n} connections together, and their sum is judged. The mean per connection is {slip:.2f} mm.",  # noqa: E501
            n=programme.connections,
            slip=result.slip_per_connection_mm,
        )
        facts.append(text)
    if result.seating_mm is not None:
        facts.append(
            tr("Seating during the first loading, not counted above: {slip:.2f} mm.", slip=result.seating_mm)
        )
    text = tr(
        "Rainflow count of the force: {counted:,.0f}. A perfect delivery counts as {ideal:,.0f}, because cycles merge where blocks meet.",  # noqa: E501
        counted=result.rainflow_counted,
        ideal=result.rainflow_expected,
    )
    return [*facts, text]
