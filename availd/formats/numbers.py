"""Numbers as spreadsheets write them, with a decimal comma or grouped digits."""

import re
import unicodedata
from decimal import Decimal
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["whole", "share", "any"]
"""What a number must be. A share, such as 99,999%, is never large enough to have its digits grouped."""

_FIGURE = re.compile(r"(\d(?:[\d.,]|[\s'\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}))*)\s*(\D*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,])\d{2,3}(?:\1\d{2,3})*)(?<=\d{3})")


def plain_number(text: str, decimal_mark: str | None, kind: Kind = "any") -> str:
    """Rewrites a number such as `1.234,5 h` as `1234.5h`. Other text is left for its own parser to refuse.

    Raises ValueError for one such as `1,500`, unless `decimal_mark` or `kind` settles it.
    """
    text = unicodedata.normalize("NFKC", text)
    if scientific := re.fullmatch(r"(\d[.,]?\d*[eE][-+]\d\d?)(\D*)", text):
        return f"{Decimal(scientific[1].replace(',', '.')).normalize():f}{scientific[2]}"
    if text.isdigit() or not (figure := _FIGURE.fullmatch(text)):
        return text
    digits, unit = re.sub(r"[^\d.,]", "", figure[1]), figure[2]
    if kind != "share" and (grouped := _GROUPED.fullmatch(digits)):
        if kind == "any" and digits.count(grouped[1]) == 1:
            if decimal_mark is None:
                raise ValueError(f"holds {figure[1]}, whose {grouped[1]!r} could mark decimals or thousands.")
            if decimal_mark == grouped[1]:
                return digits.replace(",", ".") + unit
        return digits.replace(grouped[1], "") + unit
    if not (parts := re.fullmatch(r"(.*)([.,])(\d+)", digits)):
        return digits + unit
    whole, mark, decimals = parts.groups()
    if mark in whole or not (whole.isdigit() or _GROUPED.fullmatch(whole)):
        return text
    return f"{re.sub('[.,]', '', whole)}.{decimals}{unit}"
