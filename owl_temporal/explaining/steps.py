"""Makes the steps of a tree, with terms and times as the user writes them."""

from collections.abc import Iterable, Iterator
from functools import cache

from owl_temporal.errors import LimitError
from owl_temporal.explaining.criteria import Elements
from owl_temporal.explaining.explanation import Fact, Interval, Step, Time, when
from owl_temporal.explaining.justification import Justification
from owl_temporal.explaining.printing import Printer
from owl_temporal.explaining.probes import Scope
from owl_temporal.explaining.sources import Sources
from owl_temporal.explaining.spans import Spans
from owl_temporal.facts.fetch import POSITIONS
from owl_temporal.ontology.axioms import Construct, Kind, functional
from owl_temporal.ontology.temporal import BEHAVIOURS, Distance, Operator, TemporalAxiom
from owl_temporal.reasoning.conflicts import Axiom
from owl_temporal.terms import OT, RDF, XSD, literal
from owl_temporal.timeline.ticks import END, INFINITY, START, Span

MOST_STEPS = 10_000


class Steps:
    def __init__(self, printer: Printer, sources: Sources) -> None:
        self.printer, self.sources = printer, sources
        self.record = sources.model.facts.record
        self.time = cache(self._time)
        self._made = 0

    def _time(self, tick: int) -> Time | None:
        if abs(tick) == INFINITY:
            return None
        return self.record.clock.show(tick) if self.record.clock.calendar else tick

    def intervals(self, spans: Spans) -> tuple[Interval, ...]:
        return tuple((self.time(first), self.time(last)) for first, last in spans)

    def when(self, spans: Spans) -> str:
        return when(self.intervals(spans))

    def text(self, elements: Elements, scope: Scope) -> str:
        return self.printer.given(scope.values).elements(elements)

    def pattern(
        self, elements: Elements, scope: Scope, spans: Spans, reason: str = "", steps: Iterable[Step] = ()
    ) -> Step:
        self._made += 1
        if self._made > MOST_STEPS:
            raise LimitError(
                f"This explanation has more steps than the limit of {MOST_STEPS:,}. "
                "Ask about one criterion, or about a shorter window."
            )
        times = self.intervals(spans) if self.record.has_times else ()
        return Step("pattern", self.text(elements, scope), True, times, reason, tuple(steps))

    def leaves(self, found: Justification, graph: str | None) -> Iterator[Step]:
        facts = found.facts.sort(START, maintain_order=True).select(*POSITIONS, START, END)
        sources = [(graph, None)] * facts.height if graph else self.sources.places(facts)
        for (subject, predicate, object_, first, last), source in zip(facts.rows(), sources, strict=True):
            span, terms = Span(first, last), (subject, predicate, object_)
            fact = Fact(*terms, self.time(first), self.time(last), *source)
            text = " ".join("a" if term == RDF.type else self.printer.term(term) for term in terms)
            places = [self.when((span,))] * self.record.has_times
            places += [f"in {self.printer.term(fact.graph)}"] if fact.graph else []
            places += [f"in {fact.table}"] if fact.table else []
            yield Step("fact", text, True, self.intervals((span,)), ", ".join(places), fact=fact)
        for axiom in found.axioms:
            text = axiom.text if isinstance(axiom, TemporalAxiom) else functional(axiom, self.printer.term)
            yield Step("axiom", text, axiom=_in_full(axiom))


def _in_full(axiom: Axiom) -> str:
    if isinstance(axiom, Construct):
        return functional(axiom)
    annotations = (Construct(Kind.AnnotationAssertion, (name, axiom.name, value)) for name, value in _said(axiom))
    return " ".join(map(functional, annotations))


def _said(axiom: TemporalAxiom) -> Iterator[tuple[str, str]]:
    """The annotations that state a temporal axiom."""

    def distance(length: Distance) -> str:
        return literal(length.text, XSD.duration if length.unit else XSD.integer)

    if not axiom.is_behaviour:
        yield getattr(OT, axiom.operator), axiom.operand
    elif axiom.far is None:
        yield OT.behaviour, next(name for name, operator in BEHAVIOURS.items() if operator is axiom.operator)
    if axiom.operator in (Operator.PREVIOUS, Operator.NEXT):
        yield OT.distance, distance(axiom.near)
    else:
        yield from [(OT.minDistance, distance(axiom.near))] * bool(axiom.near.amount)
        if axiom.far:
            yield OT.maxGap if axiom.operator is Operator.BETWEEN else OT.maxDistance, distance(axiom.far)
    if axiom.is_inherited:
        yield OT.appliesToSubclasses, literal("true", XSD.boolean)
