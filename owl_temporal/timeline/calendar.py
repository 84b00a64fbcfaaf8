"""The proleptic Gregorian calendar on columns of days since 1970-01-01.

It repeats every 400 years. Polars handles one such cycle and we count the cycles, so no year is out of range.
"""

import polars as pl

CYCLE_YEARS = 400
CYCLE_DAYS = 146_097
EPOCH_YEAR = 1970
DAY_SECONDS = 86_400


def civil(days: pl.Expr) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """The year, month and day of the month."""
    date = (days % CYCLE_DAYS).cast(pl.Int32).cast(pl.Date)
    year = date.dt.year().cast(pl.Int64) + days // CYCLE_DAYS * CYCLE_YEARS
    return year, date.dt.month().cast(pl.Int64), date.dt.day().cast(pl.Int64)


def month_index(year: pl.Expr, month: pl.Expr | int) -> pl.Expr:
    """Months since January 1970."""
    return (year - EPOCH_YEAR) * 12 + month - 1


def first_day(months: pl.Expr) -> pl.Expr:
    """The first day of a month, given by its index."""
    cycles, within = months // (12 * CYCLE_YEARS), months % (12 * CYCLE_YEARS)
    return pl.date(within // 12 + EPOCH_YEAR, within % 12 + 1, 1).cast(pl.Int64) + cycles * CYCLE_DAYS


def add_months(days: pl.Series, months: int) -> pl.Series:
    """Move by the calendar; a day that the month lacks becomes its last."""
    cycles, rest = divmod(months, 12 * CYCLE_YEARS)
    moved = (days % CYCLE_DAYS).cast(pl.Int32).cast(pl.Date).dt.offset_by(f"{rest}mo").cast(pl.Int64)
    return moved + (days // CYCLE_DAYS + cycles) * CYCLE_DAYS
