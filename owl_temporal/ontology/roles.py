"""Property expressions as numbers, with their hierarchy and chains. A role's inverse differs in the last bit."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

from owl_temporal.graphs import reachable
from owl_temporal.ontology.axioms import Construct, Kind, Part
from owl_temporal.terms import OWL

_OF_PROPERTIES = frozenset(kind for kind in Kind if "Propert" in kind)


def inverse(role: int) -> int:
    return role ^ 1


class Roles:
    """The hierarchy and the chains are closed under inverses. Every role is above and below itself."""

    def __init__(self, axioms: Iterable[Construct]) -> None:
        self.names: list[str] = []
        self._numbers: dict[str, int] = {}
        self._parents: dict[int, list[int]] = defaultdict(list)
        self._children: dict[int, list[int]] = defaultdict(list)
        # Each chain with its result, and the axiom that states it. Transitivity is the chain r, r.
        self.chains: dict[tuple[tuple[int, ...], int], Construct] = {}
        self.joints: set[int] = set()
        for axiom in axioms:
            if axiom.kind in _OF_PROPERTIES:
                self._read(axiom)
        self._remember()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("above", "below")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._remember()

    def _remember(self) -> None:
        self.above = cache(lambda role: frozenset(reachable([role], lambda r: self._parents.get(r, ()))))
        self.below = cache(lambda role: frozenset(reachable([role], lambda r: self._children.get(r, ()))))

    def state(self) -> list[Any]:
        """As JSON. The chains' axioms are left out, since only compiling needs them."""
        return [self.names, [(sub, sup) for sub, sups in self._parents.items() for sup in sups], list(self.chains)]

    @classmethod
    def from_state(cls, state: list[Any]) -> "Roles":
        roles, (names, inclusions, chains) = cls([]), state
        for name in names:
            roles.number(name)
        for sub, sup in inclusions:
            roles._parents[sub].append(sup)
            roles._children[sup].append(sub)
        roles.chains = {(tuple(parts), result): Construct(Kind.SubObjectPropertyOf, ()) for parts, result in chains}
        return roles

    def number(self, expression: Part) -> int:
        if isinstance(expression, Construct):
            return inverse(self.number(expression.parts[0]))
        if expression not in self._numbers:
            self._numbers[expression] = 2 * len(self.names)
            self.names.append(expression)
        return self._numbers[expression]

    def name(self, role: int) -> str:
        return self.names[role // 2]

    def joint(self, roles: frozenset[int]) -> int:
        """A role for a link that has just these roles. No fact has it, so it is listed below none of them."""
        role = self.number(f"all of {sorted(roles)}")
        self._parents[role], self._parents[inverse(role)] = list(roles), list(map(inverse, roles))
        self.joints.add(role)
        return role

    def _read(self, axiom: Construct) -> None:
        match axiom:
            case Construct(
                Kind.SubObjectPropertyOf | Kind.SubDataPropertyOf, (_, OWL.topObjectProperty | OWL.topDataProperty)
            ):
                pass
            case Construct(Kind.SubObjectPropertyOf, (Construct(Kind.ObjectPropertyChain, parts), result)):
                self._chain(tuple(map(self.number, parts)), self.number(result), axiom)
            case Construct(Kind.TransitiveObjectProperty, (name,)):
                self._chain((self.number(name),) * 2, self.number(name), axiom)
            case Construct(Kind.SubObjectPropertyOf | Kind.SubDataPropertyOf, (sub, sup)):
                self._include(self.number(sub), self.number(sup))
            case Construct(Kind.EquivalentObjectProperties | Kind.EquivalentDataProperties, (one, other)):
                self._include(self.number(one), self.number(other))
                self._include(self.number(other), self.number(one))
            case Construct(Kind.InverseObjectProperties | Kind.SymmetricObjectProperty, parts):
                self._include(self.number(parts[0]), inverse(self.number(parts[-1])))
                self._include(self.number(parts[-1]), inverse(self.number(parts[0])))

    def _include(self, sub: int, sup: int) -> None:
        for child, parent in ((sub, sup), (inverse(sub), inverse(sup))):
            self._parents[child].append(parent)
            self._children[parent].append(child)

    def _chain(self, parts: tuple[int, ...], result: int, axiom: Construct) -> None:
        if len(parts) == 1:
            self._include(parts[0], result)
        else:
            self.chains[parts, result] = self.chains[tuple(map(inverse, reversed(parts))), inverse(result)] = axiom

    @cached_property
    def composite(self) -> frozenset[int]:
        """The roles that a chain can lead to: those that are not simple."""
        return frozenset().union(*(self.above(result) for _, result in self.chains))

    def strict_parts(self, parts: tuple[int, ...], result: int) -> tuple[int, ...]:
        """The parts of a chain that must lie strictly below its result for it to be regular (section 11.2)."""
        same = self.above(result) & self.below(result)
        if len(parts) == 2 and same.issuperset(parts):
            return ()
        return parts[1:] if parts[0] in same else parts[:-1] if parts[-1] in same else parts

    @cached_property
    def irregular(self) -> dict[int, Construct]:
        """The results of chains that depend on themselves in a way that no finite automaton captures."""
        used_by = defaultdict(list)
        for parts, result in self.chains:
            for part in self.strict_parts(parts, result):
                used_by[part].append(result)
        found = {}
        for (parts, result), axiom in self.chains.items():
            higher = reachable([result, inverse(result)], lambda role: (*self.above(role), *used_by[role]))
            if higher.intersection(self.strict_parts(parts, result)):
                found[result] = axiom
        return found
