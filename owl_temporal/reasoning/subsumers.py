"""Saturated concepts as a table, which rules are joined with and which can be kept from one run to the next."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from typing import Protocol

import polars as pl

from owl_temporal.reasoning.packing import numbers, packed

CONCEPT, ABOVE = "concept", "above"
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
        self._last: tuple[set[int], pl.DataFrame] = set(), _NONE

    @cached_property
    def _table(self) -> pl.DataFrame:
        kept = self.shelf.fetch() if self.shelf else None
        return _NONE if kept is None else kept

    @cached_property
    def _done(self) -> set[int]:
        return set(self._table[CONCEPT].unique().to_list())

    def of(self, concepts: set[int]) -> pl.DataFrame:
        if concepts != self._last[0]:
            if new := list(concepts - self._done):
                self._add(new)
            rows = self._table if concepts == self._done else self._table.filter(pl.col(CONCEPT).is_in(list(concepts)))
            self._last = concepts, rows
        return self._last[1]

    def _add(self, new: list[int]) -> None:
        rows = packed(new, list(map(self._saturate, new)), CONCEPT, ABOVE)
        self._table = pl.concat([self._table, rows], rechunk=True)
        self._done.update(new)
        if self.shelf:
            self.shelf.keep(self._table)

    def joined(self, concepts: set[int], rules: pl.DataFrame) -> pl.DataFrame:
        """Each concept with the rows that `rules` has for those `above` it."""
        return self.of(concepts).join(rules, on=ABOVE).drop(ABOVE) if rules.height else rules.rename({ABOVE: CONCEPT})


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
