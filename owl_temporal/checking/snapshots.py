"""The entailed facts as one rdflib graph that moves forward in time, and knows how long its answers stay true."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import polars as pl
from rdflib.plugins.stores.memory import SimpleMemory
from rdflib.term import Node

from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.model import Model
from owl_temporal.answering.plan import Scan
from owl_temporal.codes import new_codes
from owl_temporal.errors import LimitError, counted
from owl_temporal.facts.fetch import POSITIONS
from owl_temporal.rdflib_terms import to_rdflib
from owl_temporal.sparql.syntax import Constant, Triple, Variable
from owl_temporal.terms import RDF, RDFS, is_built_in
from owl_temporal.timeline.tables import clip, concat, merge, throughout
from owl_temporal.timeline.ticks import END, INFINITY, START

Pattern = tuple[Node | None, Node | None, Node | None]
Nodes = tuple[Node, Node, Node]
_Row = tuple[Nodes, int, int]

_PLAIN = (RDF.type, RDFS.label, RDFS.comment)
_FEW_ROWS = 8


def entailed(model: Model, seen: tuple[Collection[str], Collection[str]] | None) -> pl.DataFrame:
    """The snapshots of the record as one interval table. `seen` are the only properties and classes that matter."""
    record = model.facts.record
    s, p, o = map(Variable, POSITIONS)
    triples = [Triple(s, p, o)]
    # A pattern that names a term of OWL matches more than a snapshot has, and SHACL follows the data's own subclasses.
    if seen and not (
        any(is_built_in(term) and term not in _PLAIN for terms in seen for term in terms)
        or model.facts.has(predicate=RDFS.subClassOf)
    ):
        triples = [Triple(s, Constant(name), o) for name in sorted(seen[0])]
        triples += [Triple(s, Constant(RDF.type), Constant(name)) for name in sorted(seen[1])]
    scans = list(map(Scan, triples))
    derivation = Derivation(model, scans, Existentials(model.schema.reasoner))
    if derivation.rhythm:
        derivation.ticks = throughout(record.span)
    parts = [pl.DataFrame(schema=dict.fromkeys(POSITIONS, pl.String) | dict.fromkeys((START, END), pl.Int64))]
    for scan in scans:
        terms = zip(POSITIONS, scan.triple.terms, strict=True)
        constants = {position: pl.lit(term.term) for position, term in terms if isinstance(term, Constant)}
        try:
            rows = clip(derivation.match(scan), record.span).with_columns(**constants)
        except LimitError:
            if not derivation.rhythm:
                raise
            period = counted(derivation.rhythm.period, record.clock.unit)
            raise LimitError(f"Facts that the shapes see repeat every {period}, too often to be checked.") from None
        parts.append(rows.cast(dict.fromkeys(POSITIONS, pl.String)))
    table = concat(parts).filter(~record.statements.says_time(*map(pl.col, POSITIONS)))
    return table.join(model.schema.assertions.filter("annotation"), on=POSITIONS, how="anti")


class Snapshots(SimpleMemory):
    """A store that holds the triples of one `tick`, or without a tick those of all times. The tick never goes back.

    `reads` has each pattern that was asked for with its answer, and all of them stay as they are through `until`.
    """

    def __init__(self, table: pl.DataFrame) -> None:
        super().__init__()
        codes = new_codes()
        self._table = merge(table.cast(dict.fromkeys(POSITIONS, codes)), POSITIONS)
        self._indexes: dict[tuple[Node | None, int], dict[Node | None, list[_Row]]] = {}
        self._histories: dict[Pattern, _History] = {}
        self.spellings: dict[Node, str] = {}
        self.move(None)

    def move(self, tick: int | None) -> None:
        self.tick, self.until = tick, INFINITY
        self.reads: dict[Pattern, tuple[Nodes, ...]] = {}

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        return ((triple, iter(())) for triple in self.read(triple_pattern))

    def read(self, pattern: Pattern) -> tuple[Nodes, ...]:
        if (found := self.reads.get(pattern)) is None:
            found = self.reads[pattern] = self._match(pattern)
        return found

    def _match(self, pattern: Pattern) -> tuple[Nodes, ...]:
        tick, history = self.tick, self._histories.get(pattern)
        if tick is None:
            return tuple(dict.fromkeys(triple for triple, _, _ in self._rows(pattern)))
        if history is None:
            rows = self._rows(pattern)
            history = _History(rows)
            if len(rows) > _FEW_ROWS:
                self._histories[pattern] = history
        found, until = history.at(tick)
        self.until = min(self.until, until)
        return found

    def _rows(self, pattern: Pattern) -> list[_Row]:
        subject, predicate, object_ = pattern
        position = 0 if subject is not None else 2 if object_ is not None else 1
        rows = self._index(predicate, position).get(None if position == 1 else pattern[position], [])
        return [row for row in rows if row[0][2] == object_] if position == 0 and object_ is not None else rows

    def _index(self, predicate: Node | None, position: int) -> dict[Node | None, list[_Row]]:
        """A property's rows become Python objects only once they are asked for."""
        if (predicate, position) not in self._indexes:
            table = self._table if predicate is None else self._table.filter(pl.col("?p") == f"<{predicate}>")
            columns: list[Any] = [to_rdflib(table[name]) for name in POSITIONS]
            for name, nodes in zip(POSITIONS, columns, strict=True):
                self.spellings.update(zip(nodes, table[name].to_list(), strict=True))
            index = self._indexes[predicate, position] = defaultdict(list)
            for row in zip(zip(*columns, strict=True), table[START].to_list(), table[END].to_list(), strict=True):
                index[None if position == 1 else row[0][position]].append(row)
        return self._indexes[predicate, position]


class _History:
    """The matches of one pattern, as time goes forward."""

    def __init__(self, rows: list[_Row]) -> None:
        self._changes = [(first, True, triple) for triple, first, _ in rows]
        self._changes += [(last + 1, False, triple) for triple, _, last in rows]
        self._changes.sort(key=lambda change: -change[0])
        self._present: dict[Nodes, None] = {}

    def at(self, tick: int) -> tuple[tuple[Nodes, ...], int]:
        """Those of the tick, and the last tick before they change."""
        changes = self._changes
        while changes and changes[-1][0] <= tick:
            _, starts, triple = changes.pop()
            if starts:
                self._present[triple] = None
            else:
                del self._present[triple]
        return tuple(self._present), changes[-1][0] - 1 if changes else INFINITY
