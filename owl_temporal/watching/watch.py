"""A query that is answered while its facts arrive."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import polars as pl

from owl_temporal import rdf, sheets
from owl_temporal.answering.answer import Answer
from owl_temporal.answering.model import Model
from owl_temporal.answering.spelling import check_names
from owl_temporal.answering.temporal_checks import check_fact
from owl_temporal.errors import InputError, OwlTemporalError, counted, report, warn
from owl_temporal.facts.batch import FIRST, LAST
from owl_temporal.facts.fetch import EVERYTHING, GRAPH, POSITIONS
from owl_temporal.facts.python_values import triple_of
from owl_temporal.facts.store import canonical
from owl_temporal.facts.times import time_literal
from owl_temporal.kb import TemporalKB, Time
from owl_temporal.ontology.sides import Side
from owl_temporal.repairs.semantics import Semantics
from owl_temporal.sparql.syntax import Query
from owl_temporal.terms import RDF, STANDARD_PREFIXES, TIME_ROLES
from owl_temporal.timeline.clock import Unit
from owl_temporal.timeline.ticks import INFINITY, MAX_TICK
from owl_temporal.watching.arrivals import RUN, Gate, arrivals, is_fact
from owl_temporal.watching.notices import Notices
from owl_temporal.watching.rounds import Rounds
from owl_temporal.watching.tables import Tables
from owl_temporal.watching.window import FactWindow

if TYPE_CHECKING:
    from owl_temporal.answering.result import TemporalResult

# An endless input has no end at which to say that a name of the query never came.
_FACTS_BEFORE_DOUBT = 1000


class Monitor:
    """Takes arrivals, and gives the rows that they settle."""

    def __init__(self, model: Model, query: Query, semantics: Semantics, delay: int, strict: bool) -> None:
        if isinstance(delay, bool) or not isinstance(delay, int) or not 0 <= delay <= MAX_TICK:
            raise InputError(f"delay is a number of ticks, from 0 to {MAX_TICK:,}, not {delay!r}.")
        known, self.query, self.semantics = model.facts, query, semantics
        self.notices = Notices()
        self.tables = Tables(model.schema.lexicon, replace(known.tables, unit=known.options.unit), self.notices)
        self.window = FactWindow(known, self.tables.lexicon)
        self.gate = Gate(known.record, known.options.unit, delay, strict, self.window.prefixes)
        self.model = Model(model.schema, self.window)
        self._known_graphs = known.record.graphs["graph"]
        self._left_only = [name for name, side in model.schema.sides.items() if side is Side.LEFT]
        self._count, self._stopped = 0, ""
        with self.notices.once():
            self.rounds = Rounds(query, self.model, self.window, self.gate.clock, semantics.repairs == "all")
            self.waits = self._foretell()
        self.window.start([EVERYTHING] if self.waits else self.rounds.outlook.fetches, self.rounds.uses_graphs)

    def _foretell(self) -> bool:
        """Warns of what the user would otherwise wait for in vain. Says whether all must wait for the end."""
        outlook, gathers = self.rounds.outlook, self.rounds.rows.gathers
        waits = outlook.waits
        if self.semantics.repairs or self.semantics.world == "open":
            waits = "repairs and the open world are searched over all the facts at once"
        if waits:
            warn(f"Only the end of input can settle this query, since {waits}. All facts are kept until then.")
            return True
        if outlook.starts_at_last:
            warn("Only the end of input can settle this query, since it asks about LAST. AT ?t answers at each time.")
        elif gathers and outlook.span_is_open:
            warn(f"Only the end of input can settle this query, since {gathers}.")
        if outlook.grows:
            warn(f"Memory and the time for each tick will grow with the input, since {outlook.grows}.")
        return False

    def take(self, rows: pl.DataFrame) -> Answer:
        """If the rows are refused, nothing has changed."""
        self._check_running()
        rows, clock = self.gate.timed(rows)
        self._check(rows)
        if clock and not self.gate.clock:
            with self.notices.once():
                self.model.schema.set_clock(clock)
                self.rounds.look_out(clock)
                self.waits = self.waits or self._foretell()
        before, prefixes = self.gate.reached, STANDARD_PREFIXES | self.rounds.prefixes
        self.window.take(self.gate.admit(rows, clock, prefixes, self.waits))
        counted_before, self._count = self._count, self._count + rows.height
        if counted_before < _FACTS_BEFORE_DOUBT <= self._count:
            self._doubt_names()
        if self.waits or self.gate.reached == before:
            return self.rounds.nothing
        return self._run(self.gate.reached)

    def close(self) -> Answer:
        self._check_running()
        self._doubt_names()
        answer = self._run(INFINITY)
        self._stopped = "The watch is closed."
        if self.gate.late and not self.waits:
            warn(
                f"{counted(self.gate.late, 'fact or time', 'facts or times')} came late, so the rows may differ from "
                "those of `query`. --delay makes answers wait for late facts."
            )
        return answer

    def _run(self, reached: int) -> Answer:
        try:
            with self.notices.once():
                if self.gate.clock and (reached < INFINITY or self.rounds.next is not None):
                    return self.rounds.run(self.gate.clock, reached)
                # Nothing has been forgotten, so this is a query like any other.
                self.window.show(self.gate.clock, INFINITY)
                return self.semantics.prepare(self.query, self.model).answer()
        except BaseException as error:
            cause = error if isinstance(error, OwlTemporalError) else "A round was interrupted."
            self._stopped = f"The watch has stopped. {cause}"
            raise

    def _check_running(self) -> None:
        if self._stopped:
            raise InputError(self._stopped)

    def _check(self, rows: pl.DataFrame) -> None:
        name = pl.when(pl.col("?p") == RDF.type).then("?o").otherwise("?p")
        for row in rows.filter(name.is_in(self._left_only)).head(1).iter_rows(named=True) if self._left_only else ():
            check_fact(self.model, (row["?s"], row["?p"], row["?o"]), self.gate.place(row))
        if len(self._known_graphs):
            again = rows.filter(~is_fact, pl.col(GRAPH).is_in(self._known_graphs.implode()))
            for row in again.head(1).iter_rows(named=True):
                raise InputError(f"{self.gate.place(row)}the loaded data has a graph of this name. Use another.")

    def _doubt_names(self) -> None:
        with self.notices.once():
            check_names(self.query, self.model)
            report(self.window.doubts(), self.gate.strict)


class Watch:
    """A query over facts that arrive in time order. Each method gives the rows that have just been settled.

    All of those together are the rows that `kb.query` would give if it had all the facts.

    Args:
        kb: the ontology, and the facts that are known beforehand. It is not changed.
        text: the query. `world`, `repairs` and `budget` are as for `kb.query`.
        delay: how many ticks a fact may be late by. Answers wait that much longer.
        strict: refuse a late fact, rather than warn of it.
    """

    def __init__(
        self,
        kb: TemporalKB,
        text: str,
        world: str = "minimal",
        repairs: str | None = None,
        *,
        delay: int = 0,
        strict: bool = False,
        budget: int | None = None,
    ) -> None:
        if not isinstance(kb, TemporalKB):
            raise InputError(f"A watch starts from a TemporalKB, not from {type(kb).__name__}.")
        self._monitor = Monitor(kb._model, kb._parse(text), Semantics.chosen(world, repairs, budget), delay, strict)

    def add(
        self, triple: tuple[Any, Any, Any], at: Time | None = None, start: Time | None = None, end: Time | None = None
    ) -> "TemporalResult":
        """State a fact, as `kb.add` does. The time moves on to its start."""
        if at is not None and (start is not None or end is not None):
            raise InputError("Give `at`, or `start` and `end`, not both.")
        terms = triple_of(triple)
        if terms[1] in TIME_ROLES:
            raise InputError("A fact takes its time from `at`, `start` and `end`, not from a triple with ot:at.")
        row = pl.DataFrame([(*terms, None)], dict.fromkeys((*POSITIONS, GRAPH), pl.String), orient="row")
        try:
            next(rdf.parse_terms(row))
        except SyntaxError as error:
            raise InputError(f"{terms!a} is not an RDF triple: {str(error).split(': ', 1)[-1]}") from None
        row = row.with_columns(pl.col("?o").replace(canonical(terms[2:])))
        return self._take(row, *((start, end) if at is None else (at, at)))

    def extend(self, frame: object) -> "TemporalResult":
        """State the facts of a pandas or Polars fact table, row by row. That is far quicker than one at a time."""
        if not sheets.is_frame(frame):
            raise InputError(f"extend takes a pandas or Polars frame, not {type(frame).__name__}.")
        return _result(self._monitor.take(self._monitor.tables.read(sheets.from_frame(frame, "The frame"))))

    def advance(self, time: Time) -> "TemporalResult":
        """Move the time on without a fact. It counts as a time that the data names."""
        if time is None:
            raise InputError("advance takes a time, not None.")
        return self._take(pl.DataFrame(), time, time)

    def close(self) -> "TemporalResult":
        """End the input, which settles all that is left."""
        return _result(self._monitor.close())

    def _take(self, row: pl.DataFrame, first: Time | None, last: Time | None) -> "TemporalResult":
        gate = self._monitor.gate
        calendar = gate.clock.calendar if gate.clock else gate.unit not in (None, Unit.TICK)
        literals = {time: time_literal(time, calendar) for time in {first, last} if time is not None}
        times = {FIRST: [literals.get(first)], LAST: [literals.get(last)], RUN: [0]}  # type: ignore[arg-type]
        return _result(self._monitor.take(arrivals(pl.DataFrame(times).hstack(row))))


def _result(answer: Answer) -> "TemporalResult":
    from owl_temporal.answering.result import TemporalResult

    return TemporalResult(answer)
