"""File names for customers, which are safe on any system and differ from each other."""

import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterable

_MOST_BYTES = 100
_DEVICE = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")
"""Windows opens a device for a file with such a name."""


def file_names(customers: Iterable[str]) -> dict[str, str]:
    """Letters and digits are kept, and the rest become hyphens. Names that would then clash get a checksum.

    Give all the customers, so that a name does not depend on which of them are being written.
    """
    plain = {customer: _plain(customer) for customer in customers}
    uses = Counter(name.casefold() for name in plain.values())
    return {
        customer: name
        if name and uses[name.casefold()] == 1 and not _DEVICE.fullmatch(name)
        else f"{name or 'customer'}--{zlib.crc32(customer.encode(errors='replace')):08x}"
        for customer, name in plain.items()
    }


def _plain(customer: str) -> str:
    text = unicodedata.normalize("NFKC", customer)
    kept = "".join(each if unicodedata.category(each)[0] in "LMN" or each == "_" else " " for each in text)
    return "-".join(kept.split()).encode()[:_MOST_BYTES].decode(errors="ignore").rstrip("-")
