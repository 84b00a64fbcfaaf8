"""Interval tables whose rows may repeat.

A *periodic* row holds between its start and its end only on its beat: for `width` ticks from each tick that is `phase`
modulo `period`. In a plain row these columns are null or absent. A set of ticks has many spellings, and all that is
here is exact for each of them.
"""

import math
from collections.abc import Iterable, Sequence

import polars as pl

from owl_temporal.errors import LimitError
from owl_temporal.timeline import tables
from owl_temporal.timeline.tables import concat, expand_ranges, having, narrow
from owl_temporal.timeline.ticks import (
    END,
    MAX_TICK,
    START,
    check_range,
    check_size,
    end,
    is_finite,
    shifted,
    start,
    tick,
)

PERIOD, PHASE, WIDTH = BEAT = ("@period", "@phase", "@width")
period, phase, width = map(pl.col, BEAT)
_TIMING = (START, END, *BEAT)
# The columns of a second row that stands beside the first.
BESIDE = {name: f"{name} beside" for name in _TIMING}
_NO_BEAT = pl.Series(dtype=pl.Int64)
_MOST_SUMS = 20_000_000
_FROM, _TO, _COMMON, _ROW = "@range from", "@range to", "@common period", "@beat number"


def periods(table: pl.DataFrame) -> list[int]:
    return sorted(table[PERIOD].drop_nulls().unique()) if PERIOD in table.columns else []


def common_period(some: Iterable[int]) -> int:
    found = math.lcm(*some)
    if found > MAX_TICK // 4:
        raise LimitError(f"The common period of what repeats here is {found:,} ticks, past the limit.")
    return found


def with_beat(table: pl.DataFrame) -> pl.DataFrame:
    return table if PERIOD in table.columns else table.hstack([_NO_BEAT.clear(table.height).alias(n) for n in BEAT])


