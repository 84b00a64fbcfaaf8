"""Interval tables: key columns, plus the first and last tick at which each row holds.

A table is a bag at each tick: rows with equal keys that overlap count that many times. `merge` makes it a set.
Null is a key like any other.
"""

from collections.abc import Sequence
from functools import lru_cache

import polars as pl

from owl_temporal.timeline.ticks import ALL_TIME, END, IF, INFINITY, START, Span, check_size, end, shifted, start, tick

AGAIN = " again"
_OTHER_START, _OTHER_END = "@other start", "@other end"
_STRETCH = pl.lit(2**64, pl.Int128)
_FEW_ROWS, _FEW_PAIRS, _PAIRS_PER_ROW = 1_000, 100_000, 8
_RUN, _GROUP, _LEVEL, _KNOWN = "@run", "@group", "@level", "@known until"

# For tables that are sorted by their keys and starts, where `_RUN` marks the first row of each key. These are built
# once, since on a small table that costs more than to evaluate them.
_run, _known = pl.col(_RUN), pl.col(_KNOWN)
# With each key on its own stretch of one number line, one running maximum serves all keys.
_origin = _run.cum_sum().cast(pl.Int128) * _STRETCH
_latest_end = ((_origin + end).cum_max() - _origin).cast(pl.Int64).alias(END)
_opens = _run | (start > end.shift() + 1)
_closes = _run.shift(-1, fill_value=True)
_first_unknown = pl.max_horizontal(start, pl.coalesce(_known + 1, pl.when(_run).then(start)).forward_fill())
_last_before_next = pl.min_horizontal(end, pl.when(~_closes).then(start.shift(-1) - 1))
_is_some_time = (start <= end) & (start < INFINITY) & (end > -INFINITY)


def keys_of(table: pl.DataFrame) -> list[str]:
    return [name for name in table.columns if name not in (START, END, IF)]


def throughout(span: Span) -> pl.DataFrame:
    """The table of one row without keys, which a join leaves its other side unchanged by."""
    return pl.select(span.columns())


