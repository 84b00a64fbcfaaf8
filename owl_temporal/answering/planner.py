"""From patterns to plans: who sees which variable, and which columns each step must keep."""

import datetime
import itertools
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from owl_temporal.answering import plan as p
from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.scheduling import ATOMS, StandIn, schedule
from owl_temporal.errors import warn
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.functions import CASTS, VOLATILE
from owl_temporal.sparql.scopes import Names, bindable, certain, in_operators, mentioned, occurrences
from owl_temporal.terms import OWL, RDF, XSD, literal

NOTHING: Names = frozenset()
ANY_TRIPLE = s.Triple(s.Variable("?s"), s.Variable("?p"), s.Variable("?o"))
ANY_INDIVIDUAL = s.Triple(s.Variable("?s"), s.Constant(RDF.type), s.Constant(OWL.Thing))


@dataclass(frozen=True)
class Scope:
    """The outer bindings, by the key column that carries each.

    Inside an operator's body or an EXISTS they are `substituted`. Elsewhere they are `ambient`: SPARQL hides
    them, and they only pass through to the operators within.
    """

    substituted: Mapping[str, str] = field(default_factory=dict)
    ambient: Mapping[str, str] = field(default_factory=dict)
    certain: Names = NOTHING
    graph: str | None = None


@dataclass
class Stage:
    """A pipeline under construction, with the variables that its rows can have and are sure to have."""

    scope: Scope
    have: Names
    certain: Names
    steps: list[p.Step] = field(default_factory=list)

    @classmethod
    def start(cls, scope: Scope) -> "Stage":
        return cls(scope, frozenset(scope.substituted), scope.certain)

    def pipeline(self) -> p.Pipeline:
        return p.Pipeline(tuple(self.steps), tuple(self.scope.substituted.items()), self.scope.certain)


def is_volatile(node: object) -> bool:
    return any(isinstance(part, s.Call) and part.function in VOLATILE for part in s.walk(node))


