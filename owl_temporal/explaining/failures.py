"""Why a pattern does not hold at a tick: the criteria that fail, each opened as far as it goes."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from owl_temporal.answering.scheduling import StandIn, schedule
from owl_temporal.errors import LimitError, QuerySyntaxError, counted, listed
from owl_temporal.explaining import evidence
from owl_temporal.explaining import spans as t
from owl_temporal.explaining.criteria import Elements, connected
from owl_temporal.explaining.explanation import Step
from owl_temporal.explaining.printing import variable_text
from owl_temporal.explaining.probes import Scope
from owl_temporal.explaining.proofs import AHEAD, NOT_OPENED, SUMMARY, Prover, of_subquery
from owl_temporal.explaining.questions import elements_of
from owl_temporal.explaining.spans import at
from owl_temporal.explaining.witnesses import is_summary
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, bindable, mentioned
from owl_temporal.terms import RDF
from owl_temporal.timeline import periodic
from owl_temporal.timeline.tables import clip
from owl_temporal.timeline.ticks import ALL_TIME, INFINITY, Span

_SHOWN_MATCHES = 3
_NO_ONE_VALUE = "Its parts hold where they must, but not with the same values throughout."
_Opened = tuple[str, list[Step]]


class Refuter(Prover):
    def refute(self, elements: Elements, scope: Scope, tick: int) -> list[Step]:
        """The elements of a group, which does not hold at the tick. Those that do hold are only listed."""
        scope, steps = scope.entering(elements), []
        for part in connected(elements, lambda name: not scope.is_fixed(name)):
            if self._holds(part, scope, tick):
                steps.append(self.steps.pattern(part, scope, at(tick)))
            elif len(part) == 1:
                steps.append(self._failing(part[0], scope, tick))
            else:
                steps.append(self._failure(part, scope, tick, self._joined(part, scope, tick)))
        for name, value in scope.required.items():
            if value and name not in bindable(*elements):
                text = f"{name} = {self.steps.printer.term(value)}"
                steps.append(Step("pattern", text, False, reason=f"Nothing here binds {name}."))
        return steps

    def _holds(self, elements: Elements, scope: Scope, tick: int) -> bool:
        return self.prober.holds(elements, scope, at(tick))

    def _failing(self, element: s.Pattern, scope: Scope, tick: int) -> Step:
        return self._failure((element,), scope, tick, self._cause(element, scope, tick))

    def _failure(self, elements: Elements, scope: Scope, tick: int, opened: _Opened) -> Step:
        step = replace(self.steps.pattern(elements, scope, at(tick), *opened), holds=False)
        is_timeless = all(isinstance(e, s.Values | s.Filter | s.Bind) for e in elements) and not opened[1]
        return step if is_timeless else self.dated(step, elements, scope, tick)

    def dated(self, step: Step, elements: Elements, scope: Scope, tick: int) -> Step:
        """With when it last held, and when it next holds."""
        if not self.steps.record.has_times:
            return step
        try:
            table = self.prober.table(elements, scope, ALL_TIME)
        except LimitError:
            return replace(step, reason=f"{step.reason} When it last held lies past a limit.".strip())
        before = t.nearest(evidence.within(table, (Span(-INFINITY, tick - 1),)), 1, ahead=False)
        after = t.nearest(evidence.within(table, (Span(tick + 1, INFINITY),)), 1, ahead=True)
        last, next_ = (self.steps.time(spans[0].start) if spans else None for spans in (before, after))
        said = f"It last held at {last}" if before else "It never held before" if after else "It never holds"
        said += f", and next holds at {next_}." if after else "."
        return replace(step, reason=f"{step.reason} {said}".strip(), last_held=last, next_holds=next_)

    def _joined(self, elements: Elements, scope: Scope, tick: int) -> _Opened:
        """Elements that share variables: the first that no match of those before it meets."""
        filters = [element for element in elements if isinstance(element, s.Filter)]
        others = [element for element in elements if not isinstance(element, s.Filter)]
        fixed = frozenset(filter(scope.is_fixed, mentioned(*elements)))
        order = (*(item for item in schedule(others, fixed) if not isinstance(item, StandIn)), *filters)

        def up_to(length: int) -> Scope:
            later = bindable(*order[length:])
            kept = {n: v for n, v in scope.required.items() if n not in later and n in bindable(*order[:length])}
            return replace(scope, required=kept, named=scope.named | scope.required.keys())

        try:
            length = next((n for n in range(len(order) - 1) if not self._holds(order[: n + 1], up_to(n + 1), tick)), -1)
            before, element = order[:length], order[length]
            if not before:
                return "", [self._failing(element, up_to(1), tick)]
            shared = mentioned(element) & bindable(*before) - fixed
            matches = self._matches(before, up_to(len(before)), tick, shared)
        except QuerySyntaxError:
            return f"{NOT_OPENED}: its parts need each other's variables.", []
        steps = []
        for binding in matches.head(_SHOWN_MATCHES).rows(named=True) if shared else [{}]:
            rest = {name: value for name, value in up_to(len(before) + 1).required.items() if not binding.get(name)}
            inner = replace(scope, known={**scope.known, **binding}, required=rest)
            if not self._holds((element,), inner, tick):
                earlier = up_to(len(before))
                steps += self.prove(before, replace(earlier, required={**earlier.required, **binding}), at(tick))
                steps.append(self._failing(element, inner, tick))
        reason = "Part of it matches, but no match meets the rest."
        if matches.height > _SHOWN_MATCHES:
            reason += f" Of {counted(matches.height, 'match', 'matches')}, {_SHOWN_MATCHES} are shown."
        return (reason, steps) if steps else (reason, self.prove(before, up_to(len(before)), at(tick)))

    def _matches(self, elements: Elements, scope: Scope, tick: int, names: Names) -> pl.DataFrame:
        table = self.prober.table(elements, scope, Span(tick, tick), names)
        return table.select(sorted(names)).cast(pl.String).sort(pl.all()) if names else pl.DataFrame()

    def _cause(self, element: s.Pattern, scope: Scope, tick: int) -> _Opened:
        match element:
            case s.Triple() | s.Closure():
                return "The graph does not state it." if scope.graph else self._unfounded(element, scope, tick), []
            case s.Operator(s.Keyword.NOT, body) | s.Filter(s.Operation("!", (s.Exists(body),))):
                return "What is inside holds.", self.prove(body.elements, scope.body(), at(tick))
            case s.Operator():
                return self._of_operator(element, scope, tick)
            case s.Until():
                return self._of_until(element, scope, tick)
            case s.Minus(body):
                return "It removes this row.", self.prove(body.elements, scope.nested(), at(tick))
            case s.Group(elements):
                return "", self.refute(elements, scope.nested(), tick)
            case s.Union(branches):
                return "No branch gives this row.", [self._failing(branch, scope, tick) for branch in branches]
            case s.Graph(name, body):
                graph = name.term if isinstance(name, s.Constant) else scope.values.get(name.name)
                if not (graph and self._holds((s.Graph(name, s.Group()),), scope, tick)):
                    return "No such graph holds then." if graph else "No graph that holds then states it.", []
                inner = replace(scope.nested(), graph=graph)
                return "", self.refute(body.elements, inner, tick)
            case s.Select():
                if is_summary(element):
                    return SUMMARY, []
                return "", self.refute(elements_of(element), of_subquery(element, scope), tick)
            case s.Optional(body):
                seeing = replace(scope.body(), substituted={**scope.substituted, **scope.known})
                if self._holds(body.elements, seeing, tick):
                    return self._other_values(element, scope, tick), self.prove(body.elements, seeing, at(tick))
                return "It has no match, and so binds nothing.", self.refute(body.elements, seeing, tick)
            case s.Values():
                return "It lists no such row.", []
        reason = (
            "It is false, or its values cannot be compared."
            if isinstance(element, s.Filter)
            else self._other_values(element, scope, tick)
        )
        return reason, self.tests(element, scope, at(tick))

    def _unfounded(self, element: s.Triple | s.Closure, scope: Scope, tick: int) -> str:
        """For a class, with those that the individual is stated to have."""
        said = "It does not follow from the facts."
        if not isinstance(element, s.Triple) or element.predicate != s.Constant(RDF.type):
            return said
        subject = element.subject
        if term := subject.term if isinstance(subject, s.Constant) else scope.values.get(subject.name):
            stated = clip(self.steps.sources.stated(term, RDF.type, None), Span(tick, tick))
            if classes := sorted(set(stated["?o"])):
                name, *names = map(self.steps.printer.term, (term, *classes))
                said = f"It does not follow from the facts, where {name} is recorded as {listed(names)}."
        return said

    def _other_values(self, element: s.Pattern, scope: Scope, tick: int) -> str:
        """What an element binds in place of the values that the row has."""
        names = bindable(element) & scope.required.keys()
        matches = self._matches((element,), replace(scope, required={}), tick, names)
        rows = matches.head(_SHOWN_MATCHES).rows(named=True)
        shown = "; ".join(", ".join(self._values(row)) for row in rows) + "; …" * (matches.height > _SHOWN_MATCHES)
        return f"It gives other values: {shown}." if rows else "It gives other values."

    def _values(self, row: dict[str, str | None]) -> Iterator[str]:
        for name, value in row.items():
            yield f"{variable_text(name)} = {self.steps.printer.term(value)}" if value else f"{name} unbound"

    def _of_operator(self, element: s.Operator, scope: Scope, tick: int) -> _Opened:
        keyword, body, inner = element.keyword, element.body.elements, scope.body()
        ahead = element.window.ahead if element.window else keyword in AHEAD
        window = t.windows(self.window_of(element), at(tick))
        if not window:
            return "Its window is empty.", []
        if keyword in (s.Keyword.STARTS, s.Keyword.ENDS):
            if not self._holds(body, inner, tick):
                return "What is inside does not hold then.", self.refute(body, inner, tick)
            return f"What is inside holds {self.steps.when(window)} too.", self.prove(body, inner, window)
        table = evidence.within(self.prober.table(body, inner, t.hull(window)), window)
        gap = t.nearest(t.missing(window, table), 1, ahead)
        cause = self.refute(body, inner, gap[0].start) if gap else []
        if element.window is None:
            return (f"What is inside does not hold {self.steps.when(gap)}." if gap else _NO_ONE_VALUE), cause
        said = f"The window is {self.steps.when(window)}."
        if keyword in (s.Keyword.ALWAYS, s.Keyword.HISTORICALLY):
            gaps = gap if periodic.periods(table) else t.without(window, t.spans_of(table))
            return f"{said} {f'What is inside does not hold {self.steps.when(gaps)}.' if gap else _NO_ONE_VALUE}", cause
        if table.is_empty():
            return f"{said} What is inside holds at no time in it.", cause
        ticks = self._nearest(table, element.at_least, ahead)
        if not ticks or t.size(ticks) >= element.at_least:
            return f"{said} What is inside does not hold at enough ticks with the same values.", []
        reason = (
            f"{said} What is inside holds at only {counted(t.size(ticks), 'tick')} of it: {self.steps.when(ticks)}."
        )
        return reason, self.prove(body, inner, ticks)

    @staticmethod
    def _nearest(table: pl.DataFrame, number: int, ahead: bool) -> t.Spans:
        try:
            return t.nearest(table, number, ahead)
        except t.RepeatsError:
            return ()

    def _of_until(self, element: s.Until, scope: Scope, tick: int) -> _Opened:
        ahead, inner = element.window.ahead, scope.body()
        holding, goal = element.holding.elements, element.goal.elements
        window = t.windows(self.window_of(element), at(tick))
        if not window:
            return "Its window is empty.", []
        said = f"The window is {self.steps.when(window)}."
        reached = t.nearest(evidence.within(self.prober.table(goal, inner, t.hull(window)), window), 1, ahead)
        if not reached:
            first = window[0].start if ahead else window[-1].end
            return f"{said} The right side holds at no time in it.", self.refute(goal, inner, first)
        shared = frozenset(n for n in mentioned(element.holding) & bindable(element.goal) if not inner.is_fixed(n))
        for binding in self._matches(goal, inner, reached[0].start, shared).head(1).rows(named=True):
            inner = replace(inner, substituted={**inner.substituted, **binding})
        needed = t.union([evidence.between(at(tick), reached, ahead)])
        gap = needed and t.nearest(t.missing(needed, self.prober.table(holding, inner, needed[0])), 1, ahead)
        if not gap:
            return f"{said} {_NO_ONE_VALUE}", []
        said += f" The right side holds {self.steps.when(reached)}, but the left does not {self.steps.when(gap)}."
        return said, self.prove(goal, inner, reached) + self.refute(holding, inner, gap[0].start)
