"""Finite work on tables that repeat: of a long stretch in which only the repetition happens, one period is looked at.

break   sample            skipped                 break
  ┃    ╎● ·  · ╎● ·  ·  ● ·  ·  ● ·  ·  ╎● ·  ·  ●  ┃
"""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from owl_temporal.timeline import periodic
from owl_temporal.timeline.tables import concat, join, keys_of, merge, subtract, throughout
from owl_temporal.timeline.ticks import END, INFINITY, START, Span, end, is_finite, start, tick

_FROM, _TO = "@skipped from", "@skipped to"
_FEWEST_PERIODS = 4


@dataclass(frozen=True)
class Rhythm:
    """Between two `breaks`, what holds at a tick holds one period later too."""

    breaks: pl.DataFrame
    period: int

    @classmethod
    def of(cls, tables: Iterable[pl.DataFrame]) -> "Rhythm":
        tables = [throughout(Span(0, 0)), *tables]
        ends = pl.concat([table[column].unique() for table in tables for column in (START, END)])
        breaks = pl.DataFrame({START: ends, END: ends}).filter(is_finite(start))
        return cls(merge(breaks), periodic.common_period(p for table in tables for p in periodic.periods(table)))

    def __or__(self, other: "Rhythm") -> "Rhythm":
        return Rhythm(merge(concat([self.breaks, other.breaks])), periodic.common_period([self.period, other.period]))


class Fold:
    """`ticks` are the finitely many that stand for the `wanted` ones. They include those `pinned`."""

    def __init__(self, rhythm: Rhythm, wanted: pl.DataFrame, pinned: pl.DataFrame | None = None) -> None:
        self.period = period = rhythm.period
        quiet = subtract(merge(wanted), rhythm.breaks if pinned is None else concat([rhythm.breaks, pinned]), [])
        quiet = quiet.filter(start + _FEWEST_PERIODS * period <= end)
        # Whole periods are skipped, and one more is kept after them.
        last = pl.when(is_finite(end)).then(start + ((end - start + 1) // period - 1) * period - 1).otherwise(end)
        sample = pl.when(is_finite(start)).then(start).otherwise(end - period + 1)
        self._samples = quiet.select(
            sample.alias(START),
            (sample + period - 1).alias(END),
            pl.when(is_finite(start)).then(start + period).otherwise(start).alias(_FROM),
            pl.when(is_finite(start)).then(last).otherwise(end - period).alias(_TO),
        )
        self.ticks = merge(
            subtract(wanted, self._samples.select(pl.col(_FROM).alias(START), pl.col(_TO).alias(END)), [])
        )

    def extend(self, table: pl.DataFrame) -> pl.DataFrame:
        """From a plain table that is right at the ticks, the periodic one that is right at all those wanted."""
        table = merge(table)
        skipped = periodic.repeating(join(table, self._samples, []), tick(self.period), pl.col(_FROM), pl.col(_TO))
        return periodic.merge(concat([join(table, self.ticks, []), periodic.tidy(skipped)]), keys_of(table))

    def pack(self, table: pl.DataFrame) -> pl.DataFrame:
        """A plain table with as many ticks in each skipped stretch as it really has there, side by side.

        An operator cannot tell the difference, as long as none of its windows starts or ends near that stretch.
        """
        if self._samples.is_empty():
            return table
        table, first, last = merge(table), pl.col(_FROM), pl.col(_TO)
        counts = join(table, self._samples, []).group_by(*keys_of(table), _FROM, _TO).agg((end - start + 1).sum())
        size = (last - first + 1) // self.period * end
        stop = pl.when(first > -INFINITY, last < INFINITY).then(first + size - 1).otherwise(last)
        return merge(
            concat([join(table, self.ticks, []), counts.with_columns(first.alias(START), stop.alias(END))]),
            keys_of(table),
        )
