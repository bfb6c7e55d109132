"""Chapters as one HTML file that needs nothing else."""

import base64
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import jinja2
import numpy as np
import pandas as pd

import sms
from sms.io.display import format_number
from sms.io.saved import mark_unconverged
from sms.io.typed import csv_lines
from sms.report.parts import Chapter, Item, Plot, Section, Table
from sms.report.screen import Image


@dataclass
class Names:
    """Gives out distinct names that are safe as anchors and as file names."""

    taken: set[str] = field(default_factory=lambda: {"verdict"})

    def new(self, title: str) -> str:
        plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
        name = stem = re.sub(r"[^a-z0-9]+", "-", plain.lower())[:70].strip("-") or "item"
        number = 1
        while name in self.taken:
            number += 1
            name = f"{stem}-{number}"
        self.taken.add(name)
        return name


def item_title(section: Section, item: Plot | Table) -> str:
    """The title of a figure or table, made to stand alone."""
    return f"{section.title}: {item.title}" if section.species else item.title


def render(chapters: Sequence[Chapter], images: Mapping[int, Image], label: str = "") -> str:
    """The page. `images` has each plot under its `id`."""
    anchors, downloads = Names(), Names()
    views = [_chapter(chapter, images, anchors, downloads) for chapter in chapters]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    title = f"{label}: {chapters[0].title}" if label else chapters[0].title
    source = files("sms.report").joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        chapters=views, title=title, version=sms.__version__
    )


def _chapter(
    chapter: Chapter, images: Mapping[int, Image], anchors: Names, downloads: Names
) -> dict[str, Any]:
    def view(section: Section, item: Item) -> dict[str, Any]:
        if isinstance(item, str):
            return {"kind": "text", "text": item}
        common = {"title": item.title, "note": item.note}
        common |= {"name": downloads.new(item_title(section, item))}
        if isinstance(item, Table):
            return common | _table(item, chapter.converged)
        image = images[id(item)]
        png = base64.b64encode(image.png).decode()
        return common | {"kind": "plot", "png": png, "width": image.width, "height": image.height}

    anchor = anchors.new(chapter.title)
    sections = [
        {
            "title": section.title,
            "anchor": anchors.new(section.title),
            "species": section.species,
            "content": [view(section, item) for item in section.items],
        }
        for section in chapter.sections
        if section.items
    ]
    places = {section["title"]: section["anchor"] for section in reversed(sections)}
    return {
        "title": chapter.title,
        "anchor": anchor,
        "converged": chapter.converged,
        "findings": [(finding, places.get(finding.see)) for finding in chapter.verdict],
        "sections": sections,
    }


def _table(table: Table, converged: bool) -> dict[str, Any]:
    data = table.data
    if isinstance(data.columns, pd.MultiIndex):
        data = data.set_axis([" ".join(map(str, key)) for key in data.columns], axis=1)
    data = data.reset_index(drop=all(name is None for name in data.index.names))
    # Without the byte-order mark Excel would misread accents.
    csv = "\N{BYTE ORDER MARK}" + "".join(csv_lines(mark_unconverged(data, converged)))
    shown = data.head(table.rows)
    columns = [[_cell(value, table.decimals) for value in shown[name]] for name in shown]
    return {
        "kind": "table",
        "csv": quote(csv, safe=",+"),
        "header": [str(name) for name in data.columns],
        "numeric": [dtype.kind in "iuf" for dtype in data.dtypes],
        "rows": list(zip(*columns, strict=True)),
        "total": len(data),
    }


def _cell(value: Any, decimals: int | None) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return ""
    return format_number(float(value), decimals) if isinstance(value, float) else str(value)
