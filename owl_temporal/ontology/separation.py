"""Tells the ontology from the facts where one dataset holds both."""

import polars as pl

from owl_temporal.errors import InputError
from owl_temporal.ontology.rdf_vocabulary import ANNOTATION_PROPERTIES
from owl_temporal.terms import OT, OWL, RDF, RDFS, TIME_ROLES, is_blank

_SWRL = "<http://www.w3.org/2003/11/swrl#"
_s, _p, _o, _graph = map(pl.col, ("subject", "predicate", "object", "graph"))
_OF_TERMS = [RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range]
_OF_INDIVIDUALS = [OWL.sameAs, OWL.differentFrom]
_TO_VALUES = [OWL.hasValue, OWL.sourceIndividual, OWL.targetIndividual, OWL.annotatedSource, OWL.annotatedTarget]
_TIMES = list(TIME_ROLES)


def is_ontology(quads: pl.DataFrame) -> pl.Series:
    """For each quad, whether it is part of an axiom or an annotation of the default graph.

    What is said of individuals is a fact, as it would be in a file of data: a repair may drop it, and its blank nodes
    are those of the named graphs.
    """
    in_default = quads["graph"].is_null()
    triples = quads.with_row_index().filter(in_default)
    is_type = _p == RDF.type
    declares = is_type & (
        (_o.str.starts_with("<" + OWL.namespace) & ~_o.is_in([OWL.Thing, OWL.Nothing]))
        | _o.str.starts_with(_SWRL)
        | _o.is_in([RDFS.Class, RDFS.Datatype, RDF.Property])
    )
    declares &= ~(is_blank(_s) & (_o == OWL.NamedIndividual))
    relates = _p.is_in(_OF_TERMS) | (
        (_p.str.starts_with("<" + OWL.namespace) | _p.str.starts_with("<" + OT.namespace))
        & ~_p.is_in([*ANNOTATION_PROPERTIES, *_TIMES])
    )
    of_term = (declares & (_o != OWL.NamedIndividual)) | (relates & ~_p.is_in(_OF_INDIVIDUALS))
    to_term = of_term & ~is_type & ~_p.is_in(_TO_VALUES)
    terms = pl.concat([triples.filter(of_term)["subject"], triples.filter(to_term)["object"]])
    triples = triples.with_columns(found=declares | relates | (_s.is_in(terms.implode()) & ~_p.is_in(_TIMES)))
    blanks = _connected_blanks(triples)
    is_inside = _s.is_in(blanks.implode()) | _o.is_in(blanks.implode())
    if not quads.filter(~in_default, is_inside).is_empty():
        raise InputError(
            "A blank node of a named graph also stands in an axiom of the default graph, such as a class expression "
            "for its type. Give it an IRI."
        )
    chosen = triples.filter(pl.col("found") | is_inside)["index"]
    return quads.with_row_index()["index"].is_in(chosen.implode())


def _connected_blanks(triples: pl.DataFrame) -> pl.Series:
    """Those of the `found` triples, and all that blank nodes link them to: lists, and the parts of expressions."""
    found = triples.filter("found")
    blanks = pl.concat([found["subject"], found["object"]])
    blanks = blanks.filter(blanks.str.starts_with("_")).unique()
    links = triples.filter(is_blank(_s), is_blank(_o)).select(_s, _o)
    links = pl.concat([links, links.select(subject=_o, object=_s)])
    new = blanks
    while not new.is_empty():
        links = links.filter(~_o.is_in(new.implode()))
        new = links.filter(_s.is_in(new.implode()))["object"].unique()
        blanks = pl.concat([blanks, new])
    return blanks
