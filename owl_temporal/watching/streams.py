"""Reads a stream of facts, in whichever form it comes, into a monitor."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from owl_temporal import sheets
from owl_temporal.answering.answer import Answer
from owl_temporal.errors import InputError, warn
from owl_temporal.facts.fact_tables import is_fact_table, no_fact_table, roles_of
from owl_temporal.facts.reading import _STARTS_AS_RDF
from owl_temporal.files import File, Syntax
from owl_temporal.watching.graphs import NO_QUADS, Graphs
from owl_temporal.watching.pieces import moved, pieces_of
from owl_temporal.watching.quads import Quads
from owl_temporal.watching.watch import Monitor

_TITLE_LINES = 50
_LONGEST_ROW = 2**20
_COMMENTS = re.compile(rb"(?:\s|#[^\n]*)*+")


def follow(monitor: Monitor, chunks: Iterable[bytes], name: str, give: Callable[[Answer], None]) -> None:
    """Hands the rows to `give` as they are settled, up to those that the end of input settles."""
    monitor.gate.source, options = name, monitor.tables.options
    pieces, head, header = pieces_of(chunks, name, monitor.notices), b"", None
    for piece in pieces:
        file = File(name, head := head + piece, "")
        if file.syntax is not Syntax.TURTLE:
            raise InputError(f"{name} is in {file.syntax}. A stream is TriG, N-Quads or a table such as CSV.")
        if _STARTS_AS_RDF.match(head):
            break
        header = sheets.find_header(file, lambda names: is_fact_table(names, options))
        if header or (head.count(b"\n") >= _TITLE_LINES and not _COMMENTS.fullmatch(head)):
            break
    pieces = itertools.chain([head], pieces)
    if not head.strip():
        warn(f"{name} is empty.")
    elif header:
        for sheet in _sheets(pieces, name, header, monitor):
            give(monitor.take(monitor.tables.read(sheet)))
    else:
        _refuse_other_table(File(name, head, ""))
        _follow_graphs(monitor, pieces, name, give)
    give(monitor.close())


def _refuse_other_table(file: File) -> None:
    if not (
        _STARTS_AS_RDF.match(file.content) or re.search(rb"[<{]", file.content) or _COMMENTS.fullmatch(file.content)
    ):
        widest = sheets.find_header(file, lambda names: len(names - {""}) > 1)
        raise no_fact_table(file.name, widest.names if widest else [])


def _follow_graphs(monitor: Monitor, pieces: Iterator[bytes], name: str, give: Callable[[Answer], None]) -> None:
    graphs = Graphs(name, monitor.window.options, monitor.window.prefixes, monitor.waits)

    def take(quads: pl.DataFrame, is_last: bool = False) -> None:
        give(monitor.take(graphs.read(quads, is_last)))

    Quads(name, Path.cwd().as_uri() + "/", take, monitor.window.prefixes).read(pieces)
    take(NO_QUADS, is_last=True)


def _sheets(pieces: Iterator[bytes], name: str, header: sheets.Header, monitor: Monitor) -> Iterator[sheets.Sheet]:
    wanted = roles_of(set(map(sheets.normal, header.names)), monitor.tables.options).values()
    separator = re.escape(header.separator.encode())
    cell = rb'(?: *"(?:[^"]++|"")*+"|(?! *"))[^\n%b]*+' % separator
    whole_rows = re.compile(rb"(?:%b(?:%b%b)*+\n)*+" % (cell, separator, cell))
    top, _, rest = next(pieces).split(b"\n", header.line - 1)[-1].partition(b"\n")
    lines = header.line - 1
    for piece in itertools.chain([b""], pieces, [None]):
        rest += piece or b""
        # A quoted cell may go on in the next piece.
        is_whole = piece is None or b'"' not in rest or len(rest) - len(piece) > _LONGEST_ROW
        cut = len(rest) if is_whole else whole_rows.match(rest).end()  # type: ignore[union-attr]
        if not cut:
            continue
        try:
            sheet = sheets.read_sheet(File(name, top + b"\n" + rest[:cut], ""), replace(header, line=1), wanted)
        except InputError as error:
            raise InputError(moved(error, lines)) from None
        yield replace(sheet, rows=sheet.rows.with_columns(pl.col(sheets.LINE).cast(pl.Int64) + lines))
        lines, rest = lines + rest.count(b"\n", 0, cut), rest[cut:]
