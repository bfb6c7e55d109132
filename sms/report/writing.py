"""Draws the figures of some results and writes their page."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from sms.diagnostics.collection import run_missing
from sms.errors import InputError
from sms.inference.parallel import Workers, map_in_order, workers
from sms.inference.problem import Progress
from sms.io.writing import StrPath, check_file, check_folder, new_file, new_folder
from sms.report.gather import by_kind, described, gather, label_paths, narrowed
from sms.report.page import Names, item_title, render
from sms.report.parts import Chapter, Plot
from sms.report.screen import Image, screen_image
from sms.report.style import save_figure

FORMATS = ("png", "svg", "pdf")
PRINT_DPI = 200
FEW = 16  # figures, which are drawn sooner here than by processes that must first start
BATCH = 8  # the most figures in a task. They share the cost of sending their fit to a worker


def write_report(
    results: Any,
    path: StrPath,
    *,
    label: str = "",
    species: str | Sequence[str] = (),
    full: bool = False,
    figures: StrPath | None = None,
    format: str = "png",
    jobs: Workers = 1,
    force: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Write one HTML page that opens offline, and return its verdict: chapter, level and text.

    Parameters
    ----------
    results : fit, path, or a list of them, or a mapping from labels to them
        Several SMS fits, or several assessments, are compared with the first. A path may also be
        the ``summary.out`` of the original program.
    label : str
        Stands before the page's title, such as the name of the sea.
    species : str or sequence of str
        Only these get sections of their own, which is quicker. By default all do.
    full : bool
        First run the diagnostics that the fit lacks. A saved fit keeps them.
    figures : path, optional
        A folder that gets each figure as a file too, in `format`: png, svg or pdf.
    jobs : int or None
        Processes that draw, and that run the diagnostics; None for one a core.
    """
    tell = progress or (lambda text: None)
    if format not in FORMATS:
        raise InputError(f"The format of figures is {format!r}. Use one of: {', '.join(FORMATS)}.")
    with _saved(results) as paths:
        groups, protected = by_kind(paths), _protected(paths)
        check_file(path, force=force, inputs=protected)
        if figures is not None:
            check_folder(figures, force=force, inputs=[*protected, path])
        with workers(jobs) as pool:
            for fit in described(groups) if full else ():
                run_missing(fit, jobs=pool, progress=progress)
            tell("Reading the results")
            chapters = gather(groups, full)
            if species:
                chapters = narrowed(chapters, [species] if isinstance(species, str) else species)
            keeping = new_folder(figures, force=force, inputs=protected) if figures else None
            with keeping or nullcontext() as folder:
                images = _draw_all(chapters, folder, format, pool, tell)
        with new_file(path, force=force, inputs=protected) as draft:
            draft.write_text(render(chapters, images, label), encoding="utf-8", newline="\n")
    rows = [(own.title, found.word, found.text) for own in chapters for found in own.verdict]
    return pd.DataFrame(rows, columns=["chapter", "level", "text"])


@contextmanager
def _saved(results: Any) -> Iterator[dict[str, Path]]:
    """Each result's label and path. One that is only in memory is saved for the time being."""
    if not isinstance(results, Mapping):
        results = list(results) if isinstance(results, list | tuple) else [results]
        if all(isinstance(result, str | os.PathLike) for result in results):
            results = label_paths([Path(result) for result in results])
        else:
            results = {f"run {number}": result for number, result in enumerate(results, 1)}
    if not results:
        raise InputError("There is nothing to report on. Give at least one fit.")
    with tempfile.TemporaryDirectory() as scratch:
        paths = {}
        for number, (label, result) in enumerate(results.items()):
            if isinstance(result, str | os.PathLike):
                paths[str(label)] = Path(result)
            elif hasattr(result, "save"):
                paths[str(label)] = Path(scratch, str(number))
                result.save(paths[str(label)])
            else:
                raise InputError(f"Expected a fit or a path, but got {type(result).__name__}.")
        yield paths


def _protected(paths: Mapping[str, Path]) -> list[Path]:
    """What no output may replace. An earlier page in a fit's folder may be."""
    kept = [path for path in paths.values() if path.is_file()]
    for folder in filter(Path.is_dir, paths.values()):
        kept += [
            file
            for file in folder.rglob("*")
            if file.is_file() and file.suffix[1:].lower() not in ("html", "htm", *FORMATS)
        ]
    return kept


def _draw_all(
    chapters: Sequence[Chapter], folder: Path | None, format: str, jobs: Workers, tell: Progress
) -> dict[int, Image]:
    names, tasks = Names(), []
    for section, plot in (found for chapter in chapters for found in chapter.plots):
        name = f"{names.new(item_title(section, plot))}.{format}"
        tasks.append((plot, folder / name if folder else None))
    size = min(1 + len(tasks) // FEW, BATCH)  # enough batches for the workers to end together
    batches = [tasks[i : i + size] for i in range(0, len(tasks), size)]
    tell(f"Drawing {len(tasks)} figures")
    images = chain.from_iterable(map_in_order(_draw, batches, jobs if len(tasks) > FEW else 1))
    return {id(plot): image for (plot, _), image in zip(tasks, images, strict=True)}


def _draw(batch: Sequence[tuple[Plot, Path | None]]) -> list[Image]:
    images = []
    for plot, file in batch:
        figure = plot.draw()
        images.append(screen_image(figure))
        if file is not None:
            save_figure(figure, file, dpi=PRINT_DPI)
    return images
