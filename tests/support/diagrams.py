"""Random block diagrams, and slow, obvious answers for them."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

from estimator.rbd.structure import AtLeast, Network, Parallel, Series, Standby, Structure

KINDS = ("series", "parallel", "at_least", "needs", "network")


def pruned(blocks, root):
    """The structure that holds only the blocks that `root` reaches."""
    reached = {root}
    for at in reversed(range(len(blocks))):
        if at in reached:
            reached.update(blocks[at].members)
    kept = [at for at in range(len(blocks)) if at in reached]
    moved = {at: to for to, at in enumerate(kept)}

    def renumbered(block):
        if isinstance(block, Network):
            links = tuple((a, b, moved.get(m, m)) for a, b, m in block.links)
            return Network(
                block.source, block.sink, links, tuple((n, moved.get(m, m)) for n, m in block.nodes)
            )
        return replace(block, members=tuple(moved.get(m, m) for m in block.members))

    return Structure(tuple(renumbered(blocks[at]) for at in kept), moved[root])


def random_structure(rng, elements=7, kinds=KINDS):
    refs = [f"e{i}" for i in range(elements)]
    blocks = []
    for at in range(rng.randint(1, 7)):
        members = tuple(
            rng.choice(refs[-3:] if rng.random() < 0.4 else refs) for _ in range(rng.randint(1, 4))
        )
        kind = rng.choice(kinds)
        if kind == "network":
            links = tuple((*rng.choices("stuv", k=2), rng.choice(refs)) for _ in range(rng.randint(3, 7)))
            nodes = tuple((node, rng.choice(refs)) for node in "stuv" if rng.random() < 0.3)
            blocks.append(Network("s", "t", links, nodes))
        elif kind == "at_least":
            blocks.append(AtLeast(rng.randint(1, len(members)), members))
        elif kind == "needs":
            members += tuple(rng.choices(refs, k=rng.randint(0, 4)))
            capacities = tuple(
                rng.choices(rng.choice([(1, 2, 3), (30, 120, 480), range(1, 99)]), k=len(members))
            )
            blocks.append(AtLeast(rng.randint(1, sum(capacities)), members, capacities))
        elif kind == "standby":
            blocks.append(Standby(members, 0.01, 0.9, 0.5))
        else:
            blocks.append((Series if kind == "series" else Parallel)(members))
        refs.append(at)
    return pruned(blocks, len(blocks) - 1)


def random_figures(rng, count):
    return [10 ** rng.uniform(1, 4) for _ in range(count)], [10 ** rng.uniform(-1, 1) for _ in range(count)]


def working(structure, down):
    """Whether each element and block is up, with the elements in `down` failed."""
    up = {name: name not in down for name in structure.elements()}
    for at, block in enumerate(structure.blocks):
        if isinstance(block, Network):
            failed = {node for node, member in block.nodes if not up[member]}
            reached = {block.source} - failed
            for _ in block.links:
                for a, b, member in block.links:
                    if up[member] and {a, b} & reached:
                        reached |= {a, b} - failed
            up[at] = block.sink in reached
        else:
            need = len(block.members) if isinstance(block, Series) else getattr(block, "count", 1)
            weights = getattr(block, "capacities", ()) or [1] * len(block.members)
            up[at] = sum(up[m] * weight for m, weight in zip(block.members, weights, strict=True)) >= need
    return up


def is_down(structure, down):
    return not working(structure, down)[structure.root]


def states(names):
    for flags in product((False, True), repeat=len(names)):
        yield frozenset(name for name, flag in zip(names, flags, strict=True) if flag)


def chance(state, down_probability):
    return math.prod(q if name in state else 1 - q for name, q in down_probability.items())


def unavailability(structure, down_probability):
    return sum(chance(s, down_probability) for s in states(structure.elements()) if is_down(structure, s))


def exact_probabilities(structure, mtbf, mttr):
    rows = zip(structure.elements(), mtbf, mttr, strict=True)
    return {name: Fraction(down) / (Fraction(up) + Fraction(down)) for name, up, down in rows}


def minimal(sets):
    sets = list(sets)
    return {one for one in sets if not any(other < one for other in sets)}
