"""Reads SHACL shapes. Whatever pySHACL would pass over in silence is refused, with its place."""

import difflib
import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import rdflib
from pyshacl import Shape, ShapesGraph
from pyshacl.errors import ShapeRecursionWarning
from pyshacl.pytypes import SHACLExecutor
from rdflib.plugins.sparql.sparql import Query
from rdflib.term import Node

from owl_temporal import files, rdf
from owl_temporal.checking.graphs import LOGGER, Graph, settings
from owl_temporal.errors import InputError, LimitError, warn
from owl_temporal.facts.store import canonical
from owl_temporal.files import RDF_SYNTAXES, File
from owl_temporal.graphs import reachable
from owl_temporal.ontology.datatypes import BOUNDS
from owl_temporal.rdflib_terms import to_rdflib
from owl_temporal.terms import OWL, STANDARD_PREFIXES, XSD, Vocabulary, literal, local_name, shorten

SH = Vocabulary("http://www.w3.org/ns/shacl#")
EXECUTOR = SHACLExecutor(max_validation_depth=64)

_sh = rdflib.Namespace(SH.namespace)
_Triple = tuple[str, str, str]
_KNOWN = {local_name(f"<{name}>") for name in dir(rdflib.SH)} | {"and", "class", "in", "not", "or"}
_NEAR_NAMESPACE = re.compile(r"(?i)<https?://(www\.)?w3\.org/ns/shacl(?!-)[#/]?[a-z]+>")
_UNSUPPORTED = {
    **dict.fromkeys((SH.js, SH.jsFunctionName, SH.jsLibrary, SH.jsLibraryURL), "is SHACL-JS, and no code is run"),
    **dict.fromkeys(
        (SH.target, SH.rule, SH.expression, SH.SPARQLFunction),
        "is one of SHACL's advanced features. Only SHACL Core and SHACL-SPARQL are checked",
    ),
    SH.entailment: "is not needed: shapes see what the ontology entails",
}
_PATHS = (_sh.inversePath, _sh.alternativePath, _sh.zeroOrMorePath, _sh.oneOrMorePath, _sh.zeroOrOnePath)
_STEPS = (*_PATHS, rdflib.RDF.first, rdflib.RDF.rest)
_NESTING = (
    _sh.property,
    _sh.node,
    _sh.term("not"),
    _sh.term("and"),
    _sh.term("or"),
    _sh.xone,
    _sh.qualifiedValueShape,
    *_STEPS,
)
_LISTING = (_sh.term("in"), _sh.languageIn, _sh.ignoredProperties)
_COMPARING = (_sh.equals, _sh.disjoint, _sh.lessThan, _sh.lessThanOrEquals)


