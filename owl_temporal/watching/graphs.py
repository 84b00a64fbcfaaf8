"""Named graphs that come in pieces: pairs each fact with its graph's times, whichever of the two comes first."""

import polars as pl

from owl_temporal.errors import InputError, listed, warn
from owl_temporal.facts.batch import FIRST, LAST
from owl_temporal.facts.columns import GRAPH
from owl_temporal.facts.fetch import POSITIONS
from owl_temporal.facts.record import TimeOptions
from owl_temporal.terms import OT, PROV, TIME, is_literal
from owl_temporal.watching.arrivals import CLOSES, LINE, RUN, SCHEMA, STATEMENT, arrivals

REMEMBERED_TRIPLES = 10_000
_OWN = {OT.at: "at", getattr(OT, "from"): "from", OT.to: "to"}
_ORDER, _ROLE, _VALUE, _IS_OWN, _IS_EARLY = "order", "role", "value", "is own", "is early"
_s, _p, _o = map(pl.col, POSITIONS)
_graph, _order, _role, _run = pl.col(GRAPH), pl.col(_ORDER), pl.col(_ROLE), pl.col(RUN)
_WHERE = (_ORDER, RUN, LINE)


class Graphs:
    """A *run* is a stretch of triples about one graph. Times before the first fact of any graph are *early*: they may
    be a table of contents, so they do not move the time on."""

    def __init__(self, name: str, options: TimeOptions) -> None:
        self.name, self.options = name, options
        self._properties = [*_OWN, PROV.generatedAtTime, TIME.hasTime, *options.properties]
        where = dict.fromkeys(_WHERE, pl.Int64())
        self._facts = pl.DataFrame(schema={c: SCHEMA[c] for c in (*POSITIONS, GRAPH, STATEMENT)} | where)
        self._times = pl.DataFrame(
            schema=dict.fromkeys((GRAPH, _ROLE, _VALUE, "?p"), pl.String())
            | where
            | dict.fromkeys((_IS_OWN, _IS_EARLY), pl.Boolean())
        )
        self._count = self._run = 0
        self._moved_by = self._undecided = -1
        self._current: str | None = None
        self._has_facts = self._has_forgotten = False
        self._doubts: set[str] = set()

    def read(self, quads: pl.DataFrame, is_last: bool = False) -> pl.DataFrame:
        """`quads` has the positions, the graph and the line."""
        since = self._count
        quads = self._numbered(quads)
        self._check(quads)
        times = quads.filter(STATEMENT).select(
            "?p",
            *_WHERE,
            _IS_EARLY,
            _s.alias(GRAPH),
            _p.replace_strict(_OWN, default="at", return_dtype=pl.String).alias(_ROLE),
            _o.alias(_VALUE),
            _p.is_in(list(_OWN)).alias(_IS_OWN),
        )
        times = pl.concat([self._times, times], how="diagonal")
        self._times = times.unique([GRAPH, _ROLE, _VALUE, "?p"], keep="first", maintain_order=True)
        self._facts = pl.concat([self._facts, quads.drop_nulls(GRAPH).select(self._facts.columns)])
        # Whether the last graph has no start, if it has an end, is known only once the input has moved on.
        touched = _graph.is_in(quads["about"].drop_nulls().implode()) | _graph.is_in(self._waiting_for_start())
        intervals = self._intervals(self._times.filter(touched))
        pairs = self._pairs(intervals, since, is_last)
        parts = [self._named_times(intervals, since), pairs, quads.filter(_graph.is_null()).select(*POSITIONS, STATEMENT, _ORDER, LINE)]
        # What is said of a graph's time holds always, and is no news.
        parts[2] = parts[2].filter(~pl.col(STATEMENT) | self.keeps_statements)
        rows = pl.concat([*parts, *(self._left_over() if is_last else [])], how="diagonal")
        rows = rows.sort(_ORDER, maintain_order=True).with_columns(pl.when(_run != self._moved_by).then(_run).alias(RUN))
        if len(moving := rows.filter(pl.col(FIRST).is_not_null())[RUN].drop_nulls()):
            self._moved_by = moving[-1]
        self._forget(is_last)
        return arrivals(rows)
