"""Interval tables in which a row may hold only under a condition.

Rows without one are a lower bound on every repair or model, and all rows an upper bound. Both are worked out as plain
tables, so only what lies between them gets a formula.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import polars as pl

from owl_temporal.repairs import formulas as f
from owl_temporal.timeline.algebra import PLAIN, Algebra
from owl_temporal.timeline.closure import FROM, TO
from owl_temporal.timeline.intervals import of_span
from owl_temporal.timeline.tables import AGAIN, clip, concat, having, join, keys_of, merge, split, subtract
from owl_temporal.timeline.ticks import END, IF, START, Span
from owl_temporal.timeline.windows import Ticks, Window

_if, _SIGNAL, _ONE = pl.col(IF), "@signal", "@one"


def is_plain(table: pl.DataFrame) -> bool:
    return IF not in table.columns or table[IF].null_count() == table.height


def sure(table: pl.DataFrame) -> pl.DataFrame:
    return table.filter(_if.is_null()).drop(IF) if IF in table.columns else table


def doubtful(table: pl.DataFrame) -> pl.DataFrame:
    return (
        table.filter(_if.is_not_null())
        if IF in table.columns
        else table.clear().with_columns(pl.lit(None, pl.UInt32).alias(IF))
    )


def possible(table: pl.DataFrame) -> pl.DataFrame:
    return table.drop(IF, strict=False)


def with_conditions(table: pl.DataFrame, columns: Sequence[str], formula: Callable[..., int]) -> pl.DataFrame:
    """Put one condition in the place of these columns."""
    numbers = pl.Series(IF, [formula(*row) for row in table.select(columns).rows()], pl.UInt32)
    return table.drop(columns).with_columns(numbers)


def _grouped(table: pl.DataFrame, keys: Sequence[str], *columns: str) -> pl.DataFrame:
    return table.with_columns(pl.lit(0).alias(_ONE)).group_by(_ONE, *keys, maintain_order=True).agg(columns).drop(_ONE)


def _beside(table: pl.DataFrame, other: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    tables = (side.with_columns(pl.lit(0).alias(_ONE)) for side in (table, other))
    return next(tables).join(next(tables), on=[_ONE, *keys], how="left", nulls_equal=True, suffix=AGAIN).drop(_ONE)


class Conditions(Algebra):
    """As in a plain table, rows with the same keys do not overlap once they are merged."""

    def __init__(self) -> None:
        self.formulas = f.Formulas()

    def join(self, left: pl.DataFrame, right: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        table = join(left, right, keys)
        if IF + AGAIN not in table.columns:
            return table
        differ = (_if != pl.col(IF + AGAIN)).fill_null(False)
        both = with_conditions(table.filter(differ), [IF, IF + AGAIN], lambda *parts: self.formulas.at_least(2, parts))
        return concat([table.filter(~differ).with_columns(pl.coalesce(IF, IF + AGAIN)).drop(IF + AGAIN), both])

    def merge(self, table: pl.DataFrame, keys: Sequence[str] | None = None) -> pl.DataFrame:
        keys = keys_of(table) if keys is None else keys
        if is_plain(table):
            return merge(table, keys)
        lower = merge(sure(table), keys)
        rest = subtract(merge(doubtful(table), [*keys, IF]), lower, keys)
        rivals = rest.select(_if.n_unique().over(keys or pl.lit(0)) > 1).to_series()
        if not rivals.any():
            return concat([lower, rest])
        either = _grouped(split(rest.filter(rivals), keys), [*keys, START, END], IF)
        either = with_conditions(either, [IF], lambda parts: self.formulas.at_least(1, parts))
        return concat([lower, rest.filter(~rivals), merge(either, [*keys, IF])])

    def subtract(self, table: pl.DataFrame, other: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        if is_plain(other):
            return subtract(table, other, keys)
        other = self.merge(having(other, table, keys), keys)
        negated = with_conditions(doubtful(other), [IF], lambda part: self.formulas.number(f.Not(part)))
        return concat([subtract(table, other, keys), self.join(table, negated, keys)])

    def layers(self, table: pl.DataFrame, name: str) -> pl.DataFrame:
        """A bag as a set: layer n holds where more than n equal rows do."""
        if is_plain(table):
            return super().layers(possible(table), name)
        keys = keys_of(table)
        touched = having(table, doubtful(table), keys)
        rows = _grouped(split(touched, keys), [*keys, START, END], IF)
        rows = rows.with_columns(pl.int_ranges(_if.list.len()).alias(name)).explode(name)
        rows = rows.with_columns(
            (pl.col(name) + 1 - _if.list.len() + _if.list.drop_nulls().list.len()).alias(_SIGNAL), _if.list.drop_nulls()
        )
        needing = with_conditions(rows.filter(pl.col(_SIGNAL) > 0), [_SIGNAL, IF], self.formulas.at_least)
        untouched = PLAIN.layers(sure(having(table, touched, keys, present=False)), name)
        return self.merge(concat([untouched, rows.filter(pl.col(_SIGNAL) <= 0).drop(_SIGNAL, IF), needing]))

    def _signals(self, table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        def signal(starts: list[int], ends: list[int], conditions: list[int | None]) -> int:
            pieces = sorted((*of_span(a, b), c) for a, b, c in zip(starts, ends, conditions, strict=True))
            return self.formulas.number(f.Signal(tuple(pieces)))

        table = concat([self.merge(table, keys), doubtful(table).select(*keys, START, END, IF).clear()])
        return with_conditions(_grouped(table, keys, START, END, IF), [START, END, IF], signal).rename({IF: _SIGNAL})

    def _temporal(
        self, table: pl.DataFrame, operator: Callable[[pl.DataFrame], pl.DataFrame], formula: Callable[[int], f.Formula]
    ) -> pl.DataFrame:
        lower, keys = operator(sure(table)), keys_of(table)
        if is_plain(table):
            return lower
        touched = having(table, doubtful(table), keys)
        between = subtract(operator(possible(touched)), lower, keys)
        signals = self._signals(having(touched, between, keys), keys)
        conditions = with_conditions(signals, [_SIGNAL], lambda signal: self.formulas.number(formula(signal)))
        return concat([lower, _beside(between, conditions, keys)])

    def some(self, table: pl.DataFrame, window: Window, span: Span, times: int = 1) -> pl.DataFrame:
        return self._temporal(
            table, lambda t: PLAIN.some(t, window, span, times), lambda s: f.Some(window, s, times=times)
        )

    def every(self, table: pl.DataFrame, window: Window, span: Span) -> pl.DataFrame:
        return self._temporal(
            table,
            lambda t: PLAIN.every(t, window, span),
            lambda s: f.Not(self.formulas.number(f.Some(window, s, False))),
        )

    def edges(self, table: pl.DataFrame, span: Span, first: bool) -> pl.DataFrame:
        step = Ticks(-1 if first else 1)
        return self.subtract(clip(self.merge(table), span), self.some(table, Window(step, step), span), keys_of(table))

    def until(
        self, holding: pl.DataFrame, goal: pl.DataFrame, keys: Sequence[str], window: Window, span: Span, ahead: bool
    ) -> pl.DataFrame:
        lower, own = PLAIN.until(sure(holding), sure(goal), keys, window, span, ahead), keys_of(goal)
        if is_plain(holding) and is_plain(goal):
            return lower
        between = subtract(PLAIN.until(possible(holding), possible(goal), keys, window, span, ahead), lower, own)
        between = _beside(between, self._signals(having(holding, between, keys), keys), keys)
        between = _beside(between, self._signals(having(goal, between, own), own), own)
        number, never = self.formulas.number, self.formulas.number(f.Signal(()))
        signals = [_SIGNAL, _SIGNAL + AGAIN]
        return concat(
            [lower, with_conditions(between, signals, lambda p, q: number(f.Until(window, ahead, p or never, q)))]
        )

    def closure(self, steps: pl.DataFrame, starts: pl.DataFrame, repeat: str) -> pl.DataFrame:
        origins = keys_of(starts)
        found = PLAIN.closure(sure(steps), possible(starts), repeat)
        if not is_plain(steps):
            upper = PLAIN.closure(possible(steps), possible(starts), repeat)
            between = subtract(upper, found, keys_of(upper))
            found = concat([found, self._paths(steps, having(upper, between, origins), between, repeat != "?")])
        return found if is_plain(starts) else self.join(found, starts, origins)

    def _paths(self, steps: pl.DataFrame, reached: pl.DataFrame, paths: pl.DataFrame, repeats: bool) -> pl.DataFrame:
        """Each path gets only the steps that can be taken from its source."""
        graph = [name for name in keys_of(steps) if name not in (FROM, TO)]
        source, ends = "@source", [FROM, TO]
        places = concat(
            [reached.select(*graph, pl.col(FROM).alias(source), pl.col(end).alias(FROM)) for end in ends]
        ).unique()
        signals = self._signals(having(steps, places, [*graph, FROM]), [*graph, *ends])
        signals = signals.join(places, on=[*graph, FROM]).with_columns(pl.col(ends).to_physical())

        def steps_of(*columns: list[int]) -> int:
            onward = defaultdict(list)
            for one, other, signal in sorted(zip(*columns, strict=True)):
                onward[one].append((other, signal))
            return self.formulas.number(f.Steps(dict(onward)))

        graphs = with_conditions(_grouped(signals, [*graph, source], *ends, _SIGNAL), [*ends, _SIGNAL], steps_of)
        paths = paths.join(graphs.rename({source: FROM}), on=[*graph, FROM])
        paths = paths.with_columns(pl.col(ends).to_physical().name.suffix(AGAIN))
        columns = [IF, FROM + AGAIN, TO + AGAIN]
        return with_conditions(
            paths, columns, lambda *path: self.formulas.number(f.Path(path[0], path[1], path[2], repeats))
        )
