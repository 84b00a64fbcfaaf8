"""A hierarchy of classes or of properties."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def reachable(starts: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> set[T]:
    found = set(starts)
    pending = list(found)
    while pending:
        for neighbour in neighbours(pending.pop()):
            if neighbour not in found:
                found.add(neighbour)
                pending.append(neighbour)
    return found


class Hierarchy:
    """Every name is above and below itself."""

    def __init__(self) -> None:
        self._parents: dict[str, list[str]] = defaultdict(list)
        self._children: dict[str, list[str]] = defaultdict(list)

    def add(self, child: str, parent: str) -> None:
        self._parents[child].append(parent)
        self._children[parent].append(child)

    def above(self, name: str) -> set[str]:
        return reachable([name], lambda name: self._parents.get(name, ()))

    def below(self, name: str) -> set[str]:
        return reachable([name], lambda name: self._children.get(name, ()))
