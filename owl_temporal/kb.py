"""The knowledge base: the one object that a program needs."""

import datetime
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, get_args

from owl_temporal.answering.answer import Prepared
from owl_temporal.answering.description import Rewriting, describe
from owl_temporal.answering.model import Model
from owl_temporal.answering.origin import Origin
from owl_temporal.answering.temporal_checks import check_fact, check_facts
from owl_temporal.cache import load_schema
from owl_temporal.display import Displayed
from owl_temporal.errors import InputError, report
from owl_temporal.facts.base import Facts
from owl_temporal.facts.batch import TableOptions
from owl_temporal.facts.fact_tables import table_options
from owl_temporal.facts.python_values import dataset_of, triple_of
from owl_temporal.facts.record import TimeOptions, Untimed
from owl_temporal.facts.times import time_literal
from owl_temporal.files import code_page
from owl_temporal.memory import without_collection
from owl_temporal.ontology.merged import Ontology
from owl_temporal.profile import Profile, profile_of
from owl_temporal.reasoning.schema import Schema
from owl_temporal.sparql.checks import doubt_variables
from owl_temporal.sparql.parser import parse
from owl_temporal.sparql.syntax import Query
from owl_temporal.summary import Summary, summary_of, warn_of_tables
from owl_temporal.terms import PROV, STANDARD_PREFIXES, expand
from owl_temporal.timeline.clock import Unit

if TYPE_CHECKING:
    import altair
    import rdflib

    from owl_temporal.answering.result import TemporalResult
    from owl_temporal.checking.report import Report
    from owl_temporal.explaining.attrition import Attrition
    from owl_temporal.explaining.explanation import Explanation
    from owl_temporal.search import Matches

Time = int | str | datetime.date


