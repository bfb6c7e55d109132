"""Text that is not Unicode: read as Windows-1252, with a warning if a name then looks wrong."""

import re
import warnings

from sms.errors import InputWarning

# The letters beyond a-z of each group of languages that Windows-1252 serves.
_ALPHABETS = [
    frozenset(letters)
    for letters in (
        "æøåäöüé",  # Scandinavian, Finnish
        "áðéíóúýþæöø",  # Icelandic, Faroese
        "äöüßéëï",  # German, Dutch
        "àâæçéèêëîïôœùûü",  # French
        "áéíóúñüàâãçêôõºª",  # Spanish, Portuguese, Irish
    )
]
_SIGNS = re.escape("‘’‚“”„«»‹›…•°±×÷§©®™€£¥µ‰¼½¾¿¡´")
# Signs are ordinary around a word. Between its letters, most stand for a letter of another page.
_ORDINARY = re.compile(rf"^[{_SIGNS}]+|[{_SIGNS}]+$|(?<=m)[²³]|[ìò]$")
_WORD = re.compile(r"(?:[A-Za-z]|[^\x00-\x7f\xa0–—·’´°×])+")


def decode_western(data: bytes, name: str) -> str:
    """Decode line by line, since part of a UTF-8 file may have been typed in another editor."""
    lines, doubt = [], None
    for number, line in enumerate(data.splitlines(keepends=True), start=1):
        try:
            lines.append(line.decode("utf-8"))
        except UnicodeDecodeError:
            lines.append(text := _windows_1252(line))
            if not doubt and (word := _odd_word(text.partition("#")[0])):
                doubt = f"{name}, line {number}: {word[:40]!r}"
    if doubt:
        warnings.warn(
            f"{doubt} may be misread. The file is not UTF-8, so it was read as Western European "
            "(Windows-1252). If letters are wrong, save it as UTF-8 ('CSV UTF-8' in Excel).",
            InputWarning,
            stacklevel=2,
        )
    return "".join(lines)


def _windows_1252(line: bytes) -> str:
    try:
        return line.decode("cp1252")
    except UnicodeDecodeError:  # five bytes have no meaning in it
        return line.decode("latin-1")


def _odd_word(text: str) -> str | None:
    """The first word that no Western European language would spell so."""
    for word in _WORD.findall(text):
        core = "" if word.isascii() else _ORDINARY.sub("", word)
        letters = {letter for letter in core.lower() if not letter.isascii()}
        if letters and (
            not any(letters <= alphabet for alphabet in _ALPHABETS)
            or re.search(r"[^A-Za-z]{4}|[a-z][À-ÞŒ]", core)
        ):
            return str(word)
    return None
