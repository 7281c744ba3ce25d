"""Follows a product's failure loads and R_d over time, in a control chart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING, Any

from app.errors import BadInput
from app.laboratory.register import Row
from app.language import Translator
from app.records.file_index import folded
from evaluation.control_chart import FEWEST_VALUES, ControlChart, Signal, control_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from app.methods.report import PictureFormat

_MOST_DATES = 8  # along the axis


@dataclass(frozen=True)
class ProductChart:
    """A point for each series with an R_d, oldest first. Wires, and simulated and measured data, never mix."""

    series: Sequence[Row]

    @property
    def means_n(self) -> list[float]:
        return [fmean(row["failure_loads_N"]) for row in self.series]

    @property
    def designs_n(self) -> list[float]:
        return [row["R_d_N"] for row in self.series]

    def title(self, tr: Translator) -> str:
        last = self.series[-1]
        return "  ·  ".join([last["product"], last["wire"], *[tr("SIMULATED")] * last["simulated"]])

    def findings(self, tr: Translator) -> list[str]:
        """Each signal in words, or that there is none."""
        if len(self.series) < FEWEST_VALUES:
            return [
                tr(
                    "Control limits need {least} series, and there are {n}.",
                    least=FEWEST_VALUES,
                    n=len(self.series),
                )
            ]
        words = {
            Signal.ABOVE: tr("above the upper control limit"),
            Signal.BELOW: tr("below the lower control limit"),
            Signal.RUN: tr("the eighth in a row on one side of the mean"),
        }
        found = [
            f"{row['date']}  {row['name']}: {what} {value:.0f} N, {words[signal]}"
            for what, values in ((tr("mean failure load"), self.means_n), ("R_d", self.designs_n))
            for row, value, signal in zip(self.series, values, control_chart(values).signals, strict=True)
            if signal
        ]
        return found or [tr("No series shows a change beyond the usual scatter.")]

    def as_json(self) -> dict[str, Any]:
        keys = ("date", "folder", "batch", "verdict", "failure_loads_N", "R_d_N")
        points = [{key: row[key] for key in keys} for row in self.series]
        facts = {key: self.series[-1][key] for key in ("product", "wire", "simulated", "limit_N")}
        for name, values in (("mean", self.means_n), ("R_d", self.designs_n)):
            chart = control_chart(values)
            facts[name] = {"centre_N": chart.centre, "lower_N": chart.lower, "upper_N": chart.upper}
            for point, value, signal in zip(points, values, chart.signals, strict=True):
                point |= {f"{name}_N": value, f"{name}_signal": signal}
        return facts | {"points": points}


def product_charts(series: Sequence[Row]) -> list[ProductChart]:
    """One for each product and wire among these rows. A series that was copied counts once."""
    groups: dict[tuple[str, str, bool], dict[str, Row]] = {}
    for row in sorted(series, key=lambda row: (row["date"] or "", row["created"] or "", row["specimens"])):
        if row["product"] and row["wire"] and row["R_d_N"] is not None and row["failure_loads_N"]:
            key = " ".join(folded(row["product"]).split()), row["wire"].lower(), row["simulated"]
            groups.setdefault(key, {})[row["id"]] = row
    return [ProductChart(list(rows.values())) for _, rows in sorted(groups.items())]


def chart_of(series: Sequence[Row], product: str) -> ProductChart:
    """The product of exactly that name, or else the only one that has it in its name."""
    charts, wanted = product_charts(series), folded(product).split()
    named = [chart for chart in charts if folded(chart.series[-1]["product"]).split() == wanted]
    named = named or [chart for chart in charts if " ".join(wanted) in folded(chart.series[-1]["product"])]
    if len(named) > 1:
        named = [chart for chart in named if not chart.series[-1]["simulated"]] or named
    if len(named) != 1:
        known = "; ".join(chart.title(Translator()) for chart in (named or charts)[:20]) or "none"
        cause = (
            "fits several charts: name it in full, or give --wire" if named else "has no series with an R_d"
        )
        raise BadInput(f"The product '{product}' {cause}. There are: {known}.")
    return named[0]


def picture(tr: Translator, chart: ProductChart, form: "PictureFormat") -> bytes:
    """Failure loads above and R_d below, in the certificates' style."""
    from app.certificate import figures
    from app.methods import report

    with figures.drawing(tr, "", tr("Failure load (N)"), 80) as upper:
        figure = upper.get_figure(root=True)
        assert figure is not None
        grid = figure.add_gridspec(2, 1)
        upper.set_subplotspec(grid[0])
        lower = figure.add_subplot(grid[1], sharex=upper, ylabel="R_d (N)")
        lower.yaxis.set_major_formatter(upper.yaxis.get_major_formatter())
        upper.tick_params(labelbottom=False)
        upper.set_title(chart.title(tr), loc="left", color=figures.COLOURS[0], fontsize=10.5)
        loads = [
            (place, load_n) for place, row in enumerate(chart.series) for load_n in row["failure_loads_N"]
        ]
        upper.scatter(
            [x for x, _ in loads], [y for _, y in loads], s=7, color=figures.MUTED_COLOUR, linewidths=0
        )
        for axes, values in ((upper, chart.means_n), (lower, chart.designs_n)):
            _draw(tr, axes, values, control_chart(values))
        if limit_n := chart.series[-1]["limit_N"]:
            _level(
                lower, limit_n, tr("limit, {limit:g} N", limit=limit_n), figures.LIMIT_COLOUR, "solid", x=0.01
            )
        places = range(0, len(chart.series), math.ceil(len(chart.series) / _MOST_DATES))
        lower.set_xticks(places, [chart.series[place]["date"] for place in places])
        lower.set_xlim(-0.5, len(chart.series) - 0.5)
        with figures.missing_glyphs_allowed():
            return report.picture(upper, form)


def _draw(tr: Translator, axes: "Axes", values: Sequence[float], chart: ControlChart) -> None:
    from app.certificate import figures

    axes.plot(values, marker="o", markersize=3.5, color=figures.COLOURS[0])
    axes.grid(False, axis="x")
    axes.margins(y=0.12)
    _level(axes, chart.centre, tr.number(chart.centre), "#5d6875", "dotted")
    for level in (chart.lower, chart.upper) if chart.lower != chart.upper else ():
        assert level is not None
        _level(axes, level, tr.number(level), figures.COLOURS[1], "dashed")
    marked = [place for place, signal in enumerate(chart.signals) if signal]
    ring: dict[str, Any] = {
        "facecolors": "none",
        "edgecolors": figures.LIMIT_COLOUR,
        "linewidths": 1.3,
        "zorder": 3,
    }
    axes.scatter(marked, [values[place] for place in marked], s=80, **ring)


def _level(axes: "Axes", value: float, text: str, colour: str, style: str, x: float = 1.01) -> None:
    axes.axhline(value, color=colour, linestyle=style, linewidth=0.9)
    side = "center" if x > 1 else "bottom"
    axes.text(x, value, text, color=colour, va=side, transform=axes.get_yaxis_transform())
