"""Warns of classes and properties that nothing knows, since a typo otherwise reads as an empty cohort."""

import difflib
from collections import defaultdict

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.errors import warn
from owl_temporal.ontology import rdf_vocabulary
from owl_temporal.sparql.syntax import Constant, Query, Triple, Values, Variable, walk
from owl_temporal.terms import OWL, RDF, RDFS, STANDARD_PREFIXES, local_name, shorten, value_of

_OF_CLASSES = (RDFS.subClassOf, OWL.equivalentClass)
_OF_PROPERTIES = (RDFS.subPropertyOf, OWL.equivalentProperty)
_ANSWERED = {RDF.type, OWL.Thing, OWL.Nothing, *_OF_CLASSES, *_OF_PROPERTIES, *rdf_vocabulary.DECLARATIONS}
_NOT_MATCHED = {*rdf_vocabulary.BINARY, *rdf_vocabulary.ON_PROPERTIES, *rdf_vocabulary.CHARACTERISTICS, OWL.onProperty}


def check_names(query: Query, model: Model) -> None:
    ontology = model.schema.ontology
    prefixes = STANDARD_PREFIXES | ontology.prefixes | dict(model.facts.prefixes) | dict(query.prefixes)
    derived = {
        name for axiom in model.schema.temporal if not axiom.is_behaviour for name in (axiom.name, axiom.operand)
    }
    for role, term in _names(query):
        is_declared = term in _ANSWERED or term in ontology.names or term in derived
        if is_declared or model.facts.has(None, *((RDF.type, term) if role == "class" else (term, None))):
            continue
        name = shorten(term, prefixes)
        if term in _NOT_MATCHED:
            warn(f"{name} matches nothing: a query sees the ontology's hierarchies and annotations, not its axioms.")
            continue
        nearest = ", ".join(shorten(other, prefixes) for other in _nearest(term, role, model))
        warn(f"Neither the ontology nor the data has the {role} {name}." + (f" Nearest: {nearest}." if nearest else ""))


def _names(query: Query) -> list[tuple[str, str]]:
    """The IRIs that stand as a class or a property, directly or through VALUES."""
    nodes = list(walk(query.select))
    listed: dict[Variable, list[str | None]] = defaultdict(list)
    for values in (node for node in nodes if isinstance(node, Values)):
        for number, variable in enumerate(values.variables):
            listed[variable] += (row[number] for row in values.rows)
    found = []
    for triple in (node for node in nodes if isinstance(node, Triple)):
        predicate = triple.predicate.term if isinstance(triple.predicate, Constant) else None
        places = [("property", triple.predicate)]
        if predicate == RDF.type:
            places.append(("class", triple.object))
        elif predicate in (*_OF_CLASSES, *_OF_PROPERTIES):
            places += [
                ("class" if predicate in _OF_CLASSES else "property", t) for t in (triple.subject, triple.object)
            ]
        for role, term in places:
            found += [(role, name) for name in ([term.term] if isinstance(term, Constant) else listed[term])]
    return [(role, name) for role, name in dict.fromkeys(found) if name and name[0] == "<"]


def _nearest(term: str, role: str, model: Model) -> list[str]:
    """By local name, whatever the namespace, and by label."""
    signature = model.schema.ontology.signature
    declared = (names for kind, names in signature.items() if kind.lower().endswith(role))
    known = {name for name in model.facts.used(as_class=role == "class") if name[0] == "<"}.union(
        *declared, _ANSWERED if term in RDFS else ()
    )
    labels = model.schema.assertions.filter(pl.col("?p") == RDFS.label).select("?s", value_of(pl.col("?o")))
    by_spelling = defaultdict(list)
    for name, spelling in [*((name, local_name(name)) for name in known), *labels.iter_rows()]:
        if name in known:
            by_spelling[spelling.lower().replace(" ", "")].append(name)
    matches = difflib.get_close_matches(local_name(term).lower(), by_spelling, 3, cutoff=0.7)
    return list(dict.fromkeys(name for match in matches for name in sorted(by_spelling[match])))[:3]
