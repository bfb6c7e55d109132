"""Writing results so that a failed or interrupted run damages nothing.

A result is written in a hidden folder beside its target and renamed into place when complete.
"""

import errno
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sms.errors import InputError
from sms.io.workspace import NEW, OLD, PREFIX, clear_abandoned, workspace

StrPath = str | os.PathLike[str]

_PAUSES = (0.1, 0.2, 0.5, 1.0) if os.name == "nt" else ()  # seconds between tries of a rename
_ADVICE = {
    errno.ENOSPC: "The disk is full. Free some space or choose another place.",
    errno.EDQUOT: "The disk quota is used up. Free some space or choose another place.",
    errno.EACCES: "Close any program that has it open, or choose a place where you may write.",
}


def check_folder(target: StrPath, *, force: bool = False, inputs: Iterable[StrPath] = ()) -> None:
    """Raise the `InputError` that `new_folder` would. Call it before long work."""
    with _explained(target):
        path = _folder_place(target, force, list(inputs))
        with workspace(_site(target, path if _is_filled_in_place(path) else path.parent)):
            pass  # only a trial shows a full disk, or the permissions of a network drive


def check_file(target: StrPath, *, force: bool = False, inputs: Iterable[StrPath] = ()) -> None:
    """Raise the `InputError` that `new_file` would. Call it before long work."""
    with _explained(target):
        path = _file_place(target, force, list(inputs))
        with workspace(_site(target, path.parent)):
            pass


@contextmanager
def new_folder(
    target: StrPath, *, force: bool = False, inputs: Iterable[StrPath] = ()
) -> Iterator[Path]:
    """Yield an empty folder that becomes `target` if the block ends without an error.

    A target that is not empty needs `force`. One that is or holds any of `inputs` is refused.
    """
    inputs = list(inputs)
    with _explained(target):
        path = _folder_place(target, force, inputs)
        in_place = _is_filled_in_place(path)
        with workspace(_site(target, path if in_place else path.parent)) as work:
            draft = work / NEW
            draft.mkdir()
            with _named_as(target, draft):
                yield draft
            _folder_place(target, force, inputs)  # it may have filled up meanwhile
            if in_place:
                _fill(draft, path)
            else:
                _swap(draft, path, aside=work / OLD)


@contextmanager
def new_file(
    target: StrPath, *, force: bool = False, inputs: Iterable[StrPath] = ()
) -> Iterator[Path]:
    """Yield a path of the same name to write to; it becomes `target` if no error occurs.

    An existing target needs `force`. One that is among or inside `inputs` is refused.
    """
    inputs = list(inputs)
    with _explained(target):
        path = _file_place(target, force, inputs)
        with workspace(_site(target, path.parent)) as work:
            draft = work / NEW / Path(target).name
            draft.parent.mkdir()
            yield draft
            _file_place(target, force, inputs)  # it may have appeared meanwhile
            path.parent.mkdir(parents=True, exist_ok=True)
            _rename(draft, path)


def _folder_place(target: StrPath, force: bool, inputs: list[StrPath]) -> Path:
    """The resolved target, once it is known that a folder may be put there."""
    path = _resolved(target, inputs)
    if not path.exists():
        return path
    if not path.is_dir():
        raise InputError(f"{target} is a file, but the result is a folder. Give another name.")
    if not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {target}: it is read-only. Choose another place.")
    if all(child.name.startswith(PREFIX) for child in path.iterdir()):
        return path
    if _holds(path, Path.cwd()) or _holds(path, Path("~").expanduser()) or os.path.ismount(path):
        raise InputError(
            f"{target} is or holds your working folder, your home folder or a whole drive, "
            "so it is never replaced. Name a new folder for the results."
        )
    if _is_filled_in_place(path):
        raise InputError(
            f"{target} is not empty, and cannot be replaced because {path.parent} is read-only. "
            "Name a new folder inside it."
        )
    if not force:
        raise InputError(
            f"{target} is not empty. Name another folder, or use --force (force=True in "
            "Python) to replace it and everything in it."
        )
    return path


