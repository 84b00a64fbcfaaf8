"""Explains a row under repairs: its grade, the conflicts that put it in doubt, and its steps in one repair."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from owl_temporal.answering.answer import Prepared
from owl_temporal.answering.model import Model
from owl_temporal.checking.conflicts import prefixes_of, shown
from owl_temporal.errors import InputError, counted
from owl_temporal.explaining.explain import explain_row
from owl_temporal.explaining.explanation import Explanation
from owl_temporal.explaining.questions import Question, used_by
from owl_temporal.explaining.resolution import resolve
from owl_temporal.facts.times import write_times
from owl_temporal.graphs import reachable
from owl_temporal.repairs.budget import Budget
from owl_temporal.repairs.conditions import doubtful, sure
from owl_temporal.repairs.conflicts import conflicts_of
from owl_temporal.repairs.deciding import Decider
from owl_temporal.repairs.deciding import Question as Quantifier
from owl_temporal.repairs.evaluation import reach_of
from owl_temporal.repairs.possibilities import Possibilities
from owl_temporal.repairs.revision import Revision
from owl_temporal.repairs.semantics import GRADES, Cautious, Semantics
from owl_temporal.repairs.verdicts import Verdicts
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import bindable
from owl_temporal.timeline.ticks import ALL_TIME, IF

_SHOWN_CONFLICTS = 5
_ENOUGH = {"iar": GRADES[:1], "ar": GRADES[:2], "brave": GRADES, "all": GRADES}
_MEANINGS = {
    "sure": "It is sure: it follows from the facts that are in no conflict, and holds in every repair.",
    "likely": "It is likely: it holds in every repair, but not on the facts that are in no conflict.",
    "possible": "It is possible: it holds in some repairs, and fails in others.",
    None: "It holds in no repair.",
}


def explain_despite_conflicts(prepared: Prepared, semantics: Semantics, answer: object, at: object) -> Explanation:
    query, model = prepared.query, prepared.model
    conflicts = conflicts_of(model, semantics.budget, only_raises=True)
    believing = Revision(model, conflicts.disputed.clear())
    question = Question(query, believing)
    if not question.is_plain:
        raise InputError(
            "Under --repairs, aggregates, HAVING, LIMIT and OFFSET apply to the rows that result, so no one repair "
            "explains them. Explain a row of the pattern without them."
        )
    row, tick = resolve(query, believing, answer, at)
    found, rows = _possibilities(prepared, replace(semantics, repairs="ar"), question, row, tick)
    grade = _grade(found, rows)
    conditions = doubtful(rows.clear() if sure(rows).height else rows)
    holds, notes = grade in _ENOUGH[str(semantics.repairs)], [_MEANINGS[grade]]
    witness: Model = conflicts.safe
    if conditions.height:
        notes += _conflicts(found, conditions[IF])
    # The undisputed facts show a sure row, and what a likely one lacks. Anything else needs a repair.
    if conditions.height and grade != GRADES[0] and (holds or grade != GRADES[1]):
        witness, note = _repair(found, conditions[IF], tick, holds)
        notes.append(note)
    elif conflicts.stated:
        notes.append("The steps are those of the facts that are in no conflict.")
    steps = explain_row(query, witness, row, tick)
    verdict = steps.tree.text
    if steps.holds != holds:
        wrong, right = ("is not an answer", "is an answer") if row else ("does not hold", "holds")
        verdict = right.join(verdict.rsplit(wrong, 1)) if holds else wrong.join(verdict.rsplit(right, 1))
    return replace(steps, holds=holds, verdict=verdict, grade=grade, notes=(*notes, *steps.notes))


def _possibilities(
    prepared: Prepared, semantics: Semantics, question: Question, row: dict[str, str | None], tick: int
) -> tuple[Possibilities, pl.DataFrame]:
    """The pattern at one tick, and those of its solutions that give the row."""
    term = pl.select(write_times(pl.lit(tick, pl.Int64), question.record.clock)).item()
    names = sorted(used_by(prepared.query.select) & bindable(*question.elements))
    time = s.At(s.Time(s.Constant(term))) if question.clause else None
    select = s.Select(s.Group(question.elements), tuple(map(s.Variable, names)), True, time)
    at_tick = Cautious(replace(prepared.query, form=s.Form.SELECT, select=select), prepared.model, semantics)
    found = at_tick.possibilities(at_tick.pattern)
    cells = {name: pl.col(name).cast(pl.String) for name in found.table.columns}
    tests = (cells.get(f"?{name}", pl.lit(None, pl.String)).eq_missing(value) for name, value in row.items())
    return found, found.table.filter(True, *tests)


def _grade(found: Possibilities, rows: pl.DataFrame) -> str | None:
    if sure(rows).height:
        return GRADES[0]
    verdicts, rows = Verdicts(found), doubtful(rows)
    likely = verdicts.in_every_repair(rows)
    graded = verdicts.without_disputes(likely), likely, likely if likely.height else verdicts.in_some_repair(rows)
    verdicts.refuse_undecided(found.prepared.prefixes)
    return next((grade for grade, some in zip(GRADES, graded, strict=True) if some.height), None)


def _conflicts(found: Possibilities, conditions: pl.Series) -> Iterator[str]:
    """Those of the disputed facts that the row's formula is made of, at the ticks that it can see."""
    conflicts, choices, model = found.conflicts, found.choices(conditions), found.prepared.model
    atoms = (n for n in reachable(conditions, found.tables.formulas.parts) if not found.tables.formulas[n])
    facts = {fact for atom in atoms for cause in choices.causes(atom) for fact in cause.facts}
    triples = {conflicts.triples[fact] for fact in facts}
    is_timed = bool(found.prepared.derivation.temporal_rules)
    reach = ALL_TIME if is_timed else reach_of(found.pattern.plan, found.pattern.span, found.prepared.timing)
    listed = [
        conflict
        for conflict in conflicts.listed({one for fact in facts for one in choices.conflicts[fact]})
        if any(
            fact.triple in triples and (span := fact.span or ALL_TIME).start <= reach.end and span.end >= reach.start
            for fact in conflict.facts
        )
    ]
    for one in shown(model, listed[:_SHOWN_CONFLICTS]):
        lines = one.lines(prefixes_of(model), model.facts.record.clock.unit.value)
        yield "\n  ".join(["A conflict bears on it:", *lines])
    if (more := len(listed) - _SHOWN_CONFLICTS) > 0:
        yield f"So do {counted(more, 'more conflict')}, which `check` lists."


def _repair(found: Possibilities, conditions: pl.Series, tick: int, holds: bool) -> tuple[Model, str]:
    """A repair in which the row holds, or one in which it fails."""
    formulas, conflicts = found.tables.formulas, found.conflicts
    decider = Decider(formulas, found.choices(conditions), Quantifier.ALWAYS)
    kept = decider.example(formulas.at_least(1, conditions.unique()), tick, holds, Budget(found.budget))
    if kept is None:
        return conflicts.safe, "The steps are those of the facts that are in no conflict."
    outcome = "holds" if holds else "fails"
    note = f"The steps are those of a repair in which it {outcome}, without the disputed facts that do not bear on it."
    return Revision(conflicts.model, conflicts.dropped(kept)), note
