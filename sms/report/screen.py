"""A figure as the small PNG that the page holds."""

import io
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import PIL.Image
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from numpy.typing import NDArray

from sms.report.style import styled

DPI = 120
_Agg: Any = RendererAgg  # which has no type annotations


class Image(NamedTuple):
    """A drawn figure."""

    png: bytes
    width: int
    height: int


@styled()
def screen_image(figure: Figure) -> Image:
    """A PNG of 256 colours, which is a third of the size of a full one."""
    figure.set_dpi(DPI)
    size, file = FigureCanvasAgg(figure).get_width_height(), io.BytesIO()
    renderer = _Stamping(*size, DPI)
    figure.draw(renderer)
    picture = PIL.Image.frombuffer("RGBA", size, renderer.buffer_rgba()).convert("RGB")
    picture = picture.quantize(method=PIL.Image.Quantize.FASTOCTREE)
    # The background was averaged with the palest pixels, and would show against the page.
    palette, background = picture.getpalette() or [], 3 * picture.tobytes()[0]
    palette[background : background + 3] = 255, 255, 255
    picture.putpalette(palette)
    picture.save(file, "png")
    return Image(file.getvalue(), *size)


class _Stamping(_Agg):  # type: ignore[misc]
    """Sets each label once, and copies its pixels from then on.

    Setting text is half of the work of drawing, and the same years and units come in every panel.
    """

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return _extent(s, prop.copy(), ismath)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *more: Any, **named: Any
    ) -> None:
        if angle in (0, 90):
            pixels, left, below = _stamp(s, prop.copy(), angle, tuple(gc.get_rgb()))
            self.draw_image(gc, round(x) - left, self.height - round(y) - below, pixels)
        else:
            super().draw_text(gc, x, y, s, prop, angle, *more, **named)


@lru_cache(maxsize=4096)
def _extent(text: str, font: FontProperties, ismath: Any = False) -> Any:
    return _Agg(1, 1, DPI).get_text_width_height_descent(text, font, ismath)


@lru_cache(maxsize=1024)
def _stamp(
    text: str, font: FontProperties, angle: float, colour: Any
) -> tuple[NDArray[np.uint8], int, int]:
    """The pixels of a level or upright label, from the bottom up, and where its baseline starts."""
    margin = math.ceil(font.get_size_in_points() * DPI / 72)
    along, across = math.ceil(_extent(text, font)[0]) + 2 * margin, 3 * margin
    width, height, left = (across, along, 2 * margin) if angle else (along, across, margin)
    renderer = _Agg(width, height, DPI)
    pen = renderer.new_gc()
    pen.set_foreground(colour)
    renderer.draw_text(pen, left, height - margin, text, font, angle)
    return np.asarray(renderer.buffer_rgba())[::-1].copy(), left, margin
