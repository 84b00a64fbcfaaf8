"""An ontology's triples, indexed, with the kind of each property: declared, or else inferred from its use."""

from collections import defaultdict
from collections.abc import Iterable

from owl_temporal.ontology import rdf_vocabulary as v
from owl_temporal.ontology.axioms import Kind
from owl_temporal.terms import OT, OWL, RDF, RDFS, is_built_in

Triple = tuple[str, str, str]

PROPERTY_KINDS = (Kind.ObjectProperty, Kind.DataProperty, Kind.AnnotationProperty)
_OF_SCHEMA = {*v.ON_PROPERTIES, RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith, OWL.inverseOf}
_SCHEMA_TYPES = {*v.DECLARATIONS, *v.CHARACTERISTICS, RDFS.Class, RDF.Property, OWL.Ontology} - {OWL.NamedIndividual}


class Graph:
    def __init__(self, triples: Iterable[Triple], declared: Iterable[tuple[Kind, str]]) -> None:
        self.about: dict[str, dict[str, list[str]]] = {}
        self._kinds: dict[str, set[Kind]] = defaultdict(set)
        self._schema: set[str] = set()
        for kind, entity in declared:
            self._kinds[entity].add(kind)
            if kind is not Kind.NamedIndividual:
                self._schema.add(entity)
        self.triples = list(dict.fromkeys(triples))
        for subject, predicate, object_ in self.triples:
            self.about.setdefault(subject, {}).setdefault(predicate, []).append(object_)
            if predicate == RDF.type and object_ in v.DECLARATIONS:
                self._kinds[subject].add(v.DECLARATIONS[object_])
            if predicate in _OF_SCHEMA or (predicate == RDF.type and object_ in _SCHEMA_TYPES):
                self._schema.add(subject)
            if predicate in (RDFS.subClassOf, RDF.type):
                self._schema.add(object_)
        self._inferred: dict[str, Kind] = {}
        self._infer()

    def values(self, node: str, predicate: str) -> list[str]:
        return self.about.get(node, {}).get(predicate, [])

    def is_data_range(self, node: str) -> bool:
        if node[0] == "<":
            return v.is_built_in_datatype(node) or Kind.Datatype in self._kinds.get(node, ())
        about = self.about.get(node, {})
        if {RDFS.Datatype, OWL.DataRange} & set(about.get(RDF.type, ())):
            return True
        firsts = [first for cell in about.get(OWL.oneOf, ()) for first in self.values(cell, RDF.first)]
        return OWL.onDatatype in about or OWL.datatypeComplementOf in about or any(first[0] == '"' for first in firsts)

    def property_kind(self, node: str) -> Kind | None:
        if node in v.ANNOTATION_PROPERTIES or node in OT:
            return Kind.AnnotationProperty
        if node in (OWL.topDataProperty, OWL.bottomDataProperty):
            return Kind.DataProperty
        if node[0] == "_" or node in (OWL.topObjectProperty, OWL.bottomObjectProperty):
            return Kind.ObjectProperty
        declared = self._kinds.get(node, ())
        return next((kind for kind in PROPERTY_KINDS if kind in declared), self._inferred.get(node))

    def is_schema(self, node: str) -> bool:
        """Whether the node is a class, a property or an ontology, so that what is said of it annotates it."""
        return node in self._schema

    def _infer(self) -> None:
        related: dict[str, list[str]] = defaultdict(list)
        asserted: dict[str, Kind] = {}
        for subject, predicate, object_ in self.triples:
            if predicate in (RDFS.subPropertyOf, OWL.equivalentProperty, OWL.propertyDisjointWith):
                related[subject].append(object_)
                related[object_].append(subject)
            elif predicate == RDFS.range:
                self._note(subject, self.is_data_range(object_))
            elif predicate in v.RESTRICTIONS or predicate in (OWL.onClass, OWL.onDataRange):
                for name in self.values(subject, OWL.onProperty):
                    self._note(name, object_[0] == '"' or self.is_data_range(object_))
            elif predicate in (OWL.inverseOf, OWL.propertyChainAxiom) or object_ in v.CHARACTERISTICS:
                self._note(subject, False)
            elif not is_built_in(predicate) and subject not in self._schema:
                asserted.setdefault(predicate, Kind.DataProperty if object_[0] == '"' else Kind.ObjectProperty)
        for name, kind in asserted.items():
            if name in self._schema:
                self._inferred.setdefault(name, kind)
        pending = [name for name in related if self.property_kind(name)]
        while pending:
            name = pending.pop()
            for other in related[name]:
                if not self.property_kind(other):
                    self._inferred[other] = self.property_kind(name) or Kind.ObjectProperty
                    pending.append(other)

    def _note(self, name: str, is_data: bool) -> None:
        self._inferred.setdefault(name, Kind.DataProperty if is_data else Kind.ObjectProperty)
