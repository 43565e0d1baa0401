"""A pass_persist program that serves a JSON file of {oid: [type, value]}, as it is at each request."""

import bisect
import json
import os
import sys


def arcs(oid):
    return tuple(map(int, oid.strip(".").split(".")))


def serve(path):
    version, rows, order = None, {}, []
    while command := sys.stdin.readline().strip():
        if command == "PING":
            print("PONG", flush=True)
            continue
        oid = arcs(sys.stdin.readline().strip())
        if version != (version := os.readlink(path)):
            with open(version) as file:
                rows = {arcs(name): row for name, row in json.load(file).items()}
            order = sorted(rows)
        if command == "getnext":
            position = bisect.bisect_right(order, oid)
            oid = order[position] if position < len(order) else None
        lines = ["." + ".".join(map(str, oid)), *rows[oid]] if oid in rows else ["NONE"]
        print(*lines, sep="\n", flush=True)


serve(sys.argv[1])
