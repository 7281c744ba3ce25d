"""The slip construction, drawn on the curve so that the figure can be checked by eye."""

from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from app.config.method import DEFAULT_METHOD, MethodSettings
from app.gui.context import Context
from app.gui.plot import Plot
from app.gui.plot_items import pen
from app.language import Translator
from app.methods.crop_wire.criteria import criteria_of
from app.methods.crop_wire.pull_run import specimen_of
from app.methods.crop_wire.spectrum_run import spectrum_of
from app.records.run import Run
from evaluation.crop_wire.results import Slip, Specimen
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.signals.cyclic_slip import cyclic_slip
from evaluation.signals.samples import value_at


@dataclass(frozen=True)
class Construction:
    """Cyclic slip is a Slip from the base force to the base force, so it has no elastic part."""

    result: Specimen | SpectrumResult
    slip: Slip | None


def construct(run: Run, result: Specimen | SpectrumResult | None) -> Construction | None:
    """`result` is the series' own, with its corrections. A run on its own is judged by the default method."""
    wire, kind = run.settings.wire, run.settings.kind
    if result is None:
        if wire is None or kind not in ("static", "spectrum"):
            return None
        criteria = criteria_of(MethodSettings.load(DEFAULT_METHOD), wire)
        result = spectrum_of(run, criteria) if kind == "spectrum" else specimen_of(run, criteria)
    if isinstance(result, Specimen):
        return Construction(result, result.pull.slip if result.pull else None)
    base_n, slip_mm = result.base_force_n, result.slip_mm
    found = cyclic_slip(run.samples, base_n, [])
    if found is None or slip_mm is None or slip_mm not in result.slip_by_transducer_mm:
        return Construction(result, None)
    channel = run.samples.displacements_mm[result.slip_by_transducer_mm.index(slip_mm)]
    first_mm = value_at(channel, found.first_arrival)
    return Construction(result, Slip(base_n, first_mm, base_n, first_mm + slip_mm, 0.0, "known", True))


def explain(tr: Translator, construction: Construction) -> str:
    slip = construction.slip
    if slip is None:
        return tr("Slip could not be established.")
    if isinstance(construction.result, SpectrumResult):
        return tr(
            "Slip {slip:.2f} mm: the displacement at {force:g} N grew from {start:.2f} mm to {end:.2f} mm.",
            slip=round(slip.slip_mm, 2) + 0.0,
            force=slip.end_n,
            start=slip.start_mm,
            end=slip.end_mm,
        )
    return tr(
        "Slip {slip:.2f} mm = {end:.2f} (at {high:.0f} N) − {start:.2f} (at {low:.0f} N) − {elastic:.2f} (elastic, {how})",
        slip=round(slip.slip_mm, 2) + 0.0,
        end=slip.end_mm,
        high=slip.end_n,
        start=slip.start_mm,
        low=slip.start_n,
        elastic=slip.elastic_mm,
        how=tr("from the free length") if slip.compliance_source == "known" else tr("from a fitted line"),
    )


def draw(context: Context, plot: Plot, slip: Slip) -> list[Any]:
    """The elastic line from the first point, and the slip as the distance from its end to the second."""
    tr, colour = context.tr, context.theme.curves[1]
    elastic_end_mm = slip.start_mm + slip.elastic_mm
    dashes = pen(colour, 1.5, Qt.PenStyle.DashLine)
    if slip.start_n == slip.end_n:  # cyclic; the words go where no curve is
        at_mm, anchor = slip.start_mm, (1.1, 1.0)
    elif slip.end_mm > sum(plot.box.viewRange()[0]) / 2:
        at_mm, anchor = elastic_end_mm, (-0.05, 0.0)
    else:
        at_mm, anchor = slip.end_mm, (-0.1, 0.0)
    words = pg.TextItem(tr("slip {slip:.2f} mm", slip=round(slip.slip_mm, 2) + 0.0), colour, anchor=anchor)
    words.setPos(at_mm, slip.end_n)
    items = [
        pg.PlotCurveItem(
            [slip.start_mm, elastic_end_mm], [slip.start_n, slip.end_n], pen=dashes, antialias=True
        ),
        pg.PlotCurveItem([elastic_end_mm, slip.end_mm], [slip.end_n] * 2, pen=pen(colour, 4)),
        words,
    ]
    for item in items:
        item.setZValue(10)
        plot.add(item, bounds=False)
    return [*items, plot.points([slip.start_mm, slip.end_mm], [slip.start_n, slip.end_n], colour)]
