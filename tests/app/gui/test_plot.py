"""What a plot paints lies where its axes say."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from app.gui.plot import Plot


@pytest.fixture
def plot(window, qtbot):
    qtbot.addWidget(plot := Plot(window.context, "Title", "Time", "Force (N)", time=True))
    plot.resize(600, 400)
    plot.show()
    return plot


def colour_near(plot, x, y):
    """The bluest or reddest pixel there: blue less red."""
    image, (left, right), (low, high) = plot.view.viewport().grab().toImage(), *plot.box.viewRange()
    area = plot.box.sceneBoundingRect()
    across, down = (x - left) / (right - left) * area.width(), (high - y) / (high - low) * area.height()
    place = plot.view.mapFromScene(area.topLeft() + QPointF(across, down))
    pixels = [image.pixelColor(place.x() + i, place.y() + j) for i in range(-4, 5) for j in range(-2, 3)]
    return max((pixel.blue() - pixel.red() for pixel in pixels), key=abs)


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("size", [(600, 400), (900, 300)])
def test_a_curve_and_a_limit_follow_the_view_and_a_gap_stays_empty(plot, hands, gap, size):
    time_s = 27_000 + np.arange(11.0)
    force_n = np.where(gap & (time_s == 27_005), np.nan, 2700 + 10 * (time_s - 27_000))
    plot.curve(time_s, force_n)
    plot.limit(2790, "Limit")
    plot.frame((0, 1), (0, 1))
    plot.frame((27_001, 27_008), (2690, 2810))
    plot.resize(*size)
    hands.wait(0.05)
    assert colour_near(plot, 27_002.5, 2725) > 80 and colour_near(plot, 27_007.5, 2775) > 80
    assert (colour_near(plot, 27_005.5, 2755) > 80) != gap
    assert abs(colour_near(plot, 27_002.5, 2765)) < 30
    assert colour_near(plot, 27_001.5, 2790) < -80 and colour_near(plot, 27_007.5, 2790) < -80
