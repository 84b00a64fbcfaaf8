"""Reads ontologies from files and objects, with their imports, and merges them."""

import io
import itertools
import os
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from owl_temporal import files, rdf
from owl_temporal.errors import InputError, LimitError
from owl_temporal.files import RDF_SYNTAXES, File, Syntax
from owl_temporal.ontology import imports
from owl_temporal.ontology.axioms import Document
from owl_temporal.ontology.from_rdf import axioms_from
from owl_temporal.ontology.functional import read_functional
from owl_temporal.ontology.imports import identity
from owl_temporal.ontology.manchester import read_manchester
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.obo import read_obo
from owl_temporal.ontology.omop import read_omop
from owl_temporal.ontology.owl_xml import read_owl_xml
from owl_temporal.ontology.rf2 import read_rf2
from owl_temporal.ontology.signature import entities
from owl_temporal.terms import OWL, RDF, TIME_ROLES

MAX_DOCUMENTS = 1000

_Folders = tuple[Path, ...]


def load_ontology(sources: Iterable[object], fetch_imports: bool = False) -> Ontology:
    loader = _Loader(fetch_imports)
    for source in sources:
        loader.add(source)
    loader.resolve_imports()
    documents = [document for document, *_ in loader.loaded]
    axioms = [axiom for document in documents for axiom in document.axioms]
    if triples := [document.triples for document in documents if document.triples.height]:
        axioms += axioms_from(pl.concat(triples), (entity for axiom in axioms for entity in entities(axiom)))
    return Ontology(documents, list(dict.fromkeys(axioms)), loader.missing)


