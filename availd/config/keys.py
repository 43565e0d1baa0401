"""The keys of a configuration file, as they are written. Durations are in seconds."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, tzinfo
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from availd.formats.location import checked_location
from availd.formats.text import HOUR, YEAR, parse_probability
from availd.formats.times import parse_time, parse_zone
from collector.devices.agents import SnmpSettings
from collector.settings import (
    PROBABILITY_SCHEMA,
    Duration,
    DurationOrZero,
    Secret,
    SecretText,
    Settings,
    parse_positive_duration,
)

T = TypeVar("T")


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(value: object) -> Address:
    host, colon, port = str(value).strip().rpartition(":")
    if not (colon and port.isascii() and port.isdigit() and int(port) <= 65535):
        raise ValueError(f"{value!r} is not an address: write HOST:PORT, such as 127.0.0.1:19735")
    return Address(host.strip("[]") or "0.0.0.0", int(port))


def _below_certainty(value: object) -> float:
    probability = parse_probability(value)
    if probability in (0, 1):
        raise ValueError("must lie above 0% and below 100%")
    return probability


def _within(least: float, most: float, words: str) -> Callable[[float], float]:
    def check(seconds: float) -> float:
        if not least <= seconds <= most:
            raise ValueError(f"must be {words}")
        return seconds

    return check


def _period(value: object) -> float | str:
    if (unit := str(value).strip().lower()) in ("month", "quarter", "year"):
        return unit
    if unit.isalpha():
        raise ValueError(f"{value!r} is not a period: write month, quarter, year, or a duration such as 30d")
    return _within(0, 100 * YEAR, "100y at most")(parse_positive_duration(value))


def _readable_time(text: str) -> str:
    parse_time(text)
    return text


def _day(value: object) -> date:
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{value!r} is not a date: write it as 2026-12-25") from None


@dataclass(frozen=True, slots=True)
class CreditTier:
    """A period whose availability is under `below` earns this `share` of the fee."""

    below: float
    share: float


def _credits(value: object) -> tuple[CreditTier, ...]:
    """Returns the tiers from the highest availability down."""
    if not isinstance(value, dict):
        raise ValueError("write each availability with its share of the fee, as in {99.9%: 10%, 99.5%: 25%}")
    shares: dict[float, float] = {}
    for availability, share in value.items():
        if (below := parse_probability(availability)) in shares:
            raise ValueError(f"{availability} is given twice. Keep one")
        try:
            shares[below] = parse_probability(share)
        except ValueError:
            raise ValueError(
                f"the credit below {availability} must be a share of the fee from 0% to 100%, such as 10%"
            ) from None
    return tuple(CreditTier(*tier) for tier in sorted(shares.items(), reverse=True))


Credits = Annotated[
    tuple[CreditTier, ...],
    PlainValidator(_credits),
    WithJsonSchema({"type": "object", "additionalProperties": PROBABILITY_SCHEMA.json_schema}),
]
Probability = Annotated[float, PlainValidator(parse_probability), PROBABILITY_SCHEMA]
Fraction = Annotated[float, PlainValidator(_below_certainty), PROBABILITY_SCHEMA]
Zone = Annotated[tzinfo, PlainValidator(parse_zone), WithJsonSchema({"type": "string"})]
Listen = Annotated[Address, PlainValidator(parse_address), WithJsonSchema({"type": "string"})]
Location = Annotated[Secret, AfterValidator(checked_location)]
Span = Annotated[Duration, AfterValidator(_within(0, 100 * YEAR, "100y at most"))]
Period = Annotated[float | str, PlainValidator(_period), WithJsonSchema({"type": "string"})]
Day = Annotated[date, PlainValidator(_day), WithJsonSchema({"type": "string"})]
Time = Annotated[float, PlainValidator(lambda value: parse_time(value)), WithJsonSchema({"type": "string"})]
LocalTime = Annotated[str, AfterValidator(_readable_time)]
"""A time that is kept as text, until its zone is known."""
Interval = Annotated[Duration, AfterValidator(_within(0.01, YEAR, "from 10ms to 1y"))]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Capacity = Annotated[float, Field(gt=0, le=10**15, allow_inf_nan=False)]
OneOrMore = Annotated[
    tuple[T, ...], BeforeValidator(lambda value: [value] if isinstance(value, str | dict) else value)
]


class Figures(Settings):
    """Datasheet figures."""

    mtbf: Duration | None = Field(None, description="Mean up time between failures.")
    mttr: Duration | None = Field(None, description="Mean time to repair.")
    availability: Fraction | None = Field(None, description="In place of mtbf: a contract's figure.")

    @model_validator(mode="after")
    def _one_failure_figure(self) -> Self:
        given = [key for key in ("mtbf", "availability", "layers") if getattr(self, key, None)]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each give the failure rate: keep one")
        return self


class Option(Figures):
    """An upgrade that `availd plan` may choose."""

    copies: int = Field(1, ge=1, le=16, description="Units in hot parallel, repaired independently.")
    labels: dict[str, str] = Field({}, description="New values of labels, which separate it from its group.")
    cost: Amount | None = Field(None, description="Replaces the element's cost.")
    cost_once: Amount | None = Field(None, description="One price for all the elements of the type.")

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if self.cost is None and self.cost_once is None:
            raise ValueError("needs a price: add `cost` for each element, or `cost_once` for the whole type")
        return self


class Cell(Settings):
    """The traffic of a radio cell."""

    channels: int = Field(ge=1, description="Requests served at once.")
    capacity: int = Field(ge=1, le=1_000_000, description="Requests held in all, served or waiting.")
    arrivals_per_second: float = Field(gt=0, allow_inf_nan=False, description="The mean rate of requests.")
    holding_time: Duration = Field(description="Mean time for which a request needs a channel.")

    @model_validator(mode="after")
    def _room_for_channels(self) -> Self:
        if self.capacity < self.channels:
            raise ValueError("capacity counts the requests being served, so it cannot be below channels")
        return self


class Inherited(Figures):
    """What an element takes from its type and from `defaults`, unless it sets its own."""

    layers: dict[str, Duration] | None = Field(None, description="In place of mtbf: an MTBF for each layer.")
    interval: Interval | None = Field(None, description="Time between probes.")
    timeout: Duration | None = Field(None, description="How long a probe waits for its answer.")
    fail_after: int | None = Field(None, ge=1, description="Failed probes in a row that confirm an outage.")
    recover_after: int | None = Field(None, ge=1, description="Good probes in a row that end one.")
    behind: OneOrMore[str] | None = Field(None, description="Elements on the monitor's path to this one.")
    settle: DurationOrZero | None = Field(None, description="Time to answer again once that path is back.")
    assume_up: bool | None = Field(None, description="With no probe: take it as up where its history ends.")
    labels: dict[str, str] | None = Field(None, description="Exported as label_NAME.")
    capacity: Capacity | None = Field(None, description="What it carries, such as channels, for `needs`.")
    cost: Amount | None = Field(None, description="What the element costs as it is.")
    options: dict[str, Option] | None = Field(None, description="Upgrades, by name.")
    cell: Cell | None = None


class ElementKeys(Inherited):
    type: str | None = Field(None, description="An entry of `types`.")
    previous_names: OneOrMore[str] = Field((), description="Names whose history this element keeps.")
    since: Time | None = Field(None, description="When it was put in. It has no history before that.")
    replaced: Time | None = Field(None, description="When a new unit last took its name and its place.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.since is not None and self.replaced is not None and self.replaced < self.since:
            raise ValueError(
                "`replaced` is before `since`. An element cannot be replaced before it is put in."
            )
        return self


class HoursKeys(Settings):
    """The hours that a contract covers. Time outside them counts as neither up nor down."""

    days: OneOrMore[str] = Field((), description="Weekdays. With none, every day.")
    start: str = Field("00:00", alias="from", description="The local time at which they begin.")
    end: str = Field("24:00", alias="to", description="When they end, on the next day if need be.")
    timezone: Zone | None = Field(None, description="Default: the service's.")
    holidays: OneOrMore[Day] = Field((), description="Dates that are left out.")


class ServiceKeys(Settings):
    model: Any = Field(description="The block diagram.")
    target: Fraction = Field(0.99999, description="The availability that the service must reach.")
    period: Period = Field(720 * HOUR, description="month, quarter or year; a duration is a rolling window.")
    timezone: Zone | None = Field(
        None, description="Where its months begin. Default: that of `hours`, or UTC."
    )
    hours: OneOrMore[HoursKeys] = Field((), description="The hours that its contract covers. Default: all.")
    shortest_outage: Annotated[DurationOrZero, AfterValidator(_within(0, 168 * HOUR, "7d at most"))] = Field(
        0.0, description="Shorter outages count as up."
    )
    down_from: Annotated[Probability, Field(gt=0)] | None = Field(
        None, description="A loss of this much counts whole, and a smaller one not at all. Default: pro rata."
    )
    fee: Amount | None = Field(None, le=1e15, description="What the customer pays for one period.")
    credits: Credits = Field((), description="Below each availability, the share of the fee that is owed.")
    since: LocalTime | None = Field(
        None, description="When it began, in its zone. Default: when it was added."
    )
    checked_by: str | None = Field(None, description="An element that tries the whole service: a test call.")
    skip_layers: OneOrMore[str] = Field((), description="Layers that this service does not need.")
    service_class: str | None = Field(None, alias="class", description="Its group in `availd survive`.")
    users: int | None = Field(None, ge=0, le=10**10, description="How many users an outage hits.")
    labels: dict[str, str] = Field({}, description="To group and filter by. Exported as label_NAME.")
    previous_names: OneOrMore[str] = Field((), description="Names whose past designs this service keeps.")

    @model_validator(mode="after")
    def _credits_have_a_fee(self) -> Self:
        if self.credits and self.fee is None:
            raise ValueError("`credits` are shares of the fee, and there is none. Add `fee`, for one period")
        return self


class RedundantKeys(Settings):
    common_cause: Probability = Field(
        0.0, description="The beta factor: the share of a member's downtime that stops all members at once."
    )


class AtLeastKeys(RedundantKeys):
    at_least: int = Field(ge=1, description="How many of the blocks must be up.")
    of: list[Any] = Field(min_length=1)


class NeedsKeys(RedundantKeys):
    needs: Capacity = Field(description="The capacity that the blocks which are up must have between them.")
    of: list[Any] = Field(min_length=1)


class SeriesKeys(Settings):
    series: list[Any] = Field(min_length=1, description="Up when all are up.")


class ParallelKeys(RedundantKeys):
    parallel: list[Any] = Field(min_length=1, description="Up when any is up.")


class StandbyKeys(RedundantKeys):
    standby: list[Any] = Field(min_length=2, description="The first working member is active.")
    switchover: DurationOrZero = Field(description="How long an automatic switchover interrupts the service.")
    switchover_success: Probability = Field(1.0, description="The chance that it works.")
    manual_switchover: DurationOrZero | None = Field(None, description="The interruption when it does not.")

    @model_validator(mode="after")
    def _manual_time_known(self) -> Self:
        if self.switchover_success < 1 and self.manual_switchover is None:
            raise ValueError("a switchover that can fail needs manual_switchover, such as 30m")
        return self


class TopologyKeys(Settings):
    links: list[tuple[str, str, Any]] = Field([], description="Each is [NODE, NODE, BLOCK].")
    nodes: dict[str, Any] = Field({}, description="The block that each node that can fail depends on.")


class Mesh(TopologyKeys):
    source: str = Field(alias="from")
    sink: str = Field(alias="to")
    topology: str | None = Field(None, description="In place of links and nodes: an entry of `topologies`.")

    @model_validator(mode="after")
    def _one_source_of_links(self) -> Self:
        if (self.links or self.nodes) if self.topology else not self.links:
            raise ValueError("give either `links`, with any `nodes`, or the name of a `topology`")
        return self


class NetworkKeys(Settings):
    network: Mesh = Field(description="Up when any path joins its two ends.")


class FixedRoute(Settings):
    topology: str = Field(description="An entry of `topologies`.")
    via: list[str] = Field(min_length=2, description="Its nodes in order, with the link if two have several.")


class RouteKeys(Settings):
    route: FixedRoute = Field(description="Up when every link and node of this one path is up.")


class MemberFilter(Settings):
    types: OneOrMore[str] = Field((), description="Every element of these types.")
    labels: dict[str, str] = Field({}, description="Every element that has all these labels.")


class SelectKeys(Settings):
    select: MemberFilter = Field(description="In a list of members, it stands for the elements that match.")


class Excluding(Settings):
    excluded: OneOrMore[str] = Field(alias="not")


def _condition(value: object) -> tuple[str, ...] | Excluding:
    listed = value["not"] if isinstance(value, dict) and list(value) == ["not"] else value
    values: tuple[Any, ...] = tuple(each or "" for each in (listed if isinstance(listed, list) else [listed]))
    if not all(isinstance(each, str) for each in values):
        raise ValueError("write a value, a list of values, or {not: VALUES}")
    return values if listed is value else Excluding.model_validate({"not": values})


class TableKeys(Settings):
    """Each row fills in the templates, in which "{Column}" is the text of its cell."""

    rows: str = Field(description="A CSV, .xlsx or GraphML file.")
    sheet: str | None = Field(None, description="A workbook's sheet. In GraphML: edges, or nodes.")
    encoding: str | None = Field(None, description="Such as cp1251.")
    decimal: Literal["point", "comma"] | None = Field(None, description="Settles a number such as 1,500.")
    where: dict[
        str, Annotated[tuple[str, ...] | Excluding, PlainValidator(_condition), WithJsonSchema({})]
    ] = Field({}, description="Only rows with these cells: a value, a list, or {not: VALUES}.")
    agents: dict[str, Any] = {}
    types: dict[str, Any] = {}
    elements: dict[str, Any] = {}
    blocks: dict[str, Any] = {}
    topologies: dict[str, Any] = {}
    services: dict[str, Any] = {}


class WindowKeys(MemberFilter):
    """Planned work: once, from `start` to `end`, or `every` so often `at` a local time."""

    elements: OneOrMore[str] = Field((), description="Elements by name.")
    start: str | None = Field(None, description="The start, or the time from which it recurs.")
    end: str | None = Field(None, description="The end, or the time until which it recurs.")
    every: OneOrMore[str] = Field(
        (), description="day, a weekday, or a day of the month: `last sunday`, `15th`, `last day`."
    )
    at: str | None = Field(None, description="The local time at which it starts, such as 02:30.")
    duration: Span | None = Field(None, description="How long it lasts.")
    timezone: Zone = Field(default_factory=lambda: UTC, description="Such as Europe/Berlin.")
    outage: bool = Field(False, description="The elements are really taken out, so their spares stand alone.")
    note: str = Field("", description="Free text, which reports show.")


class Estimation(Settings):
    history: Span = Field(10 * YEAR, description="How far back the evidence reaches.")
    horizon: Duration = Field(24 * HOUR, description="How far ahead the forecast looks.")
    confidence: Fraction = Field(0.9, description="The width of intervals.")
    refresh: Duration = Field(10.0, description="How often the daemon recomputes when nothing changes.")
    samples: int = Field(2000, ge=0, le=1_000_000, description="Draws for a service's interval. 0: none.")


class Threshold(Settings):
    """A threshold for reporting. An incident reaches it by meeting every condition that is given."""

    users: int = Field(0, ge=0, description="At least this many were without service at once.")
    duration: DurationOrZero = Field(0.0, description="For at least this long, in all.")
    user_minutes: Amount = Field(0.0, description="Users times minutes, over the whole incident.")


class IncidentKeys(Settings):
    gap: Annotated[DurationOrZero, AfterValidator(_within(0, 24 * HOUR, "1d at most"))] = Field(
        300.0, description="Related outages with no more than this between them are one incident."
    )
    reportable: dict[str, Threshold] = Field(
        {}, description="Thresholds, by name. Reaching any one is enough."
    )


class TopKeys(Settings):
    """The entries of the large sections are validated one by one, after inheritance."""

    version: Literal["1"] = Field("1", description="The version of this format.")
    include: OneOrMore[str] = Field((), description="Further files, or patterns such as sites/*.yaml.")
    storage: Location = Field(SecretText("availd.db"), description="A SQLite file, or postgresql://...")
    listen: Listen = Field(Address("127.0.0.1", 19735), description="The HTTP address.")
    estimation: Estimation = Estimation()
    incidents: IncidentKeys = IncidentKeys()
    witnesses: OneOrMore[str] = Field(
        (), description="Polled elements whose answers prove that availd's own network works."
    )
    snmp: SnmpSettings | None = None
    defaults: dict[str, Any] = {}
    agents: dict[str, Any] = {}
    profiles: dict[str, Any] = {}
    types: dict[str, Any] = {}
    elements: dict[str, Any]
    blocks: dict[str, Any] = {}
    topologies: dict[str, Any] = {}
    services: dict[str, Any] = {}
    tables: list[Any] = []
    maintenance: list[Any] = []
