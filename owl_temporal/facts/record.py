"""The record: when each named graph holds, and the clock that the data's times call for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NoReturn

import polars as pl

from owl_temporal.errors import InputError, counted, listed, warn
from owl_temporal.facts.fetch import GRAPH
from owl_temporal.facts.statements import Statements, find_statements
from owl_temporal.facts.store import Store
from owl_temporal.facts.times import EXAMPLES, parse_times
from owl_temporal.timeline.clock import Clock, Unit
from owl_temporal.timeline.tables import concat, merge
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span, end, start

Untimed = Literal["error", "always", "ignore"]
Locate = Callable[[str, str | None], str]

_role, _precision = pl.col("role"), pl.col("precision")


@dataclass(frozen=True)
class TimeOptions:
    unit: Unit | None = None
    properties: tuple[str, ...] = ()
    untimed: Untimed = "error"


@dataclass(frozen=True)
class Record:
    clock: Clock
    span: Span  # FIRST and LAST
    ticks: pl.Series  # The times that the data names.
    graphs: pl.DataFrame  # `graph`, and the intervals in which it holds.
    covers: pl.DataFrame  # Each time `value` of the tables, and its ticks.
    natural_unit: Unit  # The unit if none were set.
    statements: Statements
    warnings: tuple[str, ...]

    @property
    def has_times(self) -> bool:
        return not self.ticks.is_empty()

    def timed(self, quads: pl.DataFrame) -> pl.DataFrame:
        """Each row with the intervals of its `?graph`, or with all time where that is unbound."""
        timeless = quads.filter(pl.col(GRAPH).is_null()).with_columns(ALL_TIME.columns())
        graphs = self.graphs.cast({"graph": quads.schema[GRAPH]})
        return concat([timeless, quads.join(graphs, left_on=GRAPH, right_on="graph")])


def read_record(
    store: Store, of_tables: pl.DataFrame, options: TimeOptions, locate: Locate, known: tuple[str, ...] = ()
) -> Record:
    """`of_tables` has the times that tables name. `known` are warnings already given, not to be repeated."""

    def refuse(graph: str, cause: str, value: str | None = None) -> NoReturn:
        is_table = graph in of_tables["source"]
        raise InputError(f"{graph} {cause}" if is_table else f"{locate(graph, value)}the graph {graph} {cause}")

    statements = find_statements(store, options.properties, refuse)
    times = concat([statements.times, of_tables.rename({"source": "graph"})])
    values = times.select(pl.col("value").unique())
    times = times.join(values.hstack(parse_times(values["value"])), on="value").sort("graph", "value")
    for graph, value, text in times.filter(_precision.is_null()).select("graph", "value", "text").head(1).rows():
        refuse(graph, f"has the time {value}, which is not {EXAMPLES}.", text)
    clock = _choose_clock(times, options.unit, refuse)
    times = times.hstack(clock.cover(times))
    of_graphs = times.drop_nulls("vocabulary")
    graphs = _intervals(of_graphs, refuse)
    warnings = []
    if options.unit is None and (rounded := times.filter("rounded")).height:
        warnings.append(
            f"The unit is {clock.unit}, the coarsest among the data's times, so "
            f"{counted(rounded.height, 'finer time')} rounded down, such as {rounded['text'][0]}. "
            "Set the unit (--unit) to choose."
        )
    if disagreeing := _disagreeing(of_graphs):
        warnings.append(
            f"Different properties give different times to {listed(disagreeing)}. A graph holds at each of its times."
        )
    for message in warnings:
        if message not in known:
            warn(message)
    untimed = statements.graphs.join(graphs, on="graph", how="anti").sort("graph")
    if untimed.height and options.untimed == "error":
        others = f" Nor have {listed(untimed['graph'].to_list()[1:])}." if untimed.height > 1 else ""
        refuse(
            untimed["graph"][0],
            f"has no time.{others} Give it ot:at, ot:from or ot:to, name its property with --time-property, "
            "or choose --untimed-graphs always or ignore.",
        )
    if options.untimed == "always":
        graphs = concat([graphs, untimed.with_columns(ALL_TIME.columns())])
    ticks = times.select(pl.when(_role == "to").then(end).otherwise(start).unique().sort()).to_series()
    last = times.select(pl.when(_role == "from").then(start).otherwise(end).max().fill_null(0)).item()
    span = Span(ticks[0] if len(ticks) else 0, last)
    covers = times.filter(pl.col("vocabulary").is_null()).select("value", START, END).unique("value")
    graphs = graphs.join(statements.graphs, on="graph")
    return Record(clock, span, ticks, graphs, covers, _coarsest(times), statements, tuple(warnings))


def _coarsest(times: pl.DataFrame) -> Unit:
    return max(map(Unit, times["precision"].unique()), key=lambda unit: unit.rank, default=Unit.TICK)


def _choose_clock(times: pl.DataFrame, unit: Unit | None, refuse: Callable[..., NoReturn]) -> Clock:
    integers, dates = times.filter(_precision == Unit.TICK.value), times.filter(_precision != Unit.TICK.value)
    if integers.height and dates.height:
        odd, usual = (side.row(0, named=True) for side in sorted((integers, dates), key=len))
        cause = f"has the time {odd['text']}, and {usual['graph']} has {usual['text']}."
        refuse(odd["graph"], f"{cause} Integer times and calendar times cannot be mixed.", odd["text"])
    if dates.height and unit is Unit.TICK:
        refuse(dates["graph"][0], f"has the calendar time {dates['text'][0]}, but the unit is set to tick.")
    unit = unit or _coarsest(times)
    return Clock(unit, calendar=unit is not Unit.TICK and integers.is_empty())


def _intervals(times: pl.DataFrame, refuse: Callable[..., NoReturn]) -> pl.DataFrame:
    firsts, lasts = start.filter(_role == "from"), end.filter(_role == "to")
    spans = (
        times.filter(_role != "at")
        .group_by("graph", "entity", maintain_order=True)
        .agg(
            firsts.min().fill_null(-INFINITY).alias(START),
            lasts.max().fill_null(INFINITY).alias(END),
            several=(firsts.n_unique() > 1) | (lasts.n_unique() > 1),
            texts=(_role + " " + pl.col("text")).sort().str.join(", "),
        )
    )
    for graph, texts in spans.filter("several").select("graph", "texts").head(1).rows():
        refuse(graph, f"has several starts or ends ({texts}). Give each interval a graph of its own.")
    for graph, texts in spans.filter(start > end).select("graph", "texts").head(1).rows():
        refuse(graph, f"ends before it starts ({texts}).")
    return merge(concat([part.select("graph", START, END) for part in (times.filter(_role == "at"), spans)]))


def _disagreeing(times: pl.DataFrame) -> list[str]:
    if times["vocabulary"].n_unique() <= 1:
        return []
    extents = times.group_by("graph", "vocabulary").agg(start.min(), end.max()).unique(["graph", START, END])
    return extents.filter(pl.col("graph").is_duplicated())["graph"].unique().sort().to_list()
