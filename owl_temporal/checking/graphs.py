"""The rdflib graphs that pySHACL is given, and the settings under which it runs."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import rdflib
from pyshacl.errors import ShapeRecursionWarning
from rdflib.plugins.sparql.algebra import translateQuery
from rdflib.plugins.sparql.parser import parseQuery
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import Query
from rdflib.store import Store

from owl_temporal.errors import InputError

LOGGER = logging.Logger(__name__, logging.CRITICAL)
_FETCHING = {"ServiceGraphPattern": "SERVICE", "DatasetClause": "FROM"}


@contextmanager
def settings() -> Iterator[None]:
    """Literals keep their spelling, and an ill-typed one is for a shape to report, not for rdflib's log.

    `pyshacl.validate` is never called, since it changes rdflib's globals for good.
    """

    def silence(_: logging.LogRecord) -> bool:
        return False

    logger, normalised = logging.getLogger("rdflib.term"), rdflib.NORMALIZE_LITERALS
    logger.addFilter(silence)
    rdflib.NORMALIZE_LITERALS = False
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="rdflib")
            # pySHACL would go on as if the node conformed.
            warnings.simplefilter("error", ShapeRecursionWarning)
            yield
    finally:
        rdflib.NORMALIZE_LITERALS = normalised
        logger.removeFilter(silence)


class Graph(rdflib.Graph):
    """`queries` keeps what was parsed, which takes far longer than to run it on one node."""

    def __init__(self, store: Store | str, prefixes: Mapping[str, str], queries: dict[str, Query]) -> None:
        super().__init__(store, bind_namespaces="none")
        self._prefixes, self._queries = prefixes, queries

    def predicates(self, *_: Any, **__: Any) -> Any:
        """pySHACL asks only to describe a blank node in messages that go unused, and keeps the text for ever."""
        return iter(())

    def query(self, text: str, **options: Any) -> Any:  # type: ignore[override]
        if text not in self._queries:
            tree = parseQuery(text)
            for keyword in filter(None, map(_FETCHING.get, _parts(tree))):
                raise InputError(f"its query uses {keyword}, and nothing is fetched")
            self._queries[text] = translateQuery(tree, initNs=self._prefixes)
        result = super().query(self._queries[text], initBindings=options.get("initBindings"))
        if result.type == "SELECT":
            result.bindings = [{name: _guarded(value) for name, value in row.items()} for row in result.bindings]
        return result


def _parts(tree: Any) -> Iterator[str]:
    if isinstance(tree, CompValue):
        yield tree.name
        tree = list(dict.values(tree))
    if hasattr(tree, "__iter__") and not isinstance(tree, str):
        for part in tree:
            yield from _parts(part)


class _Backslashed(rdflib.Literal):
    """pySHACL puts a value into a message as the replacement of a regular expression."""

    def __str__(self) -> str:
        return self.replace("\\", "\\\\")


def _guarded(value: Any) -> Any:
    if isinstance(value, rdflib.Literal) and "\\" in value:
        return _Backslashed(value[:], value.language, value.datatype)
    return value
