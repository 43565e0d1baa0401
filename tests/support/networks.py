"""Backbones for tests and benchmarks, as pairs of nodes and as configurations."""

import math
from itertools import combinations
from random import Random


def grid(side):
    count = side * side
    return [(a, b) for a in range(count) for b in (a + 1, a + side) if b < count and (b > a + 1 or b % side)]


def mesh(nodes, seed=1):
    """Sites at random places, linked where no third lies between them, as fibre tends to be."""
    rng = Random(seed)
    places = [(rng.random(), rng.random()) for _ in range(nodes)]

    def near(a):
        return sorted(range(nodes), key=lambda other: math.dist(places[a], places[other]))[1:13]

    def squared(a, b):
        return math.dist(places[a], places[b]) ** 2

    around = [near(a) for a in range(nodes)]
    return [
        (a, b)
        for a, b in combinations(range(nodes), 2)
        if b in around[a] and all(squared(a, c) + squared(c, b) >= squared(a, b) for c in around[a] if c != b)
    ]


def backbone(pairs, ends, *, ducts=False, mtbf="5000h"):
    """The sections of a configuration with a service between each two `ends`. Each repeats all the links.

    With `ducts`, each site has a router, and a duct that its first two links share.
    """
    elements, links, degree = {}, [], {}
    for a, b in pairs:
        parts = [f"l{a}-{b}"]
        elements[parts[0]] = {"mtbf": mtbf, "mttr": "12h"}
        for site in (a, b) if ducts else ():
            degree[site] = degree.get(site, 0) + 1
            elements[f"duct{site}"] = {"mtbf": "400000h", "mttr": "12h"}
            elements[f"router{site}"] = {"mtbf": "200000h", "mttr": "4h"}
            parts += [f"duct{site}"] * (degree[site] < 3)
        links.append([f"n{a}", f"n{b}", {"series": parts} if ducts else parts[0]])
    shared = {"links": links} | ({"nodes": {f"n{site}": f"router{site}" for site in degree}} if ducts else {})
    services = {
        f"s{a}-{b}": {"model": {"network": {"from": f"n{a}", "to": f"n{b}", **shared}}} for a, b in ends
    }
    return {"elements": elements, "services": services}
