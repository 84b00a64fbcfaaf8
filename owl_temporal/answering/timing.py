"""A query's windows and time clause, in the ticks of a record."""

import polars as pl

from owl_temporal.answering.plan import Temporal, Until, When
from owl_temporal.errors import InputError, LimitError, counted, warn
from owl_temporal.facts.record import Record
from owl_temporal.facts.times import parse_times, time_literal, write_times
from owl_temporal.sparql import syntax as s
from owl_temporal.terms import XSD, datatype_of, value_of
from owl_temporal.timeline import periodic
from owl_temporal.timeline.clock import Clock, Unit
from owl_temporal.timeline.folding import Fold
from owl_temporal.timeline.tables import clip, having, join, keys_of, layers, merge
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span, end, is_finite, start
from owl_temporal.timeline.windows import NotAfter, NotBefore, Ticks, Window, offset

_COPY = "_:copy"
_MOST_LISTED = 10_000_000


class Timing:
    def __init__(self, record: Record, source: s.Source, unit_is_set: bool) -> None:
        self.record = record
        self.source = source
        self.unit_is_set = unit_is_set

    def window_of(self, operator: Temporal | Until) -> Window:
        if operator.window:
            return self._window(operator.window)
        assert isinstance(operator, Temporal)
        if operator.keyword is s.Keyword.SOMETIME:
            return Window(NotAfter(-INFINITY), NotBefore(INFINITY))
        step = Ticks(1 if operator.keyword in (s.Keyword.NEXT, s.Keyword.WEAK_NEXT, s.Keyword.ENDS) else -1)
        return Window(step, step)

    def _window(self, written: s.Window) -> Window:
        clock, (first, last) = self.record.clock, self.record.span
        sign = 1 if written.ahead else -1
        try:
            near = offset(sign * written.near.amount, written.near.unit, clock)
            far = (
                offset(sign * written.far.amount, written.far.unit, clock)
                if isinstance(written.far, s.Distance)
                else None
            )
        except InputError as error:
            raise self.source.error(written.position, str(error)) from None
        except LimitError as error:
            raise LimitError(str(self.source.error(written.position, str(error)))) from None
        endless = written.far is s.Edge.OPEN
        if written.ahead:
            window = Window(near, far or NotBefore(INFINITY if endless else last))
        else:
            window = Window(far or NotAfter(-INFINITY if endless else first), near)
        if not window.is_ordered:
            raise self.source.error(written.position, "A window [a, b] needs a ≤ b, in months of every length.")
        return window

    def span(self, clause: s.TimeClause | None) -> Span:
        """The ticks that a time clause asks about."""
        match clause:
            case s.At(time):
                span = self._ticks(time)
                if span.start < span.end:
                    ends = " to ".join(str(self.record.clock.show(tick)) for tick in span)
                    warn(
                        f"AT covers {ends}, since the unit is {self.record.clock.unit}. Rows hold at some tick of that."
                    )
                return span
            case s.During(first, last):
                span = Span(self._ticks(first).start, self._ticks(last).end)
                if span.start > span.end and isinstance(first.value, s.Constant) and isinstance(last.value, s.Constant):
                    raise self.source.error(first.position, "DURING ends before it starts.")
                return span
        return self.record.span

    def _ticks(self, time: s.Time) -> Span:
        clock, (first, last) = self.record.clock, self.record.span
        if isinstance(time.value, s.Edge):
            return {s.Edge.FIRST: Span(first, first), s.Edge.LAST: Span(last, last), s.Edge.OPEN: ALL_TIME}[time.value]
        term = time.value.term
        text, datatype = pl.select(a=value_of(pl.lit(term)), b=datatype_of(pl.lit(term))).row(0)
        try:
            parsed = parse_times(pl.Series([time_literal(text, clock.calendar) if datatype == XSD.string else term]))
        except InputError as error:
            raise self.source.error(time.position, str(error)) from None
        if (precision := parsed["precision"][0]) is None:
            raise self.source.error(
                time.position, f'{term} is not a time. Write an integer, or a date like "2024-06-01".'
            )
        if (precision != Unit.TICK) != clock.calendar:
            raise self.source.error(time.position, self._mismatch(text, clock))
        [(first, last, rounded)] = clock.cover(parsed).rows()
        if rounded and not self.unit_is_set:
            warn(f"The unit is {clock.unit}, so the time {text} is rounded down to {clock.show(first)}.")
        return Span(first, last)

    def _mismatch(self, text: str, clock: Clock) -> str:
        if clock.calendar:
            example = clock.show(self.record.span.end)
            return f'{text} is an integer, but the unit is {clock.unit}. Write a time like "{example}".'
        if self.record.has_times:
            return f"{text} is a calendar time, but the data's times are integers (unit {clock.unit})."
        return f"{text} is a calendar time, but the data names no time, so the unit is tick. Set it (--unit)."

    def apply(self, table: pl.DataFrame, step: When, span: Span, codes: pl.DataType, fold: Fold | None) -> pl.DataFrame:
        """One row for each solution that the clause asks for, all moved to the span's first tick."""
        if step.clause is None:
            return table
        table = layers(table, _COPY) if step.keep.bag else merge(table)
        if fold:
            table = (
                self._listed(fold.extend(table), fold)
                if isinstance(step.clause, s.During) and step.lists
                else join(table, fold.ticks, [])
            )
        times: dict[str, str] = {}
        match step.clause:
            case s.During():
                times = {s.VALID_FROM: START, s.VALID_TO: END}
            case s.AtEach(variable):
                named = self.record.ticks.to_frame(START).with_columns(pl.col(START).alias(END))
                table, times = join(table, named, []), {variable.name: START}
            case _:
                table = table.unique(keys_of(table)) if keys_of(table) else table.head(1)
        for name, column in times.items():
            ticks = table.select(pl.col(column).unique())
            terms = ticks.with_columns(write_times(pl.col(column), self.record.clock).cast(codes).alias(name))
            table = table.join(terms, on=column)
        return table.with_columns(one_tick(span).columns())

    def _listed(self, table: pl.DataFrame, fold: Fold) -> pl.DataFrame:
        """The maximal intervals of a periodic table, unless they are too many."""
        plain, rows = periodic.parts(table)
        endless = rows.filter(~(is_finite(start) & is_finite(end)))
        turns = (
            rows.select(((end - start) // periodic.period).cast(pl.Float64).sum()).item() if endless.is_empty() else 0
        )
        if endless.is_empty() and turns <= _MOST_LISTED:
            return merge(periodic.unroll(table), keys_of(plain))
        one = (endless if endless.height else rows).sort(pl.all().cast(pl.String)).head(1)
        first = one[START][0] if one[START][0] > -INFINITY else one[END][0] - 3 * fold.period
        shown = clip(having(rows, one, keys_of(plain)), Span(first, min(first + 4 * fold.period, one[END][0])))
        period = periodic.period_of(merge(periodic.unroll(shown))[1:-1]) or fold.period
        how = "without end" if endless.height else f"in {turns:,.0f} rows, past the limit of {_MOST_LISTED:,}"
        raise LimitError(
            f"The answer repeats {how}, with a period of {counted(period, self.record.clock.unit)}, so it cannot be "
            "listed. Ask DURING a shorter span, or AT a time."
        )


def one_tick(span: Span) -> Span:
    tick = span.start if span.start > -INFINITY else 0
    return Span(tick, tick)
