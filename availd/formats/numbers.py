"""Numbers as spreadsheets write them, with a decimal comma or grouped digits."""

import re
import unicodedata
from decimal import Decimal
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["whole", "share", "any"]
"""What a number must be. A share, such as 99,999%, is never large enough to have its digits grouped."""

_FIGURE = re.compile(r"(\d(?:[\d.,]|[\s'\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}))*)\s*(\D*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,])\d{2,3}(?:\1\d{2,3})*)(?<=\d{3})")
_DECIMAL_COMMA = re.compile(r"(\d[\d\s]*,(\d\d?|\d{4,})|(0|\d{4,}|\d+(\.\d{3})+),\d+|\d+(\.\d{3}){2,})\D*")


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


def shows_decimal_comma(text: str) -> bool:
    """Whether a number such as `1,5` or `1.200.000` can only come from where a comma marks decimals."""
    return bool(_DECIMAL_COMMA.fullmatch(text))


class TableNumbers:
    """Reads the numbers of one table, which all have the same decimal mark.

    `stated` is the mark that the user gave. With `assume_point` it is taken to be a point, until a number
    shows that it may be a comma.
    """

    def __init__(self, stated: str | None, *, assume_point: bool) -> None:
        self._stated, self._assume_point = stated, assume_point
        self._assumed: str | None = None
        """The first number that needed the assumption."""
        self._with_comma: str | None = None

    def plain(self, text: str, kind: Kind) -> str:
        """Returns what `plain_number` does, or raises ValueError."""
        try:
            plain = plain_number(text, self._stated, kind)
        except ValueError:
            if not self._assume_point:
                raise
            plain, self._assumed = plain_number(text, ".", kind), self._assumed or text
        if self._assume_point and not self._stated and shows_decimal_comma(text):
            self._with_comma = text
        if self._assume_point and self._assumed and self._with_comma:
            self._assume_point = False
            raise ValueError(
                f"leaves the decimal mark in doubt: there are both {self._assumed} and {self._with_comma}."
            )
        return plain
