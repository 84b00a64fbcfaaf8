"""Sets of ticks as sorted spans, the windows around them, and the fewest rows of a table that cover them."""

import bisect
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from owl_temporal.errors import LimitError
from owl_temporal.timeline import periodic
from owl_temporal.timeline.tables import clip, concat, keys_of, merge
from owl_temporal.timeline.ticks import END, INFINITY, START, Span, end, start
from owl_temporal.timeline.windows import Bound, Months, NotAfter, NotBefore, Ticks, Window

Spans = tuple[Span, ...]
_MOST_TURNS = 50


class RepeatsError(LimitError):
    """What holds here repeats too often to be listed."""


def at(tick: int) -> Spans:
    return (Span(tick, tick),)


def union(spans: Iterable[Span]) -> Spans:
    merged: list[Span] = []
    for span in sorted(span for span in spans if span.start <= span.end):
        if merged and span.start <= merged[-1].end + 1:
            merged[-1] = Span(merged[-1].start, max(merged[-1].end, span.end))
        elif span.start < INFINITY and span.end > -INFINITY:
            merged.append(span)
    return tuple(merged)


def common(some: Iterable[Span], others: Spans) -> Spans:
    def within(span: Span) -> Iterator[Span]:
        first = bisect.bisect_left(others, span.start, key=lambda other: other.end)
        for other in others[first : bisect.bisect_right(others, span.end, key=lambda other: other.start)]:
            yield Span(max(span.start, other.start), min(span.end, other.end))

    return union(part for span in some for part in within(span))


def without(some: Iterable[Span], others: Spans) -> Spans:
    starts, ends = [-INFINITY, *(span.end + 1 for span in others)], [*(span.start - 1 for span in others), INFINITY]
    return common(some, union(map(Span, starts, ends)))


def hull(spans: Spans) -> Span:
    return Span(spans[0].start, spans[-1].end)


def moved(spans: Spans, by: int) -> Spans:
    return tuple(Span(*(tick + by * (abs(tick) < INFINITY) for tick in span)) for span in spans)


def size(spans: Spans) -> int:
    return sum(span.end - span.start + 1 for span in spans)


def table_of(spans: Iterable[Span]) -> pl.DataFrame:
    return pl.DataFrame(list(spans), {START: pl.Int64, END: pl.Int64}, orient="row")


def listed(table: pl.DataFrame) -> pl.DataFrame:
    """A periodic table in plain rows."""
    _, rows = periodic.parts(table)
    if rows.height and rows.select((end // periodic.period - start // periodic.period).max()).item() > _MOST_TURNS:
        raise RepeatsError("What holds here repeats too often to be listed.")
    return periodic.unroll(table)


def spans_of(table: pl.DataFrame) -> Spans:
    return tuple(map(Span._make, merge(listed(table), []).rows()))


def times_of(table: pl.DataFrame) -> pl.DataFrame:
    """Only the times of a periodic table."""
    return table.select(name for name in table.columns if name in (START, END, *periodic.BEAT))


def missing(spans: Spans, table: pl.DataFrame) -> pl.DataFrame:
    """The periodic table of those ticks at which no row holds."""
    return periodic.subtract(table_of(spans), times_of(table), [])


def nearest(table: pl.DataFrame, number: int, ahead: bool) -> Spans:
    """The first ticks of a periodic table, or the last; fewer where it has fewer. It must end on that side."""
    table = times_of(table) if ahead else periodic.mirror(times_of(table))
    plain, rows = periodic.parts(table)
    if rows.height:
        reach = start.cast(pl.Int128) + periodic.period.cast(pl.Int128) * min(number - 1, _MOST_TURNS + 1)
        rows = rows.with_columns(pl.min_horizontal(end, reach).cast(pl.Int64).alias(END))
    found: list[Span] = []
    for first, last in spans_of(concat([plain, rows])):
        if number > 0:
            found.append(Span(first, min(last, first + number - 1)))
            number -= last - first + 1
    return tuple(found) if ahead else union(Span(-span.end, -span.start) for span in found)


def windows(window: Window, spans: Spans) -> Spans:
    """The ticks that the windows of these ticks look at. With months, it may be a few more."""
    looking = spans_of(window.not_empty(table_of(spans)))
    return union(Span(min(_ends(window.low, span)), max(_ends(window.high, span))) for span in looking)


def _ends(bound: Bound, span: Span) -> list[int]:
    """The values of a window's end over a span, with the least and the greatest among them."""
    if isinstance(bound, NotAfter | NotBefore):
        return [(min if isinstance(bound, NotAfter) else max)(tick, bound.edge) for tick in span]
    if isinstance(bound, Ticks):
        return list(moved((span,), bound.n)[0])
    assert isinstance(bound, Months)
    # Where two days land on one, the later day's midnight lands before the earlier day's evening.
    day = bound.per_day
    turns = [span.start // day * day + day, span.end // day * day - 1]
    ticks = [tick for tick in (*span, *turns) if span.start <= tick <= span.end and abs(tick) < INFINITY - day]
    distances = bound.distances(pl.Series([tick // day for tick in ticks], dtype=pl.Int64))
    return [*map(int.__add__, ticks, distances), *(tick for tick in span if abs(tick) == INFINITY)]


def cover(table: pl.DataFrame, spans: Spans) -> dict[tuple[Any, ...], Spans]:
    """The keys of few rows, each with the ticks that it accounts for. Of two equal rows, the earlier is taken."""
    keys = keys_of(table)
    rows = clip(table, hull(spans)).sort(START, END, descending=[False, True], maintain_order=True)
    # A row that lies within an earlier one is never needed. The rest are in order by both ends.
    rows = rows.filter(end > end.cum_max().shift().fill_null(-INFINITY)).select(*keys, START, END)
    found: dict[tuple[Any, ...], list[Span]] = {}
    for first, last in common(spans_of(rows), spans):
        while first <= last:
            *key, _, reach = rows.row(rows[START].search_sorted(first, "right") - 1)
            found.setdefault(tuple(key), []).append(Span(first, min(reach, last)))
            first = reach + 1
    return {key: union(parts) for key, parts in found.items()}


def uncovered(chosen: Mapping[Any, Spans], spans: Spans) -> Spans:
    return without(spans, union(span for part in chosen.values() for span in part))
