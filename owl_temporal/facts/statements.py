"""Finds the statements that give graphs their times, in `ot:`, PROV and OWL-Time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import polars as pl

from owl_temporal.facts.store import Store
from owl_temporal.terms import OT, PROV, RDF, TIME, is_literal

_OWN = {OT.at: "at", getattr(OT, "from"): "from", OT.to: "to"}
_ENDS = {TIME.hasBeginning: "from", TIME.hasEnd: "to"}
_POSITIONS = [
    TIME.inXSDDate,
    TIME.inXSDDateTime,
    TIME.inXSDDateTimeStamp,
    TIME.inXSDgYear,
    TIME.inXSDgYearMonth,
]
_DURATIONS = [TIME.hasDuration, TIME.hasDurationDescription, TIME.hasTemporalDuration, TIME.hasXSDDuration]
_COLUMNS = ("graph", "entity", "vocabulary", "role", "value")

_property, _value = pl.col("property"), pl.col("value")

GRAPHS_QUERY = "SELECT DISTINCT ?graph WHERE { GRAPH ?graph { ?s ?p ?o } }"
_MISSPELT_QUERY = f"""SELECT ?graph ?property WHERE {{
  {{ GRAPH ?graph {{ }} ?graph ?property ?value }} UNION {{ GRAPH ?graph {{ ?graph ?property ?value }} }}
  FILTER(STRSTARTS(STR(?property), "{OT.namespace}") && ?property NOT IN ({", ".join(_OWN)}))
}}"""


def time_properties(extra: tuple[str, ...]) -> list[str]:
    return list(dict.fromkeys([*_OWN, PROV.generatedAtTime, *extra, TIME.hasTime, *_ENDS, *_POSITIONS, *_DURATIONS]))


def times_query(extra: tuple[str, ...]) -> str:
    values = f"VALUES ?property {{ {' '.join(time_properties(extra))} }}"
    return (
        "SELECT ?subject ?property ?value ?graph WHERE {\n"
        f"  {values}\n"
        "  { ?subject ?property ?value } UNION { GRAPH ?graph { ?subject ?property ?value } }\n}"
    )


@dataclass(frozen=True)
class Statements:
    graphs: pl.DataFrame  # Every named `graph`.
    times: pl.DataFrame  # A `graph` has the time `value` in a `role`: at, or from and to of one `entity`.
    subjects: pl.Series  # The graphs with times, and their instants and intervals.
    properties: list[str]

    def says_time(self, subject: pl.Expr, predicate: pl.Expr, object_: pl.Expr) -> pl.Expr:
        """Whether a triple is one of these statements, and so no fact."""
        typed = (predicate == RDF.type) & object_.str.starts_with("<" + TIME.namespace)
        return subject.is_in(self.subjects.implode()) & (predicate.is_in(self.properties) | typed)


def find_statements(store: Store, extra: tuple[str, ...], refuse: Callable[..., NoReturn]) -> Statements:
    graphs = store.select(GRAPHS_QUERY).select(graph="?graph")
    triples = store.select(times_query(extra)).select(
        node="?subject", property="?property", value="?value", home="?graph"
    )
    for graph, misspelt in store.select(_MISSPELT_QUERY).select("?graph", "?property").head(1).rows():
        refuse(graph, f"has the property {misspelt}. A graph's time is given by ot:at, ot:from and ot:to.")
    is_graph, is_own = pl.col("node").is_in(graphs["graph"].implode()), _property.is_in(list(_OWN))
    for graph, home in triples.filter(is_graph, is_own, pl.col("home") != pl.col("node"))[:1, ["node", "home"]].rows():
        refuse(graph, f"has its time inside {home}. Put it in the default graph, or in the graph itself.")

    def about(nodes: pl.DataFrame, properties: list[str]) -> pl.DataFrame:
        found = nodes.drop("property", "value", strict=False).join(
            triples.filter(_property.is_in(properties)), on="node"
        )
        return found.filter(pl.col("home").is_null() | (pl.col("home") == pl.col("graph"))).drop("home")

    # `ot:at` names a time even for a graph without facts, which no parser reports.
    owners = triples.filter(is_graph | (is_own & pl.col("home").is_null())).select(pl.col("node").unique())
    owners = owners.with_columns(graph="node")
    stated = about(owners, [*_OWN, PROV.generatedAtTime, TIME.hasTime, *extra]).with_columns(
        entity=pl.lit(""),
        vocabulary=pl.when(is_own).then(pl.lit(OT.at)).otherwise(_property),
        role=_property.replace_strict(_OWN, default="at", return_dtype=pl.String),
    )
    leads_to_entity = ~is_literal(_value) & (pl.col("role") == "at")
    entities = (
        pl.concat(
            [
                stated.filter(leads_to_entity).select("graph", "vocabulary", node="value"),
                about(owners, [*_ENDS, *_POSITIONS]).select("graph", vocabulary=pl.lit(TIME.hasTime), node="node"),
            ]
        )
        .unique()
        .with_columns(entity="node")
    )
    ends = about(entities, list(_ENDS)).with_columns(role=_property.replace(_ENDS), node=_value)
    instants = pl.concat(
        [entities.join(ends, on=["graph", "entity"], how="anti").with_columns(role=pl.lit("at")), ends], how="diagonal"
    )
    positions = about(instants, _POSITIONS)
    for graph in instants.join(positions, on=["graph", "node"], how="anti")["graph"].sort().head(1):
        refuse(graph, "has an instant or an interval with no position. Give one with time:inXSDDate or the like.")
    one_ended = ends.filter(pl.col("role").n_unique().over("graph", "entity") == 1).with_columns(node="entity")
    for graph in about(one_ended, _DURATIONS)["graph"].sort().head(1):
        refuse(graph, "has an interval given by its duration. Give time:hasBeginning and time:hasEnd.")
    times = pl.concat([stated.filter(~leads_to_entity).select(_COLUMNS), positions.select(_COLUMNS)])
    subjects = pl.concat([times["graph"], entities["node"], instants["node"]]).unique()
    return Statements(graphs, times, subjects, time_properties(extra))
