"""Runs pySHACL through time. A focus node is validated again only when a triple that was looked up for it changes.

What pySHACL says of a node follows from the answers to its look-ups, so this is exact for SHACL-SPARQL too.
"""

import heapq
import re
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl
import rdflib
from pyshacl import Shape
from rdflib import RDF, RDFS, SH
from rdflib.term import Node

from owl_temporal.checking.graphs import Graph, settings
from owl_temporal.checking.shapes import EXECUTOR, Shapes, target_classes
from owl_temporal.checking.snapshots import Nodes, Pattern, Snapshots
from owl_temporal.checking.wording import constraint_text, path_text
from owl_temporal.errors import LimitError
from owl_temporal.facts.store import canonical
from owl_temporal.terms import literal, shorten
from owl_temporal.timeline.ticks import Span

_REMEMBERED = 4


class Result(NamedTuple):
    focus: str
    path: str | None
    value: str | None
    shape: str
    constraint: str
    severity: str
    message: str


_Known = deque[tuple[dict[Pattern, tuple[Nodes, ...]], frozenset[Result]]]


class Validation:
    """`found` has each result with its maximal intervals. `idle` are the shapes whose targets no node ever meets."""

    @settings()
    def __init__(self, shapes: Shapes, table: pl.DataFrame, span: Span) -> None:
        self._shapes, self._store = shapes, Snapshots(table)
        self._graph = Graph(self._store, shapes.prefixes, shapes.queries)
        self._texts: dict[tuple[Node | None, ...], tuple[str | None, str, str | None]] = {}
        self.found: dict[Result, list[Span]] = {}
        self.idle: list[str] = []
        self._sweep(list(self._candidates()), span)

    def _candidates(self) -> Iterator[tuple["_Targets", Node]]:
        for shape in self._shapes.targeted:
            with self._shapes.blame(shape):
                nodes = shape.focus_nodes(self._graph)
                targets = _Targets(shape, self._store)
            if not nodes:
                self.idle.append(self._spell(shape.node))
            yield from ((targets, node) for node in nodes)

    def _sweep(self, candidates: list[tuple["_Targets", Node]], span: Span) -> None:
        """All nodes go through time together, so that each pattern's history is walked once."""
        due = [(span.start, number) for number in range(len(candidates))]
        known: dict[int, _Known] = {}
        while due:
            tick, number = heapq.heappop(due)
            targets, node = candidates[number]
            self._store.move(tick)
            is_target, last = targets.include(node), min(self._store.until, span.end)
            if is_target:
                results = self._results(targets.shape, node, known.setdefault(number, deque(maxlen=_REMEMBERED)))
                last = min(last, self._store.until)
                for result in results:
                    self._keep(result, tick, last)
            if last < span.end:
                heapq.heappush(due, (last + 1, number))
            else:
                known.pop(number, None)

    def _keep(self, result: Result, first: int, last: int) -> None:
        spans = self.found.setdefault(result, [])
        if spans and spans[-1].end + 1 >= first:
            spans[-1] = Span(spans[-1].start, max(spans[-1].end, last))
        else:
            spans.append(Span(first, last))

    def _results(self, shape: Shape, node: Any, known: _Known) -> frozenset[Result]:
        store = self._store
        for reads, results in known:
            store.move(store.tick)
            if all(store.read(pattern) == answer for pattern, answer in reads.items()):
                return results
        store.move(store.tick)
        with self._shapes.blame(shape):
            try:
                _, reports = shape.validate(EXECUTOR, self._graph, focus=[node])
            except re.error:
                raise LimitError(
                    "pySHACL cannot put a backslash into a component's message. Leave out {$value}"
                ) from None
            results = frozenset(self._result(subject, triples) for _, subject, triples in reports)
        known.appendleft((store.reads, results))
        return results

    def _result(self, subject: Node, triples: list[Any]) -> Result:
        pairs = [(p, o[1] if isinstance(o, tuple) else o) for s, p, o in triples if s is subject]
        said = dict(pairs)
        key = said[SH.sourceShape], said[SH.sourceConstraintComponent], said.get(SH.resultPath)
        if key not in self._texts:
            self._texts[key] = self._describe(*key)
        path, shape, generic = self._texts[key]
        messages = [text for p, text in pairs if p == SH.resultMessage]
        english = [text for text in messages if (getattr(text, "language", None) or "en").startswith("en")]
        if not key[1].startswith(str(SH)):
            # For a component of the user's, pySHACL first repeats the messages of the results before.
            english, messages = english[-1:], messages[-1:]
        return Result(
            self._spell(said[SH.focusNode]),
            path,
            self._spell(said[SH.value]) if SH.value in said else None,
            shape,
            self._spell(key[1]),
            self._spell(said[SH.resultSeverity]),
            generic or " ".join(sorted(map(str, english or messages))) or f"Breaks {self._short(key[1])}",
        )

    def _describe(self, shape: Node, component: Node, path: Node | None) -> tuple[str | None, str, str | None]:
        graph = self._shapes.graph
        stated = None if (shape, SH.message, None) in graph else constraint_text(graph, shape, component, self._short)
        return (
            None if path is None else path_text(graph, path, self._spell),
            self._spell(self._shapes.owner(shape)),
            stated and f"Breaks {stated}",
        )

    def _short(self, node: Node) -> str:
        text, mark, name = self._spell(node).rpartition('"^^')
        return text + mark + shorten(name, self._shapes.prefixes)

    def _spell(self, node: Node) -> str:
        if known := self._store.spellings.get(node) or self._shapes.spellings.get(node):
            return known
        if isinstance(node, rdflib.Literal):
            term = literal(node[:], node.datatype and f"<{node.datatype}>", node.language)
            return canonical([term])[term]
        return f"<{node}>" if isinstance(node, rdflib.URIRef) else "_:new"


class _Targets:
    """Whether one node is a target of a shape. pySHACL can only list them all."""

    def __init__(self, shape: Shape, store: Snapshots) -> None:
        self.shape, self._store = shape, store
        self._nodes, _, _, self._objects_of, self._subjects_of = map(set, shape.target())  # type: ignore[no-untyped-call]
        self._classes = target_classes(shape)

    def include(self, node: Node) -> bool:
        read = self._store.read
        if node in self._nodes:
            return True
        classes = list(self._classes)
        for name in classes:
            if read((node, RDF.type, name)):
                return True
            classes += [lower for lower, _, _ in read((None, RDFS.subClassOf, name)) if lower not in classes]
        return any(read((node, p, None)) for p in self._subjects_of) or any(
            read((None, p, node)) for p in self._objects_of
        )