class Shapes:
    """The files as one shapes graph."""

    @settings()
    def __init__(self, sources: Iterable[object]) -> None:
        self.prefixes = STANDARD_PREFIXES | {"sh": SH.namespace}
        self.queries: dict[str, Query] = {}
        self.graph = Graph("SimpleMemory", self.prefixes, self.queries)
        self.spellings: dict[Node, str] = {}
        self._files: dict[Node, File] = {}
        self._names: list[str] = []
        for source in sources:
            self._add(source)
        with self.blame(None):
            self._shapes = list(ShapesGraph(self.graph, logger=LOGGER).shapes)
        self._shapes.sort(key=lambda shape: self.spellings[shape.node])
        self.targeted = [s for s in self._shapes if not s.deactivated and any(map(list, s.target()))]

    def _add(self, source: object) -> None:
        file, prefixes = _file_of(source)
        if file.syntax not in RDF_SYNTAXES:
            raise InputError(f"{file.name} is in {file.syntax}. Shapes are RDF, such as Turtle.")
        lines, declared = rdf.to_lines(file)
        self._names.append(file.name)
        self.prefixes |= prefixes or declared
        quads = rdf.quads_of(lines, f"s{len(self._names)}b").drop("graph")
        _check_terms(file, set(quads["predicate"]), set(quads["object"]))
        for iri in quads.filter(predicate=OWL.imports)["object"]:
            if not _NEAR_NAMESPACE.match(iri.replace(">", "a>")):
                warn(f"{file.name} imports {iri}, which is not read. Give each file of shapes that it needs.")
        triples = pl.DataFrame(list(_by_value(quads.rows())), quads.schema, orient="row")
        # The data's literals are in the store's spelling, and sh:in and sh:hasValue compare spellings.
        triples = triples.with_columns(pl.col("object").replace(canonical(triples["object"])))
        columns: list[Any] = list(map(to_rdflib, triples.iter_columns()))
        for nodes, terms in zip(columns, triples.iter_columns(), strict=True):
            self.spellings.update(zip(nodes, terms, strict=True))
        self._files = dict.fromkeys([*columns[0], *columns[2]], file) | self._files | dict.fromkeys(columns[0], file)
        for triple in zip(*columns, strict=True):
            self.graph.add(triple)

    @settings()
    def try_out(self) -> None:
        """pySHACL reads a constraint only once a node reaches it, so a mistake would come and go with the data."""
        empty = Graph("SimpleMemory", self.prefixes, self.queries)
        for shape in self._shapes:
            with self.blame(shape):
                self._check_parameters(shape)
                self._check_path(shape)
                try:
                    shape.validate(EXECUTOR, empty, focus=[rdflib.BNode()])
                except ShapeRecursionWarning:
                    continue
        if not self.targeted:
            warn(f"{self._place(None)}: no active shape has a target, such as sh:targetClass, so nothing is validated.")

    def _check_parameters(self, shape: Shape) -> None:
        for name, value in self.graph.predicate_objects(shape.node):
            if name == _sh.qualifiedValueShape and not shape.is_property_shape:
                raise InputError("sh:qualifiedValueShape needs a sh:path")
            if name in _LISTING and value != rdflib.RDF.nil and (value, rdflib.RDF.first, None) not in self.graph:
                raise InputError(f"sh:{local_name(self.spellings[name])} takes a list, in round brackets")

    def _check_path(self, shape: Shape) -> None:
        graph = self.graph
        for step in self._reached(graph.objects(shape.node, _sh.path), _STEPS):
            inverted = self._reached(graph.objects(step, _sh.inversePath), _STEPS)
            lists = {node for node in inverted if (node, rdflib.RDF.first, None) in graph}
            choices = (first for node in inverted for first in graph.objects(node, _sh.alternativePath))
            if lists - self._reached(choices, (rdflib.RDF.rest,)):
                raise LimitError("pySHACL misreads the inverse of a sequence. Write a sequence of inverses")

    def _reached(self, starts: Iterable[Node], steps: tuple[Node, ...]) -> set[Node]:
        return reachable(starts, lambda node: (o for p, o in self.graph.predicate_objects(node) if p in steps))

    @property
    def seen(self) -> tuple[set[str], set[str]] | None:
        """The properties and classes that the shapes can look at, or None where that may be any."""
        graph = self.graph
        if any((None, predicate, None) in graph for predicate in (_sh.closed, _sh.select, _sh.ask)):
            return None
        properties = self._reached(graph.objects(None, _sh.path), _STEPS) - {rdflib.RDF.nil}
        for predicate in (*_COMPARING, _sh.targetSubjectsOf, _sh.targetObjectsOf):
            properties.update(graph.objects(None, predicate))
        classes = {
            *graph.objects(None, _sh.term("class")),
            *(name for s in self.targeted for name in target_classes(s)),
        }
        if not all(isinstance(node, rdflib.URIRef) for node in classes):
            return None
        return {f"<{node}>" for node in properties if isinstance(node, rdflib.URIRef)}, {f"<{c}>" for c in classes}

    def owner(self, node: Node) -> Node:
        """The nearest shape with a name that a shape is part of, or else itself."""
        level, met = [node], {node}
        while level:
            if named := [shape for shape in level if isinstance(shape, rdflib.URIRef)]:
                return min(named, key=str)
            level = [s for inner in level for s, p in self.graph.subject_predicates(inner) if p in _NESTING]
            level = [shape for shape in level if shape not in met]
            met.update(level)
        return node

    @contextmanager
    def blame(self, shape: Shape | None) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # pySHACL and rdflib raise every kind for an ill-formed shape.
            cause = str(getattr(error, "message", None) or error).strip().partition("\n")[0].rstrip(".")
            is_deep = isinstance(error, RecursionError | ShapeRecursionWarning) or bool(
                re.search("too deep|depth is too much", cause)
            )
            if is_deep:
                cause = "it leads back to itself, which SHACL gives no meaning, or is nested deeper than pySHACL goes"
            elif hasattr(error, "lineno") and hasattr(error, "line"):
                cause = f"its query is not SPARQL: {cause.partition('  (at char')[0]}, in: {error.line.strip()[:200]}"
            elif not type(error).__module__.startswith(("pyshacl", "owl_temporal")):
                cause = f"it is ill-formed ({cause or type(error).__name__})"
            kind = LimitError if is_deep or isinstance(error, LimitError) else InputError
            raise kind(f"{self._place(shape)}: {cause}.") from None

    def _place(self, shape: Shape | None) -> str:
        if shape is None:
            return ", ".join(self._names)
        owner = self.owner(shape.node)
        file, term = self._files[owner], self.spellings[owner]
        if term[0] != "<":
            return f"{file.name}: a shape without a name"
        return f"{_line_of(file, term)}: the shape {shorten(term, self.prefixes)}"


