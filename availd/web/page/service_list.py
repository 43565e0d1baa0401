"""One page of the list of services: searched, sorted by urgency and grouped."""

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
    weak: Mapping[str, float],
) -> Json:
    """One page of services, in groups: by a label, or else the design weaknesses and the rest.

    `weak` has the services that are below their targets, each with how far.
    """
    query.allow("search", "verdict", "page", "group")
    words, wanted = query.words(), query.choice("verdict", VERDICTS)
    labels = sorted({key for service in config.services.values() for key in service.labels})
    asked = query.one("group")
    label = asked if asked in labels else _UNGROUPED

    def matches(name: str) -> bool:
        text = " ".join([name, *map("=".join, config.services[name].labels.items())]).casefold()
        return wanted in (None, verdicts[name]) and all(word in text for word in words)

    groups: dict[str | None, list[str]] = {}
    ranked = list(filter(matches, sorted(verdicts, key=lambda name: VERDICTS.index(verdicts[name]))))
    if label == _UNGROUPED:
        groups["weak"] = sorted((name for name in ranked if name in weak), key=lambda name: -weak[name])
        groups["rest"] = [name for name in ranked if name not in weak]
    else:
        # A group takes the place of its most urgent service.
        for name in ranked:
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
                "total": len(members),
                "services": [row(name) for name in members if name in shown],
            }
            for value, members in groups.items()
            if not shown.isdisjoint(members)
        ],
    }
