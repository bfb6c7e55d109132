"""Finding files in any letter case, and decoding them however they were saved."""

import codecs
import gzip
import hashlib
import io
import os
import unicodedata
import zlib
from pathlib import Path

from sms.errors import InputError
from sms.io.code_page import decode_western

MAX_FILE_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = "this is not a text file. Save it as plain text."
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def find_file(folder: str | os.PathLike[str], name: str) -> Path | None:
    """The file of that name in any letter case, or None if the folder has none.

    Two such files with different contents are refused, since either could be meant.
    """
    wanted = composed(name).lower()
    try:
        matches = sorted(
            Path(e.path) for e in os.scandir(folder) if composed(e.name).lower() == wanted
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot open this folder ({error.strerror}).") from None
    if len(matches) > 1 and len({read_bytes(match) for match in matches}) > 1:
        names = " and ".join(match.name for match in matches)
        raise InputError(f"{folder}: {names} differ, and either could be meant. Remove one.")
    return matches[0] if matches else None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The contents of a file, unpacked if it is gzipped."""
    path = Path(path)
    try:
        if not path.is_file():
            problem = "this is not a file" if path.exists() else "there is no such file"
            raise InputError(f"{path}: {problem}. Check the name.")
        _check_size(path, path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read this file ({error.strerror}).") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path.name}: this gzip file is damaged. Copy it again.") from None
        _check_size(path, len(data))
    return data


def _check_size(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path.name}: the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MB. "
            "Check that it is the right file."
        )


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    return decode(read_bytes(path), Path(path).name)


def decode(data: bytes, name: str) -> str:
    """The text in `data`; `name` is the file's name for messages."""
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{name}: this is a workbook or an archive. Save it as text or CSV.")
    encoding = _wide_encoding(data)
    if not encoding and b"\0" in data:
        raise InputError(f"{name}: {_NOT_TEXT}")
    try:
        text = data.decode(encoding) if encoding else _decode_narrow(data, name)
    except UnicodeDecodeError:
        raise InputError(f"{name}: this {encoding} text is damaged. Save it again.") from None
    if "\0" in text:
        raise InputError(f"{name}: {_NOT_TEXT}")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return composed(text.lstrip("\ufeff").rstrip("\x1a"))


def composed(text: str) -> str:
    """The text with each accent joined to its letter. macOS may store them apart."""
    return unicodedata.normalize("NFC", text)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a byte-order mark, UTF-16 shows in the zero half of each Latin letter.
    head = data[:400]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * half.count(0) > len(half):
            return encoding
    return None


def _decode_narrow(data: bytes, name: str) -> str:
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return decode_western(data, name)


def checksum(data: bytes) -> str:
    """The SHA-256 of some bytes, in hexadecimal."""
    return hashlib.sha256(data).hexdigest()
