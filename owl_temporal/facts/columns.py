"""Facts from tables. They stay in columns, and become named graphs only when something asks for those."""

import polars as pl

from owl_temporal.facts.batch import COLUMNS, FIRST, LAST, Batch
from owl_temporal.facts.fetch import POSITIONS, Fetch
from owl_temporal.facts.times import graph_names
from owl_temporal.terms import OT
from owl_temporal.timeline.ticks import END, INFINITY, START

GRAPH = "?graph"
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

    def add(self, batch: Batch) -> None:
        rows = batch.rows.select(pl.col(COLUMNS).cast(self.codes))
        self.rows = pl.concat([self.rows, rows], rechunk=True)
        self.sizes.append((batch.name, rows.height))
        for role, time in _ROLES.items():
            values = rows.select(value=time.unique().drop_nulls().cast(pl.String))
            self.times = pl.concat(
                [self.times, values.with_columns(source=pl.lit(batch.name), role=pl.lit(role))], how="diagonal"
            )

    def matching(self, fetch: Fetch) -> pl.DataFrame:
        allowed = ((name, terms) for name, terms in fetch.allowed.items() if terms is not None)
        return self.rows.filter(
            True, *(pl.col(name).is_in(pl.Series(terms, dtype=self.codes).implode()) for name, terms in allowed)
        )

    def timed(self, fetch: Fetch, covers: pl.DataFrame) -> pl.DataFrame:
        """What the fetch's query would give. `covers` has the first and the last tick of each time `value`."""
        rows, covers = self.matching(fetch), covers.cast({"value": self.codes})
        for time, column, endless in ((FIRST, START, -INFINITY), (LAST, END, INFINITY)):
            rows = rows.join(covers.select(pl.col("value").alias(time), column), on=time, how="left")
            rows = rows.with_columns(pl.col(column).fill_null(endless))
        return rows.drop(FIRST, LAST, *fetch.constants)

    def quads(self) -> pl.DataFrame:
        """The facts in named graphs, and the statements of the graphs' times."""
        graphs = self.rows.select(FIRST, LAST).unique().filter(_first.is_not_null() | _last.is_not_null())
        graphs = graphs.with_columns(graph_names(_first.cast(pl.String), _last.cast(pl.String)).alias(GRAPH))
        facts = self.rows.join(graphs, on=[FIRST, LAST], how="left", nulls_equal=True).drop(FIRST, LAST)
        statements = (
            graphs.select(
                pl.col(GRAPH).alias("?s"), pl.lit(getattr(OT, role)).alias("?p"), time.alias("?o")
            ).drop_nulls()
            for role, time in _ROLES.items()
        )
        return pl.concat([part.cast(pl.String) for part in (facts, *statements)], how="diagonal").select(
            *POSITIONS, GRAPH
        )
