"""One page of the list of services: searched, sorted by urgency and grouped by a label."""

from collections import Counter
from collections.abc import Callable, Mapping

from availd.config.model import Config
from availd.results.rules import VERDICTS, Verdict
from availd.web.http.query import Query
from availd.web.http.replies import Json
from availd.web.page.wording import terms

_PAGE_SIZE = 50
_UNGROUPED = "-"


def grouped(
    config: Config,
    verdicts: Mapping[str, Verdict],
    query: Query,
    row: Callable[[str], Json],
    urgency: Callable[[str], float] = lambda name: 0,
) -> Json:
    """One page of services, in groups. `urgency` orders the services of one verdict, the least first."""
    query.allow("search", "verdict", "page", "group")
    words, wanted = query.words(), query.choice("verdict", VERDICTS)
    labels = sorted({key for service in config.services.values() for key in service.labels})
    asked = query.one("group") or "customer"
    label = asked if asked in labels else _UNGROUPED

    def matches(name: str) -> bool:
        text = " ".join([name, *map("=".join, config.services[name].labels.items())]).casefold()
        return wanted in (None, verdicts[name]) and all(word in text for word in words)

    # A group takes the place of its most urgent service.
    groups: dict[str | None, list[str]] = {}
    ranked = sorted(verdicts, key=lambda name: (VERDICTS.index(verdicts[name]), urgency(name)))
    for name in filter(matches, ranked):
        groups.setdefault(config.services[name].labels.get(label), []).append(name)
    found = [name for members in groups.values() for name in members]
    rows, paging = query.page(found, _PAGE_SIZE)
    shown = set(found[rows])
    return {
        **paging,
        **terms(config),
        "counts": dict.fromkeys(VERDICTS, 0) | Counter(verdicts.values()),
        "labels": labels,
        "group": label,
        "groups": [
            {
                "value": value,
                "counts": Counter(verdicts[name] for name in members),
                "services": [row(name) for name in members if name in shown],
            }
            for value, members in groups.items()
            if not shown.isdisjoint(members)
        ],
    }
