"""Finds the statements that give graphs their times, in `ot:`, PROV and OWL-Time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import polars as pl

from owl_temporal.facts.fetch import Fetch
from owl_temporal.facts.store import Store
from owl_temporal.terms import OT, PROV, RDF, TIME, TIME_ROLES, is_literal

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


def time_properties(extra: tuple[str, ...]) -> list[str]:
    return list(
        dict.fromkeys([*TIME_ROLES, PROV.generatedAtTime, *extra, TIME.hasTime, *_ENDS, *_POSITIONS, *_DURATIONS])
    )


def times_fetch(extra: tuple[str, ...]) -> Fetch:
    return Fetch.of(None, time_properties(extra), None)


@dataclass(frozen=True)
class Statements:
    graphs: pl.DataFrame  # Every named `graph`.
    times: pl.DataFrame  # A `graph` has the time `value` in a `role`: at, or from and to of one `entity`.
    subjects: pl.Series  # The graphs with times, and their instants and intervals.
    properties: list[str]

    def says_time(self, subject: pl.Expr, predicate: pl.Expr, object_: pl.Expr) -> pl.Expr:
        """Whether a triple is one of these statements, and so no fact."""
        if self.subjects.is_empty():
            return pl.lit(False)
        typed = (predicate == RDF.type) & object_.str.starts_with("<" + TIME.namespace)
        return subject.is_in(self.subjects.implode()) & (predicate.is_in(self.properties) | typed)


def find_statements(store: Store, extra: tuple[str, ...], refuse: Callable[..., NoReturn]) -> Statements:
    graphs, properties = store.graph_names().to_frame("graph"), time_properties(extra)
    triples = (
        store.matching(times_fetch(extra)).cast(pl.String).select(node="?s", property="?p", value="?o", home="?graph")
    )
    for graph, misspelt in store.misspelt(graphs["graph"])[:1]:
        refuse(graph, f"has the property {misspelt}. A graph's time is given by ot:at, ot:from and ot:to.")
    if triples.is_empty():
        return Statements(graphs, pl.DataFrame(schema=dict.fromkeys(_COLUMNS, pl.String)), triples["node"], properties)
    is_graph, is_own = pl.col("node").is_in(graphs["graph"].implode()), _property.is_in(list(TIME_ROLES))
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
    stated = about(owners, [*TIME_ROLES, PROV.generatedAtTime, TIME.hasTime, *extra]).with_columns(
        entity=pl.lit(""),
        vocabulary=pl.when(is_own).then(pl.lit(OT.at)).otherwise(_property),
        role=_property.replace_strict(TIME_ROLES, default="at", return_dtype=pl.String),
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
    return Statements(graphs, times, subjects, properties)
