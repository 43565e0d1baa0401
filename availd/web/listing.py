"""Searching and paging the elements, those in trouble first. One pass, so linear in their number."""

from collections.abc import Iterable
from typing import Any

from availd.config.model import Element
from availd.web.query import Query

_PAGE_SIZE = 50
_ORDER = ("down", "unknown", "shut", "up", "assumed")


def describe(element: Element) -> dict[str, Any]:
    return {
        "name": element.name,
        "type": element.type,
        "probe": element.probe,
        "labels": dict(element.labels),
    }


def list_elements(states: Iterable[tuple[Element, str]], query: Query) -> dict[str, Any]:
    query.allow("search", "state", "page")
    words, wanted = query.words(), query.choice("state", _ORDER)
    groups: dict[str, list[Element]] = {state: [] for state in _ORDER}
    for element, state in states:
        if not words or _matches(element, words):
            groups[state].append(element)
    found = [(element, state) for state in ([wanted] if wanted else _ORDER) for element in groups[state]]
    shown, paging = query.page(found, _PAGE_SIZE)
    return {
        **paging,
        "counts": {state: len(group) for state, group in groups.items()},
        "elements": [describe(element) | {"state": state} for element, state in found[shown]],
    }


def _matches(element: Element, words: list[str]) -> bool:
    labels = [f"{key}={value}" for key, value in element.labels.items()]
    text = " ".join([element.name, element.type or "", element.probe or "", *labels]).casefold()
    return all(word in text for word in words)
