"""Searching and paging the elements, those in trouble first."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from availd.config.model import Element, label_names
from availd.results.rules import is_partial
from availd.web.http.query import Query
from availd.web.http.replies import Json

_PAGE_SIZE = 50
_ORDER = ("down", "partial", "unknown", "shut", "up", "assumed")


def page_state(state: str, loss: float | None) -> str:
    """The page tells a partial outage from a whole one, as if it were a state of its own."""
    return "partial" if is_partial(loss) else state


class Listing:
    def __init__(self, elements: Mapping[str, Element]) -> None:
        self._elements = list(elements.values())

    @cached_property
    def _texts(self) -> list[str]:
        return [
            " ".join(
                [each.name, each.type or "", each.probe or "", *map("=".join, each.labels.items())]
            ).casefold()
            for each in self._elements
        ]

    @cached_property
    def labels(self) -> list[str]:
        return label_names(self._elements)

    def page(self, states: Sequence[str | None], query: Query, more: Callable[[str], Json]) -> Json:
        """One page of elements.

        `states` is in the elements' order, and an element with no state is left out. `more` adds to a row, by
        name.
        """
        query.allow("search", "state", "page")
        wanted = query.choice("state", _ORDER)
        numbers: Sequence[int] = range(len(states))
        for word in query.words():
            texts = self._texts
            numbers = [number for number in numbers if word in texts[number]]
        groups = {state: [number for number in numbers if states[number] == state] for state in _ORDER}
        found = [number for state in ([wanted] if wanted else _ORDER) for number in groups[state]]
        shown, paging = query.page(found, _PAGE_SIZE)
        rows = ((self._elements[number], states[number]) for number in found[shown])
        return {
            **paging,
            "counts": {state: len(group) for state, group in groups.items()},
            "elements": [
                {
                    "name": each.name,
                    "type": each.type,
                    "probe": each.probe,
                    "labels": dict(each.labels),
                    "state": state,
                    **more(each.name),
                }
                for each, state in rows
            ],
        }


_latest: tuple[Mapping[str, Element], Listing] | None = None


def listing_of(elements: Mapping[str, Element]) -> Listing:
    """The listing of a configuration's elements, which is kept until the next reload."""
    global _latest
    if not _latest or _latest[0] is not elements:
        _latest = elements, Listing(elements)
    return _latest[1]
