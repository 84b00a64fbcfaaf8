"""What a query allows: how long its answers must wait for later facts, and whether earlier ones can be forgotten."""

from owl_temporal.answering import plan as p
from owl_temporal.answering.answer import scans_of
from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.model import NOTHINGS, Model
from owl_temporal.answering.planner import is_volatile
from owl_temporal.answering.timing import Timing
from owl_temporal.errors import InputError
from owl_temporal.facts.fetch import Fetch
from owl_temporal.facts.statements import time_properties
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.timed import distances
from owl_temporal.sparql import syntax as s
from owl_temporal.terms import OWL, RDF, TIME
from owl_temporal.timeline.clock import Clock, Unit
from owl_temporal.timeline.ticks import INFINITY, Span
from owl_temporal.watching.operands import Memory, Operator, operands_of, outermost
from owl_temporal.watching.reach import Reach
from owl_temporal.watching.rows import Rows


class _Needs(Derivation):
    @property
    def goal(self) -> Goal:
        return self._whole_goal if self._goals else Goal()


class Outlook:
    """`waits` says why nothing can be evaluated before the end of input, and `grows` why no fact can be forgotten."""

    def __init__(
        self, query: s.Query, rows: Rows, memory: Memory, model: Model, existentials: Existentials, clock: Clock | None
    ) -> None:
        self.query, self.rows, self.memory, self.model = query, rows, memory, model
        self.scans = scans_of(p.Pipeline((*rows.pattern.steps, *rows.rest)))
        self._needs = _Needs(model, self.scans, existentials)
        reasoner, clock = model.schema.reasoner, clock or self._likely_clock()
        self.of_query = Reach(reasoner, self._needs.goal, clock)
        self.of_conflicts = Reach(reasoner, reasoner.consistency_goal or Goal(), clock)
        self.waits = self._of_form() or self._of_operators() or self._of_names() or self._of_axioms()
        self.grows = None if self.waits else self._growth()

    @property
    def fetches(self) -> list[Fetch]:
        found = [NOTHINGS, *(fetch for scan in self.scans for fetch in self._needs.fetches(scan))]
        goal = self.model.schema.reasoner.consistency_goal
        return list(dict.fromkeys(found + (self.model.fetches_for(goal) if goal else [])))

    @property
    def span_is_open(self) -> bool:
        """Whether the time clause is over only when the input is."""
        clause = self.rows.when.clause
        last = clause.time if isinstance(clause, s.At) else clause.last if isinstance(clause, s.During) else None
        return last is None or last.value in (s.Edge.LAST, s.Edge.OPEN)

    @property
    def starts_at_last(self) -> bool:
        clause = self.rows.when.clause
        first = clause.time if isinstance(clause, s.At) else clause.first if isinstance(clause, s.During) else None
        return first is not None and first.value is s.Edge.LAST

    @property
    def keeps_every_fact(self) -> bool:
        """Whether axioms leave nothing to remember in place of the facts."""
        reasoner, conflicts = self.model.schema.reasoner, self.of_conflicts
        is_timed = self.of_query.is_traced or conflicts.is_traced or conflicts.ahead == INFINITY
        return is_timed or (bool(conflicts.relevant.timed) and reasoner.needs_individuals(conflicts.relevant))

    def ahead(self, timing: Timing) -> int:
        """An answer at t depends on no fact after t + ahead."""

        def of(plan: p.Plan) -> int:
            steps = (
                timing.window_of(operator).reach(Span(0, 0)).end + max(map(of, operands_of(operator)))
                for operator in outermost(plan)
            )
            return max(steps, default=0)

        return of(self.rows.pattern) + self.of_query.ahead

    def _likely_clock(self) -> Clock:
        """Before the first time has come, any unit that the axioms' distances fit."""
        unit = self.model.facts.options.unit
        for clock in (Clock(unit) for unit in ([unit] if unit else [Unit.TICK, Unit.SECOND, Unit.MONTH])):
            try:
                for axiom in self.model.schema.temporal:
                    distances(axiom, clock)
                break
            except InputError:
                continue
        return clock

    def _of_form(self) -> str | None:
        if self.query.form is s.Form.DESCRIBE:
            return "DESCRIBE tells all that ever holds of a resource"
        if is_volatile(self.query.select):
            return "RAND, BNODE and UUID have one value for all times"
        if any(isinstance(step, p.Nested) for step in self.rows.rest):
            return "an EXISTS follows the grouping"
        return None

    def _of_operators(self) -> str | None:
        for operator in (part for part in s.walk(self.rows.pattern) if isinstance(part, Operator)):
            if (window := operator.window) and window.ahead and isinstance(window.far, s.Edge):
                return f"{self._name(operator)} looks ahead without a bound (give it a window like [0, 30])"
            if window is None and isinstance(operator, p.Temporal) and operator.keyword is s.Keyword.SOMETIME:
                return "SOMETIME looks ahead without a bound"
        return None

    def _of_names(self) -> str | None:
        reasoner = self.model.schema.reasoner
        universal, times = reasoner.superclasses(OWL.Thing), time_properties(self.model.facts.options.properties)
        for _, predicate, object_ in (self.model.constants(scan) for scan in self.scans if not scan.graph):
            if predicate in times or (predicate == RDF.type and (object_ or "").startswith("<" + TIME.namespace)):
                name = predicate if predicate in times else object_
                return f"it asks for {name}, and what is said of a graph's time holds at all times"
            if predicate in (None, RDF.type) and (object_ in universal if object_ else universal - {OWL.Thing}):
                return (
                    "it ranges over every individual, and one that is named later exists at all times (name a class "
                    "in place of owl:Thing, and bind one end of each path)"
                )
        if reasoner.needs_individuals(self.of_query.relevant):
            return "an axiom speaks of every individual, and one that is named later exists at all times"
        return None

    def _of_axioms(self) -> str | None:
        if self.of_query.ahead == INFINITY:
            return f"by the axiom {self.of_query.furthest_back}, a fact can change what held any time before it"
        clause = self.rows.when.clause
        ends = [part.value for part in s.walk(clause) if isinstance(part, s.Time)]
        if any(end not in (s.Edge.FIRST, s.Edge.LAST) for end in ends) and self.of_query.recurs:
            return "the axioms make facts recur, and its time clause may lie beyond the record"
        return None

    def _growth(self) -> str | None:
        if self.of_query.is_traced or self.of_conflicts.is_traced:
            return "the axioms follow unnamed individuals through time"
        if self.keeps_every_fact:
            return f"by the axiom {self.of_conflicts.furthest_back}, a fact can contradict one from any time before"
        for operator in self.memory.unbounded:
            return (
                f"{self._name(operator)} has no far end, and its own triple patterns do not bind each variable that "
                "it shares (give it a window like [0, 30])"
            )
        return None

    def _name(self, operator: Operator) -> str:
        assert operator.window
        keyword = (
            operator.keyword if isinstance(operator, p.Temporal) else "UNTIL" if operator.window.ahead else "SINCE"
        )
        return f"{keyword} in line {self.query.source.error(operator.window.position, '').line}"
