"""A knowledge base with some facts taken out and others put in, which leaves the stored facts as they are."""

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.facts.fetch import POSITIONS, Fetch
from owl_temporal.timeline.algebra import PLAIN, Algebra
from owl_temporal.timeline.intervals import Intervals, of_span, to_span
from owl_temporal.timeline.tables import concat, join, merge, subtract
from owl_temporal.timeline.ticks import END, IF, INFINITY, START, end, start

# With this column, the positions identify a fact: a timeless one is not the same as its triple at some tick.
TIMELESS = "timeless"
FACT_COLUMNS = [*POSITIONS, TIMELESS]
SPANS = pl.Schema({IF: pl.UInt32, START: pl.Int64, END: pl.Int64})
is_timeless = ((start == -INFINITY) & (end == INFINITY)).alias(TIMELESS)


def numbered(facts: pl.DataFrame, first: int = 0) -> pl.DataFrame:
    """Merged, with one number for each fact in the column of conditions. The numbers are the same on every run."""
    facts = merge(facts, FACT_COLUMNS)
    names = facts.select(FACT_COLUMNS).unique().sort(pl.all().cast(pl.String)).with_row_index(IF, first)
    return facts.join(names, on=FACT_COLUMNS).sort(IF, START)


def stated_in(facts: pl.DataFrame) -> dict[int, Intervals | None]:
    """The ticks of each numbered fact."""
    found: dict[int, Intervals | None] = {}
    for fact, timeless, first, last in facts.select(IF, TIMELESS, START, END).rows():
        if (ticks := found.setdefault(fact, None if timeless else [])) is not None:
            ticks.append(of_span(first, last))
    return found


def spans_of(ticks: dict[int, Intervals]) -> pl.DataFrame:
    """The ticks of numbered facts, as an interval table."""
    rows = [(fact, *to_span(*interval)) for fact, intervals in ticks.items() for interval in intervals]
    return pl.DataFrame(rows, SPANS, orient="row")


def at_ticks(facts: pl.DataFrame, ticks: dict[int, Intervals]) -> pl.DataFrame:
    """Some of the numbered facts, at other ticks."""
    return facts.select(*FACT_COLUMNS, IF).unique(IF).join(spans_of(ticks), on=IF).sort(IF, START)


class Revision(Model):
    """Rows of `removed` and `added` that have a condition are facts under that condition. Whoever makes a revision
    answers for its consistency."""

    def __init__(
        self, whole: Model, removed: pl.DataFrame, added: pl.DataFrame | None = None, tables: Algebra = PLAIN
    ) -> None:
        super().__init__(whole.schema, whole.facts)
        self.whole, self.tables, self.consistent_version = whole, tables, whole.facts.version
        self._removed, self._added = removed, added

    def _fetched(self, fetch: Fetch) -> pl.DataFrame:
        rows = self.whole._fetched(fetch).with_columns(is_timeless)
        removed = matching(self._removed, fetch)
        is_touched = pl.col("?s").is_in(removed["?s"].implode())
        touched = rows.filter(is_touched)
        parts = [rows.filter(~is_touched), subtract(touched, removed, FACT_COLUMNS)]
        if IF in removed.columns:
            parts.append(join(touched, removed, FACT_COLUMNS))
        if self._added is not None and not fetch.named_graphs_only:
            parts.append(matching(self._added, fetch))
        return concat(parts).drop(TIMELESS)

    def individuals(self, fetches: list[Fetch]) -> pl.DataFrame:
        """Who has a name does not depend on which facts are believed."""
        return self.whole.individuals(fetches)


def matching(facts: pl.DataFrame, fetch: Fetch) -> pl.DataFrame:
    return facts.filter(fetch.allows(facts.schema["?s"]))
