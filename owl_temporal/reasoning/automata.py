"""For a role, the finite automaton of the paths that entail it (Horrocks and Sattler, Decidability of SHIQ with
Complex Role Inclusion Axioms). A path is known by its *effect*: the pairs of states that it leads between."""

import itertools
from collections import defaultdict
from collections.abc import Iterable

from owl_temporal.errors import LimitError
from owl_temporal.graphs import reachable
from owl_temporal.ontology.roles import Roles

Effect = frozenset[tuple[int, int]]
MAX_STATES = 4096


def then(first: Effect, second: Effect) -> Effect:
    return frozenset((start, end) for start, middle in first for other, end in second if middle == other)


class Automaton:
    """One automaton for several roles. `ends` has the initial and the final state of each."""

    def __init__(self, roles: Roles, wanted: Iterable[int]) -> None:
        self.roles = roles
        self._states = itertools.count()
        self._free: dict[int, list[int]] = defaultdict(list)
        self._moves: list[tuple[int, int, int]] = []
        self.ends = {role: self._build(role) for role in sorted(wanted)}
        self.labels = frozenset(label for _, label, _ in self._moves)
        before = defaultdict(list)
        for state, targets in self._free.items():
            for target in targets:
                before[target].append(state)
        # Free moves are folded into the labelled ones, between the states that a path can pause in.
        finals = {final for _, final in self.ends.values()}
        pauses = {initial for initial, _ in self.ends.values()} | {end for *_, end in self._moves}
        self._effects: dict[int, set[tuple[int, int]]] = defaultdict(set)
        for start, label, end in self._moves:
            starts = reachable([start], before.__getitem__) & pauses
            ends = {end} | reachable([end], self._free.__getitem__) & finals
            self._effects[label].update(itertools.product(starts, ends))

    def effect(self, role: int) -> Effect:
        """That of one link."""
        return frozenset().union(*(self._effects[label] for label in self.roles.above(role) & self.labels))

    def _build(self, role: int) -> tuple[int, int]:
        roles = self.roles
        if role in roles.irregular:
            raise LimitError(
                f"The query joins unnamed individuals along {roles.name(role)}, whose property chains are not regular. "
                "Select the variables where paths meet, so that they stand for named individuals."
            )
        initial, final = next(self._states), next(self._states)
        if final >= MAX_STATES:
            raise LimitError(f"The property chains behind this query need more than the limit of {MAX_STATES} states.")
        self._moves.append((initial, role, final))
        same = roles.above(role) & roles.below(role)
        for parts, result in roles.chains:
            if result in same:
                strict = roles.strict_parts(parts, result)
                if len(strict) == len(parts):
                    self._sequence(initial, strict, final)
                elif not strict:
                    self._sequence(final, (), initial)
                else:
                    loop_at = final if parts[0] in same else initial
                    self._sequence(loop_at, strict, loop_at)
        lower = {result for _, result in roles.chains} & roles.below(role) - same
        for result in lower:
            if all(other in roles.below(result) for other in lower & roles.above(result)):
                self._sequence(initial, (result,), final)
        return initial, final

    def _sequence(self, start: int, parts: tuple[int, ...], end: int) -> None:
        for part in parts:
            initial, final = self._build(part)
            self._free[start].append(initial)
            start = final
        self._free[start].append(end)