class PatternPlanner:
    """Throughout, `outside` are the variables that occur outside a pattern, and `keep` those its rows must have."""

    def __init__(self, source: s.Source, existentials: Existentials) -> None:
        self.source = source
        self.existentials = existentials
        self.open = NOTHING
        self._numbers = itertools.count(1)
        self._now = s.Constant(literal(datetime.datetime.now(datetime.UTC).isoformat(), XSD.dateTime))

    def subquery(self, select: s.Select, scope: Scope, bag: bool) -> p.Pipeline:
        raise NotImplementedError

    def fresh(self, what: str) -> s.Variable:
        return s.Variable(f"_:{what} {next(self._numbers)}")

    def group(self, group: s.Group, scope: Scope, outside: Names, keep: Names, bag: bool) -> Stage:
        stage = Stage.start(scope)
        bag = bag or is_volatile(group)
        uses = [(element, mentioned(element)) for element in group.elements]
        filters = [element for element in group.elements if isinstance(element, s.Filter)]
        order = list(schedule([e for e in group.elements if not isinstance(e, s.Filter)], stage.certain))
        later = [keep | mentioned(*filters)]
        for item in reversed(order):
            later.append(later[-1] | mentioned(item))
        later.pop()

        def elsewhere(element: object) -> Names:
            return outside.union(scope.substituted, *(names for other, names in uses if other is not element))

        def apply(filters_due: list[s.Filter]) -> None:
            for filter_ in filters_due:
                filters.remove(filter_)
                self._filter(filter_.condition, stage, elsewhere(filter_))

        for is_atom, run in itertools.groupby(order, lambda item: isinstance(item, ATOMS)):
            items = [(item, later.pop()) for item in run]
            if is_atom:
                self._match([item for item, _ in items], stage, p.Keep(items[-1][1], bag))
            else:
                for item, needed_later in items:
                    self._element(item, stage, elsewhere(item), p.Keep(needed_later, bag))
            apply([f for f in filters if mentioned(f) <= stage.certain and not is_volatile(f)])
        apply(list(filters))
        stage.steps.append(p.Keep(keep, bag))
        return stage

    def _filter(self, condition: s.Expression, stage: Stage, outside: Names) -> None:
        match condition:
            case (s.Exists() as exists) | s.Operation("!", (s.Exists() as exists,)):
                parameters, scope = self._enter(exists, stage)
                plan = self.group(exists.pattern, scope, outside, NOTHING, bag=False).pipeline()
                merged = replace(plan, steps=(*plan.steps, p.Keep(NOTHING, bag=False)))
                stage.steps.append(p.Nested(p.How.JOIN if exists is condition else p.How.NOT, parameters, merged))
            case _:
                condition = self.expression(condition, stage, outside)
                stage.steps.append(p.Filter(condition))

    def _match(self, atoms: list[s.Pattern | StandIn], stage: Stage, keep: p.Keep) -> None:
        graph = stage.scope.graph
        triples = [atom for atom in atoms if isinstance(atom, s.Triple)]
        anchors = stage.scope.certain | mentioned(*(term for t in triples for term in (t.subject, t.object)))
        sources: list[p.Source] = []
        for atom in atoms:
            assert isinstance(atom, ATOMS)
            if isinstance(atom, s.Closure):
                sources.append(self._path(atom, graph, anchors))
            else:
                sources.append(
                    p.Scan(atom, graph, self.open & mentioned(atom.subject, atom.object))
                    if isinstance(atom, s.Triple) and not graph
                    else p.Scan(atom, graph)
                    if isinstance(atom, s.Triple)
                    else atom
                )
            stage.have |= bindable(atom)
            stage.certain |= certain(atom)
        stage.steps.append(p.Match(tuple(sources), keep))

    def _path(self, closure: s.Closure, graph: str | None, anchors: Names) -> p.Path:
        ends = mentioned(s.STEP_FROM, s.STEP_TO)
        outer = self.open
        is_open = closure in self.existentials.open_paths or s.STEP_FROM.name in outer
        self.open = mentioned(closure.step) if is_open else NOTHING
        step = self.group(closure.step, Scope(graph=graph), ends, ends, bag=False).pipeline()
        self.open = outer
        anchored = any(isinstance(t, s.Constant) or t.name in anchors for t in (closure.subject, closure.object))
        nodes = (p.Scan(ANY_TRIPLE, graph),) if graph else (p.Scan(ANY_TRIPLE), p.Scan(ANY_INDIVIDUAL))
        needs_nodes = closure.repeat != "+" and not anchored
        return p.Path(closure.subject, step, closure.repeat, closure.object, graph, nodes if needs_nodes else (), outer)

    def _element(self, element: s.Pattern | StandIn, stage: Stage, outside: Names, keep: p.Keep) -> None:
        if isinstance(element, StandIn):
            element = element.pattern
            plan = self.group(element, Scope(graph=stage.scope.graph), certain(element), certain(element), bag=False)
            stage.steps.append(p.Nested(p.How.JOIN, self._graph_parameter(stage), plan.pipeline()))
        elif isinstance(element, s.Bind):
            self.extend(element, stage, outside)
        elif isinstance(element, s.Operator | s.Until):
            stage.steps.append(self._operator(element, stage, outside, keep.columns))
        elif isinstance(element, s.Select):
            plan_ = self.subquery(element, Scope(graph=stage.scope.graph), keep.bag)
            stage.steps.append(p.Nested(p.How.JOIN, self._graph_parameter(stage), plan_))
        else:
            stage.steps.append(self._nested(element, stage, outside, keep))
        stage.have |= bindable(element)
        stage.certain |= certain(element)
        stage.steps.append(keep)

    def _nested(self, element: s.Pattern, stage: Stage, outside: Names, keep: p.Keep) -> p.Nested:
        parameters, scope = self._enter(element, stage)
        wanted = keep.columns | stage.have

        def plan(group: s.Group, outside: Names = outside, wanted: Names = wanted, bag: bool = keep.bag) -> p.Pipeline:
            return self.group(group, scope, outside, wanted & mentioned(group), bag).pipeline()

        match element:
            case s.Group():
                return p.Nested(p.How.JOIN, parameters, plan(element))
            case s.Union(branches):
                uses = Counter(name for branch in branches for name in mentioned(branch))
                shared = outside.union(name for name, number in uses.items() if number > 1)
                plans = (plan(branch, shared) for branch in branches)
                return p.Nested(p.How.JOIN, parameters, p.Union(tuple(plans)))
            case s.Minus(body):
                return p.Nested(p.How.MINUS, parameters, plan(body, wanted=stage.have, bag=False))
            case s.Graph(name, body):
                inner = Stage.start(replace(scope, graph=(column := f"#{next(self._numbers)}graph")))
                inner.have, inner.certain = inner.have | mentioned(name), inner.certain | mentioned(name)
                inner.steps.append(p.Match((p.Graphs(name, column),), p.Keep(inner.have | {column}, bag=True)))
                self._element(body, inner, outside | mentioned(name), p.Keep(wanted, keep.bag))
                return p.Nested(p.How.JOIN, parameters, inner.pipeline())
        assert isinstance(element, s.Optional)
        # The filters of an OPTIONAL see both sides (section 18.2.2.6).
        filters = [part for part in element.body.elements if isinstance(part, s.Filter)]
        body = s.Group(tuple(part for part in element.body.elements if not isinstance(part, s.Filter)))
        both = Stage(stage.scope, stage.have | bindable(body), stage.certain | certain(body))
        for filter_ in filters:
            others = mentioned(*(part for part in element.body.elements if part is not filter_))
            self._filter(filter_.condition, both, outside | others)
        used = mentioned(*filters)
        return p.Nested(p.How.OPTIONAL, parameters, plan(body, outside | used, wanted | used), tuple(both.steps))

    def _operator(self, element: s.Operator | s.Until, stage: Stage, outside: Names, needed_later: Names) -> p.Nested:
        parameters, scope = self._enter(element, stage)
        exported = (needed_later | stage.have) & outside & bindable(element) - stage.certain
        if isinstance(element, s.Until):
            shared = mentioned(element.holding)
            goal = self.group(element.goal, scope, outside | shared, exported | shared, bag=False)
            inner_parameters, inner = self._enter(s.Operator(s.Keyword.NOT, element.holding), goal)
            outside |= mentioned(element.goal)
            self._require_bound(element.holding, inner, outside, f"the left side of {element.keyword}")
            holding = self.group(element.holding, inner, outside, NOTHING, bag=False).pipeline()
            until = p.Until(holding, inner_parameters, goal.pipeline(), element.window, p.Keep(exported, bag=False))
            return p.Nested(p.How.JOIN, parameters, until)
        if not element.binds:
            self._require_bound(element.body, scope, outside, element.keyword + self._why_unbinding(element))
        body = self.group(element.body, scope, outside, exported, bag=False).pipeline()
        if element.keyword is s.Keyword.NOT:
            return p.Nested(p.How.NOT, parameters, body)
        return p.Nested(p.How.JOIN, parameters, p.Temporal(element.keyword, body, element.window, element.at_least))

    @staticmethod
    def _why_unbinding(operator: s.Operator) -> str:
        if operator.at_least == 0:
            return " with AT LEAST 0"
        return " with a window that can be empty" if operator.window else ""

    def _require_bound(self, body: s.Group, scope: Scope, outside: Names, operator: str) -> None:
        for variable in occurrences(body):
            if variable.name in outside and variable.name not in scope.substituted:
                raise self.source.error(
                    variable.position,
                    f"{variable.name} is also used outside {operator}, which binds nothing, and no pattern around it "
                    f"binds {variable.name}. Add one, such as {variable.name} a owl:Thing, or use another name here.",
                )

    def _enter(self, node: object, stage: Stage) -> tuple[tuple[p.Parameter, ...], Scope]:
        """The parameters that a nested pattern gets from a stage, and its scope."""
        outer, number = stage.scope, next(self._numbers)
        parameters = list(self._graph_parameter(stage))

        def carry(names: Names, mark: str, own: bool, ambient: bool) -> dict[str, str]:
            keys = {}
            for name in sorted(names):
                sources = [name] if name in stage.have else []
                sources = sources if own else [outer.substituted[name]] if name in outer.substituted else []
                if ambient and name in outer.ambient and name not in stage.certain:
                    sources.append(outer.ambient[name])
                if sources:
                    keys[name] = f"#{number}{mark}{name}"
                    parameters.append(p.Parameter(keys[name], tuple(sources)))
            return keys

        is_operator = isinstance(node, s.Operator | s.Until)
        is_body = is_operator or isinstance(node, s.Exists)
        substituted = carry(mentioned(node), "", own=is_body, ambient=is_operator)
        sure = (stage.certain if is_body else outer.certain).intersection(substituted)
        passed_on = {} if is_operator else carry(in_operators(node) - sure, "~", own=True, ambient=True)
        return tuple(parameters), Scope(substituted, passed_on, sure, outer.graph)

    @staticmethod
    def _graph_parameter(stage: Stage) -> tuple[p.Parameter, ...]:
        graph = stage.scope.graph
        return (p.Parameter(graph, (graph,)),) if graph else ()

    def extend(self, bind: s.Bind, stage: Stage, outside: Names) -> None:
        expression = self.expression(bind.expression, stage, outside | mentioned(bind.variable))
        earlier = stage.steps[-1] if stage.steps else None
        bindings = (s.Bind(expression, bind.variable),)
        if isinstance(earlier, p.Extend):
            # One step for a run of them, so that BNODE("a") is one node within a solution.
            stage.steps[-1] = p.Extend(earlier.bindings + bindings, earlier.open | self.open)
        else:
            stage.steps.append(p.Extend(bindings, self.open))
        stage.have |= mentioned(bind.variable)

    def expression(self, expression: s.Expression, stage: Stage, outside: Names) -> s.Expression:
        """The expression as the store can evaluate it: each EXISTS becomes a step that fills a column."""

        def each(parts: tuple[s.Expression, ...]) -> tuple[s.Expression, ...]:
            if not any(isinstance(part, s.Exists) for part in s.walk(expression, (s.Exists,))):
                return tuple(self.expression(part, stage, outside) for part in parts)
            return tuple(
                self.expression(part, stage, outside | mentioned(*parts[:i], *parts[i + 1 :]))
                for i, part in enumerate(parts)
            )

        match expression:
            case s.Exists(pattern):
                parameters, scope = self._enter(expression, stage)
                mark = self.fresh("exists")
                plan = self.group(pattern, scope, outside, NOTHING, bag=False).pipeline()
                stage.steps.append(p.Nested(p.How.EXISTS, parameters, plan, mark=mark.name))
                return mark
            case s.Operation(symbol, operands):
                return s.Operation(symbol, each(operands))
            case s.Call("NOW"):
                return self._now
            case s.Call(function, arguments) if function[0] == "<" and (function not in CASTS or len(arguments) != 1):
                cause = f"The function {function} is not known with these arguments, so its value is always an error."
                warn(str(self.source.error(expression.position, cause)))
                return s.Call("COALESCE", ())
            case s.Call(function, arguments):
                return s.Call(function, each(arguments))
        return expression
