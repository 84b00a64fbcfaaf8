"""Reads ontologies from files and objects, with their imports, and merges them."""

import io
import itertools
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from owl_temporal import files, rdf
from owl_temporal.errors import InputError, LimitError
from owl_temporal.files import RDF_SYNTAXES, File, Syntax
from owl_temporal.ontology import imports
from owl_temporal.ontology.axioms import Construct, Document, Kind, functional
from owl_temporal.ontology.from_rdf import axioms_from
from owl_temporal.ontology.functional import read_functional
from owl_temporal.ontology.manchester import read_manchester
from owl_temporal.ontology.obo import read_obo
from owl_temporal.ontology.owl_xml import read_owl_xml
from owl_temporal.ontology.rf2 import read_rf2
from owl_temporal.ontology.signature import entities
from owl_temporal.terms import OWL, RDF, STANDARD_PREFIXES, shorten

MAX_DOCUMENTS = 1000


@dataclass(frozen=True)
class Ontology:
    documents: list[Document]
    axioms: list[Construct]
    missing_imports: list[str] = field(default_factory=list)  # A sentence for each.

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

    @cached_property
    def prefixes(self) -> dict[str, str]:
        return {name: iri for document in reversed(self.documents) for name, iri in document.prefixes.items()}

    def short(self, term: str) -> str:
        prefixes = STANDARD_PREFIXES | self.prefixes
        text, mark, datatype = term.rpartition('"^^')
        return text + mark + shorten(datatype, prefixes)

    def show(self, axiom: Construct) -> str:
        return functional(axiom, self.short)


def load_ontology(sources: Iterable[object], fetch_imports: bool = False) -> Ontology:
    loader = _Loader(fetch_imports)
    for source in sources:
        loader.add(source)
    loader.resolve_imports()
    documents = [document for document, _ in loader.loaded]
    axioms = [axiom for document in documents for axiom in document.axioms]
    if triples := [triple for document in documents for triple in document.triples]:
        axioms += axioms_from(triples, (entity for axiom in axioms for entity in entities(axiom)))
    return Ontology(documents, list(dict.fromkeys(axioms)), loader.missing)


def _key(iri: str) -> str:
    return iri[1:-1].rstrip("/#")


class _Loader:
    def __init__(self, fetch_imports: bool) -> None:
        self.fetch_imports = fetch_imports
        self.loaded: list[tuple[Document, Path | None]] = []  # With the folder that its imports are looked for in.
        self.missing: list[str] = []
        self._present: set[str] = set()
        self._blank_prefixes = (f"o{number}b" for number in itertools.count(1))

    def add(self, source: object) -> None:
        base = Path.cwd().as_uri() + "/"
        if isinstance(source, str | os.PathLike):
            path = Path(os.path.expanduser(source))
            if os.path.isdir(path) or _is_zip(path):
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

    def _add_file(self, file: File, document: Document | None = None) -> None:
        if file.base not in self._present:
            path = imports.path_of(file.base)
            self._keep(document or self._read(file), path.parent if path else None)
            self._present.add(file.base)

    def _keep(self, document: Document, folder: Path | None) -> None:
        self.loaded.append((document, folder))
        self._present.update(map(_key, document.iris))

    def resolve_imports(self) -> None:
        given, failures = len(self.loaded), {}
        for document, folder in self.loaded:
            for iri in document.imports:
                if _key(iri) not in self._present and (why := self._import(iri[1:-1], folder)):
                    failures[iri] = f"{document.name} imports {iri}, which {why}. Its axioms are missing."
            if len(self.loaded) > given + MAX_DOCUMENTS:
                raise LimitError(f"The ontology imports more than the limit of {MAX_DOCUMENTS:,} others.")
        self.missing = [message for iri, message in failures.items() if _key(iri) not in self._present]

    def _import(self, iri: str, folder: Path | None) -> str | None:
        """Load an import, or say why not."""
        address = (imports.from_catalog(iri, folder) if folder else None) or iri
        path = imports.path_of(address)
        if (
            folder
            and path
            and os.path.isfile(path)
            and (address != iri or path.resolve().is_relative_to(folder.resolve()))
        ):
            self._add_file(files.read(path))
        elif not (folder and self._find_in(folder, iri)):
            if not self.fetch_imports:
                return "is not among the given files, in a catalog or in its folder (--fetch-imports would download it)"
            try:
                self._add_file(imports.fetch(address))
            except InputError as error:
                return f"could not be fetched: {str(error).splitlines()[0].rstrip('.')}"
        self._present.add(iri.rstrip("/#"))
        return None

    def _find_in(self, folder: Path, iri: str) -> bool:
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
            if iri.rstrip("/#") in map(_key, document.iris) or (is_named_so and not document.iris):
                self._add_file(file, document)
                return True
        return False

    def _read(self, file: File) -> Document:
        blank_prefix = next(self._blank_prefixes)
        if file.syntax not in RDF_SYNTAXES:
            readers = {Syntax.OWL_XML: read_owl_xml, Syntax.FUNCTIONAL: read_functional, Syntax.OBO: read_obo}
            document = readers.get(file.syntax, read_manchester)(file, blank_prefix)
            document.name = file.name
            return document
        nquads, prefixes = rdf.to_nquads(file)
        quads = rdf.quads_of(rdf.lines_of(nquads), blank_prefix)
        if quads["graph"].n_unique() > 1:
            cure = "Give it as data (--data)."
            raise InputError(f"{file.name} has named graphs, whose times an ontology would lose. {cure}")
        if quads.is_empty() and file.syntax is Syntax.JSON_LD:
            raise InputError(f"{file.name} is JSON, but holds no JSON-LD triples.")
        imported = quads.filter(predicate=OWL.imports)["object"].to_list()
        headers = [
            iri for iri in quads.filter(predicate=RDF.type, object=OWL.Ontology)["subject"] if iri not in imported
        ]
        iris = [iri for iri in (*headers, *quads.filter(predicate=OWL.versionIRI)["object"]) if iri[0] == "<"]
        return Document(
            file.name, iris, imported, prefixes, triples=quads.drop("graph").rows(), has_header=bool(headers)
        )


def _is_zip(path: Path) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as stream:
        return stream.read(4) == b"PK\x03\x04"
