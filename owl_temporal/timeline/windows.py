"""Windows: the ticks, relative to t, that an operator looks at.

Each end of a window is a function f of t. The operators need only two questions answered about it, for whole
tables at once: for which t is f(t) at least some tick, and for which at most.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import polars as pl

from owl_temporal.errors import InputError, LimitError
from owl_temporal.timeline.calendar import CYCLE_DAYS, CYCLE_YEARS, DAY_SECONDS, add_months
from owl_temporal.timeline.clock import MONTHS, SECONDS, Clock, Unit
from owl_temporal.timeline.tables import concat, expand_ranges, merge, narrow
from owl_temporal.timeline.ticks import END, INFINITY, MAX_TICK, START, Span, end, is_finite, shifted, start, tick


class Bound(Protocol):
    def at_least(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        """Keep of each row the ticks t with f(t) ≥ limit."""

    def at_most(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        """Keep of each row the ticks t with f(t) ≤ limit."""

    def extent(self, t: int) -> Span:
        """A span that holds f(t), and moves forward with t."""


@dataclass(frozen=True)
class Ticks:
    """t + n"""

    n: int

    def at_least(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        return narrow(rows, first=shifted(limit, -self.n))

    def at_most(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        return narrow(rows, last=shifted(limit, -self.n))

    def extent(self, t: int) -> Span:
        return Span(t + self.n, t + self.n)

    def at(self, t: int) -> int:
        return t + self.n

    def distances(self, days: pl.Series) -> pl.Series:
        return pl.repeat(self.n, len(days), dtype=pl.Int64, eager=True)


@dataclass(frozen=True)
class Months:
    """t + n calendar months, at the same time of day.

    With ticks shorter than a day this is not monotone: a month after 30 January at 23:00 is later than a month after
    31 January at 01:00. So each of the up to four days that land on the limit's day is handled by itself.
    """

    n: int
    per_day: int

    def at_least(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        pieces, day, after = self._days_landing_on(rows, limit, before=0, after=1)
        midnight = day * self.per_day
        first = pl.when(day == after).then(midnight).otherwise(midnight + limit % self.per_day)
        last = pl.when(day == after).then(INFINITY).otherwise(midnight + self.per_day - 1)
        return concat([rows.filter(limit == -INFINITY), narrow(pieces, first, last).select(rows.columns)])

    def at_most(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        pieces, day, _ = self._days_landing_on(rows, limit, before=1, after=0)
        midnight, earlier = day * self.per_day, day < pl.col("@first day")
        first = pl.when(earlier).then(-INFINITY).otherwise(midnight)
        last = midnight + pl.when(earlier).then(self.per_day - 1).otherwise(limit % self.per_day)
        return concat([rows.filter(limit == INFINITY), narrow(pieces, first, last).select(rows.columns)])

    def _days_landing_on(
        self, rows: pl.DataFrame, limit: pl.Expr, before: int, after: int
    ) -> tuple[pl.DataFrame, pl.Expr, pl.Expr]:
        """Repeat each row for the days that move to its limit's day, and for one day before or after them."""
        rows = rows.filter(is_finite(limit))
        target = rows.with_columns((limit // self.per_day).alias("@day"))["@day"]
        first, stop = self._first_day_reaching(target), self._first_day_reaching(target + 1)
        position, day = expand_ranges(first - before, stop + after)
        pieces = rows.with_columns(first.alias("@first day"), stop.alias("@day after"))[position]
        return pieces.with_columns(day.alias("@day")), pl.col("@day"), pl.col("@day after")

    def at(self, t: int) -> int:
        day, time = divmod(t, self.per_day)
        return _day_after(day, self.n) * self.per_day + time

    def _first_day_reaching(self, target: pl.Series) -> pl.Series:
        back = add_months(target, -self.n)
        return back + (add_months(back, self.n) < target).cast(pl.Int64)

    def extent(self, t: int) -> Span:
        average = self.n * CYCLE_DAYS // (12 * CYCLE_YEARS)
        return Span(t + (average - 7) * self.per_day, t + (average + 7) * self.per_day)

    def distances(self, days: pl.Series) -> pl.Series:
        return (add_months(days, self.n) - days) * self.per_day


@lru_cache(100_000)
def _day_after(day: int, months: int) -> int:
    return int(add_months(pl.Series([day], dtype=pl.Int64), months).item())


@dataclass(frozen=True)
class NotBefore:
    """The later of t and a tick: LAST, or INFINITY for no bound."""

    edge: int

    def at_least(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        return narrow(rows, first=pl.when(limit > self.edge).then(limit))

    def at_most(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        return narrow(rows.filter(limit >= self.edge), last=limit)

    def extent(self, t: int) -> Span:
        return Span(t, max(t, self.edge))


@dataclass(frozen=True)
class NotAfter:
    """The earlier of t and a tick: FIRST, or −INFINITY for no bound."""

    edge: int

    def at_least(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        return narrow(rows.filter(limit <= self.edge), first=limit)

    def at_most(self, rows: pl.DataFrame, limit: pl.Expr) -> pl.DataFrame:
        return narrow(rows, last=pl.when(limit < self.edge).then(limit))

    def extent(self, t: int) -> Span:
        return Span(min(t, self.edge), t)


Offset = Ticks | Months
NOW = Ticks(0)


def offset(amount: int, name: str | None, clock: Clock) -> Offset:
    """A signed distance in ticks (no name), weeks or one of the units."""
    written = f"{abs(amount)} {name or 'tick'}{'' if abs(amount) == 1 else 's'}".upper()
    if amount == 0:
        return NOW
    if name == "week":
        amount, name = 7 * amount, "day"
    unit = Unit(name or clock.unit)
    if unit is clock.unit:
        ticks, rest = amount, 0
    elif clock.unit is Unit.TICK:
        raise InputError(
            f"{written} has no length where the unit is tick. Write a bare number of ticks, "
            "or set the unit (--unit) to say how long a tick is."
        )
    elif unit in MONTHS and clock.unit in MONTHS:
        ticks, rest = divmod(amount * MONTHS[unit], MONTHS[clock.unit])
    elif unit in SECONDS and clock.unit in SECONDS:
        ticks, rest = divmod(amount * SECONDS[unit], SECONDS[clock.unit])
    elif unit in MONTHS and clock.calendar:
        months = Months(amount * MONTHS[unit], DAY_SECONDS // SECONDS[clock.unit])
        _check_distance(months.n * 31 * months.per_day, written)
        return months
    else:
        ticks, rest = 0, amount
    if rest:
        raise InputError(f"{written} is no whole number of ticks where the unit is {clock.unit}. Set another unit.")
    _check_distance(ticks, written)
    return Ticks(ticks)


def _check_distance(ticks: int, written: str) -> None:
    if abs(ticks) > MAX_TICK:
        raise LimitError(f"{written} is past the limit of {MAX_TICK:,} ticks. Use * for no bound.")


@dataclass(frozen=True)
class Window:
    """The ticks from low(t) to high(t)."""

    low: Offset | NotAfter
    high: Offset | NotBefore

    def at(self, t: int) -> tuple[float, float]:
        """The ends for one tick. An endless one is ±math.inf."""
        low = min(t, self.low.edge) if isinstance(self.low, NotAfter) else self.low.at(t)
        high = max(t, self.high.edge) if isinstance(self.high, NotBefore) else self.high.at(t)
        return -math.inf if low <= -INFINITY else low, math.inf if high >= INFINITY else high

    def reach(self, span: Span) -> Span:
        """A span that holds the span itself and the window of each of its ticks."""
        first = min(span.start, self.low.extent(span.start).start)
        last = max(span.end, self.high.extent(span.end).end)
        return Span(first if first >= -MAX_TICK else -INFINITY, last if last <= MAX_TICK else INFINITY)

    def widen(self, table: pl.DataFrame) -> pl.DataFrame:
        """`reach` for each row of a table."""
        back, ahead = self._offsets()
        first = (
            pl.when(start + back >= -MAX_TICK).then(start + back).otherwise(-INFINITY)
            if back > -INFINITY
            else tick(back)
        )
        last = (
            pl.when(end + ahead <= MAX_TICK).then(end + ahead).otherwise(INFINITY) if ahead < INFINITY else tick(ahead)
        )
        return merge(table.with_columns(first.alias(START), last.alias(END)))

    def mirrored(self) -> "Window":
        """A window that reaches from any tick back to each t whose own window holds that tick."""
        back, ahead = self._offsets()
        return Window(Ticks(-ahead), Ticks(-back))

    def _offsets(self) -> Span:
        back = -INFINITY if isinstance(self.low, NotAfter) else min(self.low.extent(0).start, 0)
        return Span(back, INFINITY if isinstance(self.high, NotBefore) else max(self.high.extent(0).end, 0))

    @property
    def is_ordered(self) -> bool:
        """Whether the ends stand in order at every t, as [30 DAYS, 1 MONTH] does not in February."""
        match self.low, self.high:
            case (Ticks(low), Ticks(high)) | (Months(low), Months(high)):
                return low <= high
            case Ticks() | Months(), Ticks() | Months():
                return self.low.extent(0).end <= self.high.extent(0).start or bool((self._widths >= 0).all())
        return True

    def not_empty(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Keep of each row the ticks whose window has a tick in it."""
        if isinstance(self.low, NotAfter) or isinstance(self.high, NotBefore):
            return self.spanning(rows, tick(0))
        return rows

    def spanning(self, rows: pl.DataFrame, distance: pl.Expr) -> pl.DataFrame:
        """Keep of each row the ticks t with high(t) − low(t) ≥ distance."""
        match self.low, self.high:
            case low, NotBefore(edge):
                limit = shifted(tick(edge), -distance)
                return low.at_most(rows, pl.when(low == NOW, distance == 0).then(INFINITY).otherwise(limit))
            case NotAfter(edge), high:
                limit = shifted(tick(edge), distance)
                return high.at_least(rows, pl.when(high == NOW, distance == 0).then(-INFINITY).otherwise(limit))
            case Ticks(low), Ticks(high):
                return rows.filter(distance <= high - low)
        return self._spanning_by_day(rows, distance)

    @cached_property
    def _widths(self) -> pl.Series:
        """high(t) − low(t) for each day of the calendar's cycle."""
        assert isinstance(self.low, Offset) and isinstance(self.high, Offset)
        days = pl.int_range(CYCLE_DAYS, dtype=pl.Int64, eager=True)
        return self.high.distances(days) - self.low.distances(days)

    def _spanning_by_day(self, rows: pl.DataFrame, distance: pl.Expr) -> pl.DataFrame:
        per_day = next(bound.per_day for bound in (self.low, self.high) if isinstance(bound, Months))
        doubtful = rows.filter(distance > self._widths.min(), distance <= self._widths.max())
        if not doubtful.select((is_finite(start) & is_finite(end)).all()).item():
            raise LimitError(
                "AT LEAST holds here only where the window's months are long enough, so the answer repeats without "
                f"end, with a period of {CYCLE_YEARS} years. Bound the time clause and the windows around it."
            )
        position, day = expand_ranges(doubtful[START] // per_day, doubtful[END] // per_day + 1)
        days = doubtful[position].with_columns(day.alias("@day"), self._widths[day % CYCLE_DAYS].alias("@width"))
        midnight = pl.col("@day") * per_day
        days = narrow(days.filter(pl.col("@width") >= distance), midnight, midnight + per_day - 1)
        return concat([rows.filter(distance <= self._widths.min()), days.select(rows.columns)])
