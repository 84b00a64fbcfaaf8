"""Boolean circuits in a SAT solver. A literal is a nonzero integer, and its negation is its negative."""

from collections.abc import Iterable, Mapping, Sequence

from pysat.solvers import Minisat22  # type: ignore[import-untyped]

from owl_temporal.repairs.budget import Budget

TRUE, FALSE = 1, -1
_STEPS_FOR_A_CONFLICT = 4


class Circuit:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.inputs: list[int] = []
        self.size = TRUE
        self._solver = Minisat22(bootstrap_with=[[TRUE]])
        self._gates: dict[frozenset[int], int] = {}
        self._parts: dict[int, frozenset[int]] = {}
        self._conflicts = 0

    def input(self) -> int:
        self.budget.spend()
        self.size += 1
        self.inputs.append(self.size)
        self._solver.add_clause([self.size, -self.size])
        return self.size

    def require(self, *some: int) -> None:
        """At least one of them."""
        self._solver.add_clause(some)

    def all(self, literals: Iterable[int]) -> int:
        found = set()
        for literal in literals:
            if literal == FALSE or -literal in found:
                return FALSE
            found.add(literal)
        found.discard(TRUE)
        if len(found) < 2:
            return found.pop() if found else TRUE
        if (gate := self._gates.get(parts := frozenset(found))) is None:
            self.budget.spend(len(parts))
            self.size = gate = self._gates[parts] = self.size + 1
            self._parts[gate] = parts
            self._solver.add_clause([gate, *[-part for part in parts]])
            for part in parts:
                self._solver.add_clause([-gate, part])
        return gate

    def any(self, literals: Iterable[int]) -> int:
        return -self.all(-literal for literal in literals)

    def same(self, one: int, other: int) -> int:
        return self.all([self.any([-one, other]), self.any([one, -other])])

    def at_least(self, number: int, literals: Sequence[int]) -> int:
        """A sequential counter, of the true ones or of the false ones if that is shorter."""
        if number > len(literals) // 2 + 1:
            return -self.at_least(len(literals) - number + 1, [-literal for literal in literals])
        if number <= 0:
            return TRUE
        self.budget.spend(number * len(literals))
        reached = [TRUE] + [FALSE] * number
        for literal in literals:
            reached[1:] = [self.any([reached[n + 1], self.all([reached[n], literal])]) for n in range(number)]
        return reached[number]

    def substituted(self, literal: int, values: Mapping[int, int]) -> int:
        """A copy in which some inputs are replaced."""
        cone, pending = set(), [abs(literal)]
        while pending:
            if (gate := pending.pop()) in self._parts and gate not in cone:
                cone.add(gate)
                pending += map(abs, self._parts[gate])
        self.budget.spend(len(cone))
        copies = dict(values)

        def copy(part: int) -> int:
            return copies.get(part, part) if part > 0 else -copies.get(-part, -part)

        for gate in sorted(cone):
            copies[gate] = self.all(map(copy, self._parts[gate]))
        return copy(literal)

    def solve(self, assumptions: Sequence[int]) -> bool:
        self.budget.spend(1 + self.size // 200)
        self._solver.conf_budget(self.budget.left // _STEPS_FOR_A_CONFLICT + 1)
        found = self._solver.solve_limited(assumptions)
        before, self._conflicts = self._conflicts, self._solver.accum_stats()["conflicts"]
        self.budget.spend(self.budget.left + 1 if found is None else _STEPS_FOR_A_CONFLICT * (self._conflicts - before))
        return bool(found)

    def model(self) -> set[int]:
        """The true literals, after a successful `solve`."""
        return set(self._solver.get_model())
