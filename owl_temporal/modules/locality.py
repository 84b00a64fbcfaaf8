"""Modules by syntactic locality (Cuenca Grau, Horrocks, Kazakov and Sattler).

An axiom is *local* if it holds once every name outside the signature is empty (⊥), or else is everything (⊤). The
functions here give a *reason* for that: some names that must stay outside. None means that there is no reason.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from collections.abc import Set as AbstractSet
from typing import TypeVar

from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.conflicts import Axiom
from owl_temporal.reasoning.timed import directions
from owl_temporal.terms import OWL, RDFS

_A = TypeVar("_A", bound=Axiom)
_Reason = tuple[str, ...] | None
_TOPS = {OWL.Thing, OWL.topObjectProperty, OWL.topDataProperty, RDFS.Literal}
_BOTTOMS = {OWL.Nothing, OWL.bottomObjectProperty, OWL.bottomDataProperty}
_INCLUSIONS = {Kind.SubClassOf, Kind.SubObjectPropertyOf, Kind.SubDataPropertyOf}
_DOMAINS = {Kind.ObjectPropertyDomain, Kind.ObjectPropertyRange, Kind.DataPropertyDomain}
_EQUIVALENCES = {
    Kind.EquivalentClasses, Kind.EquivalentObjectProperties, Kind.EquivalentDataProperties,
    Kind.InverseObjectProperties, Kind.SymmetricObjectProperty, Kind.TransitiveObjectProperty,
}  # fmt: skip
_DISJOINT = {Kind.DisjointClasses, Kind.DisjointObjectProperties, Kind.DisjointDataProperties}
_TRUE_OF_NOTHING = {
    Kind.FunctionalObjectProperty, Kind.InverseFunctionalObjectProperty, Kind.FunctionalDataProperty,
    Kind.IrreflexiveObjectProperty, Kind.AsymmetricObjectProperty, Kind.NegativeObjectPropertyAssertion,
    Kind.NegativeDataPropertyAssertion,
}  # fmt: skip
_TRUE_OF_EVERYTHING = {
    Kind.ClassAssertion, Kind.ObjectPropertyAssertion, Kind.DataPropertyAssertion, Kind.ReflexiveObjectProperty
}  # fmt: skip
# They say nothing about classes or properties. A module takes them with the names that they are about.
ACCOMPANYING = {
    Kind.Declaration, Kind.AnnotationAssertion, Kind.SubAnnotationPropertyOf, Kind.AnnotationPropertyDomain,
    Kind.AnnotationPropertyRange, Kind.DatatypeDefinition, Kind.SameIndividual, Kind.DifferentIndividuals,
}  # fmt: skip


def logical(axioms: Iterable[Construct]) -> list[Construct]:
    return [axiom for axiom in axioms if axiom.kind not in ACCOMPANYING]


def names_in(axiom: Axiom) -> Iterable[str]:
    return (axiom.name, axiom.operand) if isinstance(axiom, TemporalAxiom) else leaves(axiom)


def bottom_module(axioms: Sequence[_A], signature: AbstractSet[str]) -> list[_A]:
    return _module(axioms, signature, is_top=False)


def star_module(axioms: Sequence[_A], signature: AbstractSet[str]) -> list[_A]:
    """⊥ and ⊤ in turn, until nothing more goes."""
    found = bottom_module(axioms, signature)
    # A class takes a behaviour from those above it, so they must stay above it.
    inherited = {axiom.name for axiom in found if isinstance(axiom, TemporalAxiom) and axiom.is_inherited}
    signature = {*signature, *inherited}
    while len(smaller := _module(found, signature, is_top=True)) < len(found):
        found = bottom_module(smaller, signature)
    return found


def _module(axioms: Sequence[_A], signature: AbstractSet[str], is_top: bool) -> list[_A]:
    """A local axiom is looked at again only when a name of its reason joins the signature."""
    names, found = set(signature), set[int]()
    locality, waiting = _Locality(names, is_top), defaultdict[str, list[int]](list)
    pending = list(range(len(axioms)))
    while pending:
        if (number := pending.pop()) in found:
            continue
        if (reason := locality.of(axioms[number])) is not None:
            for name in reason:
                waiting[name].append(number)
            continue
        found.add(number)
        for name in names_in(axioms[number]):
            names.add(name)
            pending += waiting.pop(name, ())
    return [axioms[number] for number in sorted(found)]


def _all(reasons: Iterable[_Reason]) -> _Reason:
    found: list[str] = []
    for reason in reasons:
        if reason is None:
            return None
        found += reason
    return tuple(found)


def _any(reasons: Iterable[_Reason]) -> _Reason:
    return next((reason for reason in reasons if reason is not None), None)


class _Locality:
    def __init__(self, signature: AbstractSet[str], is_top: bool) -> None:
        self._signature, self._is_top = signature, is_top

    def of(self, axiom: Axiom) -> _Reason:
        empty, full = self._empty, self._full
        if isinstance(axiom, TemporalAxiom):
            return _all(self._included(body, head) for body, head, _ in directions(axiom))
        kind, parts = axiom
        if kind in _INCLUSIONS or kind in _DOMAINS:
            return self._included(*parts)
        if kind in _EQUIVALENCES:
            return _any(_all(map(test, parts)) for test in (empty, full))
        if kind in _DISJOINT:
            return self._all_but_one_empty(parts)
        if kind is Kind.DisjointUnion:
            whole = self.of(Construct(Kind.EquivalentClasses, (parts[0], Construct(Kind.ObjectUnionOf, parts[1:]))))
            return _all([whole, self._all_but_one_empty(parts[1:])])
        if kind is Kind.DataPropertyRange:
            return () if parts[1] == RDFS.Literal else empty(parts[0])
        if kind is Kind.HasKey:
            return _any(map(empty, (parts[0], *parts[1].parts, *parts[2].parts)))
        return empty(parts[0]) if kind in _TRUE_OF_NOTHING else full(parts[0]) if kind in _TRUE_OF_EVERYTHING else None

    def _included(self, lower: Part, higher: Part) -> _Reason:
        reason = self._empty(lower)
        return self._full(higher) if reason is None else reason

    def _all_but_one_empty(self, parts: Sequence[Part]) -> _Reason:
        reasons = [reason for reason in map(self._empty, parts) if reason is not None]
        return _all(reasons) if len(reasons) >= len(parts) - 1 else None

    def _empty(self, part: Part) -> _Reason:
        if isinstance(part, str):
            if part in _BOTTOMS:
                return ()
            return None if self._is_top or part in self._signature or part in _TOPS else (part,)
        kind, parts = part
        if kind in (Kind.ObjectIntersectionOf, Kind.ObjectSomeValuesFrom, Kind.ObjectPropertyChain):
            return _any(map(self._empty, parts))
        if kind is Kind.ObjectUnionOf:
            return _all(map(self._empty, parts))
        if kind is Kind.ObjectComplementOf:
            return self._full(parts[0])
        if kind is Kind.ObjectAllValuesFrom:
            return _all([self._full(parts[0]), self._empty(parts[1])])
        if "Cardinality" in kind:
            least, most = _bounds(part)
            return _any([self._none(part) if least else None, self._one(part) if most == 0 else None])
        return None if kind in (Kind.ObjectOneOf, Kind.DataAllValuesFrom) else self._empty(parts[0])

    def _full(self, part: Part) -> _Reason:
        if isinstance(part, str):
            if part in _TOPS:
                return ()
            return (part,) if self._is_top and part not in self._signature and part not in _BOTTOMS else None
        kind, parts = part
        if kind in (Kind.ObjectIntersectionOf, Kind.ObjectSomeValuesFrom):
            return _all(map(self._full, parts))
        if kind is Kind.ObjectUnionOf:
            return _any(map(self._full, parts))
        if kind is Kind.ObjectComplementOf:
            return self._empty(parts[0])
        if kind is Kind.ObjectAllValuesFrom:
            return self._included(*parts)
        if kind is Kind.DataAllValuesFrom:
            return () if parts[1] == RDFS.Literal else self._empty(parts[0])
        if "Cardinality" in kind:
            least, most = _bounds(part)
            enough = () if least == 0 else self._one(part) if least == 1 else None
            return _all([enough, () if most is None else self._none(part)])
        # A data range other than a datatype may have no value.
        is_unknown = kind is Kind.ObjectOneOf or (kind is Kind.DataSomeValuesFrom and not isinstance(parts[1], str))
        return None if is_unknown else self._full(parts[0])

    def _none(self, cardinality: Construct) -> _Reason:
        """That nothing has any of what is counted."""
        return self._empty(_counted(cardinality))

    def _one(self, cardinality: Construct) -> _Reason:
        """That everything has at least one."""
        return self._full(_counted(cardinality))


def _bounds(cardinality: Construct) -> tuple[int, int | None]:
    """Only 0, 1 and more matter."""
    number = {"": 0, "1": 1}.get(cardinality.parts[0].lstrip("0"), 2)
    return 0 if "Max" in cardinality.kind else number, None if "Min" in cardinality.kind else number


def _counted(cardinality: Construct) -> Construct:
    _, role, *filler = cardinality.parts
    if cardinality.kind.startswith("Data"):
        return Construct(Kind.DataSomeValuesFrom, (role, *(filler or [RDFS.Literal])))
    return Construct(Kind.ObjectSomeValuesFrom, (role, *(filler or [OWL.Thing])))
