"""From triples to axioms (OWL 2 Mapping to RDF Graphs, section 3). What maps to none becomes a MalformedTriple."""

import re
from collections.abc import Iterable
from functools import cache

import polars as pl

from owl_temporal.errors import LimitError
from owl_temporal.ontology import rdf_vocabulary as v
from owl_temporal.ontology.axioms import MAX_DEPTH, Construct, Kind, Part, declaration, make
from owl_temporal.ontology.rdf_graph import PROPERTY_KINDS, Graph, Triple
from owl_temporal.ontology.rdf_plain import Measured, Plain
from owl_temporal.ontology.signature import is_well_formed
from owl_temporal.terms import OWL, RDF, RDFS, XSD, Vocabulary, is_built_in, literal

_SWRL = Vocabulary("http://www.w3.org/2003/11/swrl#")
_MAX_SIZE = 100_000

_FACETS = {*v.RESTRICTIONS, *v.CARDINALITIES, *v.QUALIFIED, OWL.hasSelf}
_OF_CLASSES = {RDFS.subClassOf, OWL.equivalentClass}
_DEFINING = {*v.BOOLEANS, *v.COMPLEMENTS, OWL.onProperty, OWL.onDatatype}
# Triples with these predicates or types are read with the node that they describe.
_PARTS = {
    *_FACETS, OWL.onClass, OWL.onDataRange, OWL.withRestrictions,
    OWL.members, OWL.distinctMembers, OWL.imports, OWL.versionIRI, RDF.first, RDF.rest, OWL.sourceIndividual,
    OWL.assertionProperty, OWL.targetIndividual, OWL.targetValue,
}  # fmt: skip
_PART_TYPES = {OWL.Restriction, OWL.Ontology, OWL.DataRange, RDF.List, RDF.Property}
_ANNOTATING_TYPES = {OWL.Axiom, OWL.Annotation}
_GROUPING_TYPES = {OWL.AllDisjointClasses, OWL.AllDisjointProperties, OWL.AllDifferent, OWL.NegativePropertyAssertion}
_OWL_1_TYPES = {RDFS.Class: Kind.Class, OWL.OntologyProperty: Kind.AnnotationProperty}


class _MalformedError(Exception):
    pass


def axioms_from(triples: pl.DataFrame, declared: Iterable[tuple[Kind, str]]) -> list[Construct]:
    return _Mapping(Graph(triples, declared)).axioms()


