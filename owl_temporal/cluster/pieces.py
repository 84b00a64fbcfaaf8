"""What a worker reads: one file, or one slice of a Parquet file."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import polars as pl

from owl_temporal import files, sheets
from owl_temporal.cluster.packets import Packet, packed
from owl_temporal.cluster.workers import Parcel, opened
from owl_temporal.codes import new_codes
from owl_temporal.errors import InputError, warnings_held
from owl_temporal.facts.batch import Batch, TableOptions
from owl_temporal.facts.columns import TABLE, Columns, times_named
from owl_temporal.facts.fetch import GRAPH, Fetch
from owl_temporal.facts.reading import Reader
from owl_temporal.storage.intake import Quads
from owl_temporal.terms import RDF

Questions = frozenset[tuple[str, str]]


@dataclass(frozen=True)
class Order:
    """The numbers of files and tables before it give its blank nodes the labels that they have in memory."""

    path: Path
    place: Path  # The same, wherever the worker was started.
    stamp: tuple[int, int] | None
    time: str | None
    inspect: bool
    files_before: int
    tables_before: int
    rows: tuple[int, int] | None = None  # The first row of a slice, and its size.
    elsewhere: Questions = frozenset()


@dataclass
class Report:
    """What the client learns of a piece. `quads` and `rows` count facts by `?p`, and types by `?o` too."""

    quads: pl.DataFrame
    rows: pl.DataFrame
    times: pl.DataFrame
    graphs: pl.Series
    batches: list[Batch] = field(default_factory=list)
    prefixes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    is_timeless: bool = False
    evidence: sheets.Evidence = field(default_factory=sheets.Evidence)


class Piece(NamedTuple):
    quads: Packet
    rows: Packet
    subjects: Packet  # The cells, of a slice.
    report: Report


def stamp_of(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, int(status.st_mtime)


def read_piece(order: Order, parcel: Parcel, options: TableOptions, encoding: str | None) -> Piece:
    """An error is only reported, since what other slices show may settle it."""
    codes = new_codes()
    reader = Reader(quads := Quads(codes), Columns(codes), opened(parcel).lexicon, options)
    reader.files_before, reader.tables_before = order.files_before, order.tables_before
    evidence, error, is_timeless = sheets.Evidence(order.elsewhere), None, False
    with warnings_held() as warnings, files.code_page(encoding):
        try:
            if order.rows:
                sheet = sheets.from_parquet(order.place, str(order.place), *order.rows)
                is_timeless = reader.read_table(replace(sheet, evidence=evidence), order.time)
            else:
                is_timeless = reader.read_file(order.place, order.time, order.inspect)
            if stamp_of(order.place) != order.stamp:
                raise InputError(f"{order.place} has changed, or a worker has another file there. Load it again.")
        except InputError as wrong:
            error = str(wrong)

    def as_given(text: str) -> str:
        return text.replace(str(order.place), str(order.path))

    piece = piece_of(quads.take(), reader.columns.rows, str(order.path), evidence.subjects if order.rows else None)
    report = replace(
        piece.report,
        batches=[replace(batch, name=str(order.path), rows=pl.DataFrame()) for batch in reader.batches],
        prefixes=reader.prefixes,
        warnings=list(map(as_given, warnings)),
        error=error and as_given(error),
        is_timeless=is_timeless,
        evidence=replace(evidence, subjects=None) if order.rows else sheets.Evidence(),
    )
    return piece._replace(report=report)


def piece_of(quads: pl.DataFrame, rows: pl.DataFrame, name: str, subjects: pl.Series | None = None) -> Piece:
    report = Report(
        _counts(quads), _counts(rows), times_named(name, rows), quads[GRAPH].unique().drop_nulls().cast(pl.String)
    )
    cells = pl.DataFrame({"cell": [] if subjects is None else subjects}, {"cell": pl.String})
    return Piece(packed(quads), packed(rows.with_columns(pl.lit(name).alias(TABLE))), packed(cells), report)


def _counts(table: pl.DataFrame) -> pl.DataFrame:
    counts = table.group_by("?p", pl.when(pl.col("?p") == RDF.type).then("?o").alias("?o")).agg(count=pl.len())
    return counts.cast({"?p": pl.String, "?o": pl.String, "count": pl.Int64})


def report_of(piece: Piece) -> Report:
    return piece.report


def linked(piece: Piece, texts: dict[str, pl.Series]) -> list[str]:
    """The predicates with an object that is a subject here."""
    cells = piece.subjects.scan().collect()["cell"]
    return [predicate for predicate, some in texts.items() if some.is_in(cells.implode()).any()]


def selected(piece: Piece, of_tables: bool, fetches: tuple[Fetch, ...]) -> pl.DataFrame:
    """The rows or the quads that any of the fetches selects."""
    if piece.report.error:  # It was read again, after a worker was lost.
        raise InputError(piece.report.error)
    tests = ((fetch.allows if of_tables else fetch.selects)(pl.String()) for fetch in fetches)
    return (piece.rows if of_tables else piece.quads).scan().filter(pl.any_horizontal(tests)).collect()


def matching(piece: Piece, of_tables: bool, fetch: Fetch) -> Packet:
    return packed(selected(piece, of_tables, (fetch,)))
