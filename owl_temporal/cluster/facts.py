"""A cluster's facts as a store. What cannot be done part by part is done here, on the facts that it selects."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl
import psutil

from owl_temporal.cluster.loading import Loading
from owl_temporal.cluster.packets import height, unpacked
from owl_temporal.cluster.pieces import matching
from owl_temporal.cluster.workers import Future, Workers, parcel_of
from owl_temporal.codes import new_codes
from owl_temporal.errors import LimitError
from owl_temporal.facts.base import Facts
from owl_temporal.facts.batch import TableOptions
from owl_temporal.facts.columns import TABLE, Columns
from owl_temporal.facts.fetch import EVERYTHING, Fetch
from owl_temporal.facts.store import QuadColumns, Store
from owl_temporal.reasoning.schema import Schema
from owl_temporal.terms import RDF

_BYTES_PER_FACT = 600  # At the peak of a query.


class TooMany(LimitError):
    """More facts than one machine can reason with."""


def most_facts() -> int:
    return int(psutil.virtual_memory().total) // _BYTES_PER_FACT


class Spread:
    """The quads of all pieces, or the rows of their tables."""

    def __init__(self, loading: Loading, of_tables: bool, codes: pl.DataType) -> None:
        self.workers, self.of_tables, self.codes = loading.workers, of_tables, codes
        counts = [report.rows if of_tables else report.quads for report in loading.reports]
        # The last piece gives an empty result its columns.
        self.pieces = [piece for piece, some in zip(loading.pieces, counts, strict=True) if some.height]
        self.pieces = self.pieces or loading.pieces[-1:]
        self.counts = pl.concat(counts).group_by("?p", "?o").sum()
        self._none = self._gathered(Fetch((), (), ()), self.pieces[:1])

    def at_most(self, *fetches: Fetch) -> int:
        """Exact for whole classes and properties."""
        tests = (
            Fetch(None, f.predicates, None).selects(pl.String())
            & Fetch(None, None, f.objects).selects(pl.String()).fill_null(True)
            for f in fetches
        )
        return int(self.counts.filter(pl.any_horizontal(False, *tests))["count"].sum())

    def matching(self, fetch: Fetch) -> pl.DataFrame:
        return self._gathered(fetch, self.pieces) if self.at_most(fetch) else self._none

    def _gathered(self, fetch: Fetch, pieces: list[Future]) -> pl.DataFrame:
        packets = [self.workers.submit(matching, piece, self.of_tables, fetch) for piece in pieces]
        if self.at_most(fetch) > most_facts():
            size = sum(self.workers.gather(self.workers.submit(height, packet) for packet in packets))
            if size > most_facts():
                raise TooMany(f"This needs {size:,} facts on one machine, which has room for about {most_facts():,}.")
        return pl.concat([unpacked([packet]).cast(self.codes) for packet in self.workers.gather(packets)], rechunk=True)

    def has(self, fetch: Fetch) -> bool:
        is_counted = fetch.subjects is None and (fetch.objects is None or fetch.predicates == (RDF.type,))
        if not self.at_most(fetch) or (is_counted and not fetch.named_graphs_only):
            return bool(self.at_most(fetch))
        return not self.matching(fetch).is_empty()

    def used(self, as_class: bool) -> set[str]:
        return set(self.counts["?o" if as_class else "?p"].drop_nulls())


class SpreadStore(Store):
    def __init__(self, spread: Spread, graphs: pl.Series) -> None:
        self.spread, self._graphs = spread, graphs

    def matching(self, fetch: Fetch) -> pl.DataFrame:
        return self.spread.matching(fetch).unique().drop(*fetch.constants)

    def has(self, fetch: Fetch) -> bool:
        return self.spread.has(fetch)

    def used(self, as_class: bool) -> set[str]:
        return self.spread.used(as_class)

    def graph_names(self) -> pl.Series:
        return self._graphs

    def size(self) -> int:
        return self.spread.at_most(EVERYTHING)


class SpreadColumns(Columns):
    def __init__(self, spread: Spread, times: pl.DataFrame) -> None:
        super().__init__(spread.codes)
        self.spread, self.times = spread, times

    def size(self) -> int:
        return self.spread.at_most(EVERYTHING)

    def matching(self, fetch: Fetch) -> pl.DataFrame:
        return self.spread.matching(fetch).drop(TABLE)

    def has(self, fetch: Fetch) -> bool:
        return self.spread.has(replace(fetch, named_graphs_only=False))

    def classes(self) -> pl.DataFrame:
        return self.spread.counts.drop_nulls().select("?o", "count")

    def used(self, as_class: bool) -> set[str]:
        return self.spread.used(as_class)

    def stating(self, fetch: Fetch) -> pl.DataFrame:
        return self.spread.matching(fetch).cast({TABLE: pl.String})


class ClusterFacts(Facts):
    read_only = "The facts of a cluster are only read. Change the files, and load them again."

    def __init__(self, where: object, sources: Iterable[object], schema: Schema, tables: TableOptions) -> None:
        self.workers, self.tables = Workers(where), tables
        try:
            self.parcel = self.workers.share(parcel_of(schema))
            loading = Loading(self.workers, self.parcel, schema.lexicon, tables)
            loading.read(sources)
            codes, reports, self.pieces = new_codes(), loading.reports, loading.pieces
            self.spreads = quads, rows = Spread(loading, False, codes), Spread(loading, True, codes)
        except BaseException:
            self.workers.close()
            raise
        store = SpreadStore(quads, pl.concat([report.graphs for report in reports]).unique())
        columns = SpreadColumns(rows, pl.concat([report.times for report in reports]).unique())
        self._hold(store, columns, loading.prefixes, loading.batches, loading.locate)

    def at_most(self, *fetches: Fetch) -> int:
        return sum(spread.at_most(*fetches) for spread in self.spreads)

    def fill_graphs(self) -> None:
        if self.columns.size():
            store, columns = QuadColumns(self.codes, [self.store.matching(EVERYTHING)]), self.columns
            kept, self.store = self.store, store
            try:
                super().fill_graphs()
            except BaseException:
                self.store, self.columns = kept, columns
                raise
