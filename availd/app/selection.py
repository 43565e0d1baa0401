"""The elements or services that an action or a query is about, as users name them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from availd.config.keys import WindowKeys
from availd.config.load import select_elements
from availd.config.model import Config, label_names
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


def grouped(
    config: Config, label: str, flag: str, among: Iterable[str] | None = None
) -> dict[str, list[str]]:
    """The elements that have each value of a label, in order of value. `flag` is the parameter that named it.

    `type` stands for the elements' type, unless a label has that name. `type,release` groups by both.
    """
    need_whole(config, "Grouping elements by a label")
    known, keys = label_names(config.elements.values()), [key.strip() for key in label.split(",")]
    for key in keys:
        if key not in known:
            hint = suggestion(key, known) or (f" There are: {listed(known, 20)}." if known else "")
            raise InputError(f"{parameter(flag)} {key[:80]}: no element has a label of that name.{hint}")
    type_is_label = any("type" in element.labels for element in config.elements.values())
    groups = defaultdict(list)
    for name in config.elements if among is None else among:
        element = config.elements.get(name, config.unlisted)
        labels = element.labels if type_is_label else {**element.labels, "type": element.type or ""}
        if all(values := [labels.get(key, "") for key in keys]):
            groups[", ".join(values)].append(name)
    if not groups:
        raise InputError(f"{parameter(flag)} {label[:80]}: none of the chosen elements has that label.")
    return dict(sorted(groups.items()))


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
