"""An ontology made ready for answering: its rules, its own assertions, and what to warn of."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from operator import itemgetter

import polars as pl

from owl_temporal.errors import counted
from owl_temporal.facts.store import canonical
from owl_temporal.ontology.axioms import Construct, Kind
from owl_temporal.ontology.fragments import Complexity, Exclusion, fragments
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.sides import Side, one_sided
from owl_temporal.ontology.temporal import GENERATED, TemporalAxiom, temporal_axioms
from owl_temporal.reasoning.compilation import Compiled, compile_axioms
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.taxonomy import Taxonomy
from owl_temporal.reasoning.timed import distances
from owl_temporal.terms import OWL, RDF
from owl_temporal.timeline.clock import Clock

_ASSERTIONS = {Kind.ClassAssertion, Kind.ObjectPropertyAssertion, Kind.DataPropertyAssertion}


class Schema:
    """`assertions` are the ontology's own triples, which hold at all times."""

    def __init__(
        self,
        ontology: Ontology,
        temporal: list[TemporalAxiom],
        sides: dict[str, Side],
        compiled: Compiled,
        assertions: pl.DataFrame,
    ) -> None:
        self.ontology, self.temporal, self.sides, self.assertions = ontology, temporal, sides, assertions
        self.operator_names = {axiom.name for axiom in temporal if not axiom.is_behaviour}
        self.reasoner = Reasoner(compiled, temporal, lambda: bool(self.fragments[0]))
        self._taxonomy: Taxonomy | None = None

    @classmethod
    def of(cls, ontology: Ontology) -> "Schema":
        temporal = temporal_axioms(ontology)
        sides = one_sided(temporal, ontology)
        return cls(ontology, temporal, sides, compile_axioms(ontology.axioms, temporal), assertions_of(ontology.axioms))

    def set_clock(self, clock: Clock) -> Taxonomy:
        """Check the distances against a unit, and give the hierarchy that they lead to."""
        if self._taxonomy is None or self._taxonomy.clock != clock:
            for axiom in self.temporal:
                distances(axiom, clock)
            taxonomy = Taxonomy(self.reasoner, self.assertions.filter(~pl.col("annotation")).drop("annotation"), clock)
            taxonomy.find_ancestors()
            self._taxonomy = taxonomy
        return self._taxonomy

    @cached_property
    def lexicon(self) -> Lexicon:
        return Lexicon(self.ontology, self.assertions)

    @cached_property
    def fragments(self) -> tuple[dict[str, Complexity], list[Exclusion]]:
        return fragments(self.ontology, self.temporal)

    @cached_property
    def classes(self) -> set[str]:
        """The named classes, with those that only a temporal axiom shows to be one."""
        named = (name for axiom in self.temporal if axiom.of_class for name in (axiom.name, axiom.operand))
        found = self.ontology.signature[Kind.Class].union(named) - {OWL.Thing, OWL.Nothing}
        return {name for name in found if name not in GENERATED}

    def partial_summary(self) -> str:
        partial = self.reasoner.partial
        kinds = Counter(axiom.kind for axiom in partial)
        by_kind = ", ".join(f"{kind}: {number:,}" for kind, number in kinds.most_common())
        return f"{counted(len(partial), 'axiom')} in full ({by_kind}), such as {self.ontology.show(partial[0])[:300]}"

    def doubts(self) -> list[str]:
        """What the user must know before trusting an answer."""
        if not self.reasoner.partial:
            return self.ontology.missing_imports
        unused = (
            f"Reasoning does not use {self.partial_summary()}. Answers that follow from them can be missing, "
            "so a negation can hold where it should not, and a contradiction can go unnoticed."
        )
        return [*self.ontology.missing_imports, unused]


def assertions_of(axioms: list[Construct]) -> pl.DataFrame:
    annotating = Kind.AnnotationAssertion
    annotations = [axiom.parts for axiom in axioms if axiom.kind is annotating]
    said = {column: list(map(itemgetter(n), annotations)) for column, n in (("?s", 1), ("?p", 0), ("?o", 2))}
    schema = dict.fromkeys(said, pl.String)
    stated = pl.DataFrame(list(_triples(a for a in axioms if a.kind in _ASSERTIONS)), schema, orient="row")
    table = pl.concat([pl.DataFrame(said, schema).with_columns(annotation=True), stated.with_columns(annotation=False)])
    typed = table.filter(pl.col("?o").str.contains(r'^".*>$|[\x00-\x1f]|\\[bfu]'))["?o"]
    respelt = {term: spelling for term, spelling in canonical(typed.unique()).items() if term != spelling}
    return table.with_columns(pl.col("?o").replace(respelt)) if respelt else table


def _triples(axioms: Iterable[Construct]) -> Iterator[tuple[str, str, str]]:
    for axiom in axioms:
        match axiom:
            case Construct(Kind.ClassAssertion, (str(name), individual)):
                yield individual, RDF.type, name
            case Construct(Kind.ObjectPropertyAssertion, (Construct(parts=(name,)), subject, value)):
                yield value, name, subject
            case Construct(Kind.ObjectPropertyAssertion | Kind.DataPropertyAssertion, (name, subject, value)):
                yield subject, name, value
