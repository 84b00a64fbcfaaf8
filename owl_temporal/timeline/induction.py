"""Proves that facts go on repeating towards the future.

A *run* is a fact that is known at t, t + step, t + 2·step and so on, up to its *tip*. Assume that each run but for its
tip holds again one step later. If the tips follow from those assumptions, then so do the tips one step later, since
rules do not change with time: by induction, the runs go on.

      assumed   ●     ●     ●
      follows               └────→●  tip        so also        ○     ○     ○  …

A rule may also need facts that do not go on for ever. So each assumption has a *limit*, which is lowered until the
tip follows with a limit that is no lower. The run then goes on up to that limit.
"""

import polars as pl

from owl_temporal.timeline import periodic, tables
from owl_temporal.timeline.periodic import period
from owl_temporal.timeline.program import ATOM, LIMIT, Program
from owl_temporal.timeline.tables import concat, having, join, merge, subtract
from owl_temporal.timeline.ticks import END, INFINITY, START, end, is_finite, shifted, start, tick

_SINCE, _ROW, _ASSUMED = "since", "row", "assumed"
_LOWERINGS, _ATTEMPTS = 12, 40
_limit = pl.col(LIMIT)


def extrapolate(
    program: Program, known: pl.DataFrame, recent: pl.DataFrame, moving: pl.DataFrame, step: int, rounds: int
) -> pl.DataFrame:
    """Facts that follow from the known ones. Only the derivations of the `recent` facts are looked at again."""
    tips = _tips(having(periodic.parts(known)[0], moving, [ATOM]), recent, step)
    if tips.is_empty():
        return known.clear()
    # A fact whose beat does not fit the step can still be a premise that stays where it is.
    fits = (step % period == 0).fill_null(True)
    settled = periodic.tidy(periodic.with_beat(known).with_columns(limit=pl.when(fits).then(end).otherwise(-INFINITY)))
    for attempt in range(_ATTEMPTS):
        runs = periodic.tidy(periodic.repeating(tips, tick(step), pl.col(_SINCE), start - 1)).drop(_SINCE)
        derived = _replay(program, runs, settled, recent, step, rounds)
        shown = periodic.unroll(periodic.join(tips.rename({LIMIT: _ASSUMED}), derived, [ATOM]))
        shown = _best(shown.with_columns(pl.min_horizontal(LIMIT, _ASSUMED)))
        kept = shown.filter(_limit == pl.col(_ASSUMED))
        if subtract(tips, kept, [ATOM]).is_empty():
            return periodic.tidy(periodic.repeating(merge(tips, [ATOM, LIMIT]), tick(step), start, _limit)).drop(LIMIT)
        tips = merge(shown if attempt < _LOWERINGS else kept, [ATOM, _SINCE, LIMIT]).filter(_limit >= start + step)
        if tips.is_empty():
            break
    return known.clear()


def _tips(facts: pl.DataFrame, recent: pl.DataFrame, step: int) -> pl.DataFrame:
    """The recent tips of runs of three or more, each with a tick `since` which its run is unbroken."""

    def later(steps: int) -> pl.DataFrame:
        return facts.with_columns(shifted(start, steps * step), shifted(end, steps * step))

    tips = subtract(join(join(facts, later(1), [ATOM]), later(2), [ATOM]), later(-1), [ATOM])
    tips = merge(periodic.unroll(periodic.join(tips.filter(is_finite(start)), recent, [ATOM])))
    if tips.is_empty():
        return tips
    tips = tips.with_row_index(_ROW)
    earlier = periodic.repeating(tips, tick(step), tick(-INFINITY), start - 1)
    holes = periodic.join(earlier, tables.gaps(having(facts, tips, [ATOM]), [ATOM]), [ATOM])
    last_holes = holes.group_by(_ROW).agg((end.max() + 1).alias(_SINCE))
    tips = tips.join(last_holes, on=_ROW, how="left").drop(_ROW)
    return tips.with_columns(pl.col(_SINCE).fill_null(-INFINITY), limit=tick(INFINITY))


def _replay(
    program: Program, assumed: pl.DataFrame, settled: pl.DataFrame, recent: pl.DataFrame, step: int, rounds: int
) -> pl.DataFrame:
    """The recent facts that follow from the assumed ones, with their limits."""
    seen = new = assumed
    for _ in range(rounds):
        found = periodic.merge(program.consequences(new, concat([settled, seen]), step), [ATOM, LIMIT])
        found = periodic.join(found, recent, [ATOM]).filter(_limit >= start + step).with_row_index(_ROW)
        as_good = periodic.join(found, seen.rename({LIMIT: _ASSUMED}), [ATOM]).filter(pl.col(_ASSUMED) >= _limit)
        new = periodic.subtract(found, as_good, [_ROW]).drop(_ROW)
        if new.is_empty():
            break
        seen = concat([seen, new])
    return seen


def _best(shown: pl.DataFrame) -> pl.DataFrame:
    """At each tick, the highest limit."""
    return tables.split(shown, [ATOM]).group_by(ATOM, _SINCE, _ASSUMED, START, END).agg(_limit.max())
