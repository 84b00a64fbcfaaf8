"""Where facts are stated."""

import polars as pl

from owl_temporal.facts.base import Facts
from owl_temporal.facts.batch import FIRST, LAST
from owl_temporal.facts.columns import with_ticks
from owl_temporal.facts.fetch import GRAPH, POSITIONS, Fetch
from owl_temporal.facts.times import graph_names
from owl_temporal.timeline.tables import concat

_MOST_LISTED = 100


def statements(facts: Facts, triples: pl.DataFrame) -> pl.DataFrame:
    """Each statement of these triples with its intervals, the `?graph` that it is exported in, and its `table`."""
    triples, record = triples.select(pl.col(POSITIONS).cast(pl.String)).unique(), facts.record
    subjects = triples["?s"].unique()
    # The store cannot be asked for a blank node.
    are_few = 0 < len(subjects) <= _MOST_LISTED and not subjects.str.starts_with("_").any()
    fetch = Fetch.of(subjects if are_few else None, triples["?p"].unique(), None)
    stored = facts.store.matching(fetch).cast(pl.String)
    stored = stored.with_columns(pl.lit(term).alias(name) for name, term in fetch.constants.items())
    stored = record.timed(stored.join(triples, on=POSITIONS))

    rows = facts.columns.stating(Fetch.of(*(triples[position].unique() for position in POSITIONS)))
    rows = with_ticks(rows.join(triples.cast(facts.codes), on=POSITIONS).cast(pl.String), record.covers)
    first, last = pl.col(FIRST), pl.col(LAST)
    graph = pl.when(first.is_not_null() | last.is_not_null()).then(graph_names(first, last))
    return concat([stored, rows.with_columns(graph.alias(GRAPH)).drop(FIRST, LAST)])
