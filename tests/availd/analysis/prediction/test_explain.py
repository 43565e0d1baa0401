"""`availd why`."""

import pytest

from availd.errors import InputError
from tests.support.contracts import POLLED, configure, observe, outage
from tests.support.history_commands import answer, availd

MAY = ("--since", "2025-05-01", "--to", "2025-06-01")
PAIR = {"parallel": ["a", "b"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def predicted(day):
    return answer("predict", "noc.yaml", "--to", day, "--samples", "0")["services"]["line"]["unavailability"]


def parts(before):
    """They must lead from the earlier prediction to today's."""
    line = answer("why", "noc.yaml", *MAY)["services"]["line"]
    ends = line["unavailability_before"], line["unavailability"]
    assert ends == pytest.approx((before, predicted("2025-06-01")), rel=1e-9)
    assert sum(part["change"] for part in line["parts"]) == pytest.approx(ends[1] - ends[0], rel=1e-6)
    return line["parts"]


def in_may(name, days, start=10):
    spans = ((f"2025-05-{day:02}T{start}:00", f"2025-05-{day:02}T{start + 3}:00") for day in days)
    return [change for span in spans for change in outage(name, *span)]


def test_an_element_that_began_to_fail_takes_the_blame():
    configure({"line": {"model": {"series": ["c", PAIR]}}}, "abc")
    observe("2025-01-01", "2025-07-01", "abc", *in_may("c", (3, 9, 20)), *in_may("a", (5,)))
    first, *rest = parts(predicted("2025-05-01"))
    assert (first["name"], first["detail"][:21]) == ("c", "3 failures; MTBF from")
    assert first["change"] > 100 * sum(abs(part["change"]) for part in rest)
    assert "3 failures" in availd("why", "noc.yaml", *MAY)


def test_a_pair_that_fails_together_is_a_common_cause():
    configure({"line": {"model": PAIR}})
    observe("2025-01-01", "2025-07-01", "ab", *in_may("a", (3, 9, 20, 27)), *in_may("b", (3, 9, 20, 27)))
    assert parts(predicted("2025-05-01"))[0]["kind"] == "common_cause"


def test_a_spare_that_was_removed_is_a_change_of_design():
    configure({"line": {"model": PAIR}}, loaded="2025-01-01")
    observe("2025-01-01", "2025-07-01", "ab")
    before = predicted("2025-05-01")
    configure({"line": {"model": "a"}}, "a", "2025-05-15")
    first = parts(before)[0]
    assert (first["kind"], first["detail"], first["change"] > 0) == ("design", "Diagram: b removed.", True)
    assert "No prediction has changed" in availd(
        "why", "noc.yaml", "--since", "2025-06-01", "--to", "2025-06-01"
    )


def test_a_new_datasheet_figure_belongs_to_its_element_and_its_switchovers():
    services = {"line": {"model": {"standby": ["a", "b"], "switchover": "5m"}}}
    configure(services, loaded="2025-01-01")
    before = predicted("2025-05-01")
    configure(services, {"a": POLLED | {"mtbf": "500h"}, "b": dict(POLLED)}, "2025-05-15")
    found = {part["name"]: part["detail"] for part in parts(before)}
    assert (found["a"], len(found)) == ("0 failures; MTBF from 5,000 h to 500 h", 2)


def test_time_with_the_spare_shut_is_planned_work():
    configure({"line": {"model": PAIR}})
    observe("2025-01-01", "2025-07-01", "ab", ("2025-05-05", "a", "shut"), ("2025-05-25", "a", "up"))
    assert parts(predicted("2025-05-01"))[0]["kind"] == "planned_work"


def test_a_date_after_the_end_is_refused():
    configure({"line": {"model": PAIR}})
    with pytest.raises(InputError, match="--since 2025-07-01T00:00:00Z is after"):
        availd("why", "noc.yaml", "--since", "2025-07-01", "--to", "2025-06-01")
