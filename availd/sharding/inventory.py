"""What a share tells the others of its elements: all that learning needs, and no address or secret."""

import hashlib
import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from availd.config.model import Config, Element
from availd.config.windows import Window
from availd.process.pacing import paced
from availd.store.store import recurrence_as_json, recurrence_of


@dataclass(frozen=True)
class ShardInventory:
    own: list[Element]
    borrowed: list[Element]
    checks: list[str]
    """The elements that check its services."""
    maintenance: list[Window]
    unlisted: Element
    history_seconds: float


def encoded_inventory(config: Config) -> bytes:
    """A line of JSON for the share, and one for each element, its own first."""
    assert config.share
    own = config.share.elements
    head = {
        "own": len(own),
        "checks": [each.checked_by.element for each in config.services.values() if each.checked_by],
        "maintenance": [
            [each.elements, each.start, each.end, recurrence_as_json(each.recurrence)]
            for each in config.maintenance
        ],
        "unlisted": [config.unlisted.mtbf_hours, config.unlisted.mttr_hours],
        "history_seconds": config.estimation.history,
    }
    elements = sorted(config.elements.values(), key=lambda element: element.name not in own)
    lines = [json.dumps(head), *(json.dumps(_facts(element)) for element in paced(elements))]
    return zlib.compress("\n".join(lines).encode(), 1)


def decoded_inventory(body: bytes) -> ShardInventory:
    head, *rows = json.loads(b"[" + zlib.decompress(body).replace(b"\n", b",") + b"]")
    # A million elements have few sets of labels, and each copy would cost more than its element.
    label_sets: dict[tuple[str, ...], Mapping[str, str]] = {}
    elements, blank = [], Element("")
    for name, mtbf, mttr, assumed, kind, probe, labels, behind, previous in rows:
        if (key := tuple(labels)) not in label_sets:
            label_sets[key] = dict(zip(key[::2], key[1::2], strict=True))
        elements.append(
            Element(
                name,
                mtbf,
                mttr,
                assumed,
                kind,
                probe,
                label_sets[key],
                blank.layers,
                options=blank.options,
                previous_names=tuple(previous),
                behind=tuple(behind),
            )
        )
    windows = [
        Window(tuple(names), start, end, recurrence_of(rule))
        for names, start, end, rule in head["maintenance"]
    ]
    own, borrowed = elements[: head["own"]], elements[head["own"] :]
    return ShardInventory(
        own, borrowed, head["checks"], windows, Element("", *head["unlisted"]), head["history_seconds"]
    )


def fingerprints(elements: Iterable[Element]) -> bytes:
    """Eight bytes for each. What was learnt of an element holds for as long as these stay the same."""
    texts = (json.dumps(_facts(element)).encode() for element in elements)
    return b"".join(hashlib.blake2b(text, digest_size=8).digest() for text in texts)


def _facts(element: Element) -> tuple[object, ...]:
    return (
        element.name,
        element.mtbf_hours,
        element.mttr_hours,
        element.assumed,
        element.type,
        element.probe,
        [text for label in sorted(element.labels.items()) for text in label],
        element.behind,
        element.previous_names,
    )
