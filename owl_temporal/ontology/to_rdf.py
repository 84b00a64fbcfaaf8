"""From axioms to triples (OWL 2 Mapping to RDF Graphs, section 2)."""

import itertools
from collections.abc import Iterable, Mapping

from owl_temporal.ontology import rdf_vocabulary as v
from owl_temporal.ontology.axioms import Construct, Kind, Part
from owl_temporal.ontology.rdf_graph import Triple
from owl_temporal.terms import OWL, RDF, RDFS, XSD, literal


def _by_kind(*tables: Mapping[str, Kind | tuple[Kind | None, ...]]) -> dict[Kind | None, str]:
    items = (item for table in tables for item in table.items())
    return {kind: term for term, kinds in items for kind in (kinds if isinstance(kinds, tuple) else (kinds,))}


_TYPES = _by_kind(v.DECLARATIONS, v.CHARACTERISTICS) | {
    Kind.FunctionalObjectProperty: OWL.FunctionalProperty,
    Kind.FunctionalDataProperty: OWL.FunctionalProperty,
}
_BINARY = _by_kind(v.BINARY, v.ON_PROPERTIES) | {Kind.DatatypeDefinition: OWL.equivalentClass}
_BOOLEANS, _COMPLEMENTS = _by_kind(v.BOOLEANS), _by_kind(v.COMPLEMENTS)
_RESTRICTIONS, _CARDINALITIES = _by_kind(v.RESTRICTIONS), _by_kind(v.CARDINALITIES)
_QUALIFIED = {plain: qualified for qualified, plain in v.QUALIFIED.items()}
_GROUPS = {
    Kind.DisjointClasses: OWL.AllDisjointClasses,
    Kind.DisjointObjectProperties: OWL.AllDisjointProperties,
    Kind.DisjointDataProperties: OWL.AllDisjointProperties,
    Kind.DifferentIndividuals: OWL.AllDifferent,
}


def triples_from(axioms: Iterable[Construct]) -> list[Triple]:
    writer = _Writer()
    for axiom in axioms:
        writer.axiom(axiom)
    return writer.triples


class _Writer:
    def __init__(self) -> None:
        self.triples: list[Triple] = []
        self._numbers = itertools.count(1)

    def axiom(self, axiom: Construct) -> None:
        kind, parts = axiom
        match axiom:
            case Construct(Kind.Declaration, (entity,)):
                self._add(entity.parts[0], RDF.type, _TYPES[entity.kind])
            case Construct(Kind.SubObjectPropertyOf, (Construct(Kind.ObjectPropertyChain, chain), result)):
                self._add(result, OWL.propertyChainAxiom, self._list(chain))
            case Construct(Kind.DisjointUnion, (whole, *members)):
                self._add(whole, OWL.disjointUnionOf, self._list(members))
            case Construct(Kind.HasKey, (keyed, objects, data)):
                self._add(keyed, OWL.hasKey, self._list((*objects.parts, *data.parts)))
            case Construct(Kind.ClassAssertion, (type_, individual)):
                self._add(individual, RDF.type, type_)
            case Construct(Kind.ObjectPropertyAssertion, (Construct(parts=(name,)), subject, object_)):
                self._add(object_, name, subject)
            case Construct(Kind.ObjectPropertyAssertion | Kind.DataPropertyAssertion | Kind.AnnotationAssertion):
                self._add(parts[1], parts[0], parts[2])
            case Construct(Kind.NegativeObjectPropertyAssertion | Kind.NegativeDataPropertyAssertion):
                target = OWL.targetValue if kind is Kind.NegativeDataPropertyAssertion else OWL.targetIndividual
                about = zip((OWL.assertionProperty, OWL.sourceIndividual, target), parts, strict=True)
                self._node(OWL.NegativePropertyAssertion, *about)
            case _ if kind in _GROUPS and len(parts) != 2:
                self._node(_GROUPS[kind], (OWL.members, self._list(parts)))
            case _ if kind in _BINARY:
                self._add(parts[0], _BINARY[kind], parts[-1])
            case _ if kind in _TYPES:
                self._add(parts[0], RDF.type, _TYPES[kind])

    def _term(self, part: Part) -> str:
        if isinstance(part, str):
            return part
        kind, parts = part
        is_data = kind.startswith("Data")
        type_ = RDFS.Datatype if is_data else OWL.Class
        if kind is Kind.ObjectInverseOf:
            return self._node(None, (OWL.inverseOf, parts[0]))
        if kind in _BOOLEANS:
            return self._node(type_, (_BOOLEANS[kind], self._list(parts)))
        if kind in _COMPLEMENTS:
            return self._node(type_, (_COMPLEMENTS[kind], parts[0]))
        if kind is Kind.DatatypeRestriction:
            facets = [self._node(None, facet) for facet in zip(parts[1::2], parts[2::2], strict=True)]
            return self._node(type_, (OWL.onDatatype, parts[0]), (OWL.withRestrictions, self._list(facets)))
        if kind is Kind.ObjectHasSelf:
            return self._node(OWL.Restriction, (OWL.onProperty, parts[0]), (OWL.hasSelf, literal("true", XSD.boolean)))
        if kind in _RESTRICTIONS:
            return self._node(OWL.Restriction, (OWL.onProperty, parts[0]), (_RESTRICTIONS[kind], parts[1]))
        number, name, *fillers = parts
        facet = _QUALIFIED[_CARDINALITIES[kind]] if fillers else _CARDINALITIES[kind]
        return self._node(
            OWL.Restriction,
            (OWL.onProperty, name),
            (facet, literal(number, XSD.nonNegativeInteger)),
            *((OWL.onDataRange if is_data else OWL.onClass, filler) for filler in fillers),
        )

    def _add(self, subject: Part, predicate: str, object_: Part) -> None:
        self.triples.append((self._term(subject), predicate, self._term(object_)))

    def _node(self, type_: str | None, *about: tuple[str, Part]) -> str:
        node = f"_:x{next(self._numbers)}"
        for predicate, object_ in ((RDF.type, type_), *about) if type_ else about:
            self._add(node, predicate, object_)
        return node

    def _list(self, members: Iterable[Part]) -> str:
        rest = RDF.nil
        for member in reversed(list(members)):
            rest = self._node(None, (RDF.first, member), (RDF.rest, rest))
        return rest
