"""One ontology, and the parts of it that bear on a signature."""

from collections.abc import Callable, Iterable, Sequence
from collections.abc import Set as AbstractSet
from functools import cached_property

from owl_temporal.answering.model import Model
from owl_temporal.facts.base import Facts
from owl_temporal.facts.batch import TableOptions
from owl_temporal.modules.locality import bottom_module, logical, names_in, star_module
from owl_temporal.ontology.axioms import Construct, Document, Kind, declaration, leaves
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.sides import one_sided
from owl_temporal.ontology.temporal import TemporalAxiom, is_temporal, temporal_axioms
from owl_temporal.reasoning.conflicts import Axiom
from owl_temporal.reasoning.schema import Schema
from owl_temporal.terms import OWL, is_built_in

Extract = Callable[[Sequence[Axiom], AbstractSet[str]], list[Axiom]]
# Only their presence is known.
UNREAD = (Kind.DLSafeRule, Kind.MalformedTriple)
_ABOUT_ANNOTATIONS = (Kind.SubAnnotationPropertyOf, Kind.AnnotationPropertyDomain, Kind.AnnotationPropertyRange)
_OF_INDIVIDUALS = (Kind.SameIndividual, Kind.DifferentIndividuals)


class Release:
    def __init__(self, ontology: Ontology) -> None:
        self.ontology, self.temporal = ontology, temporal_axioms(ontology)
        self.sides = one_sided(self.temporal, ontology)

    @cached_property
    def names(self) -> set[str]:
        """Its classes and properties."""
        used = (self.ontology.signature[kind] for kind in (Kind.Class, Kind.ObjectProperty, Kind.DataProperty))
        names = set[str]().union(*used, *map(names_in, self.temporal))
        return {name for name in names if not (name.startswith("<http://www.w3.org/") and is_built_in(name))}

    @cached_property
    def axioms(self) -> list[Axiom]:
        axioms = logical(self.ontology.axioms)
        return [*(axiom for axiom in axioms if not is_temporal(axiom)), *self.temporal] if self.temporal else [*axioms]

    def module(self, names: AbstractSet[str], extract: Extract = star_module) -> list[Axiom]:
        """With all else that can change an answer."""
        found = extract(self.axioms, names)
        found += (axiom for axiom in self.ontology.axioms if axiom.kind is Kind.SameIndividual)
        if definitions := [axiom for axiom in self.ontology.axioms if axiom.kind is Kind.DatatypeDefinition]:
            used = {name for axiom in found for name in names_in(axiom)}
            while needed := [axiom for axiom in definitions if axiom.parts[0] in used and axiom not in found]:
                found += needed
                used.update(*map(leaves, needed))
        return found + self.individuals(found, names)

    def individuals(self, axioms: Sequence[Axiom], names: AbstractSet[str]) -> list[Construct]:
        """They are answers where an axiom is about everything, whatever is said of them."""
        if not (individuals := self.ontology.signature[Kind.NamedIndividual]):
            return []
        general = [a for a in axioms if isinstance(a, TemporalAxiom) or (logical([a]) and "Assertion" not in a.kind)]
        is_needed = OWL.Thing in names or bottom_module(general, set())
        return [declaration(Kind.NamedIndividual, name) for name in sorted(individuals)] if is_needed else []

    def whole(self, axioms: Iterable[Axiom], names: AbstractSet[str] = frozenset()) -> Ontology:
        """The axioms as an ontology, with the declarations and annotations of their names and of these."""
        axioms, ontology = list(axioms), self.ontology
        timed = {axiom.name for axiom in axioms if isinstance(axiom, TemporalAxiom)}
        kept = [axiom for axiom in axioms if isinstance(axiom, Construct)]
        kept += (axiom for axiom in ontology.axioms if timed and is_temporal(axiom) and axiom.parts[1] in timed)
        used = set(names).union(*map(leaves, kept))
        annotating = Kind.AnnotationAssertion
        annotations = [a for a in ontology.axioms if a.kind is annotating and a.parts[1] in used and not is_temporal(a)]
        if nodes := {axiom.parts[2] for axiom in annotations if axiom.parts[2][0] == "_"}:
            annotations += (axiom for axiom in ontology.axioms if axiom.kind is annotating and axiom.parts[1] in nodes)
        used.update(axiom.parts[0] for axiom in annotations)
        kinds = (*_ABOUT_ANNOTATIONS, *_OF_INDIVIDUALS)
        others = [axiom for axiom in ontology.axioms if axiom.kind in kinds and used.issuperset(axiom.parts)]
        declarations = [
            declaration(kind, name)
            for kind, entities in sorted(ontology.signature.items())
            for name in sorted(entities & used)
            if not is_built_in(name)
        ]
        header = Document("The module", prefixes=ontology.prefixes)
        return Ontology([header], list(dict.fromkeys([*declarations, *kept, *others, *annotations])))


def model_of(schema: Schema) -> Model:
    """With no facts yet."""
    return Model(schema, Facts([], schema.lexicon, TableOptions()))


def text_of(axiom: Axiom, ontology: Ontology) -> str:
    return axiom.text if isinstance(axiom, TemporalAxiom) else ontology.show(axiom)
