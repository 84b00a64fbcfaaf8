"""Horn rules over numbered atoms, each of which holds at a set of ticks: what remains of temporal axioms once the
individuals are filled in (Gutiérrez-Basulto, Jung and Kontchakov, theorem 6).

Facts are periodic tables with the key `atom`. In a proof of periodicity they also have a `limit`, which each rule
hands on: the fact holds again after each `step`, as long as that is no later than its limit.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from owl_temporal.timeline import periodic
from owl_temporal.timeline.periodic import BEAT, BESIDE, PERIOD
from owl_temporal.timeline.tables import among, concat
from owl_temporal.timeline.ticks import END, INFINITY, MAX_TICK, START, is_finite

ATOM, HEAD, OTHER, LOW, HIGH, GAP, LIMIT = "atom", "head", "other", "low", "high", "gap", "limit"
_limit, _OTHER_LIMIT = pl.col(LIMIT), "other limit"


@dataclass(frozen=True)
class Program:
    """A rule with two premises stands in its table once for each of them as `atom`."""

    shifts: pl.DataFrame  # atom at t                          ⊢  head from t + low to t + high
    meets: pl.DataFrame  # atom at t,  other at t              ⊢  head at t
    sums: pl.DataFrame  # atom at t,  other at u               ⊢  head at t + u
    bridges: pl.DataFrame  # atom at t and at u,  u − t ≤ gap  ⊢  head from t to u

    @property
    def tables(self) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame, pl.DataFrame]:
        return self.shifts, self.meets, self.sums, self.bridges

    @cached_property
    def can_recur(self) -> bool:
        """Otherwise every new interval ends where a stated one does, or never, and so the rounds must end."""
        offsets = pl.col(LOW, HIGH)
        return bool(self.sums.height) or any(self.shifts.select(((offsets != 0) & is_finite(offsets)).any()).row(0))

    def mirrored(self) -> "Program":
        return replace(self, shifts=self.shifts.with_columns(low=-pl.col(HIGH), high=-pl.col(LOW)))

    def consequences(self, new: pl.DataFrame, known: pl.DataFrame, step: int | None = None) -> pl.DataFrame:
        """What follows in one step with a premise among the new facts. `known` includes them. It is not merged."""
        keys = [ATOM] if step is None else [ATOM, LIMIT]
        found = [new.clear()]
        for rules, apply in [(self.shifts, _shift), (self.meets, _meet), (self.sums, _sum), (self.bridges, _bridge)]:
            if rules.height and (used := among(rules, ATOM, new)).height:
                found.append(apply(new.join(used, on=ATOM), known, step).with_columns(atom=HEAD))
        table = concat(found)
        return table.select(*keys, START, END, *(name for name in BEAT if name in table.columns))


def _moved_limit(low: pl.Expr, high: pl.Expr, step: int) -> pl.Expr:
    """Past its limit, the premise's last time still serves for as long as the window reaches."""
    moved = pl.max_horizontal(_limit + low, _limit - step + 1 + high).clip(-MAX_TICK, MAX_TICK)
    return pl.when(is_finite(_limit) & (high < INFINITY)).then(moved).otherwise(INFINITY).alias(LIMIT)


def _shift(rows: pl.DataFrame, _: pl.DataFrame, step: int | None) -> pl.DataFrame:
    low, high = pl.col(LOW), pl.col(HIGH)
    return periodic.dilate(rows.with_columns(_moved_limit(low, high, step)) if step else rows, low, high)


def _others(rows: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    return among(known.rename({ATOM: OTHER, LIMIT: _OTHER_LIMIT}, strict=False), OTHER, rows)


def _meet(rows: pl.DataFrame, known: pl.DataFrame, step: int | None) -> pl.DataFrame:
    met = periodic.join(rows, _others(rows, known), [OTHER])
    return met.with_columns(pl.min_horizontal(LIMIT, _OTHER_LIMIT)) if step else met


def _sum(rows: pl.DataFrame, known: pl.DataFrame, step: int | None) -> pl.DataFrame:
    pairs = periodic.paired(rows, _others(rows, known), OTHER)
    if step:
        low, is_plain = pl.col(BESIDE[START]), pl.col(BESIDE[PERIOD]).is_null()
        pairs = pairs.with_columns(_moved_limit(low, pl.when(is_plain).then(BESIDE[END]).otherwise(low), step))
    return periodic.add_up(pairs)


def _bridge(rows: pl.DataFrame, known: pl.DataFrame, step: int | None) -> pl.DataFrame:
    keys = [HEAD, ATOM, GAP, *([LIMIT] if step else [])]
    ends = rows.select(keys).unique().join(known.rename({LIMIT: _OTHER_LIMIT}, strict=False), on=ATOM)
    if not step:
        return periodic.bridge(ends, keys, pl.col(GAP))
    filled = periodic.bridge(ends.filter(pl.col(_OTHER_LIMIT) >= _limit), keys, pl.col(GAP))
    return filled.with_columns(_moved_limit(-pl.col(GAP), pl.lit(0), step))
