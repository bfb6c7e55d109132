"""The chapters of a page, from the folders and files that the user names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sms.errors import InputError
from sms.io.saved import is_saved_fit, open_fit
from sms.io.tables import suggest
from sms.io.text import find_file
from sms.kinds import load_fit
from sms.report.kinds import CHAPTERS, load_chapter
from sms.report.parts import Chapter, Finding, listed

COMPARED = ("sms", "assessment")  # several fits of one of these kinds are overlaid
_DIAGNOSED = ("spict", "selectivity")  # the other kinds that have diagnostics
_ORIGINAL = "summary.out"


def label_paths(paths: Sequence[Path]) -> dict[str, Path]:
    """Name each result by as little of the end of its path as tells it from the others."""
    whole = [path.resolve().parts for path in paths]
    if twice := [Path(*parts) for parts, count in Counter(whole).items() if count > 1]:
        raise InputError(f"{twice[0]} is named twice. Name each result once.")
    labels = {}
    for path, parts in zip(paths, whole, strict=True):
        depth = 2 if path.is_file() else 1
        while sum(other[-depth:] == parts[-depth:] for other in whole) > 1:
            depth += 1
        labels[Path(*parts[-depth:]).as_posix()] = path
    return labels


def by_kind(results: Mapping[str, Path]) -> dict[str, dict[str, Path]]:
    """The results of each kind, with those of the original program after the SMS fits."""
    groups: dict[str, dict[str, Path]] = {}
    originals: dict[str, Path] = {}
    faults: list[str] = []
    for label, path in results.items():
        if _is_original(path):
            originals[label] = path
            continue
        try:
            groups.setdefault(open_fit(path).kind, {})[label] = path
        except InputError as error:
            faults += error.faults
    if originals and not faults and "sms" not in groups:
        faults.append(
            f"{next(iter(originals.values()))} is not a saved fit. A {_ORIGINAL} of the original "
            "program can only be set beside one: sms report FIT summary.out -o report.html"
        )
    if faults:
        raise InputError(*faults)
    if originals:
        groups["sms"] |= originals
    return groups


def _is_original(path: Path) -> bool:
    if path.is_dir():
        return not is_saved_fit(path) and find_file(path, _ORIGINAL) is not None
    return path.is_file()


def described(groups: Mapping[str, Mapping[str, Path]]) -> list[Path]:
    """The fits whose diagnostics the page shows."""
    first = [next(iter(group.values())) for kind, group in groups.items() if kind in COMPARED]
    return [*first, *(path for kind in _DIAGNOSED for path in groups.get(kind, {}).values())]


def gather(groups: Mapping[str, Mapping[str, Path]], full: bool = False) -> list[Chapter]:
    """A chapter for each result. Of fits that are compared, only the first has figures."""
    chapters = []
    for kind, group in groups.items():
        compared = kind in COMPARED and len(group) > 1
        if compared:
            chapters.append(_comparison(group))
        for number, (label, path) in enumerate(group.items()):
            if not is_saved_fit(path):
                continue
            chapter = load_chapter(path, full and not (compared and number))
            if len(group) > 1:
                chapter = replace(chapter, title=f"{label}: {chapter.title}")
            if compared and number:
                chapters.append(replace(chapter, sections=()))
                continue
            named = {p.resolve() for paths in groups.values() for p in paths.values()}
            inside = [child for child in _results_in(path) if child.resolve() not in named]
            chapters += [chapter, *map(load_chapter, inside)]
    return chapters


def narrowed(chapters: Sequence[Chapter], species: Sequence[str]) -> list[Chapter]:
    """The chapters without the sections of other species. The verdicts stay whole, and say so."""
    known = [own.title for chapter in chapters for own in chapter.sections if own.species]
    if unknown := [name for name in species if name not in known]:
        hints = [suggest(name, dict.fromkeys(known)) if known else "" for name in unknown]
        faults = zip(unknown, hints, strict=True)
        raise InputError(*(f"The page has no section for {n!r}. {h}".strip() for n, h in faults))
    note = Finding("note", f"As asked, only these have sections of their own: {listed(species)}.")
    shorter = []
    for chapter in chapters:
        kept = [own for own in chapter.sections if not own.species or own.title in species]
        notes = [note] if len(kept) < len(chapter.sections) else []
        shorter.append(replace(chapter, sections=kept, findings=[*chapter.findings, *notes]))
    return shorter


def _results_in(folder: Path) -> list[Path]:
    children = sorted(child for child in folder.iterdir() if is_saved_fit(child))
    return [child for child in children if open_fit(child).kind in CHAPTERS]


def _comparison(group: Mapping[str, Path]) -> Chapter:
    from sms.model.original import read_original
    from sms.report.comparison import compare

    fits: dict[str, Any] = {}
    for label, path in group.items():
        if is_saved_fit(path):
            fits[label] = load_fit(path)
        else:
            fits[label] = read_original(path, like=next(iter(fits.values())).run)
    return compare(fits)