def target_classes(shape: Shape) -> list[Node]:
    return [*shape.target_classes(), *shape.implicit_class_targets()]  # type: ignore[no-untyped-call]


def _file_of(source: object) -> tuple[File, dict[str, str]]:
    if isinstance(source, File):
        return source, {}
    if isinstance(source, str | os.PathLike):
        return files.read(source), {}
    if converted := rdf.from_rdflib(source, "The shapes graph"):
        return File("The shapes graph", converted[0], Path.cwd().as_uri() + "/"), converted[1]
    raise InputError(f"Shapes are a path or an rdflib Graph, not {type(source).__name__}.")


def _check_terms(file: File, predicates: set[str], objects: set[str]) -> None:
    for term in sorted(predicates | objects):
        name, cause = local_name(term), None
        if term in _UNSUPPORTED:
            cause = f"sh:{name} {_UNSUPPORTED[term]}."
        elif term in SH and term[1:-1] != SH.namespace and name not in _KNOWN:
            nearest = difflib.get_close_matches(name, sorted(_KNOWN), 1)
            cause = f"sh:{name} is not in SHACL." + (f" Nearest: sh:{nearest[0]}." if nearest else "")
        elif term not in SH and _NEAR_NAMESPACE.fullmatch(term):
            cause = f"{term} is not in SHACL, whose namespace is {SH.namespace}."
        if cause:
            raise InputError(f"{_line_of(file, term)}: {cause}")
    if not any(term in SH for term in predicates | objects):
        raise InputError(f"{file.name} has no SHACL shapes.")


def _line_of(file: File, term: str) -> str:
    name = rf"[:#/]{re.escape(local_name(term))}(?![\w-])"
    found = re.search(rf"(?m)^\S*{name}", file.text) or re.search(name, file.text)
    return f"{file.name}, line {file.text.count(chr(10), 0, found.start()) + 1}" if found else file.name


def _by_value(triples: list[_Triple]) -> Iterator[_Triple]:
    """The store keeps an xsd:int as an xsd:integer, as OWL does, so such a datatype is checked by its values."""
    for number, (shape, predicate, datatype) in enumerate(triples):
        if predicate != SH.datatype or not (datatype in BOUNDS or datatype == XSD.dateTimeStamp):
            yield shape, predicate, datatype
            continue
        node = f"_:v{number}-{shape.encode().hex()}"
        yield shape, SH.node, node
        if datatype == XSD.dateTimeStamp:
            yield node, SH.datatype, XSD.dateTime
            yield node, SH.pattern, literal("(Z|[+-]..:..)$")
        else:
            yield node, SH.datatype, XSD.integer
            bounds = zip((SH.minInclusive, SH.maxInclusive), BOUNDS[datatype], strict=True)
            yield from ((node, side, str(bound)) for side, bound in bounds if math.isfinite(bound))
