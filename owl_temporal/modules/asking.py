"""For ontologies beyond OWL 2 QL: the query engine asks each of them what the other says."""

from collections.abc import Iterable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from functools import cached_property

from owl_temporal.answering.answer import Prepared
from owl_temporal.errors import InconsistentError, LimitError, warnings_held
from owl_temporal.facts.record import TimeOptions
from owl_temporal.facts.times import time_literal
from owl_temporal.modules.countermodels import has_countermodel
from owl_temporal.modules.locality import bottom_module
from owl_temporal.modules.order import lowest, topmost
from owl_temporal.modules.release import Release, model_of
from owl_temporal.modules.separation import Separation
from owl_temporal.ontology.axioms import Construct
from owl_temporal.ontology.rdf_graph import Triple
from owl_temporal.ontology.sides import Side
from owl_temporal.reasoning.conflicts import Axiom
from owl_temporal.reasoning.schema import Schema
from owl_temporal.repairs.budget import Budget
from owl_temporal.sparql.parser import parse
from owl_temporal.terms import OWL, RDF
from owl_temporal.timeline.clock import Clock


class Respondent:
    """An ontology as the query engine sees it."""

    def __init__(
        self, release: Release, axioms: Sequence[Axiom], names: AbstractSet[str], clock: Clock, is_timed: bool
    ) -> None:
        self._axioms, self._names, self._clock, self._is_timed = axioms, names, clock, is_timed
        self.schema = Schema.of(release.whole(axioms))
        self.unassertable = {name for name, side in release.sides.items() if side is Side.LEFT}

    def outcome(self, probe: Separation) -> bool | None:
        """None if the facts are inconsistent. Raises LimitError."""
        model = model_of(self.schema)
        model.facts.read_times(TimeOptions(self._clock.unit))
        for tick in (time_literal(tick, False) for tick in probe.ticks) if self._is_timed else [None]:
            for fact in probe.facts:
                model.facts.add(fact, tick, tick)
        try:
            with warnings_held():
                return Prepared(parse(probe.query(self._is_timed), None, None, {}), model).answer().holds
        except InconsistentError:
            return None

    def confirms(self, probe: Separation) -> bool:
        """Whether the axiom behind the probe holds. Facts with several names can clash where the axiom's individuals,
        which may be one, do not."""
        try:
            outcome = self.outcome(probe)
        except LimitError:
            return False
        links = sum(fact[1] != RDF.type for fact in probe.facts)
        return (
            not (links > 1 and self.schema.reasoner.rules.at_most) if outcome is None else outcome and bool(probe.asked)
        )

    def surely_lacks(self, probe: Separation, budget: Budget) -> bool:
        """Whether what the engine does not find does not follow either. Raises Spent."""
        if not (partial := set(self.schema.reasoner.partial)):
            return True
        budget.spend(len(self._axioms))
        module = bottom_module(self._axioms, {term for fact in probe.facts for term in fact})
        timeless = [axiom for axiom in module if isinstance(axiom, Construct)]
        return partial.isdisjoint(module) or (timeless == module and has_countermodel(timeless, probe, budget))

    @cached_property
    def _above(self) -> dict[str, frozenset[str]]:
        found = self.schema.set_clock(self._clock).superclasses({*self.schema.classes, OWL.Thing})
        return {name: frozenset(higher) | {name} for name, higher in found.items()}

    def above(self, name: str) -> frozenset[str]:
        """Those of an unsatisfiable class include owl:Nothing."""
        return self._above.get(name) or self._above[OWL.Thing] | {name}

    def within_signature(self, probe: Separation) -> Iterator[Separation]:
        """A hidden class gives way to one below it in the facts, and to those above it in the question."""
        facts = [self._stated(triple) for triple in probe.facts]
        asked = [triple for hidden in probe.asked for triple in self._asked(hidden)]
        names = {o if p == RDF.type else p for _, p, o in (*facts, *asked)}
        if names - {OWL.Thing} <= self._names and bool(asked) == bool(probe.asked):
            yield probe._replace(facts=facts, asked=asked)

    def _stated(self, triple: Triple) -> Triple:
        subject, predicate, name = triple
        if predicate != RDF.type or name in self._names or name == OWL.Thing:
            return triple
        below = {low for low, higher in self._above.items() if name in higher and OWL.Nothing not in higher}
        return subject, predicate, next(iter(topmost(below & self._names, self.above)), name)

    def _asked(self, triple: Triple) -> Iterable[Triple]:
        subject, predicate, name = triple
        if predicate != RDF.type or name in self._names:
            return [triple]
        return [(subject, predicate, higher) for higher in lowest(self.above(name) & self._names, self.above)]
