"""An ontology's triples, indexed, with the kind of each property: declared, or else inferred from its use."""

from collections import defaultdict
from collections.abc import Iterable

import polars as pl

from owl_temporal.ontology import rdf_vocabulary as v
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.rdf_pieces import pieces_of
from owl_temporal.terms import OT, OWL, RDF, RDFS, is_built_in

Triple = tuple[str, str, str]

PROPERTY_KINDS = (Kind.ObjectProperty, Kind.DataProperty, Kind.AnnotationProperty)
_OF_SCHEMA = {*v.ON_PROPERTIES, RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith, OWL.inverseOf}
_RELATING = {RDFS.subPropertyOf, OWL.equivalentProperty, OWL.propertyDisjointWith}
_FILLING = {*v.RESTRICTIONS, OWL.onClass, OWL.onDataRange}
_RANGE_TYPES, _RANGE_SIGNS = {RDFS.Datatype, OWL.DataRange}, {OWL.oneOf, OWL.onDatatype, OWL.datatypeComplementOf}
_SCHEMA_TYPES = {*v.DECLARATIONS, *v.CHARACTERISTICS, RDFS.Class, RDF.Property, OWL.Ontology} - {OWL.NamedIndividual}


class Graph:
    """`about` has the objects by predicate of each subject but the `pieces`."""

    def __init__(self, triples: pl.DataFrame, declared: Iterable[tuple[Kind, str]]) -> None:
        self.about: dict[str, dict[str, list[str]]] = {}
        self._kinds: dict[str, set[Kind]] = defaultdict(set)
        self._schema: set[str] = set()
        for kind, entity in declared:
            self._kinds[entity].add(kind)
            if kind is not Kind.NamedIndividual:
                self._schema.add(entity)
        triples = triples.unique(maintain_order=True)
        self.pieces, others = pieces_of(triples)
        by_predicate: dict[str, list[Triple]] = defaultdict(list)
        for triple in zip(*(column.to_list() for column in others), strict=True):
            subject, predicate, object_ = triple
            by_predicate[predicate].append(triple)
            if (about := self.about.get(subject)) is None:
                self.about[subject] = {predicate: [object_]}
            elif predicate in about:
                about[predicate].append(object_)
            else:
                about[predicate] = [object_]
        for subject, _, type_ in by_predicate[RDF.type]:
            if type_ in v.DECLARATIONS:
                self._kinds[subject].add(v.DECLARATIONS[type_])
            if type_ in _SCHEMA_TYPES:
                self._schema.add(subject)
        self.types = set(triples.filter(predicate=RDF.type)["object"].unique())
        self._schema |= self.types
        self._schema.update(subject for name in _OF_SCHEMA for subject, _, _ in by_predicate[name])
        self._schema.update(object_ for _, _, object_ in by_predicate[RDFS.subClassOf])
        self._inferred: dict[str, Kind] = {}
        self._infer(triples, {predicate for predicate in by_predicate if not is_built_in(predicate)})

    def of(self, node: str) -> dict[str, list[str]]:
        return self.about.get(node) or self.pieces.about(node)

    def values(self, node: str, predicate: str) -> list[str]:
        return self.of(node).get(predicate, [])

    def is_data_range(self, node: str) -> bool:
        if node[0] == "<":
            return v.is_built_in_datatype(node) or Kind.Datatype in self._kinds.get(node, ())
        about = self.about.get(node, {})
        if not _RANGE_TYPES.isdisjoint(about.get(RDF.type, ())):
            return True
        if _RANGE_SIGNS.isdisjoint(about):
            return False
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

    def _infer(self, triples: pl.DataFrame, own: set[str]) -> None:
        """`own` are the predicates that are not built in."""
        related: dict[str, list[str]] = defaultdict(list)
        asserted: dict[str, Kind] = {}
        telling = {*own, *_RELATING, *_FILLING, RDFS.range, OWL.inverseOf, OWL.propertyChainAxiom}
        tells = pl.col("predicate").is_in(list(telling)) | pl.col("object").is_in(list(v.CHARACTERISTICS))
        for subject, predicate, object_ in triples.filter(tells).rows():
            if predicate in _RELATING:
                related[subject].append(object_)
                related[object_].append(subject)
            elif predicate == RDFS.range:
                self._note(subject, self.is_data_range(object_))
            elif predicate in _FILLING:
                piece = self.pieces.existentials.get(subject)
                for name in piece[:1] if piece else self.values(subject, OWL.onProperty):
                    if name not in self._inferred:
                        self._note(name, object_[0] == '"' or self.is_data_range(object_))
            elif predicate in (OWL.inverseOf, OWL.propertyChainAxiom) or object_ in v.CHARACTERISTICS:
                self._note(subject, False)
            elif predicate in own and subject not in self._schema:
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
