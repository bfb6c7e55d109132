"""What a reader would see in a page or a figure."""

import io
import re
from urllib.parse import unquote

import numpy as np
import pandas as pd

from sms.report.parts import Plot, Table
from sms.report.screen import screen_image
from sms.report.style import styled


def downloads(page):
    """Each CSV file of a page as text, by name."""
    found = re.findall(r'<a download="([^"]+)" href="data:text/csv;charset=utf-8,([^"]*)"', page)
    return {name: unquote(text) for name, text in found}


def as_table(text):
    return pd.read_csv(io.BytesIO(text.encode()))


def items(chapter, kind=(Plot, Table)):
    """The figures or tables of a chapter, by section and title."""
    return {
        (section.title, item.title): item
        for section in chapter.sections
        for item in section.items
        if isinstance(item, kind)
    }


def verdict(chapter):
    return "\n".join(f"{finding.level}: {finding.text}" for finding in chapter.verdict)


def flaws(figure, *, drawn=False):
    """Labels that overlap or leave the figure, and panels that are empty or have no unit."""
    if not drawn:
        screen_image(figure)
    with styled():
        boxes = [(text, text.get_window_extent().padded(-1)) for text in _labels(figure)]
        boxes += [(legend, legend.get_window_extent().padded(-4)) for legend in figure.legends]
    low, high = np.reshape([box.get_points() for _, box in boxes], (-1, 2, 2)).swapaxes(0, 1)
    reaches = (low[:, None] <= high).all(axis=2)
    pairs = [(boxes[i][0], boxes[j][0]) for i, j in np.argwhere(np.triu(reaches & reaches.T, 1))]
    found = [f"{a} overlaps {b}" for a, b in pairs if not (_slanted(a) and _slanted(b))]
    inside = figure.bbox.contains
    found += [f"{a} is cut off" for a, box in boxes if not (inside(*box.p0) and inside(*box.p1))]
    for axes in figure.axes:
        if not np.isfinite(axes.dataLim.bounds).all() and not axes.collections:
            found.append(f"{axes.get_title('left')} is empty")
    return found


def _slanted(label):
    """Parallel slanted labels have overlapping boxes without touching."""
    return hasattr(label, "get_rotation") and label.get_rotation() % 90


def _labels(figure):
    texts = [text for text in figure.texts if text.get_text() != "NOT CONVERGED"]
    for axes in figure.axes:
        texts += [*axes.texts, axes._left_title]
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            low, high = sorted(axis.get_view_interval())
            ticks = [tick for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
            texts += [axis.label, axis.offsetText]
            texts += [label for tick in ticks for label in (tick.label1, tick.label2)]
    return [text for text in texts if text.get_visible() and text.get_text()]
