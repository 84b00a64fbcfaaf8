"""The axioms of all of an ontology's documents, with the names that they use."""

from dataclasses import dataclass, field
from functools import cached_property

from owl_temporal.ontology.axioms import Construct, Document, Kind, functional
from owl_temporal.ontology.signature import signature_of
from owl_temporal.terms import STANDARD_PREFIXES, shorten


@dataclass(frozen=True)
class Ontology:
    documents: list[Document]
    axioms: list[Construct]
    missing_imports: list[str] = field(default_factory=list)  # A sentence for each.

    @cached_property
    def signature(self) -> dict[Kind, set[str]]:
        """The entities of each kind, declared or only used."""
        return signature_of(self.axioms)

    @cached_property
    def datatypes(self) -> dict[str, str]:
        """The datatype that is the range of a data property."""
        kind = Kind.DataPropertyRange
        ranges = (axiom.parts for axiom in self.axioms if axiom.kind is kind)
        return {
            name: range_ if isinstance(range_, str) else range_.parts[0]
            for name, range_ in ranges
            if isinstance(range_, str) or range_.kind is Kind.DatatypeRestriction
        }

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
