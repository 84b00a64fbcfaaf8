"""An ontology compiled for answering: its hierarchies, its own assertions, and the axioms that go unused."""

from collections import Counter
from functools import cached_property

import polars as pl

from owl_temporal.errors import counted
from owl_temporal.facts.store import canonical
from owl_temporal.ontology.axioms import Construct, Kind, functional
from owl_temporal.ontology.loading import Ontology
from owl_temporal.reasoning.hierarchy import Hierarchy
from owl_temporal.terms import OT, OWL, RDF, shorten

_WITHOUT_LOGIC = {
    Kind.Declaration, Kind.SubAnnotationPropertyOf, Kind.AnnotationPropertyDomain, Kind.AnnotationPropertyRange,
    Kind.DifferentIndividuals,
}  # fmt: skip


class Schema:
    def __init__(self, ontology: Ontology) -> None:
        self.ontology = ontology
        self.classes = Hierarchy()
        self.properties = Hierarchy()
        self._assertions: list[tuple[str, str, str, bool]] = []
        self.unused = [axiom for axiom in ontology.axioms if not self._use(axiom)]

    def _use(self, axiom: Construct) -> bool:
        match axiom:
            case Construct(Kind.SubClassOf, (str(sub), str(sup))) if sup != OWL.Nothing:
                self.classes.add(sub, sup)
            case Construct(Kind.EquivalentClasses, (str(one), str(other))) if OWL.Nothing not in axiom.parts:
                self.classes.add(one, other)
                self.classes.add(other, one)
            case Construct(Kind.SubObjectPropertyOf | Kind.SubDataPropertyOf, (str(sub), str(sup))):
                self.properties.add(sub, sup)
            case Construct(Kind.EquivalentObjectProperties | Kind.EquivalentDataProperties, (str(one), str(other))):
                self.properties.add(one, other)
                self.properties.add(other, one)
            case Construct(Kind.ClassAssertion, (str(name), individual)):
                self._assertions.append((individual, RDF.type, name, False))
            case Construct(Kind.ObjectPropertyAssertion | Kind.DataPropertyAssertion, (str(name), subject, value)):
                self._assertions.append((subject, name, value, False))
            case Construct(Kind.AnnotationAssertion, (name, subject, value)):
                self._assertions.append((subject, name, value, True))
                return name not in OT
            case _:
                return axiom.kind in _WITHOUT_LOGIC
        return True

    @cached_property
    def assertions(self) -> pl.DataFrame:
        """The ontology's own triples, which hold at all times."""
        schema = {"?s": pl.String, "?p": pl.String, "?o": pl.String, "annotation": pl.Boolean}
        table = pl.DataFrame(self._assertions, schema, orient="row")
        typed = table.filter(pl.col("?o").str.contains(r'^".*>$|[\x00-\x1f]'))["?o"]
        return table.with_columns(pl.col("?o").replace(canonical(typed)))

    def unused_warning(self) -> str | None:
        if not self.unused:
            return None
        kinds = Counter("temporal annotation" if a.kind is Kind.AnnotationAssertion else a.kind for a in self.unused)
        example = functional(self.unused[0], lambda term: shorten(term, self.ontology.prefixes))
        return (
            f"Reasoning does not use {counted(len(self.unused), 'axiom')} in full "
            f"({', '.join(f'{kind}: {number:,}' for kind, number in kinds.most_common())}), such as {example[:300]}. "
            "Answers that follow from them can be missing, so a negation can hold where it should not, "
            "and a contradiction can go unnoticed."
        )
