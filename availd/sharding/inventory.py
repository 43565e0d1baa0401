"""What a share tells the others of its elements: all that the model needs, and no address or secret."""

import hashlib
import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from availd.config.model import SHARED_FIELDS, Config, Element, stored_fields
from availd.config.windows import Window
from availd.process.pacing import paced
from availd.store.store import recurrence_as_json, recurrence_of

_FIRST_COLUMNS = (
    "name",
    "mtbf_hours",
    "mttr_hours",
    "assumed",
    "type",
    "probe",
    "labels",
    "behind",
    "previous_names",
)
"""The columns of an inventory that does not name its own. Stored data has these, so they never change."""
_COLUMNS = tuple(dict.fromkeys((*_FIRST_COLUMNS, *SHARED_FIELDS)))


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
        "columns": _COLUMNS,
        "checks": [each.checked_by.element for each in config.services.values() if each.checked_by],
        "maintenance": [
            [each.elements, each.start, each.end, recurrence_as_json(each.recurrence)]
            for each in config.maintenance
        ],
        "unlisted": [config.unlisted.mtbf_hours, config.unlisted.mttr_hours],
        "history_seconds": config.estimation.history,
    }
    elements = sorted(config.elements.values(), key=lambda element: element.name not in own)
    lines = [json.dumps(head), *(json.dumps(_row(element)) for element in paced(elements))]
    return zlib.compress("\n".join(lines).encode(), 1)


def decoded_inventory(body: bytes) -> ShardInventory:
    head, *rows = json.loads(b"[" + zlib.decompress(body).replace(b"\n", b",") + b"]")
    # A million elements have few sets of labels, and each copy would cost more than its element.
    label_sets: dict[tuple[str, ...], Mapping[str, str]] = {}
    columns, elements = head.get("columns", _FIRST_COLUMNS), []
    for row in rows:
        # A share that runs a later release may write columns that this one does not know.
        keys = stored_fields(pair for pair in zip(columns, row, strict=True) if pair[0] in _COLUMNS)
        if (labels := keys["labels"]) not in label_sets:
            label_sets[labels] = dict(zip(labels[::2], labels[1::2], strict=True))
        keys["labels"] = label_sets[labels]
        elements.append(Element(**keys))
    windows = [
        Window(tuple(names), start, end, recurrence_of(rule))
        for names, start, end, rule in head["maintenance"]
    ]
    own, borrowed = elements[: head["own"]], elements[head["own"] :]
    mtbf_hours, mttr_hours = head["unlisted"]
    unlisted = Element("", mtbf_hours=mtbf_hours, mttr_hours=mttr_hours)
    return ShardInventory(own, borrowed, head["checks"], windows, unlisted, head["history_seconds"])


def fingerprints(elements: Iterable[Element]) -> bytes:
    """Eight bytes for each. What was fitted for an element holds for as long as these stay the same."""
    texts = (json.dumps(_row(element)).encode() for element in elements)
    return b"".join(hashlib.blake2b(text, digest_size=8).digest() for text in texts)


def _row(element: Element) -> list[object]:
    """Returns the element's value in each column. Its labels are one flat list of names and values."""
    labels = [text for label in sorted(element.labels.items()) for text in label]
    return [labels if column == "labels" else getattr(element, column) for column in _COLUMNS]
