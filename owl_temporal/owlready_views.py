"""A snapshot and a result's rows as owlready2 objects."""

import datetime
import decimal
from collections import namedtuple
from typing import Any

import owlready2
import polars as pl
import rdflib

from owl_temporal import rdf
from owl_temporal.answering.answer import Answer
from owl_temporal.answering.model import Model
from owl_temporal.answering.origin import Origin
from owl_temporal.errors import InputError, warnings_held
from owl_temporal.explaining.resolution import span_of
from owl_temporal.exporting import snapshot
from owl_temporal.facts.fetch import EVERYTHING, POSITIONS, Fetch
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.owlready import to_owlready
from owl_temporal.ontology.rdf_graph import Triple
from owl_temporal.ontology.rdf_vocabulary import ANNOTATION_PROPERTIES, DECLARATIONS
from owl_temporal.rdflib_terms import to_rdflib
from owl_temporal.reasoning.reasoner import individuals_of
from owl_temporal.sparql.syntax import Edge, Form
from owl_temporal.terms import OWL, RDF, is_built_in, is_iri, is_literal, local_name

# Where the terms that only the data has are declared, so that the user's own ontologies stay as they are.
_ANSWERS = "urn:owl-temporal:answers#"
_TYPES = {kind: term for term, kind in DECLARATIONS.items()}
_s, _p, _o = map(pl.col, POSITIONS)


def ontology_at(model: Model, time: object) -> Any:
    with warnings_held():
        clock, tick = model.facts.record.clock, span_of(time, model, "the snapshot's time").start
    if isinstance(time, str) and time.strip().upper() in (Edge.FIRST, Edge.LAST):
        time = clock.show(tick) if clock.calendar else tick
    # The ontology's own assertions come with it, in its spelling.
    facts = snapshot(model, time).join(model.schema.assertions, on=POSITIONS, how="anti").sort(POSITIONS)
    triples = [(str(quad.subject), str(quad.predicate), str(quad.object)) for quad in rdf.parse_terms(facts)]
    return to_owlready(model.schema.ontology, [*_declarations(model, facts), *triples])


def _declarations(model: Model, facts: pl.DataFrame) -> list[Triple]:
    """owlready2 overlooks what is not declared. Individuals and terms exist at all times, with facts or without."""
    stated = model.stated(EVERYTHING, annotations=False).select(POSITIONS).cast(pl.String)
    stated = pl.concat([stated, facts.select(POSITIONS)])
    links = stated.filter(_p != RDF.type).group_by(_p).agg(data=is_literal(_o).all())
    kinds = dict.fromkeys(individuals_of(stated)["?s"], Kind.NamedIndividual)
    kinds |= dict.fromkeys(stated.filter(_p == RDF.type, is_iri(_o))["?o"].unique(), Kind.Class)
    kinds |= {name: Kind.DataProperty if is_data else Kind.ObjectProperty for name, is_data in links.rows()}
    names = model.schema.ontology.names
    return [
        (term, RDF.type, _TYPES[kind])
        for term, kind in sorted(kinds.items())
        if term not in names and not is_built_in(term)
    ]


def rows_in(answer: Answer, origin: Origin | None, ontology: Any) -> list[tuple[Any, ...]]:
    if answer.form is Form.ASK:
        raise InputError("An ASK query has no rows. Its answer is bool(result).")
    if ontology is None and origin is None:
        raise InputError("This result has no knowledge base. Give to_owlready the ontology to look in.")
    if ontology is None and origin:
        ontology = origin.ontology()
    if not isinstance(ontology, owlready2.Ontology):
        raise InputError(f"to_owlready takes an owlready2 Ontology, not {type(ontology).__name__}.")
    entities = _Entities(ontology.world, origin.model if origin else None)
    row = namedtuple("Row", answer.rows.columns, rename=True)  # type: ignore[misc]
    columns = [entities.of(column) for column in answer.rows.iter_columns()]
    return [row(*cells) for cells in (zip(*columns, strict=True) if columns else [()] * answer.height)]


class _Entities:
    def __init__(self, world: Any, model: Model | None) -> None:
        self.world, self.model = world, model
        self.classes, self.properties = (model.facts.used(as_class) if model else set() for as_class in (True, False))

    def of(self, column: pl.Series) -> list[Any]:
        terms = column.unique(maintain_order=True).drop_nulls()
        values = dict(zip(terms, map(self._value, to_rdflib(terms)), strict=True))
        return list(map(values.get, column.to_list()))

    def _value(self, node: Any) -> Any:
        if isinstance(node, rdflib.URIRef):
            return self._entity(node)
        if not isinstance(node, rdflib.Literal):
            return node  # A blank node has no name by which another World could know it.
        if node.language:
            return owlready2.locstr(str(node), node.language)
        value = node.toPython()
        if isinstance(value, decimal.Decimal):
            return float(value)  # As owlready2 reads it.
        is_plain = isinstance(value, str | int | float | datetime.time | datetime.date)
        return value if is_plain and node.datatype not in (rdflib.XSD.gYear, rdflib.XSD.gYearMonth) else node

    def _entity(self, iri: rdflib.URIRef) -> Any:
        term = f"<{iri}>"
        if (known := self.world[str(iri)]) is not None:
            return known
        if is_built_in(term):
            return {OWL.Thing: owlready2.Thing, OWL.Nothing: owlready2.Nothing}.get(term, iri)
        name, parent = local_name(term), self._parent(term)
        namespace = self.world.get_ontology(_ANSWERS).get_namespace(iri[: len(iri) - len(name)])
        with namespace:
            if parent is None:
                return owlready2.Thing(name, namespace=namespace)
            return type(parent)(name, (parent,), {"namespace": namespace})

    def _parent(self, term: str) -> Any:
        """What a new class or property derives from; None for an individual."""
        if self.model is None:
            return None
        signature = self.model.schema.ontology.signature
        if term in self.classes or term in self.model.schema.classes:
            return owlready2.Thing
        if term in signature[Kind.AnnotationProperty] or term in ANNOTATION_PROPERTIES:
            return owlready2.AnnotationProperty
        if term in signature[Kind.ObjectProperty]:
            return owlready2.ObjectProperty
        if term in signature[Kind.DataProperty]:
            return owlready2.DataProperty
        if term in self.properties:
            objects = self.model.stated(Fetch.of(None, [term], None)).select(is_literal(_o.cast(pl.String)).all())
            return owlready2.DataProperty if objects.item() else owlready2.ObjectProperty
        return None
