"""Whether the unnamed part of one canonical model embeds in another.

It is a game. One player walks down the source. The other answers each step with one in the target: down, along a loop,
between named individuals, or *back* to the parent. Sets of source nodes are bits of an integer.

Whether a node can be answered from an element depends on the path to that element only through `back`: the nodes that
can be answered from its parent. So the game is a greatest fixpoint over pairs of a target node and such a set.
With `back` empty it is the paper's forward simulation. With every node that could be a parent, it is its simulation.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from owl_temporal.modules.canonical import NONE, Named, Numbers, TBox
from owl_temporal.repairs.budget import Budget


class Step(NamedTuple):
    """A node of the source: what its link must have, what it must have itself, and the steps that follow from it."""

    label: Numbers
    type: Numbers
    children: int


class Test(Enum):
    FORWARD = auto()  # What it finds embeds.
    SIMULATION = auto()  # What it does not find does not embed.
    EXACT = auto()


class Answers(NamedTuple):
    """The steps that each named individual can answer, and the nodes that embed anywhere, each to any finite depth."""

    steps: Mapping[Hashable, int]
    anywhere: int


def bits(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


class _Place(NamedTuple):
    type: Numbers
    neighbours: Sequence[tuple[Numbers, Hashable]]
    children: Numbers


class Game:
    def __init__(self, source: Sequence[Step], target: TBox, budget: Budget) -> None:
        self._source, self._target, self._budget = source, target, budget
        self._fitting, self._having = _within([s.label for s in source]), _within([s.type for s in source])
        self._leaves = sum(1 << n for n, step in enumerate(source) if not step.children)
        # By a node and its `back`, which is None where no step may go back.
        self._won: dict[tuple[int, int | None], int] = {}
        self._users: dict[tuple[int, int | None], set[tuple[int, int | None]]] = defaultdict(set)

    def _kept(self, nodes: int, steps: int) -> int:
        """Those whose steps are all among these."""
        self._budget.spend()
        inner = nodes & ~self._leaves
        return nodes - sum(1 << n for n in bits(inner) if self._source[n].children & ~steps)

    def _loop(self, type_: Numbers, nodes: int) -> int:
        """A value has no type, and no loop."""
        return nodes & self._fitting(self._target.loop if type_ else NONE)

    def _key(self, child: int, of_parent: int | None) -> tuple[int, int | None]:
        return child, None if of_parent is None else of_parent & self._fitting(self._target.upward(child))

    def _solved(self, start: tuple[int, int | None]) -> int:
        """Each entry starts too large and only shrinks, so all that is ever taken out is lost for good."""
        target, won, pending = self._target, self._won, []

        def value(key: tuple[int, int | None]) -> int:
            if key not in won:
                won[key] = self._having(target.node_type(key[0]))
                pending.append(key)
            return won[key]

        value(start)
        while pending:
            node, back = key = pending.pop()
            nodes, type_ = won[key], target.node_type(node)
            if not nodes & ~self._leaves:
                continue
            steps = (back or 0) | self._loop(type_, nodes)
            for child in target.children(type_):
                if fitting := self._fitting(target.label(child)):
                    below = self._key(child, None if back is None else nodes)
                    self._users[below].add(key)
                    steps |= fitting & value(below)
            if (fewer := self._kept(nodes, steps)) != nodes:
                won[key] = fewer
                pending += (key, *self._users[key])
        return won[start]

    def answers(self, named: Named, test: Test, anywhere: bool) -> Answers:
        target = self._target
        places: dict[Hashable, _Place] = {
            name: _Place(type_, [(label, y) for y, label in named.links[name].items()], target.children(type_))
            for name, type_ in named.types.items()
        }
        if test is Test.SIMULATION:
            places = _folded(target, places, named.nodes)
        won, steps = self._settled(places, test is Test.EXACT)
        found = list(won.values()) if anywhere else []
        if anywhere and test is Test.FORWARD:
            found += (self._solved((node, None)) for node in named.nodes)
        elif anywhere and test is Test.EXACT:
            found += self._at_any_depth(named.nodes, {(places[x].children, won[x]) for x in places})
        return Answers(steps, _union(found))

    def _settled(
        self, places: Mapping[Hashable, _Place], goes_back: bool
    ) -> tuple[dict[Hashable, int], dict[Hashable, int]]:
        won, steps = {name: self._having(place.type) for name, place in places.items()}, {}
        users: dict[Hashable, list[Hashable]] = defaultdict(list)
        for name, place in places.items():
            for _, other in place.neighbours:
                users[other].append(name)
        pending, value = dict.fromkeys(places), self._having(NONE)
        while pending:
            name, _ = pending.popitem()
            (type_, neighbours, children), nodes = places[name], won[name]
            found = self._loop(type_, nodes)
            for label, other in neighbours:
                found |= self._fitting(label) & won.get(other, value)
            for child in children:
                if fitting := self._fitting(self._target.label(child)):
                    found |= fitting & self._solved(self._key(child, nodes if goes_back else None))
            steps[name] = found
            if (fewer := self._kept(nodes, found)) != nodes:
                won[name] = fewer
                pending |= dict.fromkeys([name, *users[name]])
        return won, steps

    def _at_any_depth(self, nodes: Numbers, roots: Iterable[tuple[Numbers, int]]) -> Iterable[int]:
        """A deeper piece of the source may start further down the target, as if an element had endless ancestors. So
        each node starts from a parent that answers everything, and that parent is moved ever further away."""
        target, everything = self._target, (1 << len(self._source)) - 1
        found = {node: frozenset([everything]) for node in nodes}
        while True:
            parents = [*roots, *((target.children(target.node_type(n)), won) for n in nodes for won in found[n])]
            sets: dict[int, set[int]] = {node: set() for node in nodes}
            for children, won in parents:
                self._budget.spend(len(children))
                for child in children:
                    sets[child].add(self._solved(self._key(child, won)))
            self._budget.spend(sum(len(some) ** 2 for some in sets.values()) / 10)
            largest = {
                n: frozenset(a for a in some if not any(a != b == a | b for b in some)) for n, some in sets.items()
            }
            if largest == found:
                return (won for some in found.values() for won in some)
            found = largest


def _within(needs: Sequence[Numbers]) -> Callable[[Numbers], int]:
    """The nodes whose needs an offer meets."""
    masks: dict[Numbers, int] = defaultdict(int)
    for number, needed in enumerate(needs):
        masks[needed] |= 1 << number
    return cache(lambda offered: sum(mask for needed, mask in masks.items() if needed <= offered))


def _folded(target: TBox, named: Mapping[Hashable, _Place], nodes: Numbers) -> dict[Hashable, _Place]:
    """The generating model itself, in which a node has all its parents at once."""
    types = {name: place.type for name, place in named.items()} | {node: target.node_type(node) for node in nodes}
    links = {name: list(named[name].neighbours) if name in named else [] for name in types}
    for name, type_ in types.items():
        for child in target.children(type_):
            links[name].append((target.label(child), child))
            links[child].append((target.upward(child), name))
    return {name: _Place(type_, links[name], NONE) for name, type_ in types.items()}


def _union(masks: Iterable[int]) -> int:
    found = 0
    for mask in masks:
        found |= mask
    return found
