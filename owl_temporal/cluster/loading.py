"""Has the workers read the sources, so that each table means what it would if it were read whole."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from owl_temporal import files
from owl_temporal.cluster.pieces import Order, Report, linked, piece_of, read_piece, report_of, stamp_of
from owl_temporal.cluster.workers import Future, Workers
from owl_temporal.codes import new_codes
from owl_temporal.errors import InputError, counted, warn
from owl_temporal.facts.batch import Batch, TableOptions
from owl_temporal.facts.columns import Columns
from owl_temporal.facts.fact_tables import LINKS
from owl_temporal.facts.reading import Reader, is_named_as_table, warn_of_timeless
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.storage.intake import Quads

SLICE = 1_000_000
_UNEXPECTED_TABLES = 10**9


class Loading(Reader):
    """Files are left to the workers. Frames, datasets, streams and clinical exports are read here, and sent."""

    store: Quads

    def __init__(self, workers: Workers, parcel: Future, lexicon: Lexicon, options: TableOptions) -> None:
        super().__init__(Quads(codes := new_codes()), Columns(codes), lexicon, options)
        self.workers, self.parcel = workers, parcel
        self.pieces: list[Future] = []
        self.reports: list[Report] = []
        self._files: list[list[Order]] = []

    def read(self, sources: Iterable[object]) -> None:
        super().read(sources)
        started = [list(map(self._start, orders)) for orders in self._files]
        for orders, pieces in zip(self._files, started, strict=True):
            self._take(orders[0], pieces, self._agreed(orders, pieces))
        self._send()

    def read_file(self, path: Path, time: str | None = None, inspect: bool = False) -> bool:
        if not files.located(path).is_file():
            return super().read_file(path, time, inspect)
        tables = self.tables_before + len(self.batches)
        is_parquet = files.read_bytes(path, len(files.PARQUET)) == files.PARQUET
        if is_parquet or is_named_as_table(path):
            self.tables_before += 1
        else:
            tables = _UNEXPECTED_TABLES + len(self._paths)
        place = files.located(path).absolute()
        order = Order(path, place, stamp_of(place), time, inspect, len(self._paths), tables)
        self._paths[path.resolve()] = path
        firsts = range(0, _height(order.place) if is_parquet else 0, SLICE)
        self._files.append([replace(order, rows=(first, SLICE)) for first in firsts] or [order])
        return False

    def _start(self, order: Order) -> Future:
        return self.workers.submit(read_piece, order, self.parcel, self.options, files.given_code_page())

    def _agreed(self, orders: list[Order], pieces: list[Future]) -> list[Report]:
        """Read a slice again while the others show something that it did not reckon with.

        This ends, since no question depends on its own answer.
        """
        while True:
            reports: list[Report] = self.workers.gather(self.workers.submit(report_of, piece) for piece in pieces)
            found = {question for report in reports for question, yes in report.evidence.here.items() if yes}
            texts: dict[str, pl.Series] = {}
            for predicate, some in (pair for report in reports for pair in report.evidence.unlinked.items()):
                texts[predicate] = pl.concat([texts.get(predicate, some), some]).unique()
            # Once the texts are read as links they are no longer reported.
            found |= {question for order in orders for question in order.elsewhere if question[1] == LINKS}
            if texts and len(pieces) > 1:
                shared = self.workers.share(texts)
                answers = self.workers.gather(self.workers.submit(linked, piece, shared) for piece in pieces)
                found |= {(predicate, LINKS) for predicates in answers for predicate in predicates}
            stale = [
                number
                for number, evidence in enumerate(report.evidence for report in reports)
                if any((yes or asked in evidence.elsewhere) != (asked in found) for asked, yes in evidence.here.items())
            ]
            if not stale:
                return reports
            for number in stale:
                orders[number] = replace(orders[number], elsewhere=frozenset(found))
                pieces[number] = self._start(orders[number])

    def _take(self, order: Order, pieces: list[Future], reports: list[Report]) -> None:
        for report in reports:
            if report.error:
                raise InputError(report.error)
        for message in alike([report.warnings for report in reports], "slice"):
            warn(message)
        if order.inspect and all(report.is_timeless for report in reports):
            warn_of_timeless(order.path)
        if batches := [batch for report in reports for batch in report.batches]:
            notes = list(dict.fromkeys(note for batch in batches for note in batch.notes))
            left_out = sum((batch.left_out for batch in batches), Counter[str]())
            self.batches.append(Batch(batches[0].name, pl.DataFrame(), left_out, notes))
        self.prefixes = reports[0].prefixes | self.prefixes
        self.pieces += pieces
        self.reports += reports

    def _send(self) -> None:
        quads, rows = self.store.take(), self.columns.rows
        parts = [piece_of(part, rows.clear(), "") for part in _slices(quads) or [quads]]
        ends = itertools.accumulate(size for _, size in self.columns.sizes)
        for (name, size), end in zip(self.columns.sizes, ends, strict=True):
            parts += (piece_of(quads.clear(), part, name) for part in _slices(rows[end - size : end]))
        self.pieces += map(self.workers.share, parts)
        self.reports += (piece.report for piece in parts)
        self.columns = Columns(self.columns.codes)


def _slices(table: pl.DataFrame) -> list[pl.DataFrame]:
    return list(table.iter_slices(SLICE))


def _height(path: Path) -> int:
    """0 for a damaged file, which is then read whole, and refused with the cause."""
    try:
        return int(pl.scan_parquet(path, glob=False).select(pl.len()).collect().item())
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return 0


def alike(warnings: list[list[str]], unit: str) -> Iterator[str]:
    """Each kind once. Those of one kind differ only in their numbers and examples."""
    kinds: dict[tuple[str, int], list[str]] = {}
    for messages in warnings:
        seen = Counter[str]()
        for message in messages:
            seen[shape := re.sub(r'"[^"]*"|[0-9][0-9,]*|s\b', "", message)] += 1
            kinds.setdefault((shape, seen[shape]), []).append(message)
    for first, *others in kinds.values():
        yield f"{first} The like holds in {counted(len(others), f'more {unit}')}." if set(others) - {first} else first
