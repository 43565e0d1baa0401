"""The elements that an action is about, as users name them."""

from collections.abc import Sequence
from dataclasses import dataclass

from availd.config.keys import WindowKeys
from availd.config.load import select_elements
from availd.config.model import Config
from availd.errors import InputError, blamed_on, parameter


@dataclass(frozen=True)
class Selection:
    """The named elements, and those that have one of the types and all of the labels."""

    elements: Sequence[str] = ()
    types: Sequence[str] = ()
    labels: Sequence[str] = ()
    """Each reads `site=north`."""

    def __bool__(self) -> bool:
        return bool(self.elements or self.types or self.labels)

    def names(self, config: Config) -> tuple[str, ...]:
        if not self:
            raise InputError(f"Name an element, or give {parameter('type')} or {parameter('label')}.")
        named = [config.element(name).name for name in self.elements]
        if self.types or self.labels:
            keys = WindowKeys(types=tuple(self.types), labels=parse_labels(self.labels))
            with blamed_on(parameter("label" if self.labels else "type")):
                named += select_elements(keys, config.elements)
        return tuple(dict.fromkeys(named))


def parse_labels(texts: Sequence[str]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise InputError(f"{parameter('label')} {text[:80]!r}: write NAME=VALUE, such as site=north.")
        if labels.setdefault(key, value) != value:
            raise InputError(f"{parameter('label')}: all must match, so give {key[:80]!r} once.")
    return labels
