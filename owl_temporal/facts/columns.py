"""Facts from tables. They stay in columns, and become named graphs only when something asks for those."""

import polars as pl

from owl_temporal.codes import looked_up
from owl_temporal.facts.batch import COLUMNS, FIRST, LAST, Batch
from owl_temporal.facts.fetch import EVERYTHING, GRAPH, POSITIONS, Fetch
from owl_temporal.facts.times import graph_names
from owl_temporal.terms import OT, RDF
from owl_temporal.timeline.ticks import END, INFINITY, START

TABLE = "table"
_first, _last = pl.col(FIRST), pl.col(LAST)
_ROLES = {
    "at": pl.when(_first == _last).then(_first),
    "from": pl.when(_first.ne_missing(_last)).then(_first),
    "to": pl.when(_first.ne_missing(_last)).then(_last),
}


class Columns:
    """`times` has each time `value` that a `source` names, with its `role`. `sizes` count each source's rows."""

    def __init__(self, codes: pl.DataType) -> None:
        self.codes = codes
        self.rows = pl.DataFrame(schema=dict.fromkeys(COLUMNS, codes))
        self.times = pl.DataFrame(schema=dict.fromkeys(("source", "role", "value"), pl.String))
        self.sizes: list[tuple[str, int]] = []

    def add(self, *batches: Batch) -> None:
        parts = [(batch.name, batch.rows.select(pl.col(COLUMNS).cast(self.codes))) for batch in batches]
        self.rows = pl.concat([self.rows, *(rows for _, rows in parts)], rechunk=True)
        self.sizes += ((name, rows.height) for name, rows in parts)
        self.times = pl.concat([self.times, *(times_named(name, rows) for name, rows in parts)])

    def size(self) -> int:
        return self.rows.height

    def matching(self, fetch: Fetch) -> pl.DataFrame:
        return self.rows.filter(fetch.allows(self.codes))

    def has(self, fetch: Fetch) -> bool:
        return not self.matching(fetch).is_empty()

    def classes(self) -> pl.DataFrame:
        """Each class `?o`, with the `count` of its facts."""
        classes = self.rows.select(pl.col("?o").filter(pl.col("?p") == RDF.type)).to_series()
        return classes.value_counts().cast({"?o": pl.String})

    def used(self, as_class: bool) -> set[str]:
        return set(self.classes()["?o"] if as_class else self.rows["?p"].unique())

    def stating(self, fetch: Fetch) -> pl.DataFrame:
        """The matching rows, each with the name of its `table`."""
        tables = pl.DataFrame(self.sizes, {TABLE: pl.String, "size": pl.Int64}, orient="row")
        rows = self.rows.with_row_index().filter(fetch.selects(self.codes))
        names = tables[TABLE].gather(tables["size"].cum_sum().search_sorted(rows["index"].cast(pl.Int64), "right"))
        return rows.drop("index").with_columns(names)

    def timed(self, fetch: Fetch, covers: pl.DataFrame) -> pl.DataFrame:
        """What the fetch's query would give."""
        return with_ticks(self.matching(fetch), covers).drop(FIRST, LAST, *fetch.constants)

    def quads(self) -> pl.DataFrame:
        return in_graphs(self.matching(EVERYTHING))


def times_named(source: str, rows: pl.DataFrame) -> pl.DataFrame:
    values = (rows.select(value=time.unique().drop_nulls().cast(pl.String)) for time in _ROLES.values())
    return pl.concat(
        part.with_columns(source=pl.lit(source), role=pl.lit(role)) for role, part in zip(_ROLES, values, strict=True)
    ).select("source", "role", "value")


def with_ticks(rows: pl.DataFrame, covers: pl.DataFrame) -> pl.DataFrame:
    """`covers` has the first and the last tick of each time `value`."""
    return rows.with_columns(
        looked_up(rows[time], covers["value"], covers[column]).fill_null(endless).alias(column)
        for time, column, endless in ((FIRST, START, -INFINITY), (LAST, END, INFINITY))
    )


def in_graphs(rows: pl.DataFrame) -> pl.DataFrame:
    """The facts in named graphs, and the statements of the graphs' times."""
    graphs = rows.select(FIRST, LAST).unique().filter(_first.is_not_null() | _last.is_not_null())
    graphs = graphs.with_columns(graph_names(_first.cast(pl.String), _last.cast(pl.String)).alias(GRAPH))
    facts = rows.join(graphs, on=[FIRST, LAST], how="left", nulls_equal=True).drop(FIRST, LAST)
    statements = (
        graphs.select(pl.col(GRAPH).alias("?s"), pl.lit(getattr(OT, role)).alias("?p"), time.alias("?o")).drop_nulls()
        for role, time in _ROLES.items()
    )
    return pl.concat([part.cast(pl.String) for part in (facts, *statements)], how="diagonal").select(*POSITIONS, GRAPH)
