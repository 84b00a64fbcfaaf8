"""Named graphs that come in pieces: pairs each fact with its graph's times, whichever of the two comes first."""

from collections.abc import Mapping
from typing import NoReturn

import polars as pl

from owl_temporal.errors import InputError, listed, warn
from owl_temporal.facts.batch import FIRST, LAST
from owl_temporal.facts.fetch import GRAPH, POSITIONS
from owl_temporal.facts.record import TimeOptions
from owl_temporal.facts.statements import time_properties
from owl_temporal.terms import OT, PROV, TIME_ROLES, is_literal, shorten
from owl_temporal.watching.arrivals import CLOSES, RUN, STATEMENT, arrivals
from owl_temporal.watching.instants import GIVEN, Instants

REMEMBERED_TRIPLES = 10_000
_ORDER, _ROLE, _ABOUT, _IS_EARLY = "order", "role", "about", "is early"
_s, _p, _o = map(pl.col, POSITIONS)
_graph, _order, _role, _run, _about = map(pl.col, (GRAPH, _ORDER, _ROLE, RUN, _ABOUT))
_is_own, _has_start = _p.is_in(list(TIME_ROLES)), _role.is_in(["at", "from"])
_is_given = pl.col(GIVEN).is_not_null()
NO_QUADS = pl.DataFrame(schema=dict.fromkeys((*POSITIONS, GRAPH), pl.String))


