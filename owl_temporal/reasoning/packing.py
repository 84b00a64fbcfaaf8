"""The large indexes of the rules as tables of numbers, which are quick to join, to write, to read and to turn round."""

import struct
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from itertools import chain, islice, repeat
from typing import Any, NamedTuple, TypeVar

import polars as pl

from owl_temporal.memory import without_collection

T = TypeVar("T")


def numbers(rows: Iterable[Iterable[int]], *columns: str) -> pl.DataFrame:
    return _table(_by_column(rows, len(columns)), columns)


def _by_column(rows: Iterable[Iterable[int]], width: int) -> list[list[int]]:
    cells = list(chain.from_iterable(rows))
    return [cells[n::width] for n in range(width)]


def _table(cells: list[list[int]], columns: Iterable[str]) -> pl.DataFrame:
    return pl.DataFrame([pl.Series(name, column, pl.Int32) for name, column in zip(columns, cells, strict=True)])


def packed(keys: Iterable[int], groups: Collection[Collection[Any]], *columns: str) -> pl.DataFrame:
    """A row for each member of each key's group. A member is a number, or a tuple of as many as the columns ask for."""
    members = chain.from_iterable(groups)
    cells = [list(members)] if len(columns) == 2 else _by_column(members, len(columns) - 1)
    return _table([list(chain.from_iterable(map(repeat, keys, map(len, groups)))), *cells], columns)


def unpacked(table: pl.DataFrame, group: Callable[..., T]) -> dict[int, T]:
    """The groups that were `packed`, by their keys."""
    with without_collection():
        keys, *columns = table
        lengths, distinct = keys.rle().struct.unnest()
        cells = [column.to_list() for column in columns]
        members = iter(cells[0]) if len(cells) == 1 else zip(*cells, strict=True)
        groups = map(group, map(islice, repeat(members), lengths.to_list()))
        return defaultdict(group, zip(distinct.to_list(), groups, strict=True))


class Index(NamedTuple):
    """The values of the key n are those from `starts[n]` to `starts[n + 1]`."""

    starts: "array[int]"
    values: "array[int]"

    @classmethod
    def of(cls, pairs: pl.DataFrame) -> "Index":
        """From each `key` and `value` in any order. No key is negative."""
        keys, values = pairs.sort("key")
        every = pl.int_range(keys[-1] + 2 if len(keys) else 1, dtype=pl.Int32, eager=True)
        return cls(_as_array(keys.search_sorted(every, "left")), _as_array(values))

    def under(self, keys: Iterable[int]) -> set[int]:
        starts, values, end = self.starts, self.values, len(self.starts) - 1
        return set(chain.from_iterable(values[starts[key] : starts[key + 1]] for key in keys if 0 <= key < end))


def _as_array(column: pl.Series) -> "array[int]":
    # struct converts numbers much faster than array does.
    return array("i", struct.Struct(f"{len(column)}i").pack(*column.to_list()))
