"""Stress-strain curves: those of a series together, and the construction of one specimen's figures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from app.certificate import figures
from app.certificate.document import Figure, Key
from app.language import Translator
from app.methods.report import PictureFormat, picture
from app.methods.wire_test.specimens import Specimen
from evaluation.signals.samples import Floats
from evaluation.wire_test.properties import PROOF_STRAIN, Point

_MOST_POINTS = 1500
_CLOSE_UP_STRAIN = 0.006  # shown beyond the elastic strain at yield


def overlay(tr: Translator, specimens: Sequence[Specimen], simulated: bool, form: PictureFormat) -> Figure:
    legend = []
    with figures.drawing(tr, tr("Strain (%)"), tr("Stress (MPa)"), height_mm=58) as axes:
        for number, specimen in enumerate(specimens):
            colour = figures.COLOURS[number % len(figures.COLOURS)]
            axes.plot(*_points(specimen), color=colour)
            legend.append(Key(specimen.id, colour))
        axes.set_xlim(left=0)
        _finish(tr, axes, simulated)
        return Figure(
            picture(axes, form), tr("Stress against strain, as far as the strain was measured."), legend
        )


def construction(tr: Translator, specimen: Specimen, simulated: bool) -> Figure:
    """The start of the curve with its elastic line and offset line, and the whole curve as an inset."""
    found, (curve_colour, line_colour, *_) = specimen.found, figures.COLOURS
    assert found.line is not None
    line = found.line
    top_mpa = 1.12 * (found.yield_mpa or found.maximum.stress_mpa)
    end = top_mpa / line.modulus_mpa + _CLOSE_UP_STRAIN
    rise = np.array([0, top_mpa])
    fitted = np.array([line.low_mpa, line.high_mpa])
    with figures.drawing(tr, tr("Strain (%)"), tr("Stress (MPa)"), height_mm=66) as axes:
        axes.plot(100 * fitted / line.modulus_mpa, fitted, color=line_colour, linewidth=4, alpha=0.35)
        axes.plot(100 * rise / line.modulus_mpa, rise, color=line_colour, linewidth=0.7)
        axes.plot(
            100 * (PROOF_STRAIN + rise / line.modulus_mpa), rise, "--", color=line_colour, linewidth=0.7
        )
        axes.plot(*_points(specimen, end), color=curve_colour)
        _mark(tr, axes, "Rp0.2", found.proof if specimen.proof_mpa else None, above=False)
        _mark(tr, axes, "ReH", found.upper_yield if specimen.upper_yield_mpa else None, above=True)
        axes.set(xlim=(-4 * end, 100 * end), ylim=(0, 1.05 * top_mpa))
        whole = axes.inset_axes((0.71, 0.1, 0.27, 0.48))
        whole.plot(*_points(specimen), color=curve_colour, linewidth=0.8)
        whole.xaxis.set_major_formatter(axes.xaxis.get_major_formatter())
        whole.tick_params(labelsize=6.5, length=2)
        whole.set(ylim=(0, 1.3 * found.maximum.stress_mpa))
        _mark(tr, whole, "Rm", found.maximum if specimen.strength_mpa else None, above=True)
        _finish(tr, axes, simulated)
        image = figures.svg(axes)
    legend = [
        Key(tr("measured"), curve_colour),
        Key(tr("elastic line, thick where it was fitted"), line_colour, "thin"),
    ]
    legend.append(Key(tr("offset of 0.2 %"), line_colour, "dashed"))
    return Figure(
        image, tr("Specimen {id}: the construction. The inset shows the whole curve.", id=specimen.id), legend
    )


def _points(specimen: Specimen, until: float = np.inf) -> tuple[Floats, Floats]:
    """Strain in percent from the elastic line's origin, and stress."""
    curve, line = specimen.curve, specimen.found.line
    strain = curve.strain - (line.origin if line else 0.0)
    shown = np.flatnonzero(strain <= 1.1 * until)
    shown = shown[:: max(1, len(shown) // _MOST_POINTS)]
    return 100 * strain[shown], curve.stress_mpa[shown]


def _mark(tr: Translator, axes: Axes, name: str, point: Point | None, *, above: bool) -> None:
    if point is None or point.strain is None:
        return
    place = (100 * point.strain, point.stress_mpa)
    axes.plot(*place, "o", markersize=3.5, color=figures.LIMIT_COLOUR)
    text = f"{name.replace('0.2', tr.number(0.2, 1))} = {tr.number(point.stress_mpa)}"
    offset, side = ((5, 5), "left") if above else ((4, -12), "left")
    axes.annotate(text, place, offset, textcoords="offset points", ha=side, color=figures.LIMIT_COLOUR)


def _finish(tr: Translator, axes: Axes, simulated: bool) -> None:
    axes.set_ylim(bottom=0)
    if simulated:
        axes.set_title(tr("SIMULATED"), loc="right", color=figures.LIMIT_COLOUR, fontsize=8)
