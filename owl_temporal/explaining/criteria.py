"""The parts of a group that belong together."""

from collections.abc import Callable, Sequence

from owl_temporal.graphs import reachable
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, mentioned

Elements = tuple[s.Pattern, ...]


def connected(elements: Sequence[s.Pattern], links: Callable[[str], bool]) -> list[Elements]:
    """The elements in written order, those together that share a variable which `links`."""
    names = [set(filter(links, mentioned(element))) for element in elements]
    users: dict[str, list[int]] = {}
    for number, some in enumerate(names):
        for name in some:
            users.setdefault(name, []).append(number)
    parts, placed = [], set[int]()
    for first in range(len(elements)):
        if first not in placed:
            part = reachable([first], lambda number: (n for name in names[number] for n in users.pop(name, ())))
            parts.append(tuple(elements[number] for number in sorted(part)))
            placed |= part
    return parts


def criteria(elements: Sequence[s.Pattern]) -> list[Elements]:
    """What the user wrote as one: the triples of a `[ … ]` or of a path stay together."""
    return connected(elements, lambda name: name[0] == "_")


def variables(names: Names) -> tuple[s.Variable, ...]:
    return tuple(map(s.Variable, sorted(names)))