def _file_place(target: StrPath, force: bool, inputs: list[StrPath]) -> Path:
    """The resolved target, once it is known that a file may be put there."""
    path = _resolved(target, inputs)
    if not path.exists():
        return path
    if not path.is_file():
        raise InputError(f"{target} is a folder or a device. Give the name of a file.")
    for source in inputs:
        if _holds(Path(source), path):
            raise InputError(
                f"{target} is a file of the input {source}, and inputs are never replaced. "
                "Give another name."
            )
    if not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {target}: it is read-only. Give another name.")
    if path.stat().st_size and not force:
        raise InputError(
            f"{target} exists. Give another name, or use --force (force=True in Python) "
            "to replace it."
        )
    return path


def _resolved(target: StrPath, inputs: list[StrPath]) -> Path:
    """The target without links, once it is known to hold no input."""
    path = _real(target)
    for source in inputs:
        if _holds(path, Path(source)):
            raise InputError(
                f"{target} is or holds the input {source}, and inputs are never replaced. "
                "Choose another place for the results."
            )
    if any(place.is_symlink() for place in (path, *path.parents)):
        raise InputError(f"{target} is a link that leads back to itself. Give another name.")
    return path


def _real(path: StrPath) -> Path:
    return Path(os.path.realpath(path))  # `Path.resolve` raises RuntimeError in a loop of links


def _is_filled_in_place(path: Path) -> bool:
    """Whether it cannot be renamed: a shell's working folder, a drive, or in a read-only one."""
    return path.exists() and (
        path.samefile(Path.cwd()) or os.path.ismount(path) or not os.access(path.parent, os.W_OK)
    )


def _site(target: StrPath, near: Path) -> Path:
    """A folder for the workspace, on the same disk as `near` so that a rename is a single step."""
    site = next((place for place in (near, *near.parents) if place.exists()), near)
    if site.is_file():
        raise InputError(f"Cannot write {target}: {site} is a file. Choose another place.")
    if site.is_dir() and not os.access(site, os.W_OK):
        raise InputError(f"Cannot write {target}: {site} is read-only. Choose another place.")
    clear_abandoned(site)
    return site


def _holds(outer: Path, inner: Path) -> bool:
    """Whether `outer` is `inner` or a folder above it, under any spelling or link."""
    if not outer.exists():
        return False
    spellings = (_real(inner), _real(inner.parent) / inner.name)  # a link and what it names
    places = {place for path in spellings for place in (path, *path.parents)}
    return any(place.exists() and place.samefile(outer) for place in places)


def _fill(draft: Path, target: Path) -> None:
    """Move everything in `draft` into the empty `target`, or leave that empty."""
    names = [child.name for child in draft.iterdir()]
    try:
        for name in names:
            _rename(draft / name, target / name)
    except BaseException:
        for name in names:
            if not (draft / name).exists():
                _rename(target / name, draft / name)
        raise


def _swap(draft: Path, target: Path, aside: Path) -> None:
    """Put `draft` in the place of `target`, or leave `target` as it was."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        if target.exists():
            _rename(target, aside)
        _rename(draft, target)
    except BaseException:
        if aside.exists() and not target.exists():
            _rename(aside, target)
        raise


def _rename(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:  # a virus scanner or a cloud drive is reading a new file
            time.sleep(pause)
    source.replace(target)


@contextmanager
def _named_as(target: StrPath, draft: Path) -> Iterator[None]:
    """In a fault about a part of the result, put the name that the user gave for the hidden one."""
    try:
        yield
    except InputError as error:
        if str(draft) not in str(error):
            raise
        faults = (fault.replace(str(draft), str(target)) for fault in error.faults)
        raise InputError(*faults) from error.__cause__


@contextmanager
def _explained(target: StrPath) -> Iterator[None]:
    """Turn a failure of the file system into a message."""
    try:
        yield
    except OSError as error:
        advice = _ADVICE.get(error.errno or 0, "Choose another place.")
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Nothing was changed. {advice}"
        ) from error
