"""An ontology made ready for answering: its rules, its own assertions, and what to warn of."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property

import polars as pl

from owl_temporal.errors import counted
from owl_temporal.facts.store import canonical
from owl_temporal.ontology.axioms import Construct, Kind
from owl_temporal.ontology.fragments import Complexity, Exclusion, fragments
from owl_temporal.ontology.loading import Ontology
from owl_temporal.ontology.sides import one_sided
from owl_temporal.ontology.temporal import GENERATED, temporal_axioms
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.taxonomy import Taxonomy
from owl_temporal.reasoning.timed import distances
from owl_temporal.terms import OWL, RDF
from owl_temporal.timeline.clock import Clock


class Schema:
    def __init__(self, ontology: Ontology) -> None:
        self.ontology = ontology
        self.temporal = temporal_axioms(ontology)
        self.sides = one_sided(self.temporal, ontology)
        self.operator_names = {axiom.name for axiom in self.temporal if not axiom.is_behaviour}
        self.reasoner = Reasoner(ontology.axioms, self.temporal, lambda: bool(self.fragments[0]))
        self._taxonomy: Taxonomy | None = None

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
    def fragments(self) -> tuple[dict[str, Complexity], list[Exclusion]]:
        return fragments(self.ontology, self.temporal)

    @cached_property
    def classes(self) -> set[str]:
        """The named classes, with those that only a temporal axiom shows to be one."""
        named = (name for axiom in self.temporal if axiom.of_class for name in (axiom.name, axiom.operand))
        found = self.ontology.signature[Kind.Class].union(named) - {OWL.Thing, OWL.Nothing}
        return {name for name in found if name not in GENERATED}

    @cached_property
    def assertions(self) -> pl.DataFrame:
        """The ontology's own triples, which hold at all times."""
        schema = {"?s": pl.String, "?p": pl.String, "?o": pl.String, "annotation": pl.Boolean}
        table = pl.DataFrame(list(_triples(self.ontology.axioms)), schema, orient="row")
        typed = table.filter(pl.col("?o").str.contains(r'^".*>$|[\x00-\x1f]'))["?o"]
        return table.with_columns(pl.col("?o").replace(canonical(typed)))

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


def _triples(axioms: Iterable[Construct]) -> Iterator[tuple[str, str, str, bool]]:
    for axiom in axioms:
        match axiom:
            case Construct(Kind.AnnotationAssertion, (name, subject, value)):
                yield subject, name, value, True
            case Construct(Kind.ClassAssertion, (str(name), individual)):
                yield individual, RDF.type, name, False
            case Construct(Kind.ObjectPropertyAssertion, (Construct(parts=(name,)), subject, value)):
                yield value, name, subject, False
            case Construct(Kind.ObjectPropertyAssertion | Kind.DataPropertyAssertion, (name, subject, value)):
                yield subject, name, value, False
