"""The slip construction, drawn on the curve so that the figure can be checked by eye."""

from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import Qt

from app.gui.context import Context
from app.gui.plot import Plot
from app.gui.plot_items import Segment, Words, pen
from app.language import Translator
from app.methods.crop_wire.judging import result_of_run
from app.methods.crop_wire.summary import source_words
from app.records.run import Run
from evaluation.crop_wire.compliance import Compliance
from evaluation.crop_wire.results import Specimen
from evaluation.crop_wire.slip import Slip
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.signals.samples import value_at

_NOT_ELASTIC = Compliance(0.0, 0.0, 0.0, "known")


@dataclass(frozen=True)
class Construction:
    """Cyclic slip is a Slip from the base force to the base force, so it has no elastic part.

    `limit_n` is that of the wire that it is judged as, which its series may have corrected.
    """

    result: Specimen | SpectrumResult
    slip: Slip | None
    limit_n: float


def construct(run: Run) -> Construction | None:
    """By the wire, method and corrections of the run's own series, whether or not that is the open one."""
    if run.settings.kind not in ("static", "spectrum"):
        return None
    result, criteria = result_of_run(run.path) or (None, None)
    if result is None or criteria is None:
        return None
    if isinstance(result, Specimen):
        return Construction(result, result.pull.slip if result.pull else None, criteria.limit_n)
    return Construction(result, _cyclic(run, result), criteria.limit_n)


def _cyclic(run: Run, result: SpectrumResult) -> Slip | None:
    base_n, slip_mm = result.base_force_n, result.slip_mm
    tolerance_n = min(block.tolerance_n for block in result.blocks)
    arrival = run.samples.first(lambda force: force >= base_n - tolerance_n)
    if arrival is None or slip_mm is None or slip_mm not in result.slip_by_transducer_mm:
        return None
    first_mm = value_at(run.samples.displacements_mm[result.slip_by_transducer_mm.index(slip_mm)], arrival)
    return Slip(base_n, first_mm, base_n, first_mm + slip_mm, _NOT_ELASTIC, True, slip_mm, slip_mm)


def explain(tr: Translator, construction: Construction) -> str:
    slip = construction.slip
    if slip is None:
        return tr("Slip could not be established.")
    if isinstance(construction.result, SpectrumResult):
        return tr(
            "Slip {slip:.2f} mm: the displacement at {force:g} N grew from {start:.2f} mm to {end:.2f} mm.",
            slip=slip.slip_mm,
            force=slip.end_n,
            start=slip.start_mm,
            end=slip.end_mm,
        )
    if slip.doubt:
        return tr(
            "Slip is at least {least:.2f} mm, but not known, because {why}.",
            least=slip.min_mm,
            why=slip.doubt,
        )
    sum_ = tr(
        "Slip {slip:.2f} mm = {end:.2f} (at {high:.0f} N) − {start:.2f} (at {low:.0f} N) − {elastic:.2f} (elastic, {how})",
        slip=slip.slip_mm,
        end=slip.end_mm,
        high=slip.end_n,
        start=slip.start_mm,
        low=slip.start_n,
        elastic=slip.elastic_mm,
        how=source_words(tr, slip),
    )
    return f"{sum_}; " + tr("between {least:.2f} and {most:.2f} mm", least=slip.min_mm, most=slip.max_mm)


def draw(context: Context, plot: Plot, slip: Slip) -> list[Any]:
    """The elastic line from the first point, and the slip as the distance from its end to the second."""
    tr, colour = context.tr, context.theme.curves[1]
    elastic_end_mm = slip.start_mm + slip.elastic_mm
    dashes = pen(colour, 1.5, Qt.PenStyle.DashLine)
    if slip.start_n == slip.end_n:  # cyclic; the words go where no curve is
        at_mm, anchor = slip.start_mm, (1.12, 1.2)
    elif slip.end_mm > sum(plot.box.viewRange()[0]) / 2:
        at_mm, anchor = elastic_end_mm, (-0.1, -0.25)
    else:
        at_mm, anchor = slip.end_mm, (-0.15, -0.25)
    text = tr("slip {slip:.2f} mm", slip=slip.slip_mm) if slip.bounded else tr("slip not known")
    elastic_end = elastic_end_mm, slip.end_n
    items = [
        Segment((slip.start_mm, slip.start_n), elastic_end, dashes),
        Segment(elastic_end, (slip.end_mm, slip.end_n), pen(colour, 4)),
        Words(text, colour, anchor, (at_mm, slip.end_n)),
    ]
    for item in items:
        item.setZValue(10)
        plot.add(item, bounds=False)
    return [*items, plot.points([slip.start_mm, slip.end_mm], [slip.start_n, slip.end_n], colour)]
