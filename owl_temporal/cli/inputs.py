"""The options of every command that reads a knowledge base."""

import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from owl_temporal.cli import options as o
from owl_temporal.errors import InputError

if TYPE_CHECKING:
    from owl_temporal.kb import TemporalKB


class UntimedGraphs(StrEnum):
    ERROR = "error"
    ALWAYS = "always"
    IGNORE = "ignore"


@dataclass(frozen=True)
class Inputs:
    ontology: Annotated[list[str] | None, Option(metavar="PATH", help="An ontology. Repeat it to merge several.")] = (
        None
    )
    data: Annotated[list[str] | None, Option(metavar="PATH", help="Facts: a file or a folder. Repeatable.")] = None
    store: Annotated[str | None, Option(metavar="DIR", help="Facts on disk, which `load` has put there.")] = None
    endpoint: Annotated[str | None, Option(metavar="URL", help="Facts on a SPARQL server, which is only read.")] = None
    default_graph: Annotated[
        str | None,
        Option(metavar="IRI", help="The endpoint's graph of times and timeless facts, if its default is a union."),
    ] = None
    endpoint_timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="How long one request may take.  [default: 300]")
    ] = None
    cluster: Annotated[
        str | None, Option(metavar="local|ADDRESS", help="Answer on Dask: workers on this machine, or a scheduler.")
    ] = None
    unit: o.UnitName = None
    time_property: Annotated[
        list[str] | None, Option(metavar="IRI", help="Another property that gives a graph its time.")
    ] = None
    untimed_graphs: Annotated[UntimedGraphs, Option(help="What a named graph without a time means.")] = (
        UntimedGraphs.ERROR
    )
    column: Annotated[
        list[str] | None, Option(metavar="ROLE=HEADER", help="A table's subject, predicate, object, time, from or to.")
    ] = None
    base: Annotated[str | None, Option(metavar="IRI", help="The namespace of the individuals that a table names.")] = (
        None
    )
    date_format: Annotated[
        str | None, Option(metavar="FORMAT", help="How a table writes dates, like DD/MM/YYYY or %d.%m.%y.")
    ] = None
    encoding: o.Encoding = None
    strict: o.Strict = False
    fetch_imports: o.FetchImports = False
    no_cache: o.NoCache = False
    verbose: Annotated[bool, Option("--verbose", "-v", help="Say what was loaded, and what was left out.")] = False

    @property
    def paths(self) -> list[str]:
        return [*(self.ontology or ()), *(self.data or ()), *filter(None, [self.store])]

    def load(self, into_store: bool = False) -> "TemporalKB":
        from owl_temporal.digests import ReadAhead

        ontology = self.ontology if self.no_cache else list(map(ReadAhead, self.ontology or ()))

        from owl_temporal.facts.fact_tables import table_options
        from owl_temporal.kb import TemporalKB

        tables: dict[str, Any] = {"columns": self._columns(), "base": self.base, "date_format": self.date_format}
        shared: dict[str, Any] = {
            "ontology": ontology,
            "unit": self.unit,
            "time_property": self.time_property,
            "untimed_graphs": self.untimed_graphs.value,
            "encoding": self.encoding,
            "strict": self.strict,
            "fetch_imports": self.fetch_imports,
            "cache": not self.no_cache,
        }
        if self.endpoint is None and (self.default_graph, self.endpoint_timeout) != (None, None):
            raise InputError("--default-graph and --endpoint-timeout go with --endpoint.")
        if self.cluster is not None and (self.endpoint, self.store) != (None, None):
            raise InputError("--cluster reads the files of --data. Leave out --store and --endpoint.")
        if self.endpoint is not None:
            if self.data or self.store is not None:
                raise InputError("--endpoint is the only source of facts. Leave out --data and --store.")
            shared |= {} if self.endpoint_timeout is None else {"timeout": self.endpoint_timeout}
            kb = TemporalKB.connect(self.endpoint, default_graph=self.default_graph, **shared)
        elif self.store is not None and not into_store:
            if self.data:
                raise InputError(
                    "--data cannot be asked together with --store. Add it to the store first, with `load`."
                )
            kb = TemporalKB.open(self.store, **shared)
        else:
            kb = TemporalKB.load(data=self.data, store=self.store, cluster=self.cluster, **tables, **shared)
        kb._model.facts.tables = table_options(**tables)  # `watch` reads a table beside a store or an endpoint too.
        if self.verbose:
            print(o.printable(kb.summary()), file=sys.stderr)
        return kb

    @property
    def has_facts(self) -> bool:
        return bool(self.data) or (self.store, self.endpoint) != (None, None)

    def _columns(self) -> dict[str, str]:
        columns = {}
        for role, equals, header in (text.partition("=") for text in self.column or ()):
            if not equals or role in columns:
                raise InputError(
                    f"--column {role}{equals}{header}: give each role once, like --column time=VISIT_DATE."
                )
            columns[role] = header
        return columns


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of Inputs in place of the command's first parameter."""
    shared, own = inspect.signature(Inputs).parameters, list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        command(Inputs(**{name: given.pop(name) for name in shared}), **given)

    parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in (*own, *shared.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
