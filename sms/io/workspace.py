"""The hidden folder in which a result is put together.

Its owner holds a lock on a file inside it. The system releases that when the process ends, even
by force, so the next run can tell an abandoned folder from one in use.
"""

import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PREFIX = ".sms-partial-"
NEW, OLD = "new", "old"  # inside it: the result, and the one that it replaces
_LOCK = "lock"


@contextmanager
def workspace(parent: Path) -> Iterator[Path]:
    """Yield a new folder in `parent`, and remove it afterwards."""
    # Not `mkdtemp`: on Windows the result would inherit its permissions, for the owner alone.
    folder = parent / f"{PREFIX}{os.urandom(6).hex()}"
    try:
        folder.mkdir()
        with (folder / _LOCK).open("wb", buffering=0) as file:
            _take_lock(file)
            file.write(b"1")  # from now on, a free lock means that the owner has gone
            yield folder
    finally:
        try:
            _discard(folder)
        except (KeyboardInterrupt, OSError) as error:
            _discard(folder)
            # An interrupted `rmtree` may close a folder twice, and report only that.
            if isinstance(error, KeyboardInterrupt) or isinstance(
                error.__context__, KeyboardInterrupt
            ):
                raise KeyboardInterrupt from None


def clear_abandoned(parent: Path) -> None:
    """Remove the workspaces that killed runs have left in `parent`."""
    for folder in parent.glob(f"{PREFIX}*"):
        with suppress(OSError):
            with (folder / _LOCK).open("r+b", buffering=0) as file:
                abandoned = os.fstat(file.fileno()).st_size > 0 and _take_lock(file)
            if abandoned and not folder.is_symlink():
                _discard(folder)


def _take_lock(file: BinaryIO) -> bool:
    """False if another process has the lock, or if this disk has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _discard(folder: Path) -> None:
    if (folder / NEW).exists() and (folder / OLD).exists():
        return  # stopped between the two renames: this is the only copy of the earlier result
    for part in (folder / NEW, folder / OLD, folder):  # the lock goes last
        shutil.rmtree(part, ignore_errors=True)
    if folder.exists():  # something in it is marked read-only
        for path in folder.rglob("*"):
            with suppress(OSError):
                if not path.is_symlink() and (path.is_dir() or sys.platform == "win32"):
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