def concat(tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(tables, how="diagonal")


def clip(table: pl.DataFrame, span: Span) -> pl.DataFrame:
    if span == ALL_TIME:
        return table
    return narrow(table, tick(span.start), tick(span.end))


def narrow(table: pl.DataFrame, first: pl.Expr = start, last: pl.Expr = end) -> pl.DataFrame:
    """Keep of each row the ticks from `first` to `last`."""
    table = table.with_columns(pl.max_horizontal(start, first).alias(START), pl.min_horizontal(end, last).alias(END))
    return table.filter(_is_some_time)


def sort_by_keys(table: pl.DataFrame, keys: Sequence[str], *then: str) -> pl.DataFrame:
    return table.sort([*(pl.col(key).to_physical() for key in keys), *then])


def key_changes(keys: Sequence[str]) -> pl.Expr:
    """In a table sorted by its keys, whether a row is the first with them."""
    return _key_changes(*keys)


@lru_cache(256)
def _key_changes(*keys: str) -> pl.Expr:
    codes = [pl.col(key).to_physical() for key in keys]
    return pl.any_horizontal(pl.int_range(pl.len()) == 0, *(code.ne_missing(code.shift()) for code in codes))


def merge(table: pl.DataFrame, keys: Sequence[str] | None = None) -> pl.DataFrame:
    """Project onto the keys, and give one row for each maximal interval, sorted."""
    keys = keys_of(table) if keys is None else keys
    table = table.select(*keys, START, END)
    if table.height <= 1:
        return table
    table = sort_by_keys(table, keys, START).with_columns(key_changes(keys).alias(_RUN))
    if table[_RUN].all():
        return table.drop(_RUN)
    return _joined_up(table if _are_instants(table) else table.with_columns(_latest_end), keys)


def _joined_up(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """One row for those that touch. Within a key, the ends must be in order too."""
    table = table.with_columns(_opens)
    return table.filter(_run).select(*keys, START, table.select(end.filter(_closes)).to_series())


def extend(known: pl.DataFrame, found: pl.DataFrame, keys: Sequence[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both tables merged, and the ticks that only `found` has. No two known rows with the same keys may overlap."""
    table = concat([known.select(*keys, START, END, end.alias(_KNOWN)), found.select(*keys, START, END)])
    table = sort_by_keys(table, keys, START).with_columns(key_changes(keys).alias(_RUN)).with_columns(_latest_end)
    # Each row answers for the ticks up to the next one's start. Of those, only the last known row can hold any.
    new = table.select(*keys, _first_unknown.alias(START), _last_before_next.alias(END)).filter(_is_some_time)
    return _joined_up(table, keys), _joined_up(new.with_columns(key_changes(keys).alias(_RUN)), keys)


def gaps(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """For each key that the table has, the ticks at which it does not hold."""
    table = merge(table, keys).with_columns(key_changes(keys).alias(_RUN))
    before = table.select(
        *keys, pl.when(_RUN).then(-INFINITY).otherwise(end.shift() + 1).alias(START), shifted(start, -1).alias(END)
    )
    last = table.filter(_closes)
    return narrow(concat([before, last.select(*keys, shifted(end, 1).alias(START), tick(INFINITY).alias(END))]))


def having(table: pl.DataFrame, other: pl.DataFrame, keys: Sequence[str], present: bool = True) -> pl.DataFrame:
    """The rows whose keys occur in `other` at some time, or at none."""
    if not keys:
        return table if (other.height > 0) == present else table.clear()
    return table.join(other, on=keys, how="semi" if present else "anti", nulls_equal=True)


def among(table: pl.DataFrame, column: str, other: pl.DataFrame) -> pl.DataFrame:
    """A quicker `having` for one key that is never null."""
    values = pl.lit(other[column].to_physical()).implode()
    return table.filter(pl.col(column).to_physical().is_in(values))


def accompanied(table: pl.DataFrame, key: str) -> pl.DataFrame:
    """Without the rows that share no tick with another of their key, where that is quick to tell."""
    if table.height <= _FEW_ROWS or not _are_instants(table):
        return table
    return table.filter(table.select(pl.col(key).to_physical(), START).hash_rows().is_duplicated())


def subtract(table: pl.DataFrame, other: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Each row at the ticks at which no row of `other` has its keys."""
    other = having(other, table, keys) if other.height > table.height > 0 else other
    if other.is_empty() or table.is_empty():
        return table
    return concat([having(table, other, keys, present=False), join(table, gaps(other, keys), keys)])


def join(left: pl.DataFrame, right: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Pair the rows with equal keys, over the ticks that they share. Any other column of both gets a suffix."""
    again = {name: name + AGAIN for name in right.columns if name in left.columns and name not in (*keys, START, END)}
    are_instants = min(left.height, right.height) > _FEW_ROWS and all(map(_are_instants, (left, right)))
    if are_instants and not _has_many_pairs(left, right, [*keys, START]):
        return left.join(right.drop(END).rename(again), on=[*keys, START], nulls_equal=True)
    right = right.rename(again | {START: _OTHER_START, END: _OTHER_END})
    if _has_many_pairs(left, right, keys):
        pairs = _overlapping(left, right, keys)
    elif keys:
        pairs = left.join(right, on=keys, nulls_equal=True)
    else:
        pairs = left.join(right, how="cross")
    return narrow(pairs, pl.col(_OTHER_START), pl.col(_OTHER_END)).drop(_OTHER_START, _OTHER_END)


def _are_instants(table: pl.DataFrame) -> bool:
    return table[START].equals(table[END])


def _has_many_pairs(left: pl.DataFrame, right: pl.DataFrame, keys: Sequence[str]) -> bool:
    """Whether far more pairs have equal keys than there are rows."""
    small, large = sorted((left, right), key=len)
    most = max(_FEW_PAIRS, _PAIRS_PER_ROW * (small.height + large.height))
    if not keys or small.height * large.height <= most:
        return small.height * large.height > most
    sizes = small.group_by(keys).len(_RUN)
    if sizes.select(_run.max()).item() * large.height <= most:
        return False
    sizes = sizes.join(large.group_by(keys).len(_GROUP), on=keys, nulls_equal=True)
    return bool(sizes.select((_run.cast(pl.Int64) * pl.col(_GROUP)).sum()).item() > most)


def _overlapping(left: pl.DataFrame, right: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Find the overlapping pairs by search, so that two long histories do not cost the product of their lengths.

    Two intervals overlap when one starts inside the other. With each key given a stretch of one number line,
    the rows that start inside an interval are a range of the sorted table.
    """
    if keys:
        groups = left.select(keys).unique().with_row_index(_GROUP)
        left, right = (side.join(groups, on=keys, nulls_equal=True) for side in (left, right))
    else:
        left, right = (side.with_columns(pl.lit(0).alias(_GROUP)) for side in (left, right))
    left, right = left.sort(_GROUP, START), right.drop(keys).sort(_GROUP, _OTHER_START)

    def on_line(side: pl.DataFrame, column: str) -> pl.Series:
        return side.select(pl.col(_GROUP).cast(pl.Int128) * _STRETCH + pl.col(column)).to_series()

    left_starts, right_starts = on_line(left, START), on_line(right, _OTHER_START)
    lefts, inside_left = expand_ranges(
        right_starts.search_sorted(left_starts, "left"), right_starts.search_sorted(on_line(left, END), "right")
    )
    rights, inside_right = expand_ranges(
        left_starts.search_sorted(right_starts, "right"), left_starts.search_sorted(on_line(right, _OTHER_END), "right")
    )
    left, right = left.drop(_GROUP), right.drop(_GROUP)
    return left[pl.concat([lefts, inside_right])].hstack(right[pl.concat([inside_left, rights])])


def expand_ranges(first: pl.Series, stop: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Every number of each range from `first` up to `stop`, beside the position of its range."""
    ranges = pl.DataFrame({"first": first, "stop": stop}).cast(pl.Int64).with_row_index("row").cast(pl.Int64)
    ranges = ranges.filter(pl.col("first") < pl.col("stop"))
    check_size(int((ranges["stop"] - ranges["first"]).cast(pl.Int128).sum()))
    numbers = ranges.select("row", pl.int_ranges("first", "stop").alias("number")).explode("number")
    return numbers["row"], numbers["number"]


def _events(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The ticks at which a row starts or has just ended, with the change in the number of rows."""
    events = concat(
        [
            table.select(*keys, START, tick(1).alias(_LEVEL)),
            table.select(*keys, (end + 1).alias(START), tick(-1).alias(_LEVEL)),
        ]
    )
    return sort_by_keys(events.group_by(*keys, START).agg(pl.col(_LEVEL).sum()), keys, START)


def count(table: pl.DataFrame, keys: Sequence[str], name: str) -> pl.DataFrame:
    """The stretches in which no row with the same keys starts or ends, each with its number of rows."""
    # The changes of one key add up to nothing, so one running sum serves all keys.
    stretches = _events(table, keys).select(
        *keys, START, (start.shift(-1) - 1).alias(END), pl.col(_LEVEL).cum_sum().alias(name)
    )
    return stretches.filter(pl.col(name) > 0)


def stretches(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    return count(table, keys, _LEVEL).drop(_LEVEL)


def split(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Cut the rows so that any two with the same keys have equal or disjoint intervals."""
    if table[START].n_unique() <= 1 and table[END].n_unique() <= 1:
        return table
    return join(table, stretches(table, keys), keys)


def layers(table: pl.DataFrame, name: str) -> pl.DataFrame:
    """A bag as a set: the maximal intervals in which a row holds at least once, at least twice, and so on."""
    keys = keys_of(table)
    counts = count(table, keys, _LEVEL)
    rows, levels = expand_ranges(pl.zeros(counts.height, pl.Int64, eager=True), counts[_LEVEL])
    return merge(counts[rows].with_columns(levels.alias(name)).drop(_LEVEL))
