"""The data without the facts that are in conflicts."""

from typing import NamedTuple

import polars as pl

from owl_temporal.errors import counted, warn
from owl_temporal.facts.base import Facts
from owl_temporal.facts.fetch import GRAPH, POSITIONS
from owl_temporal.facts.sources import statements
from owl_temporal.facts.times import graph_names, write_times
from owl_temporal.repairs.revision import is_timeless
from owl_temporal.terms import OT
from owl_temporal.timeline.tables import concat, join, merge, subtract
from owl_temporal.timeline.ticks import END, START, is_finite

_QUAD = [*POSITIONS, GRAPH]
_FACT = [*POSITIONS, "timeless"]
_s, _p, _o, _graph = map(pl.col, _QUAD)


class Cut(NamedTuple):
    """The stated quads that are in conflict at some tick, and the intervals that remain of them."""

    touched: pl.DataFrame
    rest: pl.DataFrame

    @classmethod
    def of(cls, facts: Facts, disputed: pl.DataFrame) -> "Cut":
        disputed = disputed.select(pl.col(POSITIONS).cast(pl.String), "timeless", START, END)
        stated = statements(facts, disputed).select(*_QUAD, START, END, is_timeless)
        touched = join(stated, disputed, _FACT).select(_QUAD).unique()
        return cls(touched, subtract(stated.join(touched, on=_QUAD, nulls_equal=True), disputed, _FACT))

    def __str__(self) -> str:
        in_part = self.rest.select(_QUAD).n_unique()
        text = f"Left out {counted(self.touched.height, 'fact')} in conflict"
        return text + (f", {in_part:,} of them only at some times." if in_part else ".")


def cleaned(facts: Facts, quads: pl.DataFrame, cut: Cut) -> pl.DataFrame:
    """`quads` are all that an export writes. What remains of a fact moves to a graph for each of its intervals."""
    record = facts.record
    untimed = _graph.is_in(record.graphs.filter(is_timeless)["graph"].implode()) & ~_graph.is_in(
        record.statements.times["graph"].implode()
    )
    touched = cut.touched.with_columns(pl.when(~untimed).then(_graph))
    kept = quads.join(touched, on=_QUAD, how="anti", nulls_equal=True)
    rest = merge(cut.rest, POSITIONS)
    named = pl.concat([rest[START], rest[END]]).to_frame("tick").filter(is_finite(pl.col("tick")))["tick"]
    if not named.is_between(*record.span).all():
        warn("An endless fact now starts or ends outside the record, so FIRST or LAST of the cleaned data differs.")
    return concat([kept, _moved(facts, rest), _keeping_times(facts, kept, touched)])


def _moved(facts: Facts, rest: pl.DataFrame) -> pl.DataFrame:
    clock = facts.record.clock
    rest = rest.with_columns(write_times(pl.col(end), clock).alias(end) for end in (START, END))
    first, last = pl.col(START), pl.col(END)
    rest = rest.with_columns(graph_names(first, last).alias(GRAPH))
    times = {
        OT.at: pl.when(first == last).then(first),
        getattr(OT, "from"): pl.when(first.ne_missing(last)).then(first),
        OT.to: pl.when(first.ne_missing(last)).then(last),
    }
    said = (rest.select(_graph.alias("?s"), pl.lit(p).alias("?p"), time.alias("?o")) for p, time in times.items())
    return concat([rest.select(_QUAD), *(part.drop_nulls() for part in said)])


def _keeping_times(facts: Facts, kept: pl.DataFrame, touched: pl.DataFrame) -> pl.DataFrame:
    """PROV and OWL-Time give a time only to a graph that has a triple, so an emptied one takes that statement in."""
    emptied = touched.select(GRAPH).drop_nulls().join(kept, on=GRAPH, how="anti")[GRAPH]
    said = kept.filter(_s.is_in(emptied.implode()), _graph.is_null(), facts.record.statements.says_time(_s, _p, _o))
    is_own = _p.str.starts_with("<" + OT.namespace)
    return said.filter(~is_own.any().over("?s")).with_columns(_s.alias(GRAPH))
