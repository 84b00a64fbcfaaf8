"""`dataset.query(text, processor="temporal")`. rdflib finds these names by their entry points."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl
import rdflib
from rdflib.query import Processor

from owl_temporal import rdf
from owl_temporal.answering.result import TemporalResult
from owl_temporal.errors import InputError
from owl_temporal.facts.python_values import triple_of
from owl_temporal.facts.store import canonical
from owl_temporal.kb import TemporalKB
from owl_temporal.ontology.separation import is_ontology
from owl_temporal.sparql.binding import bound
from owl_temporal.sparql.checks import doubt_variables
from owl_temporal.sparql.parser import parse
from owl_temporal.terms import expand

_OF_QUERY = ("world", "repairs", "budget")
_OF_LOAD = ("unit", "time_property", "untimed_graphs", "strict")


class TemporalProcessor(Processor):
    """Reads the graph afresh for each query, since rdflib does not say when one has changed."""

    def __init__(self, graph: rdflib.Graph) -> None:
        self.graph = graph

    def query(  # type: ignore[override]
        self,
        strOrQuery: str,
        initBindings: Mapping[str, Any] | None = None,
        initNs: Mapping[str, Any] | None = None,
        base: str | None = None,
        DEBUG: bool = False,
        **options: Any,
    ) -> Mapping[str, Any]:
        for name in sorted(options.keys() - {*_OF_QUERY, *_OF_LOAD}):
            raise InputError(f"The temporal processor takes {', '.join(_OF_QUERY + _OF_LOAD)} and base, not {name}.")
        if not isinstance(strOrQuery, str):
            raise InputError("The temporal processor takes a query's text. rdflib's prepared queries are plain SPARQL.")
        prefixes = {str(name): str(namespace) for name, namespace in (initNs or {}).items()}
        query = parse(strOrQuery, base=base and expand(f"<{base}>", {})[1:-1], declared=prefixes)
        query = doubt_variables(bound(query, _terms(initBindings or {})))
        kb = _load(self.graph, {name: options[name] for name in _OF_LOAD if name in options})
        return _Outcome(kb._result(query, **{name: options[name] for name in _OF_QUERY if name in options}))


def temporal_result(outcome: Mapping[str, Any]) -> TemporalResult:
    """What `result="temporal"` gives in place of rdflib's own result."""
    if not isinstance(outcome, _Outcome):
        raise InputError('result="temporal" goes with processor="temporal".')
    return outcome.result


def _terms(bindings: Mapping[str, Any]) -> dict[str, str]:
    terms = {"?" + str(name).lstrip("?$"): triple_of([value] * 3)[0] for name, value in bindings.items()}
    try:
        spelling = canonical(terms.values())
    except (SyntaxError, UnicodeError):
        raise InputError("initBindings holds a literal that is not valid RDF.") from None
    return {name: spelling.get(term, term) for name, term in terms.items()}


def _load(graph: rdflib.Graph, options: dict[str, Any]) -> TemporalKB:
    text, _ = rdf.from_rdflib(graph, "The dataset") or (b"", {})
    lines = rdf.lines_of(text)
    # rdflib leaves a second space where the default graph has no name.
    lines = lines.filter(lines != "").str.replace(r" +\.$", " .")
    is_axiom = is_ontology(rdf.quads_of(lines, "b"))
    return TemporalKB.load(_Written(lines.filter(is_axiom), graph), _Written(lines.filter(~is_axiom), graph), **options)


class _Written(rdflib.Graph):
    """Quads that are N-Quads already. A knowledge base reads a graph in that form, so nothing is copied twice."""

    def __init__(self, lines: pl.Series, source: rdflib.Graph) -> None:
        super().__init__(namespace_manager=source.namespace_manager)
        self._lines = lines

    def serialize(self, *_: Any, **__: Any) -> Any:
        return rdf.joined(self._lines)


class _Row(dict[rdflib.Variable, Any]):
    def __bool__(self) -> bool:
        """rdflib would skip a row in which nothing is bound."""
        return True


class _Outcome(Mapping[str, Any]):
    """What rdflib's own result is made from. Rows become rdflib terms only if it asks for them."""

    def __init__(self, result: TemporalResult) -> None:
        self.result = result

    def __getitem__(self, key: str) -> Any:
        if key == "bindings":
            return list(map(_Row, self.result.bindings))
        result = self.result
        return {"type_": result.type, "vars_": result.vars, "askAnswer": result.askAnswer, "graph": result.graph}[key]

    def __iter__(self) -> Iterator[str]:
        return iter(("type_", "vars_", "bindings", "askAnswer", "graph"))

    def __len__(self) -> int:
        return sum(1 for _ in self)
