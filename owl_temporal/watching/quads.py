"""N-Quads and TriG that come in pieces, as columns of terms in the store's spelling."""

import itertools
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import polars as pl
import pyoxigraph
from pyoxigraph import RdfFormat

from owl_temporal import rdf
from owl_temporal.errors import InputError, LimitError
from owl_temporal.facts.fetch import GRAPH, POSITIONS
from owl_temporal.facts.store import canonical
from owl_temporal.files import File
from owl_temporal.terms import XSD, is_literal
from owl_temporal.watching.pieces import moved

_TERMS = (*POSITIONS, GRAPH)
_INTEGER = rf'^"(0|-?[1-9][0-9]{{0,17}})"\^\^{re.escape(XSD.integer)}$'
_PLAIN = r'^"[^\\\x00-\x1f\x7f]*"$'
_o = pl.col("?o")


class Quads:
    """Hands each piece's quads to `take`. `prefixes` gets those that the input declares."""

    def __init__(self, name: str, base: str, take: Callable[[pl.DataFrame], None], prefixes: dict[str, str]) -> None:
        self.name, self.base, self.take, self.prefixes = name, base, take, prefixes
        self._lines = 0  # Before the present piece.
        self._piece = b""

    def read(self, pieces: Iterator[bytes]) -> None:
        """Triples with full IRIs are both N-Quads and TriG, so the input is N-Quads until a line is not."""
        has_graphs = False
        for piece in pieces:
            self._begin(piece)
            try:
                has_graphs |= self._give(pyoxigraph.parse(piece, RdfFormat.N_QUADS))
            except SyntaxError as error:
                *good, rest = piece.split(b"\n", (error.lineno or 1) - 1)
                # An error at the end of a line is blamed on the next one.
                while not _is_nquads(head := b"".join(line + b"\n" for line in good)):
                    rest = good.pop() + b"\n" + rest
                if self._give(pyoxigraph.parse(head, RdfFormat.N_QUADS)) or has_graphs:
                    raise self._refusal(error, self._lines) from None
                self._piece = head
                return self._read_trig(itertools.chain([rest], pieces), (error, self._lines))

    def _read_trig(self, pieces: Iterator[bytes], as_nquads: tuple[SyntaxError, int]) -> None:
        """The parser asks for more only when it has given all that it can, and that is when a round is due."""
        found, unread = deque[pyoxigraph.Quad](), memoryview(b"")
        lines, outer = self._lines + self._piece.count(b"\n"), self

        def flush() -> None:
            quads = list(found)
            found.clear()
            self._give(quads)

        class Source:
            def read(self, size: int) -> bytes:
                nonlocal unread
                if not unread:
                    flush()
                    outer._begin(piece := next(pieces, b""))
                    # The parser cannot be asked for them while it is reading.
                    outer.prefixes.update(rdf.prefixes_of(File(outer.name, piece, outer.base)))
                    unread = memoryview(piece)
                given, unread = unread[:size], unread[size:]
                return bytes(given)

        try:
            found.extend(pyoxigraph.parse(Source(), RdfFormat.TRIG, base_iri=self.base))  # type: ignore[arg-type]
        except SyntaxError as error:
            flush()
            furthest = max((error, lines), as_nquads, key=lambda e: ((e[0].lineno or 0) + e[1], e[0].offset or 0))
            raise self._refusal(*furthest) from None
        except MemoryError as error:
            raise LimitError(f"{self.name}, line {self._lines + 1} or before: a term is too long ({error}).") from None
        flush()

    def _begin(self, piece: bytes) -> None:
        if not piece:
            return
        self._lines, self._piece = self._lines + self._piece.count(b"\n"), piece
        try:
            rdf._refuse_triple_terms(File(self.name, piece, self.base))
        except InputError as error:
            raise InputError(moved(error, self._lines)) from None

    def _refusal(self, error: SyntaxError, lines_before: int) -> InputError:
        line, column = (error.lineno or 1) + lines_before, error.offset or 1
        cause = re.sub(r"^Parser error (at|between) .*?\d: ", "", error.msg)
        if line <= self._lines:
            return InputError(f"{self.name}, line {line}, column {column}: {cause}")
        return InputError(moved(File(self.name, self._piece, "").error(line - self._lines, column, cause), self._lines))

    def _give(self, quads: Iterable[pyoxigraph.Quad]) -> bool:
        """Says whether any has a graph."""
        if not (text := pyoxigraph.serialize(quads, format=RdfFormat.N_QUADS)):
            return False
        rows = rdf.lines_of(text).to_frame("line")
        if rows["line"].str.contains(r'^[^ ]+ [^ ]+ <<\(|"@[\w-]+--(ltr|rtl)( [^ "]+)? \.$').any():
            raise InputError(f"{self.name} uses {rdf._NEWER}.")
        # A blank node keeps its label from piece to piece, and must not be taken for one of the loaded data.
        rows = rdf.quads_of(rows["line"].str.replace_all("_:", "\0", literal=True), "")
        rows = rows.select(
            pl.col(column).str.replace("^\0", "_:s").str.replace_all("\0", "_:", literal=True).alias(name)
            for column, name in zip(rows.columns, _TERMS, strict=True)
        ).with_columns(_o.str.replace(_INTEGER, "${1}"))
        doubtful = rows.filter(is_literal(_o), _o.str.starts_with('"'), ~_o.str.contains(_PLAIN))["?o"].unique()
        self.take(rows.with_columns(_o.replace(canonical(doubtful))))
        return rows[GRAPH].null_count() < rows.height


def _is_nquads(content: bytes) -> bool:
    try:
        deque(pyoxigraph.parse(content, RdfFormat.N_QUADS), 0)
    except SyntaxError:
        return False
    return True
