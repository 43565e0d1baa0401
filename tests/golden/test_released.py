"""What each release offered is still offered. Anything may be added, and nothing may go."""

import json
import math

import pytest

from availd import __version__
from tests.golden.interfaces import HERE, gather

BY_THE_CLOCK = {"entered", "time", "refreshed_at", "age_seconds", "version", "detail", "round_trip_seconds"}
BY_THE_RUN = {"author", "newly_down"}
"""Who runs the test, and whether a refresh has followed the first probe."""
BY_THE_DRAWS = {
    "unavailability_interval",
    "probability_below_target",
    "probability_of_miss",
    "downtime_interval_hours",
}
BY_THE_METHOD = {"used", "predicted"}
"""Parts of a measured answer that a better estimate may change."""
ESTIMATES = ("predict", "assumptions", "backtest", "why", "impact")


def losses(old, new, path, exact, free):
    """Where `new` lacks what `old` had: a key, a type or, if `exact`, a value outside the `free` keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{path}/{key} is gone"
            else:
                yield from losses(value, new[key], f"{path}/{key}", exact and key not in free, free)
    elif isinstance(old, list) and isinstance(new, list):
        if exact and len(old) != len(new):
            yield f"{path} had {len(old)} items, and has {len(new)}"
        for place, pair in enumerate(zip(old, new, strict=False)):
            yield from losses(*pair, f"{path}/{place}", exact, free)
    elif type(old) in (int, float) and type(new) in (int, float):
        if exact and not math.isclose(old, new, rel_tol=1e-6, abs_tol=1e-15):
            yield f"{path} was {old}, and is {new}"
    elif path.startswith("flags/") and path.endswith("/required") and new is False:
        return  # an argument that has become optional can still be given
    elif old != new if exact else old is not None and type(old) is not type(new):
        yield f"{path} was {old!r}, and is {new!r}"


def all_losses(old, new):
    for part in ("flags", "keys", "csv", "metrics", "tables", "openapi", "probe authors"):
        yield from losses(old.get(part, {}), new[part], part, True, ())
    free = BY_THE_CLOCK | BY_THE_RUN | BY_THE_DRAWS | BY_THE_METHOD
    yield from losses(old["python"], new["python"], "python", True, free | {"from", "to"})
    yield from losses(old["no history"], new["no history"], "no history", True, BY_THE_DRAWS | {"from", "to"})
    for part in ("history", "api"):
        for name, answer in old[part].items():
            moving = free - {"time"} if name.startswith("events") else free
            yield from losses(answer, new[part][name], name, not name.startswith(ESTIMATES), moving)


@pytest.fixture
def releases():
    found = [json.loads(file.read_text()) for file in (HERE / "released").glob("*.json")]
    assert found
    return found


def test_the_version_differs_from_that_of_every_release(releases):
    assert __version__ not in {released["api"]["status"]["version"] for released in releases}


def test_nothing_that_a_release_offered_is_gone(tmp_path, releases):
    now = gather(tmp_path)
    assert [loss for released in releases for loss in all_losses(released, now)] == []


@pytest.mark.parametrize(
    ("new", "exact", "count"),
    [
        ({"a": 1.0, "b": ["x"], "c": None}, True, 0),
        ({"a": 2.0, "b": ["y", "z"]}, False, 0),
        ({"a": 2.0, "b": ["x", "z"]}, True, 2),
        ({"a": None, "b": [1]}, False, 2),
        ({"b": ["x"]}, False, 1),
    ],
)
def test_a_loss_is_noticed_and_an_addition_is_not(new, exact, count):
    assert len(list(losses({"a": 1, "b": ["x"]}, new, "", exact, ()))) == count
