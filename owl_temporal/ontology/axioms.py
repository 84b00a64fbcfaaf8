"""Axioms and expressions as trees that mirror the OWL 2 Structural Specification.

A leaf is a term (see `owl_temporal.terms`), or the digits of a cardinality.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import partial
from typing import Any, NamedTuple

import polars as pl

# Normalising takes several of Python's 1,000 frames for each level.
MAX_DEPTH = 128


class Kind(StrEnum):
    """The names of the functional-style syntax."""

    @staticmethod
    def _generate_next_value_(name: str, *_: Any) -> str:
        return name

    # Entities
    Class = auto()
    Datatype = auto()
    ObjectProperty = auto()
    DataProperty = auto()
    AnnotationProperty = auto()
    NamedIndividual = auto()
    # Property expressions
    ObjectInverseOf = auto()
    ObjectPropertyChain = auto()
    # Data ranges
    DataIntersectionOf = auto()
    DataUnionOf = auto()
    DataComplementOf = auto()
    DataOneOf = auto()
    DatatypeRestriction = auto()
    # Class expressions
    ObjectIntersectionOf = auto()
    ObjectUnionOf = auto()
    ObjectComplementOf = auto()
    ObjectOneOf = auto()
    ObjectSomeValuesFrom = auto()
    ObjectAllValuesFrom = auto()
    ObjectHasValue = auto()
    ObjectHasSelf = auto()
    ObjectMinCardinality = auto()
    ObjectMaxCardinality = auto()
    ObjectExactCardinality = auto()
    DataSomeValuesFrom = auto()
    DataAllValuesFrom = auto()
    DataHasValue = auto()
    DataMinCardinality = auto()
    DataMaxCardinality = auto()
    DataExactCardinality = auto()
    # Axioms
    Declaration = auto()
    SubClassOf = auto()
    EquivalentClasses = auto()
    DisjointClasses = auto()
    DisjointUnion = auto()
    SubObjectPropertyOf = auto()
    EquivalentObjectProperties = auto()
    DisjointObjectProperties = auto()
    InverseObjectProperties = auto()
    ObjectPropertyDomain = auto()
    ObjectPropertyRange = auto()
    FunctionalObjectProperty = auto()
    InverseFunctionalObjectProperty = auto()
    ReflexiveObjectProperty = auto()
    IrreflexiveObjectProperty = auto()
    SymmetricObjectProperty = auto()
    AsymmetricObjectProperty = auto()
    TransitiveObjectProperty = auto()
    SubDataPropertyOf = auto()
    EquivalentDataProperties = auto()
    DisjointDataProperties = auto()
    DataPropertyDomain = auto()
    DataPropertyRange = auto()
    FunctionalDataProperty = auto()
    DatatypeDefinition = auto()
    HasKey = auto()
    SameIndividual = auto()
    DifferentIndividuals = auto()
    ClassAssertion = auto()
    ObjectPropertyAssertion = auto()
    NegativeObjectPropertyAssertion = auto()
    DataPropertyAssertion = auto()
    NegativeDataPropertyAssertion = auto()
    AnnotationAssertion = auto()
    SubAnnotationPropertyOf = auto()
    AnnotationPropertyDomain = auto()
    AnnotationPropertyRange = auto()
    # Beyond the specification: a bracket of HasKey, a SWRL rule, and a triple that maps to no axiom
    Properties = auto()
    DLSafeRule = auto()
    MalformedTriple = auto()


class Construct(NamedTuple):
    kind: Kind
    # Any, since the kind decides which parts are terms and which are constructs.
    parts: tuple[Any, ...]


Part = str | Construct
# `construct((kind, parts))` is `Construct(kind, parts)` in half the time.
construct: Callable[[tuple[Kind, tuple[Any, ...]]], Construct] = partial(tuple.__new__, Construct)

_SETS = {
    Kind.ObjectIntersectionOf, Kind.ObjectUnionOf, Kind.ObjectOneOf, Kind.DataIntersectionOf, Kind.DataUnionOf,
    Kind.DataOneOf, Kind.Properties,
}  # fmt: skip
_PAIRWISE = {
    Kind.EquivalentClasses,
    Kind.EquivalentObjectProperties,
    Kind.EquivalentDataProperties,
    Kind.SameIndividual,
}
_UNORDERED = _PAIRWISE | {
    Kind.DisjointClasses, Kind.DisjointObjectProperties, Kind.DisjointDataProperties, Kind.DifferentIndividuals,
    Kind.InverseObjectProperties,
}  # fmt: skip


def make(kind: Kind, *parts: Part) -> Construct:
    """Operands whose order means nothing are sorted, so that every syntax gives the same tree."""
    if kind in _SETS:
        ordered = _sorted(parts)
        # Comparing neighbours is quicker than hashing whole trees.
        has_twins = any(map(operator.eq, ordered, ordered[1:]))
        return construct((kind, tuple(dict.fromkeys(ordered)) if has_twins else ordered))
    return construct((kind, _sorted(parts) if kind in _UNORDERED else parts))


def _sorted(parts: Collection[Part]) -> tuple[Part, ...]:
    """Names first. Tuples sort the same way by themselves, unless a name meets a construct in one place."""
    names: list[Any] = []
    others: list[Any] = []
    for part in parts:
        (names if isinstance(part, str) else others).append(part)
    names.sort()
    try:
        others.sort()
    except TypeError:
        return tuple(sorted(parts, key=_order))
    return tuple(names + others)


def _order(part: Part) -> tuple[Any, ...]:
    return ("", part) if isinstance(part, str) else (part.kind, *map(_order, part.parts))


def axioms_of(kind: Kind, *parts: Part) -> list[Construct]:
    """An equivalence of many becomes equivalences of two, which is all that RDF can say."""
    if kind in _PAIRWISE and len(parts) > 2:
        return [make(kind, *pair) for pair in itertools.pairwise(parts)]
    return [make(kind, *parts)]


def from_json(part: Any) -> Any:
    """A part that JSON has made into lists."""
    return part if isinstance(part, str) else Construct(Kind(part[0]), tuple(map(from_json, part[1])))


def declaration(kind: Kind, entity: str) -> Construct:
    return construct((Kind.Declaration, (construct((kind, (entity,))),)))


def leaves(part: Part) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    else:
        for inner in part.parts:
            yield from leaves(inner)


def functional(part: Part, spell: Callable[[str], str] = str) -> str:
    if isinstance(part, str):
        return spell(part)
    name = "" if part.kind is Kind.Properties else part.kind
    return f"{name}({' '.join(functional(inner, spell) for inner in part.parts)})"


TRIPLES = dict.fromkeys(("subject", "predicate", "object"), pl.String)


@dataclass(eq=False)
class Document:
    """What one ontology file holds: axioms, or triples that are mapped once every file's declarations are known."""

    name: str
    iris: list[str] = field(default_factory=list)  # The ontology's IRI, then its version's.
    imports: list[str] = field(default_factory=list)
    prefixes: dict[str, str] = field(default_factory=dict)
    axioms: list[Construct] = field(default_factory=list)
    triples: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=TRIPLES))
    has_header: bool = True