class _Mapping:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._is_data = cache(lambda name: graph.property_kind(name) is Kind.DataProperty)
        self._plain = Plain(graph)
        self._expressions: dict[str, Measured] = {}
        self._of_rules = {name for name in graph.types if name in _SWRL}
        self._open: list[str] = []
        self._size = 0
        self._deepest = 0

    def axioms(self) -> list[Construct]:
        found: list[Construct] = []
        for subject, about in self.graph.about.items():
            types = about.get(RDF.type, ())
            triples = [(subject, predicate, object_) for predicate, objects in about.items() for object_ in objects]
            if not _ANNOTATING_TYPES.isdisjoint(types):
                triples = self._annotated(subject)
            elif not _GROUPING_TYPES.isdisjoint(types):
                triples = [(subject, RDF.type, name) for name in types if name in _GROUPING_TYPES]
            elif not self._of_rules.isdisjoint(types):
                found += [make(Kind.DLSafeRule, subject)] if _SWRL.Imp in types else []
                continue
            for triple in triples:
                self._open.clear()
                self._size = self._deepest = 0
                try:
                    if axiom := self._axiom(*triple):
                        found.append(axiom)
                except _MalformedError:
                    found.append(make(Kind.MalformedTriple, *triple))
                except LimitError as error:
                    raise LimitError(
                        f"An expression in the ontology, under {triple[1]} of {triple[0]}, {error}."
                    ) from None
        return found

    def _annotated(self, node: str) -> list[Triple]:
        """The triple that an annotation is about, where the file does not state it as well."""
        source, predicate, target = (
            self.graph.values(node, name) for name in (OWL.annotatedSource, OWL.annotatedProperty, OWL.annotatedTarget)
        )
        if not (source and predicate and target) or target[0] in self.graph.values(source[0], predicate[0]):
            return []
        is_axiom = OWL.Axiom in self.graph.values(node, RDF.type)
        return [(source[0], predicate[0], target[0])] if is_axiom else []

    def _axiom(self, subject: str, predicate: str, object_: str) -> Construct | None:
        if predicate == RDF.type:
            return self._typing(subject, object_)
        if predicate in _OF_CLASSES and (one := self._plain[subject]) and (other := self._plain[object_]):
            return make(v.BINARY[predicate], one[0], other[0])
        if predicate in _PARTS and not self._is_whole(subject, predicate):
            raise _MalformedError
        if predicate in _PARTS or (predicate in XSD and subject[0] == "_"):
            return None
        if subject[0] == "_" and (predicate in _DEFINING or self._is_inverse(subject, predicate)):
            return None
        if predicate in _DEFINING:
            # OWL 1 defines a named class by describing it as if it were a blank node.
            kind = Kind.DatatypeDefinition if self.graph.is_data_range(subject) else Kind.EquivalentClasses
            return self._build(kind, subject, self._define(subject, predicate, object_))
        if predicate == OWL.equivalentClass and (
            self.graph.is_data_range(subject) or self.graph.is_data_range(object_)
        ):
            return self._of(Kind.DatatypeDefinition, subject, object_)
        if predicate in (OWL.sameAs, OWL.differentFrom):
            return self._build(v.BINARY[predicate], subject, object_)
        if predicate in v.BINARY:
            return self._of(v.BINARY[predicate], subject, object_)
        if predicate == RDFS.subPropertyOf and (chain := self.graph.values(subject, OWL.propertyChain)):
            return self._chain(chain[0], object_)
        if predicate == OWL.propertyChain and self.graph.values(subject, RDFS.subPropertyOf):
            return None
        if predicate in (OWL.propertyChainAxiom, OWL.propertyChain):
            return self._chain(object_, subject)
        if predicate in v.ON_PROPERTIES:
            return self._on_property(subject, predicate, object_)
        if predicate == OWL.disjointUnionOf:
            return self._of(Kind.DisjointUnion, subject, *self._list(object_))
        if predicate == OWL.hasKey:
            keys = self._list(object_)
            brackets = (self._of(Kind.Properties, *(k for k in keys if self._is_data(k) == data)) for data in (0, 1))
            return self._build(Kind.HasKey, self._expression(subject), *brackets)
        return self._assertion(subject, predicate, object_)

    def _is_whole(self, node: str, part: str) -> bool:
        """Whether the node has what such a part belongs to. The parts of a typed grouping never come here."""
        if part in (RDF.first, RDF.rest, OWL.imports, OWL.versionIRI):
            return True
        return bool(self.graph.values(node, OWL.onProperty) or self.graph.values(node, OWL.onDatatype))

    def _typing(self, subject: str, type_: str) -> Construct | None:
        if kind := v.DECLARATIONS.get(type_) or _OWL_1_TYPES.get(type_):
            is_datatype = type_ == RDFS.Class and self.graph.is_data_range(subject)
            return declaration(kind, subject) if subject[0] == "<" and not is_datatype else None
        if type_ in _PART_TYPES:
            return None
        if type_ in v.CHARACTERISTICS:
            return self._of(v.CHARACTERISTICS[type_], subject)
        if type_ == OWL.FunctionalProperty:
            return self._of(
                Kind.FunctionalDataProperty if self._is_data(subject) else Kind.FunctionalObjectProperty, subject
            )
        if type_ in (OWL.DeprecatedClass, OWL.DeprecatedProperty):
            return make(Kind.AnnotationAssertion, OWL.deprecated, subject, literal("true", XSD.boolean))
        if type_ in _GROUPING_TYPES:
            return self._grouping(subject, type_)
        if is_built_in(type_) and type_ not in (OWL.Thing, OWL.Nothing):
            raise _MalformedError
        return self._build(Kind.ClassAssertion, self._expression(type_), subject)

    def _grouping(self, node: str, type_: str) -> Construct:
        if type_ == OWL.NegativePropertyAssertion:
            is_data = bool(self.graph.values(node, OWL.targetValue))
            return self._build(
                Kind.NegativeDataPropertyAssertion if is_data else Kind.NegativeObjectPropertyAssertion,
                self._expression(self._one(node, OWL.assertionProperty)),
                self._one(node, OWL.sourceIndividual),
                self._one(node, OWL.targetValue if is_data else OWL.targetIndividual),
            )
        members = self._list(
            self._one(node, OWL.members if self.graph.values(node, OWL.members) else OWL.distinctMembers)
        )
        if type_ == OWL.AllDifferent:
            return self._build(Kind.DifferentIndividuals, *members)
        if type_ == OWL.AllDisjointClasses:
            return self._of(Kind.DisjointClasses, *members)
        is_data = any(map(self._is_data, members))
        return self._of(Kind.DisjointDataProperties if is_data else Kind.DisjointObjectProperties, *members)

    def _on_property(self, subject: str, predicate: str, object_: str) -> Construct:
        property_kind = self.graph.property_kind(subject) or Kind.ObjectProperty
        kind = v.ON_PROPERTIES[predicate][PROPERTY_KINDS.index(property_kind)]
        if kind is None:
            raise _MalformedError
        return (
            self._build(kind, subject, object_)
            if property_kind is Kind.AnnotationProperty
            else self._of(kind, subject, object_)
        )

    def _assertion(self, subject: str, predicate: str, object_: str) -> Construct:
        kind = self.graph.property_kind(predicate)
        if kind is None and is_built_in(predicate):
            raise _MalformedError
        if kind is Kind.AnnotationProperty or (kind is None and self.graph.is_schema(subject)):
            return Construct(Kind.AnnotationAssertion, (predicate, subject, object_))
        is_data = object_[0] == '"'
        return Construct(
            Kind.DataPropertyAssertion if is_data else Kind.ObjectPropertyAssertion, (predicate, subject, object_)
        )

    def _chain(self, cell: str, result: str) -> Construct:
        chain = self._of(Kind.ObjectPropertyChain, *self._list(cell))
        return self._build(Kind.SubObjectPropertyOf, chain, self._expression(result))

    def _is_inverse(self, node: str, predicate: str) -> bool:
        return predicate == OWL.inverseOf and len(self.graph.values(node, predicate)) == 1

    def _expression(self, node: str) -> Part:
        if node[0] != "_":
            return node
        if known := self._expressions.get(node) or self._plain[node]:
            expression, size, depth = known
            self._size += size
            self._reach(len(self._open) + depth)
        else:
            if node in self._open:
                raise _MalformedError
            before, beside, self._deepest = self._size, self._deepest, 0
            self._open.append(node)
            self._reach(len(self._open))
            expression = self._described(node)
            self._open.pop()
            self._size += 1
            self._expressions[node] = expression, self._size - before, self._deepest - len(self._open)
            self._deepest = max(self._deepest, beside)
        if self._size > _MAX_SIZE:
            raise LimitError(f"has more parts than the limit of {_MAX_SIZE:,}")
        return expression

    def _reach(self, depth: int) -> None:
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise LimitError(f"is nested deeper than the limit of {MAX_DEPTH}")

    def _described(self, node: str) -> Part:
        about = self.graph.of(node)
        defining = [(p, o) for p in about if p in _DEFINING or p == OWL.inverseOf for o in about[p]]
        if len(defining) != 1:
            raise _MalformedError
        return self._define(node, *defining[0])

    def _define(self, node: str, predicate: str, object_: str) -> Part:
        if predicate == OWL.inverseOf:
            return self._of(Kind.ObjectInverseOf, object_)
        if predicate in v.COMPLEMENTS:
            return self._of(v.COMPLEMENTS[predicate], object_)
        if predicate == OWL.onProperty:
            return self._restriction(node, object_)
        if predicate == OWL.onDatatype:
            facets = (self.graph.of(cell) for cell in self._list(self._one(node, OWL.withRestrictions)))
            pairs = [part for about in facets for facet in about for value in about[facet] for part in (facet, value)]
            return self._build(Kind.DatatypeRestriction, object_, *pairs)
        members = self._list(object_)
        kind = v.BOOLEANS[predicate][self.graph.is_data_range(node) or any(map(self.graph.is_data_range, members))]
        if len(members) == 1 and predicate != OWL.oneOf:
            return self._expression(members[0])
        return self._build(kind, *members) if predicate == OWL.oneOf else self._of(kind, *members)

    def _restriction(self, node: str, name: str) -> Construct:
        about = self.graph.of(node)
        facets = [*_FACETS.intersection(about)]
        if len(facets) != 1:
            raise _MalformedError
        facet, value = facets[0], self._one(node, facets[0])
        if facet in v.RESTRICTIONS and facet != OWL.hasValue:
            return self._quantified(facet, name, value)
        property_ = self._expression(name)
        if facet == OWL.hasSelf:
            if not value.startswith(('"true"', '"1"')):
                raise _MalformedError
            return self._build(Kind.ObjectHasSelf, property_)
        if facet == OWL.hasValue:
            return self._build(v.RESTRICTIONS[facet][value[0] == '"'], property_, value)
        if not (number := re.match(r'"\s*\+?0*([0-9]+)\s*"', value)):
            raise _MalformedError
        fillers = [*about.get(OWL.onClass, ()), *about.get(OWL.onDataRange, ())]
        if facet in v.QUALIFIED and not fillers:
            raise _MalformedError
        kind = v.CARDINALITIES[v.QUALIFIED.get(facet, facet)][self._is_data(name) or OWL.onDataRange in about]
        return self._build(kind, number[1], property_, *map(self._expression, fillers))

    def _quantified(self, facet: str, name: str, filler: str) -> Construct:
        is_data = self._is_data(name) or self.graph.is_data_range(filler)
        return self._build(v.RESTRICTIONS[facet][is_data], self._expression(name), self._expression(filler))

    def _one(self, node: str, predicate: str) -> str:
        try:
            [value] = self.graph.values(node, predicate)
        except ValueError:
            raise _MalformedError from None
        return value

    def _list(self, cell: str) -> list[str]:
        members: dict[str, str] = {}
        while cell != RDF.nil:
            if cell in members:
                raise _MalformedError
            first, rest = self.graph.pieces.cells.get(cell) or (self._one(cell, RDF.first), self._one(cell, RDF.rest))
            members[cell], cell = first, rest
        return list(members.values())

    def _of(self, kind: Kind, *nodes: str) -> Construct:
        return self._build(kind, *map(self._expression, nodes))

    @staticmethod
    def _build(kind: Kind, *parts: Part) -> Construct:
        construct = make(kind, *parts)
        if not is_well_formed(construct):
            raise _MalformedError
        return construct
