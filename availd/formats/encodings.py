"""Turns the bytes of a user's file into text."""

import re
from pathlib import Path

# Other code pages are left out, because a few accented letters fit several of them equally well.
_CANDIDATES = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_NAMES = {"cp1252": "Windows-1252"}


def decoded(
    data: bytes | bytearray, encoding: str | None = None, errors: str = "strict"
) -> tuple[str, str | None]:
    """Returns the text and, if an encoding other than UTF-8 was chosen for it, that encoding's name.

    With no `encoding`, chardet chooses one. Raises what `bytes.decode` does.
    """
    if encoding:
        return data.decode(encoding, errors), None
    import chardet

    found = chardet.detect(
        data,
        include_encodings=_CANDIDATES,
        no_match_encoding="utf-8",
        max_bytes=len(data) + 1,
        compat_names=False,
    )
    # chardet names no encoding for ASCII or Western text with many control characters, such as colour codes.
    chosen = found["encoding"] or "cp1252"
    is_utf8 = chosen in ("ascii", "utf-8", "utf-8-sig") or (chosen == "cp1252" and data.isascii())
    return data.decode(chosen, errors), None if is_utf8 else _NAMES.get(chosen, chosen.upper())


def encoding_note(path: Path, text: str, chosen: str) -> str:
    """Tells the user which encoding was chosen, at the first line on which the choice matters."""
    first = re.search(r"[^\x00-\x7f]", text)
    line = text.count("\n", 0, first.start() if first else 0) + 1
    return f"{path}:{line}: is not UTF-8, so it was read as {chosen}."
