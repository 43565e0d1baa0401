"""Union-find with path halving."""

from collections import defaultdict


class Partition:
    """The numbers below `size`, each in a group of its own until united with another."""

    def __init__(self, size: int) -> None:
        self._parent = list(range(size))

    def leader(self, item: int) -> int:
        parent = self._parent
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    def unite(self, one: int, other: int) -> None:
        self._parent[self.leader(one)] = self.leader(other)

    def groups(self) -> dict[int, list[int]]:
        """Each group by its leader."""
        groups = defaultdict(list)
        for item in range(len(self._parent)):
            groups[self.leader(item)].append(item)
        return groups
