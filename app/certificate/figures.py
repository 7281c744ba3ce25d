"""Figures in the house style, as SVG. They need no display."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from app.certificate.typeset import font_folders
from app.language import Translator
from app.records.run import Run
from evaluation.signals.samples import Floats

COLOURS = ("#17365d", "#d9730d", "#2a8f8a", "#8e4a9e", "#6f9bd1", "#7a8b2e", "#c2527f", "#8a6642")
LIMIT_COLOUR, MUTED_COLOUR = "#a8201a", "#a9b1ba"
_WIDTH_MM = 170


@cache
def _font() -> str:
    font_manager.fontManager.addfont(font_folders()[0] / "SourceSansPro-Regular.ttf")
    return "Source Sans Pro"


@contextmanager
def drawing(tr: Translator, x_title: str, y_title: str, height_mm: float = 60) -> Iterator[Axes]:
    """Axes as wide as the text, with ticks in the language's number format. Call `svg` inside the block."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # whatever matplotlibrc this PC has
        matplotlib.rcParams.update(
            {
                "font.family": [_font(), "DejaVu Sans"],
                "font.size": 8.6,
                "text.parse_math": False,
                "svg.hashsalt": "trekbank",
                "axes.prop_cycle": f"cycler(color={COLOURS})",
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.edgecolor": "#5d6875",
                "axes.linewidth": 0.6,
                "axes.grid": True,
                "axes.axisbelow": True,
                "grid.color": "#dde2e8",
                "grid.linewidth": 0.4,
                "lines.linewidth": 1.0,
            }
        )
        axes = Figure(figsize=(_WIDTH_MM / 25.4, height_mm / 25.4), layout="constrained").add_subplot()
        axes.set(xlabel=x_title, ylabel=y_title)
        axes.tick_params(color="#5d6875", width=0.6, length=2.5)
        ticks = FuncFormatter(lambda x, _: tr.format_field(round(x, 9) + 0.0, ".9g").replace("-", "−"))
        axes.xaxis.set_major_formatter(ticks)
        axes.yaxis.set_major_formatter(ticks)
        yield axes


@contextmanager
def missing_glyphs_allowed() -> Iterator[None]:
    """For a picture outside a document that holds a typed name: a character that our fonts lack shows as a box."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        yield


def svg(axes: Axes) -> bytes:
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    figure.savefig(packed := io.BytesIO(), format="svg", transparent=True, metadata={"Date": None})
    return packed.getvalue()


def envelope(run: Run, buckets: int = 600, stop: int | None = None) -> tuple[Floats, Floats, list[Floats]]:
    """Time, force and displacements at the lowest and highest force of each bucket, so no peak is lost.

    The overview levels cannot serve: they do not say which displacement goes with a force.
    """
    samples = run.samples
    size = max(1, (len(samples) if stop is None else stop) // buckets)
    channels = [run.time_s, samples.force_n, *samples.displacements_mm]
    parts: list[list[Floats]] = [[np.empty(0)] for _ in channels]
    for span in samples.spans(0, stop):
        force = samples.force_n[span]
        step = min(size, len(force))
        rows = np.pad(force, (0, -len(force) % step), "edge").reshape(-1, step)
        starts, invalid = np.arange(len(rows)) * step, np.isnan(rows)
        lows, highs = np.where(invalid, np.inf, rows).argmin(1), np.where(invalid, -np.inf, rows).argmax(1)
        chosen = np.unique(np.concatenate([starts + lows, starts + highs, [len(force) - 1]]))
        for part, channel in zip(parts, channels, strict=True):
            part.append(channel[span][chosen])
    time_s, force_n, *displacements_mm = map(np.concatenate, parts)
    return time_s, force_n, displacements_mm
