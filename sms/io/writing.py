"""Writing results so that a failed or interrupted run damages nothing.

A result is written in a hidden folder beside its target and renamed into place when complete.
"""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sms.errors import InputError

StrPath = str | os.PathLike[str]

_ADVICE = {
    errno.ENOSPC: "The disk is full. Free some space or choose another place.",
    errno.EDQUOT: "The disk quota is used up. Free some space or choose another place.",
    errno.EACCES: "Close any program that has it open, or choose a place where you may write.",
}


def check_folder(target: StrPath, *, force: bool = False, inputs: Iterable[StrPath] = ()) -> None:
    """Raise the `InputError` that `new_folder` would. Call it before long work."""
    with _explained(target):
        path = _check_place(target, inputs)
        if path.exists() and not path.is_dir():
            raise InputError(f"{target} is a file, but the result is a folder. Give another name.")
        if not path.exists() or not any(path.iterdir()):
            return
        if (
            _holds(path, Path.cwd())
            or _holds(path, Path("~").expanduser())
            or os.path.ismount(path)
        ):
            raise InputError(
                f"{target} is or holds your working folder, your home folder or a whole drive, "
                "so it is never replaced. Name a new folder for the results."
            )
        if not force:
            raise InputError(
                f"{target} is not empty. Name another folder, or use --force (force=True in "
                "Python) to replace it and everything in it."
            )


def check_file(target: StrPath, *, force: bool = False, inputs: Iterable[StrPath] = ()) -> None:
    """Raise the `InputError` that `new_file` would. Call it before long work."""
    inputs = list(inputs)
    with _explained(target):
        path = _check_place(target, inputs)
        if not path.exists():
            return
        if not path.is_file():
            raise InputError(f"{target} is a folder or a device. Give the name of a file.")
        for source in inputs:
            if _holds(Path(source), path):
                raise InputError(
                    f"{target} is a file of the input {source}, and inputs are never replaced. "
                    "Give another name."
                )
        if path.stat().st_size and not force:
            raise InputError(
                f"{target} exists. Give another name, or use --force (force=True in Python) "
                "to replace it."
            )


@contextmanager
def new_folder(
    target: StrPath, *, force: bool = False, inputs: Iterable[StrPath] = ()
) -> Iterator[Path]:
    """Yield an empty folder that becomes `target` if the block ends without an error.

    A target that is not empty needs `force`. One that is or holds any of `inputs` is refused.
    """
    inputs = list(inputs)
    check_folder(target, force=force, inputs=inputs)
    path = Path(target).resolve()
    # A shell's working folder and a mounted volume must be filled where they are.
    in_place = path.exists() and (path.samefile(Path.cwd()) or os.path.ismount(path))
    with _explained(target), _workspace(path if in_place else path.parent) as workspace:
        draft = workspace / "new"
        draft.mkdir()
        yield draft
        if in_place:
            for child in draft.iterdir():
                child.rename(path / child.name)
        else:
            check_folder(target, force=force, inputs=inputs)  # it may have filled up meanwhile
            _swap(draft, path, aside=workspace / "old")


@contextmanager
def new_file(
    target: StrPath, *, force: bool = False, inputs: Iterable[StrPath] = ()
) -> Iterator[Path]:
    """Yield a path of the same name to write to; it becomes `target` if no error occurs.

    An existing target needs `force`. One that is among or inside `inputs` is refused.
    """
    check_file(target, force=force, inputs=inputs)
    path = Path(target).resolve()
    with _explained(target), _workspace(path.parent) as workspace:
        draft = workspace / Path(target).name
        yield draft
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(path)


def _check_place(target: StrPath, inputs: Iterable[StrPath]) -> Path:
    """The resolved target, once it is known to be writable and to hold no input."""
    path = Path(target).resolve()
    for source in inputs:
        if _holds(path, Path(source)):
            raise InputError(
                f"{target} is or holds the input {source}, and inputs are never replaced. "
                "Choose another place for the results."
            )
    parent = _nearest_existing(path.parent)
    if not parent.is_dir():
        raise InputError(f"Cannot write {target}: {parent} is a file. Choose another place.")
    if not os.access(parent, os.W_OK) and not os.path.ismount(path):
        raise InputError(f"Cannot write {target}: {parent} is read-only. Choose another place.")
    return path


def _holds(outer: Path, inner: Path) -> bool:
    """Whether `outer` is `inner` or a folder above it, under any spelling or link."""
    if not outer.exists():
        return False
    spellings = (inner.resolve(), inner.parent.resolve() / inner.name)  # a link and what it names
    places = {place for path in spellings for place in (path, *path.parents)}
    return any(place.exists() and place.samefile(outer) for place in places)


def _nearest_existing(path: Path) -> Path:
    return next((place for place in (path, *path.parents) if place.exists()), path)


@contextmanager
def _workspace(near: Path) -> Iterator[Path]:
    """A hidden folder on the same disk as `near`, so that a rename is a single step."""
    folder = Path(tempfile.mkdtemp(prefix=".sms-partial-", dir=_nearest_existing(near)))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _swap(draft: Path, target: Path, aside: Path) -> None:
    """Put `draft` in the place of `target`, or leave `target` as it was."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        if target.exists():
            target.rename(aside)
        draft.rename(target)
    except BaseException:
        if aside.exists() and not target.exists():
            aside.rename(target)
        raise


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
