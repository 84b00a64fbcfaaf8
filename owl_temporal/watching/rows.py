"""Turns what the pattern gives in each round into the rows that are settled by then."""

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import mentioned
from owl_temporal.timeline.tables import concat, keys_of, layers, merge
from owl_temporal.timeline.ticks import Span, end, start
from owl_temporal.watching.operands import as_codes, as_text

_COPY = "_:copy"


class Rows:
    """`pattern` is the plan up to the time clause, and `rest` the steps from there on.

    `gathers` names what makes every row wait until the time clause is over, if anything does.
    """

    def __init__(self, query: s.Query, plan: p.Pipeline) -> None:
        place, self.when = next((i, step) for i, step in enumerate(plan.steps) if isinstance(step, p.When))
        self.pattern, self.rest = p.Pipeline((*plan.steps[:place], self.when.keep)), plan.steps[place:]
        *middle, arrange = self.rest[1:]
        assert isinstance(arrange, p.Arrange)
        self.columns, clause = arrange.columns, self.when.clause
        time = clause.variable.name if isinstance(clause, s.AtEach) else None
        self.gathers = _gathering(query, middle, arrange, time)
        expressions = (b.expression for step in middle if isinstance(step, p.Extend) for b in step.bindings)
        self._needs_ends = s.VALID_TO in {*self.columns, *mentioned(*expressions)}
        if isinstance(clause, s.During):
            time = s.VALID_TO if self._needs_ends else s.VALID_FROM
        # With that time among their columns, the rows of different rounds differ.
        self._can_repeat = query.form is not s.Form.SELECT or time not in self.columns
        self._held: pl.DataFrame | None = None
        self._given: pl.DataFrame | None = None

    def settled(self, table: pl.DataFrame, span: Span, is_last: bool, codes: pl.DataType) -> pl.DataFrame | None:
        """`table` is the pattern's value in the span. Gives the solutions that the rest can be applied to."""
        table = table if self._held is None else concat([as_codes(self._held, codes), table])
        clause, is_bag = self.when.clause, self.when.keep.bag
        if self.gathers:
            table = layers(table, _COPY).drop(_COPY) if is_bag else merge(table)
            if not (is_bag or isinstance(clause, s.During | s.AtEach)):
                table = table.unique(keys_of(table)) if keys_of(table) else table.head(1)
            self._held = None if is_last else as_text(table)
            return table if is_last else None
        if not isinstance(clause, s.During):
            return table
        table = merge(table)
        goes_on = pl.lit(not is_last) & (end >= span.end)
        self._held = as_text(table.filter(goes_on))
        return table.filter(~goes_on if self._needs_ends else start >= span.start)

    def new(self, rows: pl.DataFrame) -> pl.DataFrame:
        if not self._can_repeat or not rows.width:
            return rows
        if self._given is not None:
            rows = rows.join(self._given, on=rows.columns, how="anti", nulls_equal=True, maintain_order="left")
        self._given = rows if self._given is None else pl.concat([self._given, rows], rechunk=True)
        return rows

    @property
    def size(self) -> int:
        return sum(table.height for table in (self._held, self._given) if table is not None)


def _gathering(query: s.Query, middle: list[p.Step], arrange: p.Arrange, time: str | None) -> str | None:
    if any(isinstance(step, p.GroupBy) and time not in step.keys for step in middle):
        return "an aggregate takes in all times (AT ?t with GROUP BY ?t does not)"
    if arrange.offset or arrange.limit is not None:
        return "LIMIT and OFFSET choose among all rows"
    if arrange.order and arrange.order[0] != (time, False):
        return "ORDER BY sorts all rows (AT ?t with ORDER BY ?t does not)"
    if any(name[0] != "?" for name in mentioned(*query.template)):
        return "the template's blank nodes are numbered among all rows"
    return None
