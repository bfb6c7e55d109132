"""What all figures share."""

import io

import numpy as np
import PIL.Image
import pytest
from matplotlib.figure import Figure

from sms.report.layout import grid, over_years
from sms.report.screen import DPI, screen_image
from sms.report.style import save_figure, styled
from tests.report.reading import flaws


def ink(png):
    """How dark a picture is in red, green and blue, and where the middle of its ink lies."""
    dark = 255.0 - np.asarray(PIL.Image.open(io.BytesIO(png)).convert("RGB"))
    places = np.indices(dark.shape[:2])
    return dark.sum(axis=(0, 1)), (places * dark.sum(axis=2)).sum(axis=(1, 2)) / dark.sum()


@pytest.mark.parametrize("angle", [0, 90, 20])
@pytest.mark.parametrize("colour", ["black", "#0072B2"])
def test_a_stamped_label_is_where_and_as_dark_as_one_that_is_set(angle, colour):
    figure, plain = Figure((1.5, 1.5)), io.BytesIO()
    with styled():
        figure.text(0.4, 0.3, "Ågé $jy$\n1991", color=colour, rotation=angle, alpha=0.8)
    save_figure(figure, plain, format="png", dpi=DPI)

    amount, middle = ink(screen_image(figure).png)

    expected_amount, expected_middle = ink(plain.getvalue())
    np.testing.assert_allclose(amount, expected_amount, rtol=0.05)  # the palette has 256 colours
    np.testing.assert_allclose(middle, expected_middle, atol=1)  # a stamp starts on a whole pixel


def test_a_level_series_has_room_above_it_and_ticks_only_where_they_show():
    figure, (axes,) = grid(1, "Title", converged=True)
    axes.plot([1991, 2009], [2.0, 2.001])

    over_years(axes, "Level", "Unit")

    assert axes.get_ylim()[1] > 2.1
    assert list(axes.get_yticks()) == [0, 1, 2]
    assert list(axes.get_xticks()) == [1995, 2000, 2005]
    assert flaws(figure) == []


def test_labels_that_touch_or_leave_the_figure_are_found():
    figure = Figure((3, 3))
    for x, y, text in ((0.1, 0.1, "first"), (0.15, 0.1, "second"), (0.1, 0.5, "alone")):
        figure.text(x, y, text)
    figure.text(0.95, 0.8, "outside")

    overlap, outside = flaws(figure)

    assert "'first') overlaps" in overlap
    assert "'outside') is cut off" in outside
