"""Settles the rows in doubt: most by one or two real repairs, and the rest by SAT, each within the budget."""

from collections.abc import Callable, Iterator
from functools import partial

import polars as pl

from owl_temporal.errors import LimitError, counted
from owl_temporal.repairs.budget import Budget, Spent
from owl_temporal.repairs.choices import Choices
from owl_temporal.repairs.deciding import Decider, Question
from owl_temporal.repairs.polarity import outside_the_open_world
from owl_temporal.repairs.possibilities import Possibilities
from owl_temporal.repairs.revision import SPANS
from owl_temporal.repairs.shapes import Shape
from owl_temporal.terms import shorten
from owl_temporal.timeline.intervals import of_span, to_span
from owl_temporal.timeline.tables import concat, join, keys_of, merge, subtract
from owl_temporal.timeline.ticks import IF, INFINITY, START

# With so many rows in doubt, to evaluate their formulas in one repair costs less than the solver.
ROWS_FOR_A_WITNESS = 100
# After a few rows have spent the budget the answer is refused anyway, so the rest get only a share of it.
_FULL_ATTEMPTS, _SHARE = 3, 100
_MOST_SHOWN = 50
_Narrowing = Callable[[Choices], Choices]


class Verdicts:
    """Each method gives, of some rows with conditions, the ticks at which they are answers."""

    def __init__(self, possibilities: Possibilities) -> None:
        self._possibilities = possibilities
        self._undecided: list[pl.DataFrame] = []
        self._failures = 0

    def in_every_repair(self, rows: pl.DataFrame) -> pl.DataFrame:
        return self._decided(self._witnessed(rows), Question.ALWAYS)

    def without_disputes(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Every model of a repair is one of the undisputed facts, so in the open world a witness serves here too."""
        rows = self._witnessed(rows) if self._possibilities.has_models else rows
        return self._decided(rows, Question.ALWAYS, lambda choices: choices.within({}))

    def in_some_repair(self, rows: pl.DataFrame) -> pl.DataFrame:
        """In the open world, none of the rows may hold in every repair."""
        found, keys, is_open = [], keys_of(rows), self._possibilities.has_models
        if is_open:
            # To search for a repair and then through its models is the hardest question, so it comes last.
            rows = self._search(self._disputed(rows), Question.SOMETIMES, Choices.without_hypotheses)
        for backwards in (False, True):
            if is_open and rows.height and (kept := self._possibilities.repair(backwards)) is not None:
                found.append(self._decided(rows, Question.ALWAYS, partial(Choices.within, kept=kept)))
            elif not is_open and (witnessed := self._in_one(rows, backwards)) is not None:
                found.append(witnessed)
            rows = subtract(rows, found[-1], keys) if found else rows
        return concat([*found, self._decided(rows, Question.SOMETIMES)])

    def _disputed(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Those on which the choice of a repair can bear."""
        if rows.is_empty() or not (choices := self._choices(rows)):
            return rows.clear()
        formulas, first = self._possibilities.tables.formulas, choices.first_hypothesis
        found = [n for n in rows[IF].unique() if any(fact < first for fact in Shape(formulas, choices, n).facts)]
        return rows.filter(pl.col(IF).is_in(found))

    def _witnessed(self, rows: pl.DataFrame) -> pl.DataFrame:
        for backwards in (False, True):
            if (witnessed := self._in_one(rows, backwards)) is not None:
                rows = witnessed
        return rows

    def _in_one(self, rows: pl.DataFrame, backwards: bool) -> pl.DataFrame | None:
        return self._possibilities.witnessed(rows, backwards) if rows.height >= ROWS_FOR_A_WITNESS else None

    def _choices(self, rows: pl.DataFrame) -> Choices | None:
        try:
            return self._possibilities.choices(rows[IF])
        except Spent:
            self._undecided.append(rows)
            return None

    def _decided(self, rows: pl.DataFrame, question: Question, narrow: _Narrowing | None = None) -> pl.DataFrame:
        found = self._search(rows, question, narrow)
        if found.height and self._possibilities.inexact:
            raise outside_the_open_world(self._possibilities.inexact)
        return found

    def _search(self, rows: pl.DataFrame, question: Question, narrow: _Narrowing | None) -> pl.DataFrame:
        if rows.is_empty() or not (choices := self._choices(rows)):
            return rows.clear()
        spans = self._spans(rows, narrow(choices) if narrow else choices, question)
        return join(rows, merge(pl.DataFrame(list(spans), SPANS, orient="row"), [IF]), [IF])

    def _spans(self, rows: pl.DataFrame, choices: Choices, question: Question) -> Iterator[tuple[int, int, int]]:
        decider, budget = Decider(self._possibilities.tables.formulas, choices, question), self._possibilities.budget
        failed = []
        for formula, first, last in merge(rows, [IF]).rows():
            steps = budget if self._failures < _FULL_ATTEMPTS else budget // _SHARE
            try:
                found = decider.where(formula, *of_span(first, last), Budget(steps))
            except Spent:
                self._failures += 1
                failed.append((formula, first, last))
            else:
                yield from ((formula, *to_span(*interval)) for interval in found)
        if failed:
            self._undecided.append(join(rows, pl.DataFrame(failed, SPANS, orient="row"), [IF]))

    def refuse_undecided(self, prefixes: dict[str, str]) -> None:
        if not self._undecided:
            return
        record = self._possibilities.prepared.model.facts.record
        rows = concat(self._undecided)
        names = [name for name in keys_of(rows) if name[0] == "?"]
        rows = merge(rows, names).sort(*(pl.col(name).cast(pl.String) for name in names), START)
        lines = []
        for *terms, first, last in rows.head(_MOST_SHOWN).rows():
            cells = [f"{name} = {shorten(term, prefixes)}" for name, term in zip(names, terms, strict=True) if term]
            ends = {"at": first} if first == last else {"from": first, "to": last}
            times = [f"{word} {record.clock.show(tick)}" for word, tick in ends.items() if abs(tick) < INFINITY]
            lines.append("  " + " ".join([", ".join(cells) or "the pattern", *times * record.has_times]))
        if rows.height > _MOST_SHOWN:
            lines.append(f"  and {rows.height - _MOST_SHOWN:,} more")
        budget = self._possibilities.budget
        head = f"The budget of {budget:,} steps is spent, with {counted(rows.height, 'row')} undecided:"
        raise LimitError("\n".join([head, *lines, "Raise it with --budget, or ask about a shorter span."]))
