"""A service as a fault tree in the Open-PSA Model Exchange Format.

Each element and switchover is a basic event with its unavailability. The format has no gate for a network
or a weighted vote, so their decision diagrams are written out, two gates for each node.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from xml.sax.saxutils import escape

import numpy as np
from numpy.typing import ArrayLike

from estimator.rbd.bdd import DOWN, FIRST, UP, Bdd
from estimator.rbd.compiler.logic import Gate, Kind, Logic, postorder
from estimator.rbd.compiler.switchovers import Switchovers
from estimator.rbd.structure import Structure

_NOT_XML = re.compile("[^\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def fault_tree(service: str, structure: Structure, mtbf_hours: ArrayLike, mttr_hours: ArrayLike) -> str:
    """The figures are in the order of `structure.elements()`."""
    logic = Logic(structure)
    switchovers = Switchovers(structure, logic)
    names = logic.elements + switchovers.names
    mtbf, mttr = switchovers.appended(
        *(np.asarray(x, dtype=float)[:, None] for x in (mtbf_hours, mttr_hours))
    )
    down = (mttr / (mtbf + mttr))[:, 0].tolist()
    block_names = {logic.node[at]: block.name for at, block in enumerate(structure.blocks) if block.name}

    tree = _Tree()
    nodes = list(postorder(logic.gates, logic.root))
    reference = {UP: '<constant value="false"/>', DOWN: '<constant value="true"/>'}
    for node in sorted(nodes):
        if FIRST <= node < FIRST + len(names):
            reference[node] = tree.event(names[node - FIRST], down[node - FIRST])
    for node in nodes:
        if gate := logic.gates.get(node):
            formula = tree.formula(gate, [reference[child] for child in gate.children])
            reference[node] = tree.gate(formula, block_names.get(node))
    tree.gate(reference[logic.root], service)
    return "\n".join(tree.lines(service))


class _Tree:
    def __init__(self) -> None:
        self._gates: list[str] = []
        self._events: list[str] = []
        self._taken: set[str] = set()
        self._repeats: Counter[str] = Counter()

    def event(self, name: str, probability: float) -> str:
        identifier = self._unique(name)
        self._events.append(
            f'    <define-basic-event name="{identifier}">{_label(name)}'
            f'<float value="{probability!r}"/></define-basic-event>'
        )
        return f'<basic-event name="{identifier}"/>'

    def gate(self, formula: str, name: str | None = None) -> str:
        identifier = self._unique(name or "gate")
        self._gates.append(
            f'    <define-gate name="{identifier}">{_label(name or "")}{formula}</define-gate>'
        )
        return f'<gate name="{identifier}"/>'

    def formula(self, gate: Gate, members: Sequence[str]) -> str:
        if gate.table is None:
            tag = "or" if gate.kind is Kind.ANY else "and"
            return f"<{tag}>{''.join(members)}</{tag}>"
        if set(gate.weights) != {1}:
            return self._decisions(gate.table, members)
        # An argument may not be repeated, but a member that is listed twice has two votes.
        voters: dict[str, None] = {}
        for member in members:
            voters[self.gate(member) if member in voters else member] = None
        return f'<atleast min="{gate.need}">{"".join(voters)}</atleast>'

    def lines(self, service: str) -> Iterator[str]:
        yield from ('<?xml version="1.0" encoding="UTF-8"?>', "<opsa-mef>")
        yield f'  <define-fault-tree name="{_identifier(service)}">'
        yield from reversed(self._gates)
        yield from ("  </define-fault-tree>", "  <model-data>", *self._events, "  </model-data>")
        yield "</opsa-mef>\n"

    def _decisions(self, table: Bdd, members: Sequence[str]) -> str:
        """The logic is monotone, so a node is (member and high) or low, with no negation."""
        reference = [""] * FIRST
        for level, high, low in zip(
            table.level.tolist(), table.high.tolist(), table.low.tolist(), strict=True
        ):
            failed = members[level] if high == DOWN else self._pair("and", members[level], reference[high])
            reference.append(failed if low == UP else self._pair("or", failed, reference[low]))
        return reference[table.root]

    def _pair(self, tag: str, one: str, other: str) -> str:
        return one if one == other else self.gate(f"<{tag}>{one}{other}</{tag}>")

    def _unique(self, name: str) -> str:
        identifier = stem = _identifier(name)
        while identifier.lower() in self._taken:
            self._repeats[stem] += 1
            identifier = f"{stem}-{self._repeats[stem] + 1}"
        self._taken.add(identifier.lower())
        return identifier


def _identifier(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = "-".join(re.findall(r"\w+", letters))
    return words if words[:1].isalpha() else f"e-{words}".rstrip("-")


def _label(name: str) -> str:
    text = _NOT_XML.sub(" ", name).strip()
    return f"<label>{escape(text)}</label>" if text else ""
