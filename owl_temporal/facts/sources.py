"""Where facts are stated."""

import polars as pl

from owl_temporal.facts.base import Facts
from owl_temporal.facts.batch import FIRST, LAST
from owl_temporal.facts.columns import GRAPH
from owl_temporal.facts.fetch import POSITIONS, Fetch
from owl_temporal.facts.times import graph_names
from owl_temporal.timeline.tables import concat
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START

TABLE = "table"
_MOST_LISTED = 100


def statements(facts: Facts, triples: pl.DataFrame) -> pl.DataFrame:
    """Each statement of these triples with its intervals, the `?graph` that it is exported in, and its `table`."""
    triples, record = triples.select(pl.col(POSITIONS).cast(pl.String)).unique(), facts.record
    subjects = triples["?s"].unique()
    # The store cannot be asked for a blank node.
    are_few = 0 < len(subjects) <= _MOST_LISTED and not subjects.str.starts_with("_").any()
    fetch = Fetch.of(subjects if are_few else None, triples["?p"].unique(), None)
    stored = facts.store.select(fetch.sparql).with_columns(pl.lit(t).alias(n) for n, t in fetch.constants.items())
    stored = stored.join(triples, on=POSITIONS)
    timeless = stored.filter(pl.col(GRAPH).is_null()).with_columns(ALL_TIME.columns())
    timed = stored.join(record.graphs, left_on=GRAPH, right_on="graph")

    tables = pl.DataFrame(facts.columns.sizes, {TABLE: pl.String, "size": pl.Int64}, orient="row")
    rows = facts.columns.rows.with_row_index().join(triples.cast(facts.codes), on=POSITIONS)
    names = tables[TABLE].gather(tables["size"].cum_sum().search_sorted(rows["index"].cast(pl.Int64), "right"))
    rows = rows.drop("index").cast(pl.String).with_columns(names)
    for time, column, endless in ((FIRST, START, -INFINITY), (LAST, END, INFINITY)):
        rows = rows.join(record.covers.select(pl.col("value").alias(time), column), on=time, how="left")
        rows = rows.with_columns(pl.col(column).fill_null(endless))
    first, last = pl.col(FIRST), pl.col(LAST)
    graph = pl.when(first.is_not_null() | last.is_not_null()).then(graph_names(first, last))
    return concat([timeless, timed, rows.with_columns(graph.alias(GRAPH)).drop(FIRST, LAST)])
