"""The axioms that can come into play from some names on: a locality-based module, in the sense of ⊥-locality."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.conflicts import Axiom
from owl_temporal.terms import OWL

_INCLUSIONS = (
    Kind.SubClassOf, Kind.SubObjectPropertyOf, Kind.SubDataPropertyOf,
    Kind.ObjectPropertyDomain, Kind.ObjectPropertyRange, Kind.DataPropertyDomain, Kind.DataPropertyRange,
)  # fmt: skip
_DISJOINT = (Kind.DisjointClasses, Kind.DisjointObjectProperties, Kind.DisjointDataProperties)
_NEEDING_ALL = (Kind.ObjectIntersectionOf, Kind.ObjectSomeValuesFrom, Kind.ObjectPropertyChain, Kind.ObjectInverseOf)
_NEEDING_FIRST = (Kind.ObjectHasValue, Kind.ObjectHasSelf, Kind.DataHasValue, Kind.DataSomeValuesFrom)
_ALWAYS = (OWL.Thing, OWL.topObjectProperty, OWL.topDataProperty)


class Reach:
    def __init__(self, axioms: Sequence[Axiom]) -> None:
        self._axioms = axioms
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for number, axiom in enumerate(axioms):
            for name in _names(axiom, only_left=True):
                self._by_name[name].append(number)
        always = set(_ALWAYS)
        self._first = [number for number, axiom in enumerate(axioms) if _applies(axiom, always)]

    def of(self, names: Iterable[str]) -> list[Axiom]:
        """In the order in which they are reached, so that a search for a minimal part prefers the near ones."""
        known, found = {*_ALWAYS, *names}, dict[int, None]()
        pending = [*self._first, *(number for name in sorted(known) for number in self._by_name.get(name, ()))]
        for number in pending:
            if number not in found and _applies(axiom := self._axioms[number], known):
                found[number] = None
                # What is disjoint from a class does not come to hold through it.
                for name in () if isinstance(axiom, Construct) and axiom.kind in _DISJOINT else _names(axiom):
                    if name not in known:
                        known.add(name)
                        pending += self._by_name.get(name, ())
        return [self._axioms[number] for number in found]


def _names(axiom: Axiom, only_left: bool = False) -> Iterator[str]:
    if isinstance(axiom, TemporalAxiom):
        return iter((axiom.name, axiom.operand))
    return leaves(axiom.parts[0] if only_left and axiom.kind in _INCLUSIONS else axiom)


def _applies(axiom: Axiom, known: set[str]) -> bool:
    if isinstance(axiom, TemporalAxiom):
        return not known.isdisjoint(_names(axiom))
    if axiom.kind in _INCLUSIONS:
        return _can_hold(axiom.parts[0], known)
    if axiom.kind in _DISJOINT:
        return sum(_can_hold(part, known) for part in axiom.parts) > 1
    if axiom.kind in (Kind.ReflexiveObjectProperty, Kind.ClassAssertion):
        return True
    return any(_can_hold(part, known) for part in axiom.parts)


def _can_hold(part: Part, known: set[str]) -> bool:
    """False where the expression is empty as long as each unknown name is."""
    if isinstance(part, str):
        return part in known
    if part.kind in _NEEDING_ALL:
        return all(_can_hold(inner, known) for inner in part.parts)
    if part.kind in _NEEDING_FIRST:
        return _can_hold(part.parts[0], known)
    return part.kind is not Kind.ObjectUnionOf or any(_can_hold(inner, known) for inner in part.parts)
