"""Reads the sources of a load into columns, and passes over those whose facts the store has already."""

import hashlib
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import polars as pl
import pyoxigraph
from pyoxigraph import RdfFormat

from owl_temporal import rdf
from owl_temporal.errors import listed, warn
from owl_temporal.facts.batch import COLUMNS, Batch, TableOptions
from owl_temporal.facts.columns import Columns
from owl_temporal.facts.fetch import EVERYTHING
from owl_temporal.facts.reading import Reader
from owl_temporal.facts.store import OxigraphStore, QuadColumns
from owl_temporal.files import located
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.storage.manifest import Manifest, Source
from owl_temporal.storage.segments import Segment

AT_ONCE = 500_000


class Quads:
    """Takes RDF as a store does, and keeps it as columns in the store's spelling."""

    def __init__(self, codes: pl.DataType) -> None:
        self.codes = codes
        self.parts: list[pl.DataFrame] = []

    def load(self, stream: IO[bytes], format_: RdfFormat, base: str) -> None:
        self.parts += list(self._spelt(pyoxigraph.parse(stream, format_, base_iri=base)))

    def insert(self, nquads: bytes | IO[bytes]) -> None:
        self.parts += list(self._spelt(pyoxigraph.parse(nquads, RdfFormat.N_QUADS)))

    def _spelt(self, quads: Iterator[pyoxigraph.Quad]) -> Iterator[pl.DataFrame]:
        for first in quads:
            store = OxigraphStore()
            store.graphs.bulk_extend(itertools.chain([first], itertools.islice(quads, AT_ONCE)))
            yield store.matching(EVERYTHING).cast(self.codes)

    def take(self) -> pl.DataFrame:
        parts, self.parts = self.parts, []
        return QuadColumns(self.codes, parts).quads.unique()


class Intake(Reader):
    store: Quads

    def __init__(self, manifest: Manifest, codes: pl.DataType, lexicon: Lexicon, options: TableOptions) -> None:
        super().__init__(Quads(codes), Columns(codes), lexicon, options)
        self.files_before, self.tables_before = manifest.files_read, manifest.tables_read
        self.sources: list[Source] = []
        self._earlier = [source for load in manifest.loads for source in load.sources]
        # Two files of one load may be equal, and then each has blank nodes of its own.
        self._unmatched = Counter(source.digest for source in self._earlier)
        self._quads: list[pl.DataFrame] = []
        self._rows: list[pl.DataFrame] = []

    @property
    def files_read(self) -> int:
        return self.files_before + len(self._paths)

    def segment(self, earlier: list[Segment]) -> Segment:
        """What is new."""
        paths = {source.path for source in self._earlier}
        if changed := [source.name for source in self.sources if source.path and source.path in paths]:
            warn(
                f"The store has other facts from {listed(changed)} already. Those stay, and blank nodes, such as the "
                "events of a clinical export, count once for each load. To replace facts, load into a new store."
            )
        codes = self.columns.codes
        quads, known = (QuadColumns(codes, parts).quads for parts in (self._quads, (s.quads for s in earlier)))
        quads = quads.unique().join(known, on=quads.columns, how="anti", nulls_equal=True)
        by_code = quads.sort(pl.col("?p", "?s").to_physical())  # This packs better.
        return Segment(by_code, pl.concat([self.columns.rows, *self._rows]))

    def read_file(self, path: Path, time: str | None = None, inspect: bool = False) -> bool:
        tables = len(self.batches)
        is_timeless = super().read_file(path, time, inspect)
        if len(self.batches) == tables:
            self._keep_quads(str(path))
        return is_timeless

    def _read_dataset(self, nquads: bytes, prefixes: dict[str, str]) -> None:
        super()._read_dataset(nquads, prefixes)
        self._keep_quads("The dataset")

    def _keep_quads(self, name: str) -> None:
        quads = self.store.take()
        if self._is_new(Source(name, _place(name), _digest(quads, self._file_blanks))):
            self._quads.append(quads)

    def _keep(self, batch: Batch) -> None:
        rows = batch.rows.select(pl.col(COLUMNS).cast(self.columns.codes))
        digest = _digest(rows, self._table_blanks)
        if self._is_new(Source(batch.name, _place(batch.name), digest, rows.height, dict(batch.left_out), batch.notes)):
            self._rows.append(rows)
        self.batches.append(replace(batch, rows=rows.clear()))

    def _is_new(self, source: Source) -> bool:
        self._unmatched[source.digest] -= 1
        if is_new := self._unmatched[source.digest] < 0:
            self.sources.append(source)
        return is_new


def _place(name: str) -> str | None:
    path = located(name)
    return str(path.resolve()) if path.is_file() or path.is_dir() else None


def _digest(table: pl.DataFrame, blank_prefix: str) -> str:
    """The same for the same facts, whatever their order, and whichever number their source has in its load."""
    digest = hashlib.sha256()
    places = []
    for column in table:
        terms = column.unique().drop_nulls().to_frame("code")
        terms = terms.with_columns(text=pl.col("code").cast(pl.String).str.replace(f"^_:{blank_prefix}", "_:"))
        terms = terms.sort("text").with_row_index("place")
        digest.update(f"{column.name} {terms.height}\n".encode() + rdf.joined(terms["text"]))
        ranked = column.to_frame("code").join(terms.drop("text"), on="code", how="left", maintain_order="left")
        places.append(ranked["place"].alias(column.name))
    for rows in pl.DataFrame(places).sort(pl.all()).iter_slices(AT_ONCE):
        digest.update(rows.write_csv(include_header=False).encode())
    return digest.hexdigest()
