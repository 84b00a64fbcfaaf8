"""Time is the integers, with two values set aside for the endless ends."""

from typing import NamedTuple

import polars as pl

from owl_temporal.errors import LimitError

INFINITY = 2**62
# Two ticks or distances of this size add up without overflow, and without reaching INFINITY.
MAX_TICK = 2**61 - 1
MAX_ROWS = 50_000_000

START = "@start"
END = "@end"
start = pl.col(START)
end = pl.col(END)
# Where only some repairs or models have a row, the number of the formula that says which.
IF = "@if"
timing = pl.col(f"^({START}|{END}|{IF})$")


class Span(NamedTuple):
    """The ticks from `start` to `end`, both included."""

    start: int
    end: int

    def columns(self) -> list[pl.Expr]:
        return [tick(self.start).alias(START), tick(self.end).alias(END)]


ALL_TIME = Span(-INFINITY, INFINITY)


def tick(value: int) -> pl.Expr:
    return pl.lit(value, pl.Int64)


def is_finite(ticks: pl.Expr) -> pl.Expr:
    return ticks.abs() < INFINITY


def shifted(ticks: pl.Expr, by: pl.Expr | int) -> pl.Expr:
    """Move ticks; an endless end stays endless."""
    return pl.when(is_finite(ticks)).then(ticks + by).otherwise(ticks)


def check_size(rows: int, limit: int = MAX_ROWS) -> None:
    if rows > limit:
        raise LimitError(
            f"A step of this query needs {rows:,} rows, past the limit of {limit:,}. "
            "Check that its patterns share variables, or ask about a shorter span of time."
        )


def check_range(table: pl.DataFrame) -> pl.DataFrame:
    too_far = [is_finite(ticks) & (ticks.abs() > MAX_TICK) for ticks in (start, end)]
    if table.select(pl.any_horizontal(too_far).any()).item():
        raise LimitError(f"The windows and distances reach past the limit of ±{MAX_TICK:,} ticks.")
    return table