class TemporalKB(Displayed):
    """An ontology and timed facts, to be asked in Temporal SPARQL. `TemporalKB()` is empty; see `load`."""

    _owlready: Any = None

    def __init__(self) -> None:
        schema = Schema.of(Ontology([], []))
        self._model = Model(schema, Facts([], schema.lexicon, TableOptions()))

    @classmethod
    def load(
        cls,
        ontology: object = None,
        data: object = None,
        unit: str | None = None,
        *,
        time_property: str | Iterable[str] | None = None,
        untimed_graphs: Literal["error", "always", "ignore"] = "error",
        columns: Mapping[str, str] | None = None,
        base: str | None = None,
        date_format: str | None = None,
        encoding: str | None = None,
        strict: bool = False,
        fetch_imports: bool = False,
        cache: bool = True,
        store: str | os.PathLike[str] | None = None,
        cluster: object = None,
    ) -> "TemporalKB":
        """Read ontologies and facts. Each argument that takes one thing takes a list of them too.

        Args:
            ontology: a path, an owlready2 Ontology or an rdflib Graph.
            data: a file, a folder, an rdflib Dataset, or a pandas or Polars frame.
            unit: the length of a tick: tick, second, minute, hour, day, month or year.
                By default it is the coarsest among the data's times.
            time_property: another property that gives a graph its time.
            untimed_graphs: what a named graph without a time means.
            columns: the header of a table's subject, predicate, object, time, from or to, like {"time": "VISIT_DATE"}.
            base: the namespace of the individuals that a table names.
            date_format: how a table writes dates, like "DD/MM/YYYY" or "%d.%m.%y".
            encoding: the code page of the files that are not UTF-8.
            strict: refuse, rather than warn, where an axiom goes unused or an import is missing.
            fetch_imports: download the imports that no local file provides.
            cache: keep a large ontology on disk once it is compiled, and use it the next time.
            store: a folder to add the data to, all or nothing. The knowledge base then has all facts of that store.
            cluster: keep the facts on Dask workers: "local", a scheduler's address, or a Dask Client.
        """
        times = _times(unit, time_property, untimed_graphs)
        tables = replace(table_options(columns, base, date_format), unit=times.unit)
        with code_page(encoding):
            if cluster is not None:
                if store is not None:
                    raise InputError("A cluster reads files, not a store. Give it the data, and leave out the store.")
                from owl_temporal.cluster.answering import InParts
                from owl_temporal.cluster.facts import ClusterFacts

                schema = load_schema(_each(ontology), fetch_imports, cache)
                kb = cls._of(schema, ClusterFacts(cluster, _each(data), schema, tables), times, strict)
                kb._model.in_parts = InParts(kb._model)
                return kb
            if store is None:
                schema = load_schema(_each(ontology), fetch_imports, cache)
                facts = Facts(_each(data), schema.lexicon, tables)
                return cls._of(schema, facts, times, strict)
            from owl_temporal.storage.loading import loading

            with loading(store, times) as load:
                schema = load_schema(_each(ontology), fetch_imports, cache)
                facts = load.read(_each(data), schema.lexicon, tables)
                kb = cls._of(schema, facts, load.times, strict)
                load.commit(facts)
            return kb

    @classmethod
    def open(
        cls,
        store: str | os.PathLike[str],
        ontology: object = None,
        unit: str | None = None,
        *,
        time_property: str | Iterable[str] | None = None,
        untimed_graphs: Literal["error", "always", "ignore"] = "error",
        encoding: str | None = None,
        strict: bool = False,
        fetch_imports: bool = False,
        cache: bool = True,
    ) -> "TemporalKB":
        """The facts of a store as they are now, under an ontology. The arguments are those of `load`.

        The store remembers the options about time that it was loaded with.
        """
        from owl_temporal.storage.opening import open_store

        facts, times = open_store(
            store, _times(unit, time_property, untimed_graphs), bool(ontologies := _each(ontology))
        )
        with code_page(encoding):
            return cls._of(load_schema(ontologies, fetch_imports, cache), facts, times, strict)

    @classmethod
    def connect(
        cls,
        endpoint: str,
        ontology: object = None,
        unit: str | None = None,
        *,
        default_graph: str | None = None,
        timeout: float = 300,
        time_property: str | Iterable[str] | None = None,
        untimed_graphs: Literal["error", "always", "ignore"] = "error",
        encoding: str | None = None,
        strict: bool = False,
        fetch_imports: bool = False,
        cache: bool = True,
    ) -> "TemporalKB":
        """The facts of a SPARQL 1.1 server, which is only read. The other arguments are those of `load`.

        Args:
            endpoint: its URL. Credentials come from OWL_TEMPORAL_ENDPOINT_USER and OWL_TEMPORAL_ENDPOINT_PASSWORD,
                or from OWL_TEMPORAL_ENDPOINT_TOKEN.
            default_graph: the graph that holds the times and the timeless facts, if the default graph is a union.
                "NONE" says that there is no such graph, and "DEFAULT" that the default graph is no union.
            timeout: the seconds that one request may take.
        """
        from owl_temporal.endpoint.server import ServerFacts

        times = _times(unit, time_property, untimed_graphs)
        facts = ServerFacts(endpoint, default_graph, timeout)
        with code_page(encoding):
            return cls._of(load_schema(_each(ontology), fetch_imports, cache), facts, times, strict)

    @classmethod
    def _of(cls, schema: Schema, facts: Facts, times: TimeOptions, strict: bool) -> "TemporalKB":
        report([*schema.doubts(), *facts.doubts()], strict)
        prefixes = {"prov": PROV.namespace, **STANDARD_PREFIXES, **schema.ontology.prefixes, **facts.prefixes}
        properties = tuple(dict.fromkeys(expand(name, prefixes) for name in times.properties))
        facts.read_times(replace(times, properties=properties))
        kb = cls.__new__(cls)  # An empty model would take time to make.
        kb._model = Model(schema, facts)
        check_facts(kb._model)
        warn_of_tables(kb._model)
        return kb

    def query(
        self, text: str, world: str = "minimal", repairs: str | None = None, *, budget: int | None = None
    ) -> "TemporalResult":
        """Answer a Temporal SPARQL query.

        Args:
            world: what `NOT` means: "does not follow" if "minimal", and "is ruled out" if "open".
            repairs: answer despite contradictions: "iar", "ar", "brave", or "all" to grade each row.
            budget: how many steps of search a row may take, under repairs and in the open world.
        """
        return self._result(self._parse(text), world, repairs, budget)

    def _result(
        self, query: Query, world: str = "minimal", repairs: str | None = None, budget: int | None = None
    ) -> "TemporalResult":
        from owl_temporal.answering.result import TemporalResult

        origin = self._origin(query, world, repairs, budget)
        return TemporalResult(origin.answer(), origin)

    def _origin(self, query: Query, world: str, repairs: str | None, budget: int | None) -> Origin:
        return Origin(self._model, query, (world, repairs, budget), lambda: self.ontology)

    def explain(
        self,
        text: str,
        answer: object = None,
        at: Time | None = None,
        *,
        repairs: str | None = None,
        budget: int | None = None,
    ) -> "Explanation":
        """Why a row is an answer at a time, or is not.

        Args:
            text: the query.
            answer: the row: one value, several in the order of the columns, or a mapping. ASK needs none.
            at: by default the query's AT; else the latest time at which the row holds, or LAST.
            repairs: as for `query`. The explanation then has the row's grade, and the conflicts that bear on it.
        """
        with without_collection():
            return self._explain(self._prepare(text), answer, at, repairs, budget)

    def _explain(
        self, prepared: Prepared, answer: object, at: Time | None, repairs: str | None, budget: int | None
    ) -> "Explanation":
        from owl_temporal.explaining.doubts import explain_despite_conflicts
        from owl_temporal.explaining.explain import explain
        from owl_temporal.repairs.semantics import Semantics

        if (semantics := Semantics.chosen("minimal", repairs, budget)).repairs:
            return explain_despite_conflicts(prepared, semantics, answer, at)
        return explain(prepared, answer, at)

    def attrition(
        self, text: str, world: str = "minimal", repairs: str | None = None, *, budget: int | None = None
    ) -> "Attrition":
        """How many subjects (the first selected variable) remain after each criterion. The options are `query`'s."""
        with without_collection():
            return self._attrition(self._parse(text), world, repairs, budget)

    def _attrition(self, query: Query, world: str, repairs: str | None, budget: int | None) -> "Attrition":
        from owl_temporal.explaining.attrition import attrition
        from owl_temporal.repairs.semantics import Semantics

        if (semantics := Semantics.chosen(world, repairs, budget)).repairs == "all":
            raise InputError("Attrition counts under one semantics. Choose --repairs iar, ar or brave.")
        counts = attrition(query, lambda variant: semantics.prepare(variant, self._model).answer())
        return counts._labelled(self._model, query)

    def rewrite(self, text: str) -> Rewriting:
        """The plain SPARQL queries that `query` sends to the store, and the plan over them."""
        return describe(self._prepare(text))

    def profile(self) -> Profile:
        """Whether the ontology is in OWL 2 EL and QL, and what reasoning it gets."""
        return profile_of(self._model.schema)

    def check(self, shapes: object = None, *, budget: int | None = None) -> "Report":
        """Each conflict, and the violations of SHACL shapes at every time. The report is true when all is well.

        Args:
            shapes: a path or an rdflib Graph, or a list of them.
            budget: how much work the search for conflicts may take.
        """
        from owl_temporal.checking.check import check, read_shapes

        return check(self._model, read_shapes(_each(shapes)), budget)._labelled(self._model)

    def summary(self) -> Summary:
        """What was loaded: facts, individuals, times, the codes that the ontology knows, and the rows left out."""
        return summary_of(self._model)

    def search(self, text: str) -> "Matches":
        """The classes whose label, synonym or name has all these words, each with its number of facts."""
        from owl_temporal.search import search

        return search(self._model, text)

    def at(self, time: Time) -> Any:
        """The ontology with what is entailed of the named individuals at a time, in an owlready2 World of its own."""
        from owl_temporal.owlready_views import ontology_at

        return ontology_at(self._model, time)

    def plot_history(
        self,
        individual: object,
        text: str | None = None,
        world: str = "minimal",
        repairs: str | None = None,
        *,
        start: Time | None = None,
        end: Time | None = None,
        budget: int | None = None,
    ) -> "altair.VConcatChart":
        """One individual's stated and inferred facts over time, and when it meets each criterion of a query."""
        from owl_temporal.plotting.history import history

        query = None if text is None else self._parse(text)
        return history(self._model, individual, query, (world, repairs, budget), start, end)

    def _parse(self, text: str, name: str | None = None, base: str | None = None) -> Query:
        if not isinstance(text, str):
            raise InputError(f"A query is a string, not {type(text).__name__}.")
        prefixes = self._model.schema.ontology.prefixes | dict(self._model.facts.prefixes)
        return doubt_variables(parse(text, name, base, prefixes))

    def _prepare(
        self,
        text: str,
        name: str | None = None,
        base: str | None = None,
        world: str = "minimal",
        repairs: str | None = None,
        budget: int | None = None,
    ) -> Prepared:
        query = self._parse(text, name, base)
        if (world, repairs, budget) == ("minimal", None, None):
            return Prepared(query, self._model)
        from owl_temporal.repairs.semantics import Semantics

        return Semantics.chosen(world, repairs, budget).prepare(query, self._model)

    def add(
        self, triple: tuple[Any, Any, Any], at: Time | None = None, start: Time | None = None, end: Time | None = None
    ) -> None:
        """State a fact at a time, from `start` to `end` (both count; either may be left out), or for all time."""
        check_fact(self._model, terms := triple_of(triple))
        self._model.facts.add(terms, *self._ends(at, start, end))

    def remove(
        self, triple: tuple[Any, Any, Any], at: Time | None = None, start: Time | None = None, end: Time | None = None
    ) -> None:
        """Withdraw a stated fact for these times, or for all. At other times it stays."""
        self._model.facts.remove(triple_of(triple), *self._ends(at, start, end))

    def _ends(self, at: Time | None, start: Time | None, end: Time | None) -> list[str | None]:
        if at is not None and (start is not None or end is not None):
            raise InputError("Give `at`, or `start` and `end`, not both.")
        calendar = self._model.facts.is_calendar
        return [None if t is None else time_literal(t, calendar) for t in ((start, end) if at is None else (at, at))]

    @property
    def unit(self) -> str:
        """The length of a tick."""
        return self._model.facts.record.clock.unit.value

    @property
    def ontology(self) -> Any:
        """All loaded ontologies as one owlready2 Ontology, in a World of its own. Changing it changes no answer."""
        if self._owlready is None:
            from owl_temporal.ontology.owlready import to_owlready

            self._owlready = to_owlready(self._model.schema.ontology)
        return self._owlready

    @property
    def dataset(self) -> "rdflib.Dataset":
        """A copy of the timed named graphs. To change the facts, use `add` and `remove`."""
        return dataset_of(self._model.facts)

    def __repr__(self) -> str:
        triples = self._model.facts.count()
        return f"<TemporalKB: {len(self._model.schema.ontology.names):,} terms, {triples:,} triples>"


def _times(unit: str | None, time_property: object, untimed_graphs: Untimed) -> TimeOptions:
    """The properties are still as the user wrote them."""
    if untimed_graphs not in get_args(Untimed):
        raise InputError(f"untimed_graphs is one of {', '.join(get_args(Untimed))}, not {untimed_graphs!r}.")
    return TimeOptions(
        None if unit is None else Unit.named(unit), tuple(map(str, _each(time_property))), untimed_graphs
    )


def _each(given: object) -> list[object]:
    if given is None:
        return []
    is_many = isinstance(given, list | tuple | set | frozenset | Iterator)
    return list(given) if is_many else [given]  # type: ignore[call-overload]
