"""A result's rows with the ticks at which they hold."""

from dataclasses import dataclass, replace

import polars as pl

from owl_temporal.answering.answer import Answer
from owl_temporal.answering.origin import Origin, answer_to
from owl_temporal.answering.timing import Timing
from owl_temporal.errors import InputError, quietly
from owl_temporal.facts.record import Record
from owl_temporal.facts.times import parse_times, write_times
from owl_temporal.plotting.canvas import hull, padded
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import is_grouped, mentioned, selected
from owl_temporal.timeline.clock import Clock, Unit
from owl_temporal.timeline.ticks import END, INFINITY, START, Span

_KEEP_TIME = ("MIN", "MAX", "SAMPLE")


@dataclass(frozen=True)
class Timed:
    """`rows` have the intervals and the result's other columns, each with a `?`. Only the `span` is known."""

    rows: pl.DataFrame
    clock: Clock
    span: Span
    asked: Span | None = None  # The time of an AT.
    ticks: pl.DataFrame | None = None  # For AT ?t, the only times that were asked about.
    is_asked_again: bool = False
    one_end: str | None = None  # The column, where the rows say only when they start, or only when they end.


def during(span: Span, clock: Clock) -> s.During:
    terms = pl.select(span.columns()).select(write_times(pl.col(name), clock).alias(name) for name in (START, END))
    return s.During(*(s.Time(s.Constant(term) if term else s.Edge.OPEN) for term in terms.row(0)))


def span_of(query: s.Query, record: Record) -> Span:
    with quietly():
        return Timing(record, query.source, unit_is_set=True).span(query.select.time)


def with_ticks(rows: pl.DataFrame, first: str, last: str, clock: Clock) -> pl.DataFrame:
    """The times of these two columns become the intervals. An unbound one is an open end."""
    ends = []
    for column, side, endless in ((first, START, -INFINITY), (last, END, INFINITY)):
        times = rows[column].unique().drop_nulls()
        ticks = clock.cover(parse_times(times))[side]
        ends.append(pl.col(column).replace_strict(times, ticks, default=endless, return_dtype=pl.Int64).alias(side))
    return rows.with_columns(ends).drop({first, last})


def time_columns(answer: Answer, origin: Origin | None) -> dict[str, list[str]]:
    """The columns that hold a row's start, its end or its one time, under whatever names the query gives them."""
    roles = {s.VALID_FROM: "from", s.VALID_TO: "to"}
    if origin:
        select = origin.query.select
        if isinstance(select.time, s.AtEach):
            roles = {select.time.variable.name: "at"}
        elif isinstance(select.time, s.At | s.AtAny) or not (select.time or origin.record.has_times):
            roles = {}
        for bind in (item for item in (*select.group_by, *(select.projection or ())) if isinstance(item, s.Bind)):
            value = bind.expression
            value = (
                value.argument or value if isinstance(value, s.Aggregate) and value.function in _KEEP_TIME else value
            )
            if isinstance(value, s.Variable) and value.name in roles:
                roles[bind.variable.name] = roles[value.name]
    found: dict[str, list[str]] = {"from": [], "to": [], "at": []}
    for name in (f"?{column}" for column in answer.rows.columns):
        if name in roles:
            found[roles[name]].append(name)
    return found


def timed(answer: Answer, origin: Origin | None) -> Timed:
    """Rows that do not say their times are asked for again, over the whole record."""
    columns = time_columns(answer, origin)
    rows = answer.rows.rename(lambda name: f"?{name}")
    names = [name for some in columns.values() for name in some]
    if not names:
        return _asked_again(origin)
    clock = origin.record.clock if origin else _clock_of(rows.select(names))
    first, last = (columns["from"][0], columns["to"][0]) if columns["from"] and columns["to"] else (names[0],) * 2
    if first == last:
        rows = rows.drop_nulls(first)
    rows = with_ticks(rows, first, last, clock).drop(names, strict=False)
    if origin is None:
        return Timed(rows, clock, hull(rows) or Span(0, 0))
    span, record = span_of(origin.query, origin.record), origin.record
    if INFINITY in map(abs, span):
        seen = padded(hull(rows, record.span, span) or record.span)
        span = Span(max(span.start, seen.start), min(span.end, seen.end))
    named = pl.DataFrame({START: record.ticks, END: record.ticks}) if columns["at"] else None
    one_end = first if first == last and not columns["at"] else None
    # DURING ["2030-01-01", LAST] can end before it starts.
    return Timed(rows, clock, Span(min(span), max(span)), ticks=named, one_end=one_end)


def _clock_of(times: pl.DataFrame) -> Clock:
    terms = pl.concat(times.iter_columns()).drop_nulls().head(1)
    unit = Unit(str(parse_times(terms)["precision"].first() or Unit.TICK))
    return Clock(unit, unit is not Unit.TICK)


def _asked_again(origin: Origin | None) -> Timed:
    if origin is None or not origin.record.has_times:
        raise InputError("These rows have no times to draw.")
    if not origin.is_current:
        raise InputError("The facts have changed since this result, whose rows do not say their times. Ask again.")
    query, record = origin.query, origin.record
    select = query.select
    if is_grouped(select):
        raise InputError(
            "These groups have no times to draw. Select (MIN(?validFrom) AS ?first) and (MAX(?validTo) AS ?last), or "
            'ask AT ?t and group by ?t. For a count over time, select the subjects and draw the kind "size".'
        )
    asked = span_of(query, record) if isinstance(select.time, s.At) else None
    span = record.span
    if asked:
        span = Span(min(span.start, asked.start), max(span.end, asked.end))
        span = Span(*(wide if near == far else near for near, far, wide in zip(span, asked, padded(span), strict=True)))
    projection = selected(select) if select.projection is None else select.projection
    if {s.VALID_FROM, s.VALID_TO} & mentioned(select):
        raise InputError("To draw these rows, select ?validFrom and ?validTo as they are.")
    again = s.Select(select.where, projection, True, during(span, record.clock), values=select.values)
    with quietly():
        answer = answer_to(replace(query, form=s.Form.SELECT, select=again), origin.model, origin.options)
    rows = with_ticks(answer.rows.rename(lambda name: f"?{name}"), s.VALID_FROM, s.VALID_TO, record.clock)
    return Timed(rows, record.clock, span, asked, is_asked_again=True)
