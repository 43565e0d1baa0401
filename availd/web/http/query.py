"""A request's parameters, read strictly: a misspelt one must not pass for an answer to the question meant."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from availd.errors import InputError, suggestion

T = TypeVar("T")


@dataclass(frozen=True)
class Query:
    pairs: tuple[tuple[str, str], ...]

    def allow(self, *names: str) -> None:
        for name, _ in self.pairs:
            if name not in names:
                hint = suggestion(name, names) or f" This route takes {', '.join(names) or 'none'}."
                raise InputError(f"There is no parameter {name[:80]!r}.{hint}")

    def has_only(self, *names: str) -> bool:
        return all(name in names for name, _ in self.pairs)

    def every(self, name: str) -> list[str]:
        return list(dict.fromkeys(value for key, value in self.pairs if key == name))

    def one(self, name: str) -> str | None:
        if len(values := self.every(name)) > 1:
            raise InputError(f"{name}: give it once.")
        return values[0] if values else None

    def required(self, name: str) -> str:
        if (value := self.one(name)) is None:
            raise InputError(f"{name}: is required.")
        return value

    def named(self, name: str, known: Mapping[str, T], noun: str) -> T:
        """The thing that a parameter names.

        An error suggests no near name: among 50,000 that takes seconds, and a page repeats its request.
        """
        if (value := self.required(name)) not in known:
            raise InputError(f"There is no {noun} {value!r}.")
        return known[value]

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        if (value := self.one(name)) and value not in choices:
            raise InputError(f"{name}: write one of {', '.join(choices)}.")
        return value or None

    def number(self, name: str, default: int, most: int = 10**9) -> int:
        if (text := self.one(name)) is None:
            return default
        if not (text.isdecimal() and len(text) < 12 and int(text) <= most):
            raise InputError(f"{name}: write a whole number from 0 to {most:,}.")
        return int(text)

    def flag(self, name: str) -> bool:
        return self.choice(name, ("true", "false", "1", "0")) in ("true", "1")

    def words(self) -> list[str]:
        """The words of the search, all of which must be found, in any letter case."""
        return list(set((self.one("search") or "")[:200].casefold().split()))

    def page(self, rows: Sequence[object], size: int) -> tuple[slice, dict[str, int]]:
        """The rows to show, and where they stand. A page past the end is the last, since lists shrink."""
        pages = max(1, -(-len(rows) // size))
        page = min(max(self.number("page", 1), 1), pages)
        return slice((page - 1) * size, page * size), {"page": page, "pages": pages, "total": len(rows)}
