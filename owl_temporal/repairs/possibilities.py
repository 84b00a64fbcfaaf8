"""The solutions of a pattern in all repairs at once, each with the condition under which it holds."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.answer import Prepared, scans_of
from owl_temporal.answering.derivation import Derivation
from owl_temporal.errors import LimitError
from owl_temporal.graphs import reachable
from owl_temporal.repairs.budget import STEPS_FOR_EACH_FACT, Budget
from owl_temporal.repairs.choices import Choices
from owl_temporal.repairs.conditions import Conditions, doubtful
from owl_temporal.repairs.conflicts import Conflicts
from owl_temporal.repairs.evaluation import ConditionalEvaluator, reach_of
from owl_temporal.repairs.polarity import is_monotone
from owl_temporal.repairs.revision import Revision, spans_of
from owl_temporal.repairs.scans import UncertainDerivation
from owl_temporal.repairs.truth import truth
from owl_temporal.terms import UNNAMED, is_fresh, is_unnamed
from owl_temporal.timeline.algebra import PLAIN, Algebra
from owl_temporal.timeline.intervals import Intervals
from owl_temporal.timeline.tables import clip, concat, having, join, keys_of, throughout
from owl_temporal.timeline.ticks import ALL_TIME, IF, Span

LAYER = "_:layer"


@dataclass(frozen=True)
class Pattern:
    """What a query asks before its time clause. Its `counted` variables only tell solutions apart."""

    plan: p.Pipeline
    span: Span
    bag: bool = False
    counted: frozenset[str] = frozenset()

    @property
    def is_monotone(self) -> bool:
        return is_monotone(self.plan, frozenset().union(*(scan.open for scan in scans_of(self.plan))))


class Possibilities:
    """`table` has the solutions as a set. `inexact` names what, if anything, the choices may fall short in."""

    has_models = False
    inexact: str | None = None

    def __init__(self, prepared: Prepared, pattern: Pattern, conflicts: Conflicts, budget: int) -> None:
        self.prepared, self.pattern, self.conflicts, self.budget = prepared, pattern, conflicts, budget
        self.first_hypothesis = max(conflicts.stated, default=-1) + 1
        self._scans = scans_of(pattern.plan)
        self._explained: set[int] = set()
        self._witnesses = cache(self._witness)
        self._explore()

    def _explore(self) -> None:
        self._choices = Choices(self.conflicts.stated, self.conflicts.patterns, self.first_hypothesis)
        self._evaluate(None, is_minimal=not self.pattern.is_monotone)

    def _evaluate(self, hypotheses: pl.DataFrame | None, is_minimal: bool) -> None:
        self.tables, prepared = Conditions(), self.prepared
        model = self._revision(self.conflicts.numbered, hypotheses, self.tables)
        reach = reach_of(self.pattern.plan, self.pattern.span, prepared.timing)
        first = max(self._choices.stated, default=-1) + 1
        self._derivation = UncertainDerivation(model, self._scans, prepared.existentials, reach, first, is_minimal)
        self.table = self._solutions()

    def _revision(self, removed: pl.DataFrame, added: pl.DataFrame | None, tables: Algebra = PLAIN) -> Revision:
        return Revision(self.prepared.model, removed, added, tables)

    def _evaluator(self, derivation: Derivation) -> ConditionalEvaluator:
        return ConditionalEvaluator(derivation, self.prepared.timing, self.prepared.query.base, self.budget)

    def _solutions(self) -> pl.DataFrame:
        pattern, tables = self.pattern, self.tables
        table = clip(
            self._evaluator(self._derivation).evaluate(pattern.plan, throughout(ALL_TIME), pattern.span), pattern.span
        )
        if not pattern.bag:
            return tables.merge(table)
        counted = sorted(pattern.counted.intersection(table.columns))
        fresh = table.filter(pl.any_horizontal(False, *(is_fresh(pl.col(n).cast(pl.String)) for n in counted)))
        doubted = concat([doubtful(table), fresh]).drop(counted)
        keys = keys_of(doubted)
        named, *vaguer = _generalised(having(table, doubted, keys), counted)
        rest = having(table, doubted, keys, present=False)
        return tables.layers(concat([rest, named, tables.merge(concat([named.clear(), *vaguer]))]), LAYER)

    def choices(self, conditions: pl.Series) -> Choices:
        """With the causes of the atoms that these conditions are made of."""
        formulas, stated = self.tables.formulas, self._choices.stated
        atoms = [n for n in reachable(conditions.unique(), formulas.parts) if not formulas[n] and n not in stated]
        if not self._explained.issuperset(atoms):
            budget = Budget(self.budget + STEPS_FOR_EACH_FACT * len(atoms))
            self._choices.provenance, self._explained = self._derivation.causes(atoms, stated, budget), set(atoms)
        return self._choices

    def repair(self, backwards: bool) -> dict[int, Intervals] | None:
        """The ticks at which one repair keeps each disputed fact."""
        return self._choices.without_hypotheses().greedy(backwards)

    def witnessed(self, rows: pl.DataFrame, backwards: bool) -> pl.DataFrame | None:
        """The rows while they hold in one repair or model, or None where only the solver can tell."""
        if (kept := self._witnesses(backwards)) is None:
            return None
        atoms = partial(self._derivation.holding, facts=kept)
        try:
            return join(rows, truth(self.tables.formulas, rows[IF].unique(), atoms, self._derivation.reach), [IF])
        except LimitError:
            return None

    def _witness(self, backwards: bool) -> pl.DataFrame | None:
        kept = self._choices.greedy(backwards)
        return None if kept is None else spans_of(kept)


def _generalised(table: pl.DataFrame, columns: list[str]) -> Iterator[pl.DataFrame]:
    """Repairs may agree that something matches, and not on what. So each row also stands for those that name less."""
    for size in range(len(columns) + 1):
        for forgotten in itertools.combinations(columns, size):
            texts = (pl.col(name).cast(pl.String) for name in columns if name not in forgotten)
            is_nameless = ((is_unnamed(t) | is_fresh(t)).fill_null(False) for t in texts)
            rows = table.filter(~pl.any_horizontal(False, *is_nameless), *(pl.col(n).is_not_null() for n in forgotten))
            yield rows.with_columns(pl.lit(UNNAMED, table.schema[name]).alias(name) for name in forgotten)
