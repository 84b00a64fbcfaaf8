"""The operations on interval tables that evaluation is written in, so that it can also run on rows with conditions."""

from collections.abc import Sequence

import polars as pl

from owl_temporal.timeline import closure, operators, tables
from owl_temporal.timeline.ticks import Span
from owl_temporal.timeline.windows import Window


class Algebra:
    def join(self, left: pl.DataFrame, right: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        return tables.join(left, right, keys)

    def merge(self, table: pl.DataFrame, keys: Sequence[str] | None = None) -> pl.DataFrame:
        return tables.merge(table, keys)

    def subtract(self, table: pl.DataFrame, other: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        return tables.subtract(table, other, keys)

    def layers(self, table: pl.DataFrame, name: str) -> pl.DataFrame:
        return tables.layers(table, name)

    def closure(self, steps: pl.DataFrame, starts: pl.DataFrame, repeat: str) -> pl.DataFrame:
        return closure.closure(steps, starts, repeat)

    def some(self, table: pl.DataFrame, window: Window, span: Span, times: int = 1) -> pl.DataFrame:
        return operators.at_least(table, times, window, span) if times > 1 else operators.some(table, window, span)

    def every(self, table: pl.DataFrame, window: Window, span: Span) -> pl.DataFrame:
        return operators.every(table, window, span)

    def until(
        self, holding: pl.DataFrame, goal: pl.DataFrame, keys: Sequence[str], window: Window, span: Span, ahead: bool
    ) -> pl.DataFrame:
        return operators.until(holding, goal, keys, window, span, ahead)

    def edges(self, table: pl.DataFrame, span: Span, first: bool) -> pl.DataFrame:
        return operators.edges(table, span, first)


PLAIN = Algebra()
