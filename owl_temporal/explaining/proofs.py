"""Why a pattern holds at some ticks: from each operator down to its operands, and from triples to their sources."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.errors import counted
from owl_temporal.explaining import evidence
from owl_temporal.explaining import spans as t
from owl_temporal.explaining.criteria import Elements, connected
from owl_temporal.explaining.explanation import Step
from owl_temporal.explaining.justification import MOST_TRIALS, Justifier
from owl_temporal.explaining.printing import is_choice, variable_text
from owl_temporal.explaining.probes import Binding, Prober, Scope
from owl_temporal.explaining.questions import elements_of, used_by
from owl_temporal.explaining.spans import RepeatsError, Spans
from owl_temporal.explaining.steps import Steps
from owl_temporal.explaining.witnesses import (
    active,
    covering,
    is_positive,
    is_summary,
    marked,
    open_variables,
    taken,
    witnesses,
)
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, bindable, certain, mentioned
from owl_temporal.timeline.ticks import INFINITY, Span
from owl_temporal.timeline.windows import Window

# More variables than this are not given values all at once, since their matches multiply.
_MOST_AT_ONCE = 3
NOT_OPENED = "It cannot be opened further"
SUMMARY = f"{NOT_OPENED}: with aggregates, HAVING, LIMIT or OFFSET, a row depends on all the solutions."
AHEAD = (s.Keyword.NEXT, s.Keyword.WEAK_NEXT, s.Keyword.ENDS)


class Prover:
    def __init__(self, prober: Prober, steps: Steps) -> None:
        self.prober, self.steps = prober, steps
        self._justifier = Justifier(prober, steps.sources)
        self._numbers = itertools.count(1)

    def refute(self, elements: Elements, scope: Scope, tick: int) -> list[Step]:
        raise NotImplementedError

    def window_of(self, element: s.Operator | s.Until) -> Window:
        keyword = element.keyword if isinstance(element, s.Operator) else s.Keyword.ONCE
        return self.prober.timing.window_of(p.Temporal(keyword, p.Pipeline(()), element.window, 1))

    def prove(self, elements: Elements, scope: Scope, spans: Spans) -> list[Step]:
        """The elements of a group, which holds at these ticks."""
        scope = scope.entering(elements)
        parts = connected(marked(elements, self._numbers), lambda name: not scope.is_fixed(name)) if spans else []
        return [step for part in parts for step in self._part(part, scope, spans)]

    def _part(self, elements: Elements, scope: Scope, spans: Spans) -> Iterator[Step]:
        names = open_variables(elements, scope)
        sure = names & certain(s.Group(elements))
        if len(sure) > _MOST_AT_ONCE:
            uses = Counter(name for element in elements for name in mentioned(element))
            hub = max(sorted(sure), key=uses.__getitem__)
            chosen = covering(self.prober, elements, scope, spans, frozenset([hub]))
            for (value,), part in chosen.items():
                yield from self.prove(elements, replace(scope, required={**scope.required, hub: value}), part)
            if not (spans := t.uncovered(chosen, spans)):
                return
        found = list(witnesses(self.prober, elements, scope, spans, names)) if names else [({}, spans)]
        for binding, part in found:
            yield from self._under(elements, _given(elements, scope, binding), part, names - binding.keys())
        if rest := t.without(spans, t.union(span for _, part in found for span in part)):
            yield self.steps.pattern(elements, scope, rest, f"{NOT_OPENED}: no one match of it could be singled out.")

    def _under(self, elements: Elements, scope: Scope, spans: Spans, unnamed: Names) -> Iterator[Step]:
        """Each variable of the group has its value, or is `unnamed`."""
        for part in connected([e for e in elements if not is_choice(e)], unnamed.__contains__):
            element = part[0]
            if len(part) == 1 and isinstance(element, s.Group):
                yield from self._under(element.elements, scope, spans, unnamed)
            elif len(part) == 1 and isinstance(element, s.Union | s.Optional | s.Graph):
                yield self._choice(element, scope, spans, unnamed)
            elif unnamed & mentioned(*part):
                yield from self._through_unnamed(tuple(active(part, scope.values)), scope, spans, unnamed)
            else:
                yield self._element(element, scope, spans)

    def _choice(self, element: s.Union | s.Optional | s.Graph, scope: Scope, spans: Spans, unnamed: Names) -> Step:
        if isinstance(element, s.Graph):
            graph = element.name.term if isinstance(element.name, s.Constant) else scope.values[element.name.name]
            steps = self._under(element.body.elements, replace(scope, graph=graph), spans, unnamed)
            return self.steps.pattern((element,), scope, spans, "", steps)
        if (body := taken(element, scope.values)) is None:
            return self.steps.pattern((element,), scope, spans, "No named terms match it, and none need to.")
        reason = f"By branch {element.branches.index(body) + 1}." if isinstance(element, s.Union) else ""
        return self.steps.pattern((element,), scope, spans, reason, self._under(body.elements, scope, spans, unnamed))

    def _through_unnamed(self, elements: Elements, scope: Scope, spans: Spans, unnamed: Names) -> Iterator[Step]:
        """What shares an unnamed individual is justified as a whole."""
        positive = tuple(filter(is_positive, elements))
        lost = unnamed - bindable(*positive)
        positive = tuple(e for e in positive if not (isinstance(e, s.Filter | s.Bind) and mentioned(e) & lost))
        if positive:
            names = sorted(name for name in unnamed & mentioned(*positive) if not name.startswith("_:."))
            which = f" ({', '.join(map(variable_text, names))})" * bool(names)
            yield self._leaf(positive, scope, spans, f"Through what the ontology only says exists{which}.")
        for element in (element for element in elements if element not in positive):
            yield self.steps.pattern((element,), scope, spans, f"{NOT_OPENED}: it is about an unnamed individual.")

    def _leaf(self, elements: Elements, scope: Scope, spans: Spans, reason: str = "") -> Step:
        found = self._justifier.justify(elements, scope.body(), spans)
        if found is None:
            return self.steps.pattern(elements, scope, spans, f"{NOT_OPENED}: its sources could not be singled out.")
        if not found.is_minimal:
            reason += f" Some of these may not be needed: the search stopped after {MOST_TRIALS} trials."
        return self.steps.pattern(elements, scope, spans, reason.strip(), self.steps.leaves(found, scope.graph))

    def _element(self, element: s.Pattern, scope: Scope, spans: Spans) -> Step:
        if isinstance(element, s.Triple | s.Closure):
            return self._leaf((element,), scope, spans)
        try:
            return self.steps.pattern((element,), scope, spans, *self._opened(element, scope, spans))
        except RepeatsError:
            if is_positive(element):
                return self._leaf((element,), scope, spans, "What it rests on repeats, so it is justified as a whole.")
            reason = f"{NOT_OPENED}: what it rests on repeats too often to be listed."
            return self.steps.pattern((element,), scope, spans, reason)

    def _opened(self, element: s.Pattern, scope: Scope, spans: Spans) -> tuple[str, list[Step]]:
        """The reason, and the steps below."""
        match element:
            case s.Operator(s.Keyword.NOT, body) | s.Filter(s.Operation("!", (s.Exists(body),))):
                return "What is inside does not follow.", self._absent(body, scope.body(), spans)
            case s.Operator():
                return self._operator(element, scope, spans)
            case s.Until():
                return self._until(element, scope, spans)
            case s.Minus():
                return "Nothing that it matches removes this row.", []
            case s.Select():
                if is_summary(element):
                    return SUMMARY, []
                return "", self.prove(elements_of(element), of_subquery(element, scope), spans)
        return "", self.tests(element, scope, spans)

    def tests(self, element: s.Pattern, scope: Scope, spans: Spans) -> list[Step]:
        """For each EXISTS in an expression, why it is true or false."""
        steps = []
        for exists in (part for part in s.walk(element, (s.Exists,)) if isinstance(part, s.Exists)):
            ticks = t.spans_of(evidence.within(self._table(exists.pattern, scope.body(), spans), spans))
            steps += self.prove(exists.pattern.elements, scope.body(), ticks)
            steps += self._absent(exists.pattern, scope.body(), t.without(spans, ticks))
        return steps

    def _absent(self, body: s.Group, scope: Scope, spans: Spans) -> list[Step]:
        """Over several ticks there is no one cause to show."""
        return self.refute(body.elements, scope, spans[0].start) if t.size(spans) == 1 else []

    def _table(self, body: s.Group, scope: Scope, spans: Spans) -> pl.DataFrame:
        table = t.table_of(())
        return self.prober.table(body.elements, scope.entering(body.elements), t.hull(spans)) if spans else table

    def _binding(self, body: s.Group, scope: Scope, spans: Spans) -> tuple[Scope, pl.DataFrame]:
        """An operand's scope and table. A value that nothing else is sure to give should come from the operand."""
        inner = scope.body()
        if loose := {name: value for name, value in scope.required.items() if name in bindable(body)}:
            outer = {name: value for name, value in inner.substituted.items() if name not in loose}
            strict = replace(inner, substituted=outer, required=loose)
            if (table := self._table(body, strict, spans)).height:
                return strict, table
        return inner, self._table(body, inner, spans)

    def _operator(self, element: s.Operator, scope: Scope, spans: Spans) -> tuple[str, list[Step]]:
        keyword, body, window = element.keyword, element.body, self.window_of(element)
        if keyword in (s.Keyword.STARTS, s.Keyword.ENDS):
            beside = t.moved(spans, 1 if keyword in AHEAD else -1)
            steps = self.prove(body.elements, self._binding(body, scope, spans)[0], spans)
            reason = f"What is inside holds then, and not {self.steps.when(beside)}."
            return reason, steps + self._absent(body, scope.body(), beside)
        if element.at_least == 0:
            return "AT LEAST 0 asks for nothing.", []
        reason = ""
        if keyword in (s.Keyword.WEAK_NEXT, s.Keyword.WEAK_PREVIOUS):
            first, last = self.steps.record.span
            edge = Span(last, INFINITY) if keyword in AHEAD else Span(-INFINITY, first)
            if t.common(spans, (edge,)):
                reason = f"It asks for nothing {self.steps.when((edge,))}, where the record ends."
            spans = t.without(spans, (edge,))
        looked_at = t.windows(window, spans)
        if not looked_at:
            return reason or "Its window is empty.", []
        inner, table = self._binding(body, scope, looked_at)
        if element.window is None:
            ticks = looked_at
        elif keyword in (s.Keyword.ALWAYS, s.Keyword.HISTORICALLY):
            ticks = t.spans_of(evidence.within(table, looked_at))
            reason = f"What is inside holds throughout the window, {self.steps.when(ticks)}."
        else:
            ticks = evidence.of_some(table, element.at_least, window, spans, element.window.ahead)
            enough = f", which makes {counted(element.at_least, 'tick')}" * (element.at_least > 1 == t.size(spans))
            reason = (
                f"The window is {self.steps.when(looked_at)}. What is inside holds {self.steps.when(ticks)}{enough}."
            )
        return reason, self.prove(body.elements, inner, ticks)

    def _until(self, element: s.Until, scope: Scope, spans: Spans) -> tuple[str, list[Step]]:
        window, ahead = self.window_of(element), element.window.ahead
        looked_at = t.windows(window, spans)
        inner, goal = self._binding(element.goal, scope, looked_at)
        holding = self._table(element.holding, scope.body(), t.union([*spans, *looked_at]))
        left, right = evidence.of_until(holding, goal, window, spans, ahead)
        reason = f"The right side holds {self.steps.when(right)}"
        reason += f", and the left {self.steps.when(left)}." if left else ", so the left need not."
        steps = self.prove(element.holding.elements, scope.body(), left)
        return reason, steps + self.prove(element.goal.elements, inner, right)


def _given(elements: Elements, scope: Scope, binding: Binding) -> Scope:
    """With a witness's values. Those that no element is sure to bind are `required` of the operators that can."""
    values = {**scope.required, **binding}
    sure = certain(s.Group(tuple(active(elements, values))))
    loose = {name: value for name, value in values.items() if value and name not in sure}
    known = {name: value for name, value in values.items() if name not in loose}
    return replace(scope, known={**scope.known, **known}, required=loose)


def of_subquery(select: s.Select, scope: Scope) -> Scope:
    values = {name: value for name, value in scope.values.items() if value and name in mentioned(select)}
    loose = {name: value for name, value in scope.required.items() if name in mentioned(select)}
    return Scope(around=values, required=loose, named=used_by(select), graph=scope.graph)
