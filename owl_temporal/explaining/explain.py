"""Explains one row of a query at one tick."""

from collections.abc import Iterator, Mapping

import polars as pl

from owl_temporal.answering.answer import Prepared
from owl_temporal.answering.consistency import check_consistency
from owl_temporal.answering.formats import labels
from owl_temporal.answering.model import Model
from owl_temporal.errors import warnings_held
from owl_temporal.explaining import spans
from owl_temporal.explaining.explanation import Explanation, Step
from owl_temporal.explaining.failures import Refuter
from owl_temporal.explaining.printing import Printer
from owl_temporal.explaining.probes import Binding
from owl_temporal.explaining.questions import Question
from owl_temporal.explaining.resolution import is_known, resolve
from owl_temporal.explaining.sources import Sources
from owl_temporal.explaining.steps import Steps
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import bindable, is_grouped
from owl_temporal.terms import local_name

_SHOWN_ROWS = 3


def explain(prepared: Prepared, answer: object = None, at: object = None) -> Explanation:
    """For a row and a time as a user gives them, in the minimal world of `prepared.model`, which may be a revision."""
    query, model = prepared.query, prepared.model
    check_consistency(model)
    return explain_row(query, model, *resolve(query, model, answer, at))


def explain_row(query: s.Query, model: Model, row: Mapping[str, str | None], tick: int) -> Explanation:
    """For a row and a tick as `resolve` gives them. All facts are read through the model, which must be consistent."""
    with warnings_held():  # What a part of the query warns of is not true of the query.
        if any(isinstance(part, s.Graph) for part in s.walk(query.select)):
            model.facts.fill_graphs()
        question, binding = Question(query, model), {f"?{name}": term for name, term in row.items()}
        steps = Steps(Printer(question.prefixes), Sources(model))
        tree = _tree(question, binding, tick, steps)
        notes = tuple(_notes(question, binding, tick, steps))
    leaves = list(tree.walk())
    return Explanation(
        tree.holds,
        dict(row),
        steps.time(tick) if question.clause else None,
        " ".join(filter(None, [tree.text, tree.reason])),
        tree,
        tuple(dict.fromkeys(step.fact for step in leaves if step.fact)),
        tuple(dict.fromkeys(step.axiom for step in leaves if step.axiom)),
        _labels(question.loaded, steps.printer),
        notes,
    )


def _tree(question: Question, row: Binding, tick: int, steps: Steps) -> Step:
    refuter, elements, scope = Refuter(question.prober, steps), question.elements, question.scope(row)
    can_bind = all(name in bindable(*elements) for name, value in scope.required.items() if value)
    matches = can_bind and question.prober.holds(elements, scope, spans.at(tick))
    holds, reason = matches, ""
    if not question.is_plain:
        holds = question.listed(row, tick).height > 0 and (matches or is_grouped(question.query.select))
        reason = _of_modifiers(question, row, tick, steps.printer, holds, matches)
    below = refuter.prove(elements, scope, spans.at(tick)) if matches else refuter.refute(elements, scope, tick)
    when = f" {steps.when(spans.at(tick))}" * bool(question.clause)
    if (
        is_grouped(question.query.select)
        and not isinstance(question.clause, s.At)
        and not question.times & {*question.header}
    ):
        when = ""
    shown = f"The row {_values(row, steps.printer)} is {'' if holds else 'not '}an answer{when}."
    text = shown if row else f"The query {'holds' if holds else 'does not hold'}{when}."
    tree = Step("query", text, holds, steps.intervals(spans.at(tick)) * bool(when), reason, tuple(below))
    return tree if holds or not (can_bind and question.is_plain) else refuter.dated(tree, elements, scope, tick)


def _of_modifiers(question: Question, row: Binding, tick: int, printer: Printer, holds: bool, matches: bool) -> str:
    what = "Aggregates, HAVING, LIMIT, OFFSET and expressions over a row's times are not opened further."
    if holds or not matches:
        return f"{what} {'One solution behind the row is shown.' if matches else 'The pattern has no such solution.'}"
    keys = {name: value for name, value in row.items() if name in bindable(*question.elements)}
    others = question.listed(keys, tick).head(_SHOWN_ROWS)
    rows = "; ".join(_values(other, printer) for other in others.select(question.columns).rows(named=True))
    instead = f"the answer has {rows}" if rows else f"{printer.modifiers(question.query.select)} leaves the row out"
    return f"The pattern holds, but {instead}. {what}"


def _values(row: Binding, printer: Printer) -> str:
    return ", ".join(f"{name} = {printer.term(term)}" if term else f"{name} unbound" for name, term in row.items())


def _notes(question: Question, row: Binding, tick: int, steps: Steps) -> Iterator[str]:
    span, clause = question.span, question.clause
    is_asked = tick in question.record.ticks if isinstance(clause, s.AtEach) else span.start <= tick <= span.end
    if clause and not is_asked and (question.is_plain or isinstance(clause, s.At)):
        asked = "at the times that the data names" if isinstance(clause, s.AtEach) else steps.when((span,))
        yield f"The query itself asks for rows {asked}. This is what it would say AT {steps.time(tick)}."
    for term in row.values():
        if term and term[0] == "<" and not is_known(term, question.loaded):
            yield f"Neither the ontology nor the data has {steps.printer.term(term)}."


def _labels(model: Model, printer: Printer) -> dict[str, str]:
    """Those of the terms shown, where they say more than the name."""
    known = labels(model).filter(pl.col("term").is_in(list(printer.terms))).sort("term")
    return {
        printer.term(term): label
        for term, label in known.rows()
        if label.replace(" ", "").lower() != local_name(term).lower()
    }
