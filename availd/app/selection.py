"""The elements or services that an action or a query is about, as users name them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from availd.config.keys import WindowKeys
from availd.config.load import select_elements
from availd.config.model import Config
from availd.errors import InputError, blamed_on, parameter, suggestion
from availd.formats.text import listed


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
            need_whole(config, "Choosing elements by type or label")
            keys = WindowKeys(types=tuple(self.types), labels=parse_labels(self.labels))
            with blamed_on(parameter("label" if self.labels else "type")):
                named += select_elements(keys, config.elements)
        return tuple(dict.fromkeys(named))


def need_whole(config: Config, what: str) -> None:
    """For what would look complete on a share, and be wrong."""
    if config.share:
        raise InputError(
            f"{what} needs all the services and elements, and this estimator has only the share for "
            f"{config.share.scope}. Use the command."
        )


def chosen_services(
    known: Mapping[str, Mapping[str, str]], names: Sequence[str], labels: Sequence[str]
) -> list[str]:
    """Of the `known` services, each with its labels: the named ones, or all, that have all the `labels`."""
    for name in names:
        if name not in known:
            raise InputError(f"There is no service {name!r}.{suggestion(name, known)}")
    wanted = parse_labels(labels)
    in_use = {"=".join(pair) for own in known.values() for pair in own.items()}
    for text in labels:
        if text not in in_use:
            raise InputError(f"{parameter('label')} {text}: no service has it.{suggestion(text, in_use)}")
    found = [name for name in dict.fromkeys(names or known) if wanted.items() <= known[name].items()]
    if labels and not found:
        raise InputError(f"No service matches all of {listed([*names, *labels])}.")
    return found


def parse_labels(texts: Sequence[str]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise InputError(f"{parameter('label')} {text[:80]!r}: write NAME=VALUE, such as site=north.")
        if labels.setdefault(key, value) != value:
            raise InputError(f"{parameter('label')}: all must match, so give {key[:80]!r} once.")
    return labels
