"""Reads ontologies from files and objects, and merges them."""

import io
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from owl_temporal import files, rdf
from owl_temporal.errors import InputError
from owl_temporal.files import RDF_SYNTAXES, File, Syntax
from owl_temporal.ontology.axioms import Construct, Document, Kind
from owl_temporal.ontology.from_rdf import axioms_from
from owl_temporal.ontology.owl_xml import read_owl_xml
from owl_temporal.ontology.signature import entities
from owl_temporal.terms import OWL, RDF


@dataclass(frozen=True)
class Ontology:
    documents: list[Document]
    axioms: list[Construct]

    @cached_property
    def signature(self) -> dict[Kind, set[str]]:
        """The entities of each kind, declared or only used."""
        found = defaultdict(set)
        for axiom in self.axioms:
            for kind, entity in entities(axiom):
                found[kind].add(entity)
        return found

    @cached_property
    def names(self) -> set[str]:
        return set().union(*self.signature.values())

    @property
    def prefixes(self) -> dict[str, str]:
        return {name: iri for document in reversed(self.documents) for name, iri in document.prefixes.items()}

    @property
    def missing_imports(self) -> list[str]:
        present = {iri[:-1].rstrip("/#") for document in self.documents for iri in document.iris}
        wanted = dict.fromkeys(iri for document in self.documents for iri in document.imports)
        return [iri for iri in wanted if iri[:-1].rstrip("/#") not in present]


def load_ontology(sources: Iterable[object]) -> Ontology:
    documents = [
        read_document(file, f"o{number}b")
        for number, file in enumerate((file for source in sources for file in _files_of(source)), 1)
    ]
    axioms = [axiom for document in documents for axiom in document.axioms]
    if triples := [triple for document in documents for triple in document.triples]:
        axioms += axioms_from(triples, (entity for axiom in axioms for entity in entities(axiom)))
    return Ontology(documents, list(dict.fromkeys(axioms)))


def _files_of(source: object) -> Iterator[File]:
    base = Path.cwd().as_uri() + "/"
    if isinstance(source, str | os.PathLike):
        yield files.read(source)
    elif converted := rdf.from_rdflib(source, "The ontology"):
        yield File("The ontology", converted[0], base)
    else:
        import owlready2

        if not isinstance(source, owlready2.Ontology):
            kind = type(source).__name__
            raise InputError(f"An ontology is a path, an owlready2 Ontology or an rdflib Graph, not {kind}.")
        for ontology in source.indirectly_imported_ontologies():
            ontology.save(output := io.BytesIO(), format="ntriples")
            yield File(ontology.base_iri, output.getvalue(), base)


def read_document(file: File, blank_prefix: str) -> Document:
    if file.syntax is Syntax.OWL_XML:
        return read_owl_xml(file, blank_prefix)
    if file.syntax not in RDF_SYNTAXES:
        raise InputError(f"{file.name} is in {file.syntax}. Save it as RDF/XML, OWL/XML, Turtle or N-Triples.")
    nquads, prefixes = rdf.to_nquads(file)
    quads = rdf.quads_of(rdf.lines_of(nquads), blank_prefix)
    if quads["graph"].n_unique() > 1:
        raise InputError(f"{file.name} has named graphs, whose times an ontology would lose. Give it as data (--data).")
    headers = quads.filter(predicate=RDF.type, object=OWL.Ontology)["subject"].to_list()
    imports = quads.filter(predicate=OWL.imports)["object"].to_list()
    iris = [iri for iri in headers if iri not in imports] + quads.filter(predicate=OWL.versionIRI)["object"].to_list()
    return Document(
        file.name, [iri for iri in iris if iri[0] == "<"], imports, prefixes, triples=quads.drop("graph").rows()
    )