class Graphs:
    """A *run* is a stretch of triples about one graph: its facts, and what is said of its time.

    Times before the first fact of any graph are *early*. They may be a table of contents, so they do not move the time.
    `keeps_statements` says whether the query may ask for the statements of times themselves.
    """

    def __init__(self, name: str, options: TimeOptions, prefixes: Mapping[str, str], keeps_statements: bool) -> None:
        self.name, self.options, self.prefixes, self.keeps_statements = name, options, prefixes, keeps_statements
        self._count = self._last_run = 0
        self._moved_by = self._doubted = -1
        self._current: str | None = None
        self._has_facts = self._has_forgotten = self._has_said_so = False
        self._instants = Instants(options.properties)
        self._known = self._waiting = self._numbered(NO_QUADS)

    def read(self, quads: pl.DataFrame, is_last: bool = False) -> pl.DataFrame:
        """Gives the arrivals."""
        new = self._decided(pl.concat([self._waiting, self._numbered(quads)]), is_last)
        since = new[_ORDER][0] if new.height else self._count
        self._known = pl.concat([self._known, new.drop_nulls(_ABOUT)])
        known = self._known.filter(_about.is_in(new[_ABOUT].drop_nulls().implode()))
        facts = known.drop_nulls(GRAPH)
        # Only our own properties make a graph of a name that has no facts.
        times = known.drop_nulls(_ROLE).filter(_is_own | _about.is_in(facts[GRAPH].implode()))
        self._check(times, new)
        intervals = self._intervals(times.unique([_ABOUT, _ROLE, "?o"], keep="first", maintain_order=True), facts)
        timeless = new.filter(_graph.is_null(), ~_is_given, ~pl.col(STATEMENT) | (_is_own & self.keeps_statements))
        parts = [self._named(intervals), self._pairs(facts, intervals), timeless.drop(RUN)]
        rows = pl.concat(parts, how="diagonal").filter(_order >= since).sort(_ORDER, maintain_order=True)
        # A run that goes on from the last piece has moved the time already.
        rows = rows.with_columns(pl.when(_run != self._moved_by).then(_run).alias(RUN))
        if len(moving := rows.filter(pl.col(FIRST).is_not_null(), pl.col(CLOSES).is_null())[RUN].drop_nulls()):
            self._moved_by = moving[-1]
        self._doubt_untimed(rows, is_last)
        return arrivals(pl.concat([rows, self._forget(is_last)], how="diagonal"))

    def _numbered(self, quads: pl.DataFrame) -> pl.DataFrame:
        """A triple has a role if it would bear on the time of its subject, were that a graph."""
        readable = [PROV.generatedAtTime, *self.options.properties]
        role = (
            pl.when(_is_given)
            .then(GIVEN)
            .when(_graph.is_not_null() & (_graph != _s))
            .then(None)
            .when(_is_own & (is_literal(_o) | (_p != OT.at)))
            .then(_p.replace(TIME_ROLES))
            .when(_p.is_in(readable) & is_literal(_o))
            .then(pl.lit("at"))
            .when(_p.is_in(time_properties(self.options.properties)))
            .then(pl.lit("indirect"))
            .when(_p.str.starts_with("<" + OT.namespace))
            .then(pl.lit("misspelt"))
        )
        quads = self._instants.resolved(quads).with_columns(role.alias(_ROLE))
        quads = quads.with_columns(
            pl.coalesce(_graph, pl.when(_role.is_not_null()).then(_s)).alias(_ABOUT),
            _role.is_in(list(TIME_ROLES.values())).fill_null(False).alias(STATEMENT),
            (pl.int_range(pl.len(), dtype=pl.Int64) + self._count).alias(_ORDER),
            (~(_graph.is_not_null().cum_max() | self._has_facts)).alias(_IS_EARLY),
        )
        current = _about.forward_fill().fill_null(pl.lit(self._current, pl.String))
        changes = current.ne_missing(current.shift(fill_value=pl.lit(self._current, pl.String)))
        quads = quads.with_columns((changes.cast(pl.Int64).cum_sum() + self._last_run).alias(RUN))
        if quads.height:
            self._count += quads.height
            self._last_run, self._has_facts = quads[RUN][-1], not quads[_IS_EARLY][-1]
            self._current = quads.select(current.last()).item()
        return quads

    def _decided(self, quads: pl.DataFrame, is_last: bool) -> pl.DataFrame:
        """Whether the last graph has no start is known only once the input has moved on, so its run waits."""
        has_start = (
            any(part.filter(_about == self._current, _has_start).height for part in (quads, self._known))
            if self._current
            else True
        )
        waits = (_run == self._last_run) & (not (is_last or has_start))
        self._waiting = quads.filter(waits)
        return quads.filter(~waits)

    def _check(self, times: pl.DataFrame, new: pl.DataFrame) -> None:
        for graph, name in times.filter(_role == "misspelt").select(_ABOUT, "?p").head(1).rows():
            self._refuse(graph, f"has the property {name}. A graph's time is given by ot:at, ot:from and ot:to.")
        for graph, name in times.filter(_role == "indirect").select(_ABOUT, "?p").head(1).rows():
            cure = "In a stream, give OWL-Time's instants and intervals in the default graph."
            self._refuse(graph, f"has its time through {name}. {cure}")
        for graph in times.filter(_role == "duration")[_ABOUT].head(1):
            self._refuse(graph, "has an interval with a duration. Give only time:hasBeginning and time:hasEnd.")
        if (foreign := new.filter(_is_own, _graph != _s)).height:
            foreign = foreign.filter(_s.is_in(self._known[_ABOUT].implode()))
            for graph, home in foreign.select("?s", GRAPH).head(1).rows():
                self._refuse(graph, f"has its time inside {home}. Put it in the default graph, or in the graph itself.")

    def _intervals(self, times: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
        """Each has the order and the run of its first statement. An end has its own too, since it may come later."""
        ends = times.filter(_role != "at")
        for graph in ends.filter(pl.len().over(_ABOUT, _ROLE) > 1)[_ABOUT].head(1):
            self._refuse(graph, "has several starts or ends. Give each interval a graph of its own.")
        where = (_ORDER, RUN, _IS_EARLY)
        is_from, is_to = _role == "from", _role == "to"
        spans = ends.group_by(_ABOUT).agg(
            pl.col(where).first(),
            _o.filter(is_from).first().alias(FIRST),
            _o.filter(is_to).first().alias(LAST),
            from_run=_run.filter(is_from).first(),
            to_run=_run.filter(is_to).first(),
            from_order=_order.filter(is_from).first(),
            to_order=_order.filter(is_to).first(),
        )
        instants = times.filter(_role == "at").select(
            _ABOUT, *where, _o.alias(FIRST), _o.alias(LAST), from_run=_run, from_order=pl.when(_is_own).then(_order)
        )
        intervals = pl.concat([instants, spans], how="diagonal")
        begun = facts.group_by(_ABOUT).agg(_order.min(), facts_run=_run.min())
        taken = intervals.join(begun.drop(_ORDER), on=_ABOUT)
        is_spoilt = pl.col("from_run") > pl.max_horizontal(_run, "facts_run")
        for graph in taken.filter(is_spoilt)[_ABOUT].sort().head(1):
            self._refuse(graph, "gets its start after its facts were taken to have none. Give ot:from before ot:to.")
        if self.options.untimed != "always":
            return intervals
        for graph in taken.filter(_run.min().over(_ABOUT) > pl.col("facts_run"))[_ABOUT].sort().head(1):
            self._refuse(graph, "gets a time after it was taken to hold always. Give the time before the facts.")
        always = begun.join(intervals, on=_ABOUT, how="anti").rename({"facts_run": RUN})
        return pl.concat([intervals, always], how="diagonal")

    def _named(self, intervals: pl.DataFrame) -> pl.DataFrame:
        """The times themselves, which count whether or not their graphs have facts."""
        graph, run = _about.alias(GRAPH), pl.when(~pl.col(_IS_EARLY)).then("from_run").alias(RUN)
        last = pl.when(pl.col("to_order").is_null()).then(LAST)
        starts = intervals.drop_nulls("from_order").select(graph, run, FIRST, last, order="from_order")
        ends = intervals.drop_nulls("to_order").select(graph, FIRST, LAST, pl.lit(True).alias(CLOSES), order="to_order")
        return pl.concat([starts, ends], how="diagonal")

    def _pairs(self, facts: pl.DataFrame, intervals: pl.DataFrame) -> pl.DataFrame:
        pairs = facts.join(intervals, on=_ABOUT, suffix=" of time", maintain_order="left_right")
        run = pl.max_horizontal(_run, f"{RUN} of time")
        return pairs.select(
            *POSITIONS,
            GRAPH,
            STATEMENT,
            FIRST,
            pl.when((pl.col("to_run") <= run).fill_null(True)).then(LAST),
            pl.max_horizontal(_order, f"{_ORDER} of time"),
            run,
        )

    def _doubt_untimed(self, rows: pl.DataFrame, is_last: bool) -> None:
        """An endless input has no end at which to refuse a graph, so one that others have overtaken gets a warning."""
        if self.options.untimed != "error":
            return
        timed = self._known.filter(STATEMENT)[_ABOUT]
        untimed = self._known.drop_nulls(GRAPH).filter(~_graph.is_in(timed.implode()))
        cure = "Give it ot:at, ot:from or ot:to, name its property with --time-property, or choose --untimed-graphs."
        if is_last and untimed.height:
            first, *others = untimed[GRAPH].unique(maintain_order=True)
            self._refuse(first, f"has no time.{f' Nor have {self._listed(others)}.' if others else ''} {cure}")
        passed = rows.filter(pl.col(FIRST).is_not_null(), _s.is_not_null())[_ORDER]
        if len(passed):
            if (untimed := untimed.filter(_order.is_between(self._doubted, passed[-1], closed="none"))).height:
                names = self._listed(untimed[GRAPH].unique(maintain_order=True).to_list())
                warn(f"{self.name}: no time has come for the graph {names}, whose facts wait for one. {cure}")
            self._doubted = passed[-1]

    def _forget(self, is_last: bool) -> pl.DataFrame:
        """Gives the statements that turn out to be about no graph, and so are facts."""
        has_facts, has_time = _graph.is_not_null().any(), pl.col(STATEMENT).any()
        is_open = (_role == "from").any() & ~(_role == "to").any()
        is_awaited = (
            pl.when(has_facts).then(~has_time & (self.options.untimed == "error")).otherwise(pl.col(_IS_EARLY).any())
        )
        is_old = (_order.max() < self._count - REMEMBERED_TRIPLES) & ~is_open & ~is_awaited
        # The last graph may be about to get its facts.
        is_bare = ~has_facts & _is_own.any() & ((_run.max() < self._last_run) | is_last) & ~pl.col(_IS_EARLY).any()
        graphs = self._known.group_by(_ABOUT).agg(
            has_facts=has_facts, is_graph=has_facts | _is_own.any(), goes=is_old | is_last, is_bare=is_bare
        )
        if self._has_forgotten and not self._has_said_so:
            for graph in graphs.filter("is_bare")[_ABOUT].sort().head(1):
                self._has_said_so = True
                warn(
                    f"{self.name}: the graph {self._listed([graph])} has a time and no facts, so it only moves the "
                    f"time on. If it had facts more than {REMEMBERED_TRIPLES:,} triples ago, state them again."
                )
        gone = graphs.filter("goes")
        self._has_forgotten |= gone["has_facts"].any()
        left = self._known.filter(STATEMENT, ~_is_own, ~_is_given, _graph.is_null()).join(
            gone, on=_ABOUT, maintain_order="left"
        )
        self._known = self._known.filter(~_about.is_in(gone[_ABOUT].implode()))
        names = gone.filter("is_graph")[_ABOUT]
        for graph in self._instants.without_position(names)[:1]:
            self._refuse(
                graph, "has an instant or an interval with no position. Give one with time:inXSDDate or the like."
            )
        parts = [
            left.select(*POSITIONS, pl.col("is_graph").alias(STATEMENT)),
            self._instants.release(names).with_columns(pl.lit(True).alias(STATEMENT)),
        ]
        if is_last:
            parts.append(self._instants.release(None).with_columns(pl.lit(False).alias(STATEMENT)))
        return pl.concat(parts).filter(~pl.col(STATEMENT) | self.keeps_statements)

    def _listed(self, graphs: list[str]) -> str:
        return listed([shorten(graph, self.prefixes) for graph in graphs])

    def _refuse(self, graph: str, cause: str) -> NoReturn:
        raise InputError(f"{self.name}: the graph {self._listed([graph])} {cause}")
