"""Saturated concepts as a table, which rules are joined with and which can be kept from one run to the next."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from itertools import chain, repeat
from typing import Protocol

import polars as pl

CONCEPT, ABOVE = "concept", "above"


def numbers(rows: Iterable[tuple[int, ...]], *columns: str) -> pl.DataFrame:
    cells = list(chain.from_iterable(rows))
    return pl.DataFrame([pl.Series(name, cells[n :: len(columns)], pl.Int32) for n, name in enumerate(columns)])


_NONE = numbers([], CONCEPT, ABOVE)


class Shelf(Protocol):
    """Where the table lies between runs."""

    def fetch(self) -> pl.DataFrame | None: ...

    def keep(self, table: pl.DataFrame) -> None: ...


class Subsumers:
    """Each `concept` that has been asked about, with all that are `above` it."""

    def __init__(self, saturate: Callable[[int], Collection[int]]) -> None:
        self._saturate = saturate
        self.shelf: Shelf | None = None
        # Several rules ask about the same seeds in turn.
        self._last: tuple[set[int], pl.DataFrame, list[int]] = set(), _NONE, []

    @cached_property
    def _table(self) -> pl.DataFrame:
        kept = self.shelf.fetch() if self.shelf else None
        return _NONE if kept is None else kept

    @cached_property
    def _done(self) -> set[int]:
        return set(self._table[CONCEPT].unique().to_list())

    def of(self, concepts: set[int]) -> tuple[pl.DataFrame, list[int]]:
        """Their rows, and each concept that is above any of them."""
        if concepts != self._last[0]:
            if new := list(concepts - self._done):
                self._add(new)
            rows = self._table if concepts == self._done else self._table.filter(pl.col(CONCEPT).is_in(list(concepts)))
            self._last = concepts, rows, rows[ABOVE].unique().to_list()
        return self._last[1:]

    def _add(self, new: list[int]) -> None:
        found = list(map(self._saturate, new))
        columns = {CONCEPT: map(repeat, new, map(len, found)), ABOVE: found}
        rows = [pl.Series(name, list(chain.from_iterable(groups)), pl.Int32) for name, groups in columns.items()]
        self._table = pl.concat([self._table, pl.DataFrame(rows)], rechunk=True)
        self._done.update(new)
        if self.shelf:
            self.shelf.keep(self._table)

    def joined(
        self, concepts: set[int], rules: Callable[[int], Iterable[tuple[int, ...]]], *columns: str
    ) -> pl.DataFrame:
        """Each concept with the rows that `rules` has for those above it."""
        table, above = self.of(concepts)
        rows = numbers(((higher, *row) for higher in above for row in rules(higher)), ABOVE, *columns)
        return table.join(rows, on=ABOVE).drop(ABOVE) if rows.height else rows.rename({ABOVE: CONCEPT})


class BySeed:
    """A rule table with rows for each seed in use, made when that seed first turns up."""

    def __init__(self, rows: Callable[[set[int]], pl.DataFrame]) -> None:
        self._rows = rows
        self._table: pl.DataFrame | None = None
        self._done: set[int] = set()

    @classmethod
    def one_by_one(cls, rows: Callable[[int], Iterable[tuple[int, ...]]], *columns: str) -> "BySeed":
        return cls(lambda seeds: numbers(((seed, *row) for seed in seeds for row in rows(seed)), CONCEPT, *columns))

    def of(self, seeds: pl.DataFrame) -> pl.DataFrame:
        new = set(seeds[CONCEPT].unique().to_list()) - self._done
        if self._table is None:
            self._table = self._rows(new)
        elif new and (rows := self._rows(new)).height:
            self._table = pl.concat([self._table, rows], rechunk=True)
        self._done |= new
        return self._table

    def apply(self, seeds: pl.DataFrame) -> pl.DataFrame:
        return seeds.join(self.of(seeds), on=CONCEPT).drop(CONCEPT)