class _Loader:
    def __init__(self, fetch_imports: bool) -> None:
        self.fetch_imports = fetch_imports
        # Each with its folder, and those of the files that led to it, where its imports are looked for.
        self.loaded: list[tuple[Document, Path | None, _Folders]] = []
        self.missing: list[str] = []
        self._present: set[str] = set()
        self._blank_prefixes = (f"o{number}b" for number in itertools.count(1))

    def add(self, source: object) -> None:
        base = Path.cwd().as_uri() + "/"
        if isinstance(source, File):
            self._add_file(source)
        elif isinstance(source, str | os.PathLike):
            path = files.located(source)
            if os.path.exists(path) and (vocabulary := read_omop(path)):
                self._keep(vocabulary, None)
            elif os.path.isdir(path) or files.is_zip(path):
                self._keep(read_rf2(path, next(self._blank_prefixes)), None)
            else:
                self._add_file(files.read_source(source))
        elif converted := rdf.from_rdflib(source, "The ontology"):
            self._keep(document := self._read(File("The ontology", converted[0], base)), None)
            document.prefixes = converted[1]
        else:
            import owlready2

            if not isinstance(source, owlready2.Ontology):
                kind = type(source).__name__
                raise InputError(f"An ontology is a path, an owlready2 Ontology or an rdflib Graph, not {kind}.")
            for ontology in source.indirectly_imported_ontologies():
                ontology.save(output := io.BytesIO(), format="ntriples")
                self._keep(self._read(File(ontology.base_iri, output.getvalue(), base)), None)

    def _add_file(self, file: File, outer: _Folders = (), document: Document | None = None) -> None:
        if file.base not in self._present:
            path = imports.path_of(file.base)
            self._keep(document or self._read(file), path.parent if path else None, outer)
            self._present.add(file.base)

    def _keep(self, document: Document, folder: Path | None, outer: _Folders = ()) -> None:
        self.loaded.append((document, folder, (*outer, folder) if folder and folder not in outer else outer))
        self._present.update(map(identity, document.iris))

    def resolve_imports(self) -> None:
        given, failures = len(self.loaded), {}
        for document, folder, folders in self.loaded:
            for iri in document.imports:
                if identity(iri) not in self._present and (why := self._import(iri[1:-1], folder, folders)):
                    failures[iri] = f"{document.name} imports {iri}, which {why}. Its axioms are missing."
            if len(self.loaded) > given + MAX_DOCUMENTS:
                raise LimitError(f"The ontology imports more than the limit of {MAX_DOCUMENTS:,} others.")
        self.missing = [message for iri, message in failures.items() if identity(iri) not in self._present]

    def _import(self, iri: str, folder: Path | None, folders: _Folders) -> str | None:
        """Load an import, or say why not. As in Protégé, the given file's catalog comes first at every depth."""
        addresses = [address for place in folders if (address := imports.from_catalog(iri, place))]
        paths = [path for path in map(imports.path_of, addresses) if path and os.path.isfile(path)]
        own = imports.path_of(iri)
        if folder and own and os.path.isfile(own) and own.resolve().is_relative_to(folder.resolve()):
            paths.append(own)
        if paths:
            self._add_file(files.read(paths[0]), folders)
        elif vocabulary := imports.shipped(iri):
            self._add_file(vocabulary)
        elif not any(self._find_in(place, iri, folders) for place in sorted(folders, key=lambda p: p != folder)):
            if not self.fetch_imports:
                return "is not among the given files, in a catalog or in its folder (--fetch-imports would download it)"
            try:
                self._add_file(imports.fetch(next(iter(addresses), iri)), folders)
            except InputError as error:
                return f"could not be fetched: {str(error).splitlines()[0].rstrip('.')}"
        self._present.add(identity(iri))
        return None

    def _find_in(self, folder: Path, iri: str, outer: _Folders) -> bool:
        """A file counts if it says that it is the ontology, or is named like it and does not say otherwise."""
        for file, is_named_so in imports.candidates(iri, folder):
            if file.base in self._present:
                continue
            try:
                document = self._read(file)
            except InputError:
                if is_named_so and Path(file.name).name == iri.rsplit("/", 1)[-1]:
                    raise
                continue
            if identity(iri) in map(identity, document.iris) or (is_named_so and not document.iris):
                self._add_file(file, outer, document)
                return True
        return False

    def _read(self, file: File) -> Document:
        blank_prefix = next(self._blank_prefixes)
        if file.syntax not in RDF_SYNTAXES:
            readers = {Syntax.OWL_XML: read_owl_xml, Syntax.FUNCTIONAL: read_functional, Syntax.OBO: read_obo}
            document = readers.get(file.syntax, read_manchester)(file, blank_prefix)
            document.name = file.name
            return document
        lines, prefixes = rdf.to_lines(file)
        quads = rdf.quads_of(lines, blank_prefix)
        if _has_graphs_of_facts(quads):
            cure = "Give it as data (--data)."
            raise InputError(f"{file.name} has named graphs, whose times an ontology would lose. {cure}")
        if quads.is_empty() and file.syntax is Syntax.JSON_LD:
            raise InputError(f"{file.name} is JSON, but holds no JSON-LD triples.")
        imported = quads.filter(predicate=OWL.imports)["object"].to_list()
        headers = [
            iri for iri in quads.filter(predicate=RDF.type, object=OWL.Ontology)["subject"] if iri not in imported
        ]
        iris = [iri for iri in (*headers, *quads.filter(predicate=OWL.versionIRI)["object"]) if iri[0] == "<"]
        return Document(file.name, iris, imported, prefixes, triples=quads.drop("graph"), has_header=bool(headers))


def _has_graphs_of_facts(quads: pl.DataFrame) -> bool:
    """A file's only graph, or one that is named by the ontology itself, is a wrapper unless it is given a time."""
    graphs = set(quads["graph"].unique())
    headers = quads.filter(predicate=RDF.type, object=OWL.Ontology)["subject"]
    timed = quads.filter(pl.col("predicate").is_in(list(TIME_ROLES)))["subject"]
    return not graphs.isdisjoint(timed) or (len(graphs) > 1 and not graphs <= {None, *headers})
