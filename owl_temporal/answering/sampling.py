"""For a query over facts that repeat: the finitely many ticks at which each part of the plan must be evaluated.

From the leaves up, each part gets its rhythm. From the time clause down, it gets the ticks at which it is wanted.
"""

from collections.abc import Iterator

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.timing import Timing
from owl_temporal.sparql import syntax as s
from owl_temporal.timeline.calendar import CYCLE_DAYS
from owl_temporal.timeline.folding import Fold, Rhythm
from owl_temporal.timeline.periodic import common_period, dilate
from owl_temporal.timeline.tables import clip, concat, merge, throughout
from owl_temporal.timeline.ticks import END, INFINITY, MAX_TICK, START, Span, tick
from owl_temporal.timeline.windows import NOW, Months, NotAfter, NotBefore, Offset, Window

_Operator = p.Temporal | p.Until


class Sampling:
    """`ticks` are all at which the facts are needed."""

    def __init__(self, plan: p.Plan, clause: s.TimeClause | None, span: Span, timing: Timing, rhythm: Rhythm) -> None:
        self.timing = timing
        self._of_facts = rhythm | Rhythm.of(
            [timing.record.graphs, timing.record.covers, throughout(timing.record.span)]
        )
        self._rhythms: dict[int, Rhythm] = {}
        self._folds: dict[int, Fold] = {}
        wanted = throughout(span)
        if isinstance(clause, s.AtEach):
            wanted = pl.DataFrame({START: timing.record.ticks, END: timing.record.ticks})
        self.of_rows = Fold(self._rhythm([plan]), wanted, wanted if isinstance(clause, s.AtEach) else None)
        self._want([plan], self.of_rows.ticks)
        self.ticks = merge(concat([fold.ticks for fold in (self.of_rows, *self._folds.values())]))

    def pack(self, operator: _Operator, operand: pl.DataFrame) -> pl.DataFrame:
        return self._folds[id(operator)].pack(operand)

    def _rhythm(self, plans: list[p.Plan]) -> Rhythm:
        found = self._of_facts
        for operator in _outermost(plans):
            self._rhythms[id(operator)] = inner = self._rhythm(_operands(operator))
            found |= _rhythm_of(operator, self.timing.window_of(operator), inner)
        return found

    def _want(self, plans: list[p.Plan], ticks: pl.DataFrame) -> None:
        for operator in _outermost(plans):
            window = self.timing.window_of(operator)
            ends = [dilate(ticks, tick(first), tick(last)) for first, last in _offsets(window)]
            looked_at = _covered(ticks, window, from_now=isinstance(operator, p.Until))
            fold = Fold(self._rhythms[id(operator)], concat([looked_at, *ends]), concat(ends))
            self._folds[id(operator)] = fold
            self._want(_operands(operator), fold.ticks)


def _outermost(plans: list[p.Plan]) -> Iterator[_Operator]:
    return (part for plan in plans for part in s.walk(plan, (p.Temporal, p.Until)) if isinstance(part, _Operator))


def _operands(operator: _Operator) -> list[p.Plan]:
    return [operator.body] if isinstance(operator, p.Temporal) else [operator.holding, operator.goal]


def _offsets(window: Window) -> set[Span]:
    """Where, from t, the ends of the window can lie if they move with t; and t itself."""
    return {bound.extent(0) for bound in (window.low, window.high, NOW) if isinstance(bound, Offset)}


def _covered(ticks: pl.DataFrame, window: Window, from_now: bool) -> pl.DataFrame:
    low, high = window.low, window.high
    first = -INFINITY if isinstance(low, NotAfter) else low.extent(0).start
    last = INFINITY if isinstance(high, NotBefore) else high.extent(0).end
    edges = Span(
        low.edge if isinstance(low, NotAfter) else -INFINITY, high.edge if isinstance(high, NotBefore) else INFINITY
    )
    if from_now:
        first, last = min(first, 0), max(last, 0)
    return clip(dilate(ticks, tick(first), tick(last)), edges)


def _rhythm_of(operator: _Operator, window: Window, inner: Rhythm) -> Rhythm:
    """An operator's value repeats while neither t nor an end of its window is near a break of its operands.

    Near means within a period; for AT LEAST n, within the n periods that a count can take to reach n or fall below.
    """
    low, high, period = window.low, window.high, inner.period
    margin = (2 if isinstance(operator, p.Until) else max(operator.at_least, 1)) * period
    narrowest = INFINITY
    if isinstance(low, Offset) and isinstance(high, Offset):
        narrowest = high.extent(0).start - low.extent(0).end
        margin = min(margin, high.extent(0).end - low.extent(0).start + 2 * period + 1)
    # In a window that is wide enough it makes no difference which months are long.
    for bound in (low, high):
        if isinstance(bound, Months) and min(narrowest, *map(abs, bound.extent(0))) < margin:
            period = common_period([period, CYCLE_DAYS * bound.per_day])
    margin = min(margin + period - inner.period, MAX_TICK // 2)
    breaks = [dilate(inner.breaks, tick(-last - margin), tick(margin - first)) for first, last in _offsets(window)]
    return Rhythm(merge(concat(breaks)), period)
