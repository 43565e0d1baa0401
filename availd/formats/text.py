"""Times, durations and probabilities, read from and written for people."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal, localcontext

from collector.probability import parse_probability as parse_probability
from estimator.units import HOUR as HOUR

YEAR = 8760 * HOUR
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def format_time(seconds: float) -> str:
    """Writes a time as ISO 8601 in UTC, with milliseconds where there are any."""
    milliseconds = round(seconds * 1000)
    moment = _EPOCH + timedelta(milliseconds=milliseconds)
    return moment.isoformat(timespec="milliseconds" if milliseconds % 1000 else "seconds")[:-6] + "Z"


BEST_CLAIM = 1e-7
"""The least unavailability that is predicted: 3 s a year. No record can rule out so rare a common cause."""


def complement(probability: float) -> float:
    """1 - p for a probability typed in decimal, without the rounding error of binary subtraction."""
    return float(1 - Decimal(repr(probability)))


def format_availability(unavailability: float | None) -> str:
    """A percentage with two digits after its nines, rounded down so that 99.9989% never reads 99.999%."""
    if unavailability is None or math.isnan(unavailability):
        return "unknown"
    if unavailability <= 0:
        return "100%"
    if unavailability < 1e-12:
        return ">99.9999999999%"
    places = max(2, -math.floor(math.log10(unavailability)) - 1)
    percent = 100 * (1 - Decimal(f"{unavailability:.12g}"))
    return f"{percent.quantize(Decimal(10) ** -places, ROUND_FLOOR).normalize():f}%"


def format_prediction(unavailability: float | None) -> str:
    """As `format_availability`, but no better than `BEST_CLAIM`. Only a service that cannot fail has 100%."""
    if unavailability and unavailability < BEST_CLAIM:
        return f">{format_availability(BEST_CLAIM)}"
    return format_availability(unavailability)


def format_bounds(lower: float, upper: float) -> str:
    """Bounds of an unavailability, as availabilities that are rounded outwards, and so are bounds still."""
    upper = upper and max(upper, BEST_CLAIM)
    places = max(3, -math.floor(math.log10(upper or 1)))
    ends = (
        (100 * (1 - Decimal(bound))).quantize(Decimal(10) ** -places, rounding).normalize()
        for bound, rounding in ((upper, ROUND_FLOOR), (lower, ROUND_CEILING))
    )
    return " to ".join(f"{end:f}%" for end in ends)


def format_duration(seconds: float | None) -> str:
    if seconds is None or math.isnan(seconds):
        return "unknown"
    if seconds >= 1e7 * HOUR:
        return f"{seconds / HOUR:.2e} h"
    if seconds >= 100 * HOUR:
        return f"{seconds / HOUR:,.0f} h"
    unit, size = ("h", HOUR) if seconds >= HOUR else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{seconds / size:.3g} {unit}"


def format_hours(hours: float | None) -> str:
    return format_duration(None if hours is None else hours * HOUR)


def exact_hours(hours: float) -> str:
    """A length to the second, as `3 h 40 min 5 s`, since a contract's credits may turn on it."""
    if hours * HOUR < 59.95:
        return format_duration(hours * HOUR)
    minutes, seconds = divmod(round(hours * HOUR), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{count:,} {unit}" for count, unit in parts if count)


def format_span(hours: float) -> str:
    return f"{hours / 24:g} days" if hours >= 48 and hours % 24 == 0 else format_hours(hours)


def format_interval(hours: tuple[float, float | None] | None) -> str:
    low, high = hours or (None, None)
    if not low:
        return "unknown"
    return f"{format_hours(low)} to {format_hours(high)}" if high else f"over {format_hours(low)}"


def format_target(target: float) -> str:
    """Writes a target as a percentage, with all the digits that were typed."""
    return f"{100 * target:.12g}%"


def format_share(share: float | None) -> str:
    """A percentage that reads 0% or 100% only when it is."""
    if share is None:
        return "unknown"
    return (
        "<0.1%"
        if 0 < share < 0.001
        else ">99.9%"
        if 0.999 < share < 1
        else f"{100 * share:.1f}".removesuffix(".0") + "%"
    )


def to_the_cent(amount: float) -> Decimal:
    """Half a cent is rounded up, as on an invoice."""
    with localcontext(rounding=ROUND_HALF_UP):
        return Decimal(f"{Decimal(str(amount)):.2f}")


def format_money(amount: float | None) -> str:
    return "unknown" if amount is None else f"{to_the_cent(amount):,}"


def format_odds(chance: float) -> str:
    """A small chance as `1 in 25,000`, to two digits, where a percentage would be mostly zeros."""
    if chance >= 0.01 or not chance:
        return format_share(chance)
    return f"1 in {float(f'{1 / chance:.2g}'):,.0f}" if chance > 1e-9 else "<1 in a billion"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def in_words(names: Sequence[str], joint: str = "and", most: int = 3) -> str:
    """Names as a sentence has them: `a, b and c`, or `a, b, c or any of 4 more`."""
    shown = list(names[:most])
    if more := len(names) - len(shown):
        shown.append(f"{'any of ' if joint == 'or' and more > 1 else ''}{more:,} more")
    return f"{', '.join(shown[:-1])} {joint} {shown[-1]}" if len(shown) > 1 else shown[0]


def printable(text: str) -> str:
    """Text from a user or a peer, with control characters spelt out so that it cannot forge a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
