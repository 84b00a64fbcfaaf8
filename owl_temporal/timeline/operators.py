"""The temporal operators, from interval tables to an interval table.

Each gives the merged answer within `span`, and needs its operands only within `window.reach(span)`.
Past and future differ in the window alone. No cost depends on the length of a window or an interval.
"""

from collections.abc import Sequence

import polars as pl

from owl_temporal.errors import LimitError
from owl_temporal.timeline.tables import clip, concat, join, key_changes, keys_of, merge, narrow
from owl_temporal.timeline.ticks import END, MAX_TICK, START, Span, check_range, end, is_finite, shifted, start
from owl_temporal.timeline.windows import NOW, Window

_FROM, _TO = "@from", "@to"


def _candidates(table: pl.DataFrame, span: Span) -> pl.DataFrame:
    """Set each interval aside as the evidence, and start from every tick of the span."""
    return table.with_columns(start.alias(_FROM), end.alias(_TO), *span.columns())


def _touching(rows: pl.DataFrame, window: Window) -> pl.DataFrame:
    """low(t) ≤ to  and  from ≤ high(t)"""
    return window.high.at_least(window.low.at_most(rows, pl.col(_TO)), pl.col(_FROM))


def some(table: pl.DataFrame, window: Window, span: Span) -> pl.DataFrame:
    """EVENTUALLY, ONCE, NEXT and PREVIOUS: the window touches an interval.

    P         ━━━
    window  ├────┤
    """
    rows = window.not_empty(_touching(_candidates(table, span), window))
    return check_range(merge(rows, keys_of(table)))


def every(table: pl.DataFrame, window: Window, span: Span) -> pl.DataFrame:
    """ALWAYS and HISTORICALLY, at the ticks whose window is not empty: it lies inside one maximal interval.

    P       ━━━━━━━━
    window   ├────┤
    """
    rows = window.low.at_least(_candidates(merge(table), span), pl.col(_FROM))
    rows = window.not_empty(window.high.at_most(rows, pl.col(_TO)))
    return check_range(merge(rows, keys_of(table)))


def at_least(table: pl.DataFrame, times: int, window: Window, span: Span) -> pl.DataFrame:
    """AT LEAST n: the window holds some tick x of P, and the tick y of P that comes n − 1 places after x.

    Number the ticks of P by closing its gaps. While x and y each stay in one interval, y − x is constant, so
    joining the numbered intervals with themselves, n − 1 places apart, lists all pairs in linear size.
    """
    keys = keys_of(table)
    if times > MAX_TICK // 2:
        raise LimitError(f"AT LEAST {times} is past the limit of {MAX_TICK // 2:,}.")
    gap = pl.when(key_changes(keys)).then(0).otherwise(start - end.shift() - 1).cast(pl.Int128)
    skipped = gap.cum_sum() - pl.when(key_changes(keys)).then(gap.cum_sum()).forward_fill()
    numbered = merge(table).with_columns(skipped.cast(pl.Int64).alias("@skipped"))

    def places(back: int, name: str) -> pl.DataFrame:
        by = -pl.col("@skipped") - back
        return numbered.select(*keys, shifted(start, by), shifted(end, by), pl.col("@skipped").alias(name))

    pairs = join(places(0, "@x"), places(times - 1, "@y"), keys)
    rows = pairs.with_columns(
        shifted(start, pl.col("@y") + times - 1).alias(_FROM),
        shifted(end, pl.col("@x")).alias(_TO),
        *span.columns(),
    )
    rows = window.spanning(_touching(rows, window), pl.col("@y") - pl.col("@x") + times - 1)
    return check_range(merge(rows, keys))


def until(
    holding: pl.DataFrame, goal: pl.DataFrame, keys: Sequence[str], window: Window, span: Span, ahead: bool
) -> pl.DataFrame:
    """UNTIL, or SINCE where not `ahead`: from t, one interval of P leads up to a tick of Q in the window.

    P       ━━━━━━━━━
    Q                ━━━
    window    t   ├─────┤
    """
    stretched = merge(holding, keys).with_columns(
        start.alias("@since"), end.alias("@until"), shifted(end, 1) if ahead else shifted(start, -1)
    )
    rows = narrow(_candidates(join(goal, stretched, keys), span), pl.col("@since"), pl.col("@until"))
    rows = window.not_empty(_touching(rows, window))
    if (window.low if ahead else window.high) == NOW:
        rows = concat([rows, clip(goal, span)])
    return check_range(merge(rows, keys_of(goal)))


def edges(table: pl.DataFrame, span: Span, first: bool) -> pl.DataFrame:
    """STARTS or ENDS: the first or the last tick of each maximal interval."""
    edge = start if first else end
    return clip(merge(table).filter(is_finite(edge)).with_columns(edge.alias(START), edge.alias(END)), span)
