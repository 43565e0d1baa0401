"""Finds elements by type and label, for `select` and for maintenance windows."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

from availd.config.model import Element
from availd.errors import suggestion


class ElementIndex:
    def __init__(self, elements: Mapping[str, Element]) -> None:
        self._elements = elements

    @cached_property
    def _types(self) -> set[str]:
        return {element.type for element in self._elements.values() if element.type}

    @cached_property
    def _labelled(self) -> dict[tuple[str, str], list[Element]]:
        """The elements by label and lower-case value, so that a wrong letter case can be found."""
        found: dict[tuple[str, str], list[Element]] = {}
        for element in self._elements.values():
            for label, value in element.labels.items():
                found.setdefault((label, value.casefold()), []).append(element)
        return found

    def _like(self, types: Sequence[str], labels: Mapping[str, str]) -> list[Element]:
        for name in types:
            if name not in self._types:
                raise ValueError(f"no element has the type {name!r}.{suggestion(name, self._types)}")
        wanted = [(label, value.casefold()) for label, value in labels.items()]
        groups = [self._labelled.get(pair, []) for pair in wanted]
        return [
            element
            for element in (min(groups, key=len) if groups else self._elements.values())
            if (not types or element.type in types)
            and all(label in element.labels and element.labels[label].casefold() == v for label, v in wanted)
        ]

    def matching(self, types: Sequence[str], labels: Mapping[str, str]) -> list[str]:
        """Returns the elements with one of the types and all of the labels, in the configuration's order."""
        return [each.name for each in self._like(types, labels) if labels.items() <= each.labels.items()]

    def selected(self, types: Sequence[str], labels: Mapping[str, str]) -> list[str]:
        """Returns the matching elements. Finding none, or missing one by its letter case, is an error.

        They are sorted by name, so that sorting a table's rows changes no diagram.
        """
        found = self._like(types, labels)
        for element in found:
            for label, value in labels.items():
                if (own := element.labels[label]) != value:
                    raise ValueError(
                        f"select asks for {label} {value!r}, and {element.name!r} has {own!r}. "
                        "Spell them alike."
                    )
        if not found:
            asked = [f"the type {' or '.join(types)}"] if types else []
            asked += [f"{label} {value!r}" for label, value in labels.items()]
            hints = (
                suggestion(value, (known for name, known in self._labelled if name == label))
                for label, value in labels.items()
                if (label, value.casefold()) not in self._labelled
            )
            raise ValueError(f"select matches nothing: no element has {' and '.join(asked)}.{''.join(hints)}")
        return sorted((element.name for element in found), key=_natural)


def _natural(name: str) -> tuple[str, str]:
    """Returns a sort key by which `sbc-2` comes before `SBC-10`."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()), name
