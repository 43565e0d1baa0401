"""The grammar of probabilities and shares, for configurations and flags alike."""

from decimal import Decimal, InvalidOperation

PROBABILITY_PATTERN = r"^[0-9.eE+-]+ ?%?$"
"""The same grammar for a JSON Schema."""


def parse_probability(value: object) -> float:
    """Reads `99.999%` or `0.99999`. Decimal arithmetic makes the two the same float."""
    text = str(value).strip()
    try:
        number = Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if 0 <= number <= 1:
            return float(number)
    except (InvalidOperation, ArithmeticError):
        pass
    raise ValueError(f"{text[:40]!r} is not a probability: write it as 99.999% or 0.99999")
