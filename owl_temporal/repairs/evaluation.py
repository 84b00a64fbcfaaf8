"""Evaluates a pattern once for all repairs and models, on tables with conditions."""

import itertools
from collections.abc import Callable

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.evaluation import Evaluator
from owl_temporal.answering.joins import is_key
from owl_temporal.answering.timing import Timing
from owl_temporal.repairs.budget import Budget, Spent
from owl_temporal.repairs.conditions import Conditions, doubtful, is_plain, possible, sure
from owl_temporal.repairs.formulas import Not
from owl_temporal.sparql import syntax as s
from owl_temporal.timeline.tables import concat, join, keys_of, split, subtract
from owl_temporal.timeline.ticks import END, IF, START, Span

_CASE = "#case"


def reach_of(node: object, span: Span, timing: Timing) -> Span:
    """A span that holds every tick at which a plan looks at the facts."""
    operators = [part for part in s.walk(node, (p.Temporal, p.Until)) if isinstance(part, p.Temporal | p.Until)]
    spans = [span]
    for operator in operators:
        inner = timing.window_of(operator).reach(span)
        spans += (reach_of(child, inner, timing) for child in s.children(operator))
    return Span(min(first for first, _ in spans), max(last for _, last in spans))


class ConditionalEvaluator(Evaluator):
    def __init__(self, derivation: Derivation, timing: Timing, base: str | None, budget: int) -> None:
        super().__init__(derivation, timing, base, None)
        self.tables, self._budget = derivation.tables, budget

    def _group_by(self, table: pl.DataFrame, step: p.GroupBy, seed: pl.DataFrame) -> pl.DataFrame:
        def grouped(rows: pl.DataFrame, cases: pl.DataFrame) -> pl.DataFrame:
            return Evaluator._group_by(self, rows, step, cases.drop(step.keys))

        if is_plain(table):
            return super()._group_by(possible(table), step, seed)
        keys = [*keys_of(seed), *step.keys]
        settled = subtract(super()._group_by(sure(table), step, seed), doubtful(table), keys)
        return concat([settled, self._by_cases(table, keys, grouped)])

    def _arrange(self, table: pl.DataFrame, step: p.Arrange) -> pl.DataFrame:
        if is_plain(table):
            return super()._arrange(possible(table), step)
        keys = list(filter(is_key, table.columns))
        settled = subtract(super()._arrange(sure(table), step), doubtful(table), keys)
        return concat([settled, self._by_cases(table, keys, lambda rows, _: Evaluator._arrange(self, rows, step))])

    def _by_cases(
        self, table: pl.DataFrame, keys: list[str], apply: Callable[[pl.DataFrame, pl.DataFrame], pl.DataFrame]
    ) -> pl.DataFrame:
        """An aggregate or a slice sees a whole group, so each choice among the group's conditions is a case."""
        assert isinstance(self.tables, Conditions)
        formulas = self.tables.formulas
        groups = (
            split(doubtful(table).select(*keys, START, END, IF), keys)
            .group_by(*keys, START, END)
            .agg(pl.col(IF).unique().sort())
        )
        groups = groups.with_row_index("group")
        rows = join(table, groups.drop(IF), keys)
        sizes = (
            rows.group_by("group")
            .len()
            .join(groups, on="group")
            .select((pl.col("len") * 2.0 ** pl.col(IF).list.len()).sum())
        )
        try:
            Budget(self._budget).spend(sizes.item())
        except Spent as error:
            most = groups[IF].list.len().max()
            raise Spent(
                f"A subquery counts or slices a group with {most!s} rows in doubt, so every row is undecided. {error}"
            ) from None
        cases = []
        for group, conditions in groups.select("group", IF).rows():
            for values in itertools.product((False, True), repeat=len(conditions)):
                parts = [c if value else formulas.number(Not(c)) for c, value in zip(conditions, values, strict=True)]
                cases.append(
                    (group, list(itertools.compress(conditions, values)), formulas.at_least(len(parts), parts))
                )
        schema = pl.Schema({"group": pl.UInt32(), "true": pl.List(pl.UInt32), "condition": pl.UInt32()})
        found = pl.DataFrame(cases, schema, orient="row").with_row_index(_CASE)
        rows = rows.join(found, on="group").filter(pl.col("true").list.contains(pl.col(IF)) | pl.col(IF).is_null())
        result = apply(rows.drop(IF, *schema.names()), groups.join(found, on="group").select(*keys, _CASE, START, END))
        return result.join(found.select(_CASE, pl.col("condition").alias(IF)), on=_CASE).drop(_CASE)