def parts(table: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The plain rows, and the periodic ones."""
    if PERIOD not in table.columns:
        return table, with_beat(table.clear())
    return table.filter(period.is_null()).drop(BEAT), table.filter(period.is_not_null())


def repeating(rows: pl.DataFrame, every: pl.Expr, first: pl.Expr, last: pl.Expr) -> pl.DataFrame:
    """Each plain row's interval as a beat, from `first` to `last`."""
    beat = (every.alias(PERIOD), (start % every).alias(PHASE), (end - start + 1).alias(WIDTH))
    return rows.with_columns(*beat, first.alias(START), last.alias(END))


def _into(ticks: pl.Expr) -> pl.Expr:
    """How far ticks lie past the last start of the beat."""
    return (ticks - phase) % period


def _moved(rows: pl.DataFrame, first: pl.Expr, last: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(shifted(start, first), shifted(end, last))


def _on_beat(rows: pl.DataFrame) -> pl.DataFrame:
    """Periodic rows that start and end at ticks at which they hold."""
    first = pl.when(_into(start) < width).then(0).otherwise(period - _into(start))
    return _moved(rows, first, (width - 1 - _into(end)).clip(None, 0)).filter(start <= end)


def tidy(table: pl.DataFrame) -> pl.DataFrame:
    """No row is empty, and none is periodic that holds in one piece."""
    if PERIOD not in table.columns:
        return table
    plain, rows = parts(table)
    if rows.height:
        rows = _on_beat(rows)
        is_solid = (width >= period) | (is_finite(start) & (end < start - _into(start) + width))
        plain, rows = concat([plain, rows.filter(is_solid).drop(BEAT)]), rows.filter(~is_solid)
    return concat([plain, rows]) if rows.height else plain


def unroll(table: pl.DataFrame) -> pl.DataFrame:
    """The same ticks in plain rows. The periodic rows must be finite."""
    plain, rows = parts(table)
    if rows.is_empty():
        return plain
    counts = rows.select(first=(start - phase - width) // period + 1, stop=(end - phase) // period + 1)
    position, number = expand_ranges(counts["first"], counts["stop"])
    first = phase + pl.lit(number) * period
    return concat([plain, narrow(rows[position], first, first + width - 1).drop(BEAT)])


def merge(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    plain, rows = parts(table)
    plain = tables.merge(plain, keys)
    if rows.is_empty():
        return plain
    # Stretched over the pauses after them, rows with one beat touch where one continues the other.
    pause = pl.when(_into(end) >= width - 1).then(period - 1 - _into(end)).otherwise(0)
    rows = tables.merge(_moved(rows, tick(0), pause), [*keys, *BEAT])
    solid, rows = parts(tidy(tables.subtract(rows, plain, keys)))
    plain = tables.merge(concat([plain, solid]), keys) if solid.height else plain
    return concat([plain, rows]) if rows.height else plain


def extend(known: pl.DataFrame, found: pl.DataFrame, keys: Sequence[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both tables merged, and the ticks that only `found` has. `known` must be merged."""
    if not (periods(known) or periods(found)):
        return tables.extend(known, found, keys)
    found = merge(found, keys)
    new = subtract(found, known, keys)
    return (merge(concat([known, found]), keys) if new.height else known), new


def _swapped(pairs: pl.DataFrame, condition: pl.Expr, names: Sequence[str]) -> pl.DataFrame:
    both = [*((name, BESIDE[name]) for name in names), *((BESIDE[name], name) for name in names)]
    return pairs.with_columns(pl.when(condition).then(other).otherwise(name).alias(name) for name, other in both)


def _with_common_period(pairs: pl.DataFrame) -> pl.DataFrame:
    kinds = pairs.select(PERIOD, BESIDE[PERIOD]).unique()
    common = pl.Series(_COMMON, list(map(common_period, kinds.iter_rows())), pl.Int64)
    return pairs.join(kinds.with_columns(common), on=kinds.columns)


def join(left: pl.DataFrame, right: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    if PERIOD not in left.columns or PERIOD not in right.columns:
        return tidy(tables.join(left, right, keys))
    beside = {name: BESIDE[name] for name in BEAT}
    pairs = tables.join(left, right.rename(beside), keys)
    pairs = _swapped(pairs, period.fill_null(0) < pl.col(BESIDE[PERIOD]), BEAT)
    has_two = pl.col(BESIDE[PERIOD]).is_not_null()
    found = [pairs.filter(~has_two).drop(beside.values())]
    if (pairs := pairs.filter(has_two)).height:
        # Where two beats meet within one common period, they meet in each.
        common = pl.col(_COMMON)
        is_long = pl.col(_FROM) + common <= pl.col(_TO)
        pairs = _with_common_period(pairs).with_columns(start.alias(_FROM), end.alias(_TO))
        pairs = pairs.with_columns(
            pl.when(is_long).then(phase).otherwise(start).alias(START),
            pl.when(is_long).then(phase + common - 1).otherwise(end).alias(END),
        )
        met = unroll(unroll(pairs).rename({other: name for name, other in beside.items()}))
        long = repeating(met.filter(is_long), common, pl.col(_FROM), pl.col(_TO))
        found.append(concat([met.filter(~is_long), long]).drop(_FROM, _TO, _COMMON))
    return tidy(concat(found))


def subtract(table: pl.DataFrame, other: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    plain, rows = parts(other)
    table = tidy(tables.subtract(table, plain, keys))
    if rows.height:
        # A key may have many beats, of which few are in the way.
        rows = rows.select(*keys, *_TIMING).with_row_index(_ROW)
        rows = rows.join(
            join(rows, table.select(*keys, *(c for c in _TIMING if c in table.columns)), keys), on=_ROW, how="semi"
        ).drop(_ROW)
    for alike in rows.partition_by(PERIOD) if rows.height else ():
        pauses = concat([tables.gaps(alike, keys), _pauses(alike, keys)])
        table = concat([having(table, alike, keys, present=False), join(table, pauses, keys)])
    return table


def _pauses(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The ticks, within periodic rows of one period, that are on none of their beats."""
    cut = tables.split(rows, keys).rename({START: _FROM, END: _TO})
    turns = [phase + turn * period for turn in (-1, 0, 1)]
    beats = concat([cut.with_columns(first.alias(START), (first + width - 1).alias(END)) for first in turns])
    pauses = tables.gaps(beats, [*keys, _FROM, _TO, PERIOD]).filter(start >= 0, start < period, is_finite(end))
    return repeating(pauses, period, pl.col(_FROM), pl.col(_TO)).drop(_FROM, _TO)


def dilate(rows: pl.DataFrame, low: pl.Expr, high: pl.Expr) -> pl.DataFrame:
    """From each tick t of a tidy row, the ticks t + low to t + high. Either may be endless."""
    ends = [
        pl.when(is_finite(by)).then(shifted(ticks, by)).otherwise(by).alias(name)
        for name, ticks, by in ((START, start, low), (END, end, high))
    ]
    if PERIOD not in rows.columns:
        return check_range(rows.with_columns(ends))
    keeps_gaps = is_finite(low) & is_finite(high) & (width + high < period + low)
    beat = {PERIOD: period, PHASE: (phase + low) % period, WIDTH: width + high - low}
    return check_range(rows.with_columns(*ends, **{name: pl.when(keeps_gaps).then(v) for name, v in beat.items()}))


def whole(table: pl.DataFrame) -> pl.DataFrame:
    """The same ticks, where no periodic row starts or ends in the middle of its beat."""
    plain, rows = parts(table)
    if rows.is_empty():
        return plain
    head, tail = -_into(start) % period, (_into(end) + 1) % width
    cut_ends = [
        narrow(rows.filter(is_finite(start), head > 0), last=start - _into(start) + width - 1),
        narrow(rows.filter(is_finite(end), tail > 0), first=end - _into(end)),
    ]
    return tidy(concat([plain, *(cut.drop(BEAT) for cut in cut_ends), _moved(rows, head, -tail)]))


def add(left: pl.DataFrame, right: pl.DataFrame, key: str) -> pl.DataFrame:
    """Every sum of two ticks with the same key."""
    return add_up(paired(left, right, key))


def paired(left: pl.DataFrame, right: pl.DataFrame, key: str) -> pl.DataFrame:
    """Each left row with each right row beside it that has its key, ready to be added up."""
    left, right = (with_beat(whole(side)) for side in (left, right))
    sizes = left.group_by(key).len().join(right.group_by(key).len("others"), on=key)
    check_size(int((sizes["len"].cast(pl.Int64) * sizes["others"]).sum()), _MOST_SUMS)
    return left.join(right.rename(BESIDE), on=key)


def add_up(pairs: pl.DataFrame) -> pl.DataFrame:
    pairs = _swapped(pairs, period.is_null(), _TIMING)
    other_start, other_end, other_period, other_phase, other_width = map(pl.col, BESIDE.values())
    found = [dilate(pairs.filter(other_period.is_null()), other_start, other_end)]
    if (pairs := pairs.filter(other_period.is_not_null())).height:
        # Split up to one period, two beats add up to one.
        pairs = _with_common_period(pairs)
        for _ in range(2):
            turns = pairs[_COMMON] // pairs[PERIOD]
            position, turn = expand_ranges(turns * 0, turns)
            pairs = pairs[position].with_columns(phase + pl.lit(turn) * period, pl.col(_COMMON).alias(PERIOD))
            pairs = _swapped(_on_beat(pairs), pl.lit(True), _TIMING)
        ranges = dilate(pairs.drop(BEAT), other_start, other_end)
        beat = pairs.select(period, (phase + other_phase) % period, (width + other_width - 1).clip(None, period))
        found.append(ranges.hstack(beat))
    return tidy(concat(found).drop(*BESIDE.values(), _COMMON, strict=False))


def bridge(table: pl.DataFrame, keys: Sequence[str], gap: pl.Expr) -> pl.DataFrame:
    """The ticks between any two that are at most `gap` apart. It is the same in all rows with the same keys."""
    hulls = table.filter(~is_finite(gap)).group_by(keys).agg(start.min(), end.max())
    wide = merge(dilate(table.filter(is_finite(gap)), tick(0), gap - 1), keys)
    if PERIOD not in wide.columns:
        return concat([hulls, _moved(wide, tick(0), 1 - gap)])
    just_after = subtract(dilate(wide, tick(1), tick(1)), wide, keys)
    return concat([hulls, subtract(wide, dilate(just_after, 1 - gap, tick(0)), keys)])


def mirror(table: pl.DataFrame) -> pl.DataFrame:
    """With time running backwards."""
    beat = [((1 - phase - width) % period).alias(PHASE)] if PERIOD in table.columns else []
    return table.with_columns((-end).alias(START), (-start).alias(END), *beat)


def period_of(rows: pl.DataFrame) -> int:
    """The period of the longest beginning of sorted plain rows that goes round twice, or 0. It is found by borders."""
    starts = rows[START].to_list()
    shapes = rows.select(start.diff(), end - start).rows()[1:]
    borders, best = [0], 0
    for length, shape in enumerate(shapes[1:], 2):
        border = borders[-1]
        while border and shapes[border] != shape:
            border = borders[border - 1]
        borders.append(border + (shapes[border] == shape))
        if 2 * borders[-1] >= length:
            best = length - borders[-1]
    return int(starts[best] - starts[0]) if best else 0
