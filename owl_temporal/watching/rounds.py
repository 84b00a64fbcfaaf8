"""Evaluates a query each time that the input settles more ticks, and only at those."""

from dataclasses import replace

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.answer import TRIPLE_COLUMNS, Answer, Prepared
from owl_temporal.answering.consistency import check_consistency
from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.model import Model
from owl_temporal.answering.modifiers import plan_query
from owl_temporal.answering.timing import Timing
from owl_temporal.sparql import syntax as s
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.tables import clip, throughout
from owl_temporal.timeline.ticks import ALL_TIME, INFINITY, Span
from owl_temporal.watching.operands import Memory, RememberingEvaluator
from owl_temporal.watching.outlook import Outlook
from owl_temporal.watching.rows import Rows
from owl_temporal.watching.window import FactWindow


class Rounds(Prepared):
    """Unlike its base, it is planned before there are facts. `next` is the first tick that is not yet evaluated."""

    def __init__(self, query: s.Query, model: Model, window: FactWindow, clock: Clock | None, graded: bool) -> None:
        self.query, self.model, self.window = query, model, window
        self.existentials = Existentials(model.schema.reasoner)
        self.plan = plan_query(query, True, self.existentials, graded)
        self.rows = Rows(query, self.plan)
        self.memory = Memory(self.rows.pattern)
        self.look_out(clock)
        self.next: int | None = None
        self._forgotten = -INFINITY
        self._is_over = self._has_held = False

    def look_out(self, clock: Clock | None) -> None:
        self.outlook = Outlook(self.query, self.rows, self.memory, self.model, self.existentials, clock)

    @property
    def uses_graphs(self) -> bool:
        return any(isinstance(part, p.Graphs) for part in s.walk(self.plan))

    @property
    def nothing(self) -> Answer:
        """No new row. ASK says whether it has held so far."""
        is_graph = self.query.form in (s.Form.CONSTRUCT, s.Form.DESCRIBE)
        names = TRIPLE_COLUMNS if is_graph else [name[1:] for name in self.rows.columns]
        height = int(self._has_held and self.query.form is s.Form.ASK)
        return Answer(self.query.form, pl.DataFrame(schema=dict.fromkeys(names, pl.String)), height, self.prefixes)

    def run(self, clock: Clock, reached: int) -> Answer:
        """All facts before `reached` are known. It is INFINITY at the end of input."""
        assert self.window.span
        is_end, (first, last) = reached == INFINITY, self.window.span
        self.window.show(clock, reached if is_end else reached - 1)
        timing = Timing(self.window.record, self.query.source, self.window.options.unit is not None)
        asked, ahead = timing.span(self.rows.when.clause), self.outlook.ahead(timing)
        # Ticks before those asked for are evaluated too, so that operators remember them and their facts can go.
        span = Span(min(first, asked.start) if self.next is None else self.next, reached - 1 - ahead)
        if is_end:
            span = Span(span.start, max(asked.end, span.start))
        elif span.end < max(span.start, first) or reached > last:
            return self.nothing
        check_consistency(self.model)
        answer, needed = self.nothing, span.end + 1
        if not self._is_over:
            answer = self._evaluate(timing, span, asked, ahead, is_last=is_end or span.end >= asked.end)
            needed = needed if self._is_over else self.memory.forget(timing, needed)
        self.next = span.end + 1
        if not is_end:
            self._forget(needed, reached)
        return answer

    def _evaluate(self, timing: Timing, span: Span, asked: Span, ahead: int, is_last: bool) -> Answer:
        derivation = Derivation(self.model, self.outlook.scans, self.existentials)
        if derivation.rhythm:
            derivation.ticks = throughout(Span(self._forgotten, min(span.end + ahead, INFINITY)))
        evaluator = RememberingEvaluator(derivation, timing, self.query.base, self.memory)
        table = clip(clip(evaluator.evaluate(self.rows.pattern, throughout(ALL_TIME), span), span), asked)
        solutions = self.rows.settled(table, span, is_last, self.window.codes)
        self._is_over = is_last
        if solutions is None or (solutions.is_empty() and not self.rows.gathers):
            return self.nothing
        answer = self.shaped(evaluator.finish(self.rows.rest, solutions, asked), pl.DataFrame)
        rows = self.rows.new(answer.rows)
        height = rows.height if rows.width else int(answer.holds and not self._has_held)
        self._has_held |= answer.holds
        return self.nothing if answer.form is s.Form.ASK else replace(answer, rows=rows, height=height)

    def _forget(self, needed: int, reached: int) -> None:
        assert self.next is not None
        outlook = self.outlook
        if self._is_over or not (self.rows.gathers and isinstance(self.rows.when.clause, s.AtEach)):
            self.window.forget_ticks(self.next)
        if outlook.keeps_every_fact:
            return
        reaches = [reach for reach in (outlook.of_query, outlook.of_conflicts) if reach.relevant.timed]
        # What holds before this tick is settled. A gap that ends after it begins at most `gap` ticks earlier.
        settled = min([needed, *(reached - reach.ahead for reach in reaches)])
        before = settled - max((reach.gap for reach in reaches), default=0)
        if before > self._forgotten:
            self.window.forget(before, [reach.conclusions(self.model, before) for reach in reaches])
            self._forgotten = before

    @property
    def size(self) -> int:
        """The rows that are kept from one round to the next."""
        return self.window.size + self.memory.size + self.rows.size
