"""Facts as they arrive: their ticks, the time that the input has reached, and which of them are late."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NoReturn

import polars as pl

from owl_temporal.errors import InputError, counted, warn
from owl_temporal.facts.batch import FIRST, LAST
from owl_temporal.facts.fetch import GRAPH, POSITIONS
from owl_temporal.facts.record import Record
from owl_temporal.facts.times import EXAMPLES, parse_times
from owl_temporal.terms import RDF, shorten
from owl_temporal.timeline.clock import Clock, Unit
from owl_temporal.timeline.ticks import END, INFINITY, START, end, start

# What readers give, in the order of arrival. A row without a triple only names a time, or `CLOSES` its graph.
# The rows of one `RUN` arrive together, and move the time on to their earliest start. Those of none do not move it.
RUN, LINE, CLOSES, STATEMENT = "run", "line", "closes", "is statement"
SCHEMA = pl.Schema(
    {
        **dict.fromkeys((*POSITIONS, GRAPH, FIRST, LAST), pl.String()),
        **dict.fromkeys((RUN, LINE), pl.Int64()),
        **dict.fromkeys((CLOSES, STATEMENT), pl.Boolean()),
    }
)
_REACHED = "reached"
_MOST_LISTED = 100

is_fact = pl.col("?s").is_not_null()
_reached, _closes = pl.col(_REACHED), pl.col(CLOSES)


def arrivals(rows: pl.DataFrame) -> pl.DataFrame:
    """With the columns that a reader has no use for."""
    rows = pl.concat([pl.DataFrame(schema=SCHEMA), rows], how="diagonal_relaxed").select(SCHEMA.names())
    return rows.with_columns(pl.col(CLOSES, STATEMENT).fill_null(False))


@dataclass(frozen=True)
class Admitted:
    """`rows` have their intervals. `ticks` are those that they name, and `last` the latest that any of them covers."""

    rows: pl.DataFrame
    ticks: pl.Series
    last: int | None


class Gate:
    """Nothing that starts before `reached` is expected any more. What does counts only from there on, so that no
    answer depends on how the input was cut into reads. Where nothing settles before the end, it counts in full."""

    def __init__(self, known: Record, unit: Unit | None, delay: int, strict: bool, prefixes: Mapping[str, str]) -> None:
        self.prefixes = prefixes
        self.clock = known.clock if known.has_times else None
        self.unit, self.delay, self.strict = unit, delay, strict
        self.reached, self.late = -INFINITY, 0
        self.source: str | None = None
        self._has_rounded = False

    def timed(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, Clock | None]:
        """With the first and the last tick of each row, and the clock that they are counted by."""
        values = pl.concat([rows[FIRST], rows[LAST]]).drop_nulls().unique(maintain_order=True)
        if values.is_empty():
            return rows.with_columns(pl.lit(n, pl.Int64).alias(c) for c, n in _ENDLESS.items()), self.clock
        times = parse_times(values).with_columns(value=values)
        clock = self._clock_for(rows, times)
        times = times.hstack(clock.cover(times))
        if self.unit is None and not self._has_rounded and times["rounded"].any():
            text = times.filter("rounded")["text"][0]
            warn(
                f"The unit is {clock.unit}, so finer times are rounded down, such as {text}. "
                "Set the unit (--unit) to choose."
            )
            self._has_rounded = True
        rows = rows.with_columns(
            pl.col(time).replace_strict(values, times[column], default=_ENDLESS[column]).alias(column)
            for time, column in ((FIRST, START), (LAST, END))
        )
        for row in rows.filter(start > end).head(1).iter_rows(named=True):
            raise InputError(f"{self.place(row)}the end {row[LAST]} is before the start {row[FIRST]}.")
        return rows, clock

    def _clock_for(self, rows: pl.DataFrame, times: pl.DataFrame) -> Clock:
        precision = pl.col("precision")

        def refuse(wrong: pl.Expr, cause: str) -> None:
            for value, text in times.filter(wrong).select("value", "text").head(1).rows():
                row = rows.filter(pl.any_horizontal(pl.col(FIRST, LAST) == value)).row(0, named=True)
                raise InputError(f"{self.place(row)}{text or value} {cause}")

        refuse(precision.is_null(), f"is not {EXAMPLES}.")
        is_integer = precision == Unit.TICK.value
        if self.unit is Unit.TICK:
            refuse(~is_integer, "is a calendar time, but the unit is set to tick.")
        calendar = self.clock.calendar if self.clock else times["precision"][0] != Unit.TICK
        refuse(is_integer == calendar, "does not fit: integer times and calendar times cannot be mixed.")
        coarsest = max(map(Unit, times["precision"].unique()), key=lambda unit: unit.rank)
        clock = self.clock or Clock(self.unit or coarsest, calendar)
        if self.unit is None and coarsest.rank > clock.unit.rank:
            refuse(
                precision == coarsest.value,
                f"would make the unit {coarsest}, but the times before it have made it {clock.unit}. "
                "Set the unit (--unit).",
            )
        return clock

    def admit(self, rows: pl.DataFrame, clock: Clock | None, prefixes: Mapping[str, str], waits: bool) -> Admitted:
        moves = pl.col(RUN).is_not_null() & ~_closes & (start > -INFINITY)
        due = pl.when(moves).then(start).min().over(RUN) - self.delay
        reached = due.fill_null(-INFINITY).cum_max().clip(self.reached)
        rows = rows.with_columns(reached.alias(_REACHED))
        # The time may have been moved by the row's own run, but never past that row's start.
        is_late = pl.when(_closes).then(end).otherwise(start) < pl.when(moves).then(_reached).otherwise(
            _reached.shift(fill_value=self.reached)
        )
        late = rows.filter(is_late, ~pl.col(STATEMENT))
        late = late.filter(
            is_fact | _closes | ~pl.col(GRAPH).is_in(late.filter(is_fact)[GRAPH].implode()).fill_null(False)
        )
        if clock and late.height:
            self._report(late, clock, prefixes, waits)
        self.clock, self.reached = clock, rows[_REACHED][-1] if rows.height else self.reached
        since = pl.lit(-INFINITY) if waits else _reached
        first = pl.when(pl.col(FIRST).is_not_null(), ~_closes, start >= since).then(start)
        last = pl.when(pl.col(LAST).is_not_null(), end >= since).then(end)
        ends = pl.when(pl.col(FIRST).ne_missing(pl.col(LAST)) | _closes).then(last)
        ticks = pl.concat([rows.select(time.alias("tick")).to_series() for time in (first, ends)])
        latest = rows.select(pl.max_horizontal(first, last).max()).item()
        rows = rows.with_columns(
            pl.max_horizontal(start, since).alias(START),
            pl.when(_closes).then(pl.max_horizontal(end, since - 1)).otherwise(end).alias(END),
        )
        return Admitted(rows.filter(_closes | (start <= end)), ticks.drop_nulls().unique(), latest)

    def _report(self, late: pl.DataFrame, clock: Clock, prefixes: Mapping[str, str], waits: bool) -> None:
        shown = late.head(1 if waits else _MOST_LISTED)
        shown = shown.with_columns(clock.write(pl.col(c)).alias(f"{c} text") for c in (START, END, _REACHED))
        for row in shown.iter_rows(named=True):
            first, last, reached = (row[f"{column} text"] for column in (START, END, _REACHED))
            what = _what(row, first, last, prefixes)
            head = f"{self.place(row)}{what} is late: the time has reached {reached}."
            if waits:
                if not self.late:
                    warn(f"{head} Late facts count in full here, since no answer goes out before the end.")
            elif self.strict:
                _refuse(head)
            elif row[CLOSES]:
                warn(f"{head} The graph counts as holding until just before then.")
            elif row[END] >= row[_REACHED] and row["?s"]:
                warn(f"{head} It counts only from then on.")
            else:
                warn(f"{head} It is left out.")
        if late.height > shown.height and not waits:
            warn(f"{counted(late.height - shown.height, 'more fact')} came late too, and are treated alike.")
        self.late += late.height

    def place(self, row: Mapping[str, object]) -> str:
        """The start of a message."""
        line = row[LINE] is not None and f"{'line' if self.source else 'row'} {row[LINE]}"
        graph = row[GRAPH] and f"graph {shorten(str(row[GRAPH]), self.prefixes)}"
        parts = [str(part) for part in (self.source, line, graph) if part]
        return ", ".join(parts) + ": " if parts else ""


_ENDLESS = {START: -INFINITY, END: INFINITY}


def _what(row: Mapping[str, object], first: str | None, last: str | None, prefixes: Mapping[str, str]) -> str:
    if not row["?s"]:
        return f"the end {last}" if row[CLOSES] else f"the time {first}"
    triple = " ".join("a" if row[c] == RDF.type else shorten(str(row[c]), prefixes) for c in POSITIONS)
    ends = {"at": first} if first == last else {"from": first, "to": last}
    when = " ".join(f"{word} {time}" for word, time in ends.items() if time)
    return f"the fact {triple} {when or 'for all time'}"


def _refuse(cause: str) -> NoReturn:
    raise InputError(f"Refused in strict mode. {cause} --delay makes answers wait for late facts.")
