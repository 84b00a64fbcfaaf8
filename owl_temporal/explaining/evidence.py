"""The ticks of its operands that a temporal operator rests on. Where it has a choice, the nearest."""

from collections.abc import Callable

import polars as pl

from owl_temporal.explaining import spans as t
from owl_temporal.explaining.spans import Spans
from owl_temporal.timeline import operators, periodic
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span
from owl_temporal.timeline.windows import Window


def within(table: pl.DataFrame, spans: Spans) -> pl.DataFrame:
    """The periodic table of those ticks at which a row holds."""
    return periodic.join(t.times_of(table), t.table_of(spans), [])


def of_some(body: pl.DataFrame, times: int, window: Window, spans: Spans, ahead: bool) -> Spans:
    """For ONCE and EVENTUALLY."""
    body = within(body, t.windows(window, spans))
    if t.size(spans) == 1:
        return t.nearest(body, times, ahead)
    if times > 1:
        return t.spans_of(body)
    chosen = _chosen(body, window, spans, lambda candidates: operators.some(candidates, window, t.hull(spans)))
    return t.union(span for ticks, _ in chosen for span in ticks)


def of_until(
    holding: pl.DataFrame, goal: pl.DataFrame, window: Window, spans: Spans, ahead: bool
) -> tuple[Spans, Spans]:
    """The ticks of the left side and of the right."""
    goal = within(goal, t.windows(window, spans))
    if t.size(spans) == 1:
        chosen = [(ticks, spans) for ticks in [t.nearest(goal, 1, ahead)] if ticks]
    else:
        left = t.listed(holding)
        chosen = _chosen(goal, window, spans, lambda rows: operators.until(left, rows, [], window, ALL_TIME, ahead))
    stretches = [between(part, ticks, ahead) for ticks, part in chosen]
    return t.spans_of(within(holding, t.union(stretches))), t.union(span for ticks, _ in chosen for span in ticks)


def between(spans: Spans, goal: Spans, ahead: bool) -> Span:
    """From some ticks up to the last of a goal's, without that one."""
    before = t.moved(goal, -1 if ahead else 1)
    return Span(spans[0].start, before[-1].end) if ahead else Span(before[0].start, spans[-1].end)


def _chosen(
    body: pl.DataFrame, window: Window, spans: Spans, operator: Callable[[pl.DataFrame], pl.DataFrame]
) -> list[tuple[Spans, Spans]]:
    """Few intervals of the body, each with the ticks that it accounts for. Often one end of an interval is enough."""
    intervals = t.spans_of(body)
    ends = [Span(tick, tick) for span in intervals for tick in span if abs(tick) < INFINITY]
    candidates = list(dict.fromkeys([*ends, *intervals]))
    reached = operator(t.table_of(candidates).with_row_index()).select("index", START, END).sort("index")
    chosen = t.cover(reached, spans)
    return [(t.common([candidates[number]], t.windows(window, part)), part) for (number,), part in chosen.items()]
