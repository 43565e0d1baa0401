"""Turns the bytes of a user's file into text."""

import re
from pathlib import Path

UNICODE = ("utf-32", "utf-16", "utf-8-sig", "ascii", "utf-8")
"""The encodings of a YAML file. A stray byte in one of its comments must not change how its names read."""
UNICODE_OR_WESTERN = (*UNICODE, "utf-16-le", "utf-16-be", "cp1252")
"""Other code pages are left out, because a few accented letters fit several of them equally well."""

_NAMES = {"cp1252": "Windows-1252"}


def decoded(
    data: bytes | bytearray,
    encoding: str | None = None,
    errors: str = "strict",
    candidates: tuple[str, ...] = UNICODE_OR_WESTERN,
) -> tuple[str, str | None]:
    """Returns the text and, if an encoding other than UTF-8 was chosen for it, that encoding's name.

    With no `encoding`, chardet chooses one of the `candidates`. Raises what `bytes.decode` does.
    """
    if encoding:
        return data.decode(encoding, errors), None
    import chardet

    # NULs that pad a file would hide its encoding. Those of its last character, in UTF-16 or UTF-32, stay.
    sample = data.rstrip(b"\0")
    if b"\0" in sample:
        sample = data[: (len(sample) + 3) // 4 * 4]
    found = chardet.detect(
        # Without the space, chardet takes a title such as "BMC Remedy export" for the start of a bitmap.
        b" " + sample if sample[:2].isalnum() else sample,
        include_encodings=candidates,
        no_match_encoding="utf-8",
        max_bytes=len(data) + 2,
        compat_names=False,
    )
    # chardet names no encoding for ASCII or Western text with many control characters, such as colour codes.
    chosen = found["encoding"] or candidates[-1]
    text = data.decode(chosen, errors)
    if chosen == "cp1252":
        _check_western(data)
    is_utf8 = chosen in ("ascii", "utf-8", "utf-8-sig") or (chosen == "cp1252" and text.isascii())
    return text, None if is_utf8 else _NAMES.get(chosen, chosen.upper())


def _check_western(data: bytes | bytearray) -> None:
    """Raises UnicodeDecodeError for bytes that Windows-1252 would garble.

    Western text has an accented letter here and there. Another script has runs of them, and UTF-8 with a few
    stray bytes has mostly pairs. NUL is a sign of UTF-16.
    """
    runs = re.findall(rb"[\x80-\xff]+", data)
    pairs = sum(bool(re.fullmatch(rb"[\xc2-\xdf][\x80-\xbf]", run)) for run in runs)
    if 2 * pairs >= len(runs) or max(map(len, runs)) >= 3 or b"\0" in data:
        data.decode("utf-8")  # The error gives the place of the first byte that is not UTF-8.


def encoding_note(path: Path, text: str, chosen: str) -> str:
    """Tells the user which encoding was chosen, at the first line on which the choice matters."""
    first = re.search(r"[^\x00-\x7f]", text)
    line = text.count("\n", 0, first.start() if first else 0) + 1
    return f"{path}:{line}: is not UTF-8, so it was read as {chosen}."
