"""Answers a query despite contradictions, or in the open world."""

from dataclasses import dataclass, replace

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.answer import Answer, Prepared
from owl_temporal.answering.consistency import check_consistency
from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.evaluation import Evaluator
from owl_temporal.answering.model import Model
from owl_temporal.answering.planner import ANY_TRIPLE
from owl_temporal.errors import InputError, LimitError
from owl_temporal.facts.fetch import POSITIONS
from owl_temporal.repairs.budget import DEFAULT_BUDGET, checked
from owl_temporal.repairs.conditions import doubtful, possible, sure
from owl_temporal.repairs.conflicts import Conflicts, conflicts_of
from owl_temporal.repairs.open_queries import OpenExistentials, distributed
from owl_temporal.repairs.open_world import OpenPossibilities
from owl_temporal.repairs.polarity import negative_matches
from owl_temporal.repairs.possibilities import LAYER, Pattern, Possibilities
from owl_temporal.repairs.revision import matching
from owl_temporal.repairs.verdicts import Verdicts
from owl_temporal.sparql import syntax as s
from owl_temporal.terms import literal
from owl_temporal.timeline.tables import concat, having, join, keys_of, subtract
from owl_temporal.timeline.ticks import END, START

WORLDS, REPAIRS = ("minimal", "open"), ("iar", "ar", "brave", "all")
GRADES = ("sure", "likely", "possible")


@dataclass(frozen=True)
class Semantics:
    world: str = "minimal"
    repairs: str | None = None
    budget: int | None = None

    @classmethod
    def chosen(cls, world: object, repairs: object, budget: object) -> "Semantics":
        if str(world).lower() not in WORLDS:
            raise InputError(f"world is minimal or open, not {world!r}.")
        if repairs is not None and str(repairs).lower() not in REPAIRS:
            raise InputError(f"repairs is one of {', '.join(REPAIRS)} or None, not {repairs!r}.")
        return cls(str(world).lower(), None if repairs is None else str(repairs).lower(), checked(budget))

    def prepare(self, query: s.Query, model: Model) -> Prepared:
        return Cautious(query, model, self) if self.repairs or self.world == "open" else Prepared(query, model)


class Cautious(Prepared):
    """The pattern is decided row by row. The time clause, aggregates and modifiers then apply to the rows that hold."""

    def __init__(self, query: s.Query, model: Model, semantics: Semantics) -> None:
        self.semantics, self._is_open = semantics, semantics.world == "open"
        if self._is_open:
            query = replace(query, select=replace(query.select, where=distributed(query.select.where)))
        existentials = OpenExistentials(model.schema.reasoner) if self._is_open else None
        super().__init__(query, model, existentials, graded=semantics.repairs == "all")
        steps = self.plan.steps
        self._place, self._when = next((i, step) for i, step in enumerate(steps) if isinstance(step, p.When))
        before = (step for step in steps[: self._place] if not isinstance(step, p.CountNamed))
        self.pattern = Pattern(
            p.Pipeline((*before, self._when.keep)),
            self.timing.span(query.select.time),
            self._when.keep.bag,
            self._when.counted,
        )
        self._needs_models = self._is_open and bool(list(negative_matches(self.pattern.plan)))
        self._asks_again = any(isinstance(step, p.Nested) for step in steps[self._place :])

    @property
    def conflicts(self) -> Conflicts:
        if not self.semantics.repairs:
            check_consistency(self.model)
        return conflicts_of(self.model, self.semantics.budget, only_raises=True)

    def answer(self) -> Answer:
        conflicts = self.conflicts
        is_disputed = not conflicts.disputed.is_empty() and any(
            matching(conflicts.disputed, fetch).height for scan in self.scans for fetch in self.derivation.fetches(scan)
        )
        if self._asks_again and (is_disputed or self._is_open):
            raise LimitError(
                "Under repairs and in the open world, grouping applies to the rows that result, so no EXISTS can "
                "follow it. Move the EXISTS into the pattern."
            )
        if self._needs_models or (is_disputed and not (self.semantics.repairs == "iar" and self.pattern.is_monotone)):
            return self._by_conditions()
        # The undisputed facts are in every repair, and what follows from them is all that is sure.
        steps, place = self.plan.steps, self._place
        grade = p.Extend((s.Bind(s.Constant(literal(GRADES[0])), s.Variable(s.GRADE)),), frozenset())
        plan = p.Pipeline((*steps[:place], *[grade] * bool(self._when.adds), *steps[place:]))
        return self._answer_from(Derivation(conflicts.safe, self.scans, self.existentials), plan)

    def _by_conditions(self) -> Answer:
        span, clause = self.pattern.span, self._when.clause
        lists = clause is None or isinstance(clause, s.AtEach) or (isinstance(clause, s.During) and self._when.lists)
        table = self._solutions(self.pattern, lists).drop(LAYER, strict=False)
        evaluator = Evaluator(self.derivation, self.timing, self.query.base, None)
        table = evaluator.finish([p.CountNamed(self._when.counted), *self.plan.steps[self._place :]], table, span)
        triples = p.Pipeline((p.Match((p.Scan(ANY_TRIPLE),), p.Keep(frozenset(POSITIONS), bag=False)),))
        return self._shaped(table, lambda: self._solutions(Pattern(triples, span), lists=False))

    def possibilities(self, pattern: Pattern) -> Possibilities:
        kind = OpenPossibilities if self._needs_models else Possibilities
        return kind(self, pattern, self.conflicts, self.semantics.budget or DEFAULT_BUDGET)

    def _solutions(self, pattern: Pattern, lists: bool) -> pl.DataFrame:
        """Unless it `lists` the ticks, a row needs to hold at only one, and gets the best grade that it has at any."""
        found = self.possibilities(pattern)
        verdicts, keys, repairs = Verdicts(found), keys_of(found.table), self.semantics.repairs

        def beyond(rows: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
            return subtract(rows, known, keys) if lists else having(rows, known, keys, present=False)

        certain = sure(found.table)
        rows = doubtful(found.table) if lists else beyond(doubtful(found.table), certain)
        if isinstance(self._when.clause, s.AtEach):
            rows = join(rows, self.timing.record.ticks.to_frame(START).with_columns(pl.col(START).alias(END)), [])
        if not found.conflicts.stated or repairs == "ar":
            grades = [verdicts.in_every_repair(rows)]
        elif repairs == "brave":
            likely = verdicts.in_every_repair(rows) if found.has_models else rows.clear()
            grades = [concat([likely, verdicts.in_some_repair(beyond(rows, likely))])]
        elif repairs == "iar":
            undisputed = verdicts.without_disputes(rows)
            grades = [undisputed if self._is_open else verdicts.in_every_repair(undisputed)]
        else:
            likely = verdicts.in_every_repair(rows)
            undisputed = verdicts.without_disputes(likely)
            grades = [undisputed, beyond(likely, undisputed), verdicts.in_some_repair(beyond(rows, likely))]
        verdicts.refuse_undecided(self.prefixes)
        grades[0] = concat([certain, grades[0]])
        if self._when.adds:
            codes = self.model.facts.codes
            grades = [
                t.with_columns(pl.lit(literal(g), codes).alias(s.GRADE)) for t, g in zip(grades, GRADES, strict=False)
            ]
        return possible(concat(grades))
