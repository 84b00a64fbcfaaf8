"""The ontology as owlready2 objects."""

import io
import re
from collections.abc import Iterable
from typing import Any

import owlready2

from owl_temporal.errors import InputError
from owl_temporal.ontology.axioms import Kind, declaration
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.rdf_graph import Triple
from owl_temporal.ontology.to_rdf import triples_from
from owl_temporal.terms import OWL, RDF, is_built_in

_PYTHON_MODULE = "<http://www.lesfleursdunormal.fr/static/_downloads/owlready_ontology.owl#python_module>"
_UNNAMED = "<urn:owl-temporal:ontology>"


def to_owlready(ontology: Ontology, facts: Iterable[Triple] = ()) -> Any:
    """All documents and these facts as one owlready2 Ontology, in a World of its own.

    owlready2 downloads what `owl:imports` names and runs what `python_module` names, so it is shown neither.
    It also overlooks entities that are not declared.
    """
    documents = ontology.documents
    iri = next((document.iris[0] for document in documents if document.iris), _UNNAMED)
    declarations = [
        declaration(kind, entity)
        for kind, entities in ontology.signature.items()
        for entity in sorted(entities)
        if not is_built_in(entity) and kind is not Kind.Datatype and entity != _PYTHON_MODULE
    ]
    triples = triples_from([*declarations, *(axiom for document in documents for axiom in document.axioms)])
    triples += [triple for document in documents for triple in document.triples.rows()]
    triples += facts
    kept = (t for t in dict.fromkeys(triples) if t[1] not in (OWL.imports, _PYTHON_MODULE) and t[2] != OWL.Ontology)
    text = "".join(f"{' '.join(triple)} .\n" for triple in [(iri, RDF.type, OWL.Ontology), *kept])
    # Loading under its own IRI would let owlready2 swap in a file of its own for some well-known ones.
    empty = owlready2.World().get_ontology(_UNNAMED[1:-1])
    try:
        loaded = empty.load(fileobj=io.BytesIO(text.encode()), format="ntriples")
    except owlready2.OwlReadyOntologyParsingError as error:
        raise InputError(f"owlready2 cannot hold this ontology: {error.__cause__ or error}") from None
    # owlready2 prints this before each entity's name.
    loaded.name = re.split("[/:#]", iri[1:-1].rstrip("/#"))[-1].removesuffix(".owl")
    return loaded
