"""Columns of terms as integer codes into a dictionary."""

from typing import cast

import polars as pl


def new_codes() -> pl.DataType:
    """A dictionary of terms. Term columns are integer codes into it."""
    return pl.Categorical(pl.Categories.random())


def looked_up(column: pl.Series, terms: pl.Series, values: pl.Series) -> pl.Series:
    """For each code or text of the column, the value beside its term, or null. No term may come twice."""
    if column.null_count() == len(column) or terms.is_empty():
        return values.clear(len(column)).alias(column.name)
    codes, keys = column.to_physical(), terms.cast(column.dtype).to_physical()
    size = 1 + max(cast(int, side.max()) for side in (codes, keys)) if codes.dtype.is_integer() else 0
    if not 0 < size <= 4 * len(codes):
        return codes.replace_strict(keys, values, default=None, return_dtype=values.dtype)
    # Codes are small numbers, so they can be places in a list, which is several times as quick as hashing them.
    places = pl.Series(dtype=pl.UInt32).clear(size).scatter(keys, pl.int_range(len(keys), dtype=pl.UInt32, eager=True))
    return values.gather(places).gather(codes).alias(column.name)
