"""Tables of numbers as flat arrays, which are quick to write, to read and to turn round."""

import struct
from array import array
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice, repeat
from typing import NamedTuple, TypeVar

import polars as pl

T = TypeVar("T")


def packed(numbers: Iterable[int]) -> "array[int]":
    # struct converts numbers much faster than array does.
    listed = tuple(numbers)
    return array("i", struct.Struct(f"{len(listed)}i").pack(*listed))


def flat(groups: Iterable[Iterable[int]]) -> "array[int]":
    return packed(chain.from_iterable(groups))


def sizes(groups: Iterable[Collection[object]]) -> "array[int]":
    return packed(map(len, groups))


def grouped(items: Iterable[T], lengths: Iterable[int]) -> Iterator[Iterator[T]]:
    """Each group must be used up before the next is taken."""
    return map(islice, repeat(iter(items)), lengths)


class Index(NamedTuple):
    """The values of the key n are those from `starts[n]` to `starts[n + 1]`."""

    starts: "array[int]"
    values: "array[int]"

    @classmethod
    def of(cls, keys: list[int], values: list[int]) -> "Index":
        """From pairs in any order. No key is negative."""
        pairs = pl.DataFrame({"key": keys, "value": values}, {"key": pl.Int32, "value": pl.Int32}).sort("key")
        every = pl.int_range(pairs["key"][-1] + 2 if keys else 1, dtype=pl.Int32, eager=True)
        return cls(packed(pairs["key"].search_sorted(every, "left").to_list()), packed(pairs["value"].to_list()))

    def under(self, keys: Iterable[int]) -> set[int]:
        starts, values, end = self.starts, self.values, len(self.starts) - 1
        return set(chain.from_iterable(values[starts[key] : starts[key + 1]] for key in keys if 0 <= key < end))
