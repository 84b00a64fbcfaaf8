"""An ontology in functional syntax or in RDF."""

import json
import re
from pathlib import PurePath

import polars as pl
import pyoxigraph
from pyoxigraph import RdfFormat

from owl_temporal import rdf
from owl_temporal.errors import InputError
from owl_temporal.ontology.axioms import functional
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.to_rdf import triples_from
from owl_temporal.terms import OWL, RDF, STANDARD_PREFIXES

_RDF_FORMATS = {
    "turtle": RdfFormat.TURTLE,
    "ntriples": RdfFormat.N_TRIPLES,
    "nquads": RdfFormat.N_QUADS,
    "trig": RdfFormat.TRIG,
    "xml": RdfFormat.RDF_XML,
    "jsonld": RdfFormat.JSON_LD,
}
FORMATS = ("functional", *_RDF_FORMATS)
_BY_SUFFIX = {".ofn": "functional", ".fss": "functional", ".ttl": "turtle", ".n3": "turtle", ".nt": "ntriples"}
_BY_SUFFIX |= {".nq": "nquads", ".trig": "trig", ".owl": "xml", ".rdf": "xml", ".xml": "xml"}
_BY_SUFFIX |= {".jsonld": "jsonld", ".json": "jsonld"}
_PREFIX, _LOCAL = re.compile(r"([A-Za-z]([\w.-]*[\w-])?)?", re.ASCII), re.compile(r"\w([\w.-]*[\w-])?", re.ASCII)


def format_for(path: PurePath | None, given: str | None) -> str:
    if given is not None and given not in FORMATS:
        raise InputError(f"A module's format is one of {', '.join(FORMATS)}, not {given!r}.")
    if given is None and path and path.suffix and path.suffix.lower() not in _BY_SUFFIX:
        raise InputError(
            f"Cannot tell a format from the name {path}. End it in {', '.join(_BY_SUFFIX)}, or give --format."
        )
    return given or _BY_SUFFIX.get(path.suffix.lower() if path else "", "functional")


def serialize(ontology: Ontology, format_: str) -> bytes:
    prefixes = {
        name: iri
        for name, iri in (STANDARD_PREFIXES | ontology.prefixes).items()
        if _PREFIX.fullmatch(name) and any(term.startswith(iri, 1) for term in ontology.names | {OWL.Thing, RDF.type})
    }
    if format_ == "functional":
        return _functional(ontology, prefixes)
    triples = dict.fromkeys([("_:module", RDF.type, OWL.Ontology), *triples_from(ontology.axioms)])
    parsed = pyoxigraph.parse(rdf.nquads_of(pl.DataFrame(list(triples), orient="row")), RdfFormat.N_TRIPLES)
    text = pyoxigraph.serialize(parsed, format=_RDF_FORMATS[format_], prefixes=prefixes) or b""
    return rdf.valid_xml(text) if format_ == "xml" else text


def _functional(ontology: Ontology, prefixes: dict[str, str]) -> bytes:
    longest_first = sorted(prefixes.items(), key=lambda item: -len(item[1]))

    def spell(term: str) -> str:
        if term[0] == '"':
            # Only the quote and the backslash are escaped here.
            text, _, rest = term.rpartition('"')
            plain = json.loads(text + '"', strict=False)
            return '"' + re.sub(r'["\\]', r"\\\g<0>", plain) + '"' + ("^^" + spell(rest[2:]) if "<" in rest else rest)
        for name, iri in longest_first if term[0] == "<" else ():
            if term.startswith(iri, 1) and _LOCAL.fullmatch(local := term[len(iri) + 1 : -1]):
                return f"{name}:{local}"
        return term

    lines = [f"Prefix({name}:=<{iri}>)" for name, iri in sorted(prefixes.items())]
    return "\n".join([*lines, "Ontology(", *(functional(axiom, spell) for axiom in ontology.axioms), ")\n"]).encode()
