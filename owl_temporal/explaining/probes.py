"""Asks the engine when a part of a query holds, under the bindings that it has there."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.answer import scans_of
from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.evaluation import Evaluator
from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.model import Model
from owl_temporal.answering.modifiers import plan_query
from owl_temporal.answering.sampling import Sampling
from owl_temporal.answering.timing import Timing
from owl_temporal.explaining.criteria import Elements, variables
from owl_temporal.explaining.spans import Spans, hull, missing
from owl_temporal.facts.fetch import Fetch
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, bindable, certain, mentioned
from owl_temporal.timeline import periodic
from owl_temporal.timeline.folding import Fold
from owl_temporal.timeline.tables import clip, merge, throughout
from owl_temporal.timeline.ticks import ALL_TIME, END, START, Span

# None is a variable that is known to be unbound.
Binding = Mapping[str, str | None]

_NOW = s.Window(s.Distance(0), s.Distance(0), ahead=False)
_ALL_TIME = s.During(s.Time(s.Edge.OPEN), s.Time(s.Edge.OPEN))
_FLAT = (s.Triple, s.Closure, s.Values, s.Filter, s.Operator, s.Until)


@dataclass(frozen=True)
class Scope:
    """What is known of a group's variables. SPARQL shows a group different things, depending on where they are from."""

    substituted: Binding = field(default_factory=dict)  # From outside an operator or an EXISTS: all of it sees them.
    around: Binding = field(default_factory=dict)  # From the groups around: only the operators within see them.
    known: Binding = field(default_factory=dict)  # The group is sure to bind them itself, to these values.
    required: Binding = field(default_factory=dict)  # Only the solutions with just these values count.
    named: Names = frozenset()  # The selected variables, which no unnamed individual matches.
    graph: str | None = None

    @property
    def values(self) -> dict[str, str | None]:
        return {**self.substituted, **self.around, **self.known, **self.required}

    def is_fixed(self, name: str) -> bool:
        """Whether every element of the group sees one value, so that sharing it ties no two together."""
        return bool(self.substituted.get(name) or self.known.get(name))

    def entering(self, elements: Elements) -> "Scope":
        """A value can be given to a group beforehand unless an element must not see it, or may fail to bind it."""
        sure: Names = frozenset()
        hidden: Names = frozenset()
        for element in elements:
            if isinstance(element, s.Optional | s.Minus | s.Bind):
                hidden |= mentioned(element) - sure
            sure |= certain(element)
        known = {n: value for n, value in {**self.around, **self.required}.items() if value and n in sure - hidden}
        around, required = ({n: v for n, v in some.items() if n not in known} for some in (self.around, self.required))
        return replace(self, around=around, known={**self.known, **known}, required=required)

    def nested(self) -> "Scope":
        """That of a group within this one."""
        return replace(self, around={**self.around, **self.known}, known={})

    def body(self) -> "Scope":
        """That of the body of an operator or an EXISTS."""
        return Scope(self.values, named=self.named, graph=self.graph)


class _InTicks(Timing):
    def apply(
        self, table: pl.DataFrame, step: p.When, span: Span, codes: pl.DataType, fold: Fold | None
    ) -> pl.DataFrame:
        """The rows stay where they are in time, and what repeats is not listed."""
        return periodic.tidy(clip(fold.extend(table) if fold else merge(clip(table, span)), span))


class Prober:
    def __init__(self, query: s.Query, model: Model) -> None:
        self.query, self.model = query, model
        self.timing = _InTicks(model.facts.record, query.source, unit_is_set=True)

    def table(self, elements: Elements, scope: Scope, span: Span, wanted: Names = frozenset()) -> pl.DataFrame:
        """The periodic table of the wanted variables, which then stand for named terms."""
        plan, derivation = self._plan(elements, scope, wanted)
        sampling = None
        if rhythm := derivation.rhythm:
            sampling = Sampling(plan, _ALL_TIME, span, self.timing, rhythm)
            derivation.ticks = sampling.ticks
        evaluator = Evaluator(derivation, self.timing, self.query.base, sampling)
        table = evaluator.evaluate(plan, throughout(ALL_TIME), span)
        required = {name: value for name, value in scope.required.items() if name in bindable(*elements)}
        unbound = (wanted | required.keys()) - set(table.columns)
        table = table.with_columns(pl.lit(None, pl.String).alias(name) for name in unbound)
        table = table.filter(True, *(pl.col(n).cast(pl.String).eq_missing(value) for n, value in required.items()))
        times = [name for name in (START, END, *periodic.BEAT) if name in table.columns]
        return periodic.merge(
            table.select(*wanted, *times).cast(dict.fromkeys(wanted, self.model.facts.codes)), sorted(wanted)
        )

    def holds(self, elements: Elements, scope: Scope, spans: Spans) -> bool:
        """Whether at each of these ticks."""
        return missing(spans, self.table(elements, scope, hull(spans))).is_empty()

    def fetches(self, elements: Elements, scope: Scope) -> list[Fetch]:
        """The facts that can matter."""
        plan, derivation = self._plan(elements, scope, frozenset())
        return list(dict.fromkeys(fetch for scan in scans_of(plan) for fetch in derivation.fetches(scan)))

    def _plan(self, elements: Elements, scope: Scope, wanted: Names) -> tuple[p.Pipeline, Derivation]:
        where = _placed(elements, scope)
        given = {name for name, value in scope.values.items() if value}
        selected = (wanted | scope.named | scope.required.keys() | given) & bindable(where)
        query = replace(self.query, form=s.Form.ASK, select=s.Select(where, variables(selected), time=s.AtAny()))
        existentials = Existentials(self.model.schema.reasoner)
        plan = plan_query(query, True, existentials)
        plan = replace(plan, steps=tuple(step for step in plan.steps if not isinstance(step, p.Arrange)))
        return plan, Derivation(self.model, scans_of(plan), existentials)


def _placed(elements: Elements, scope: Scope) -> s.Group:
    """A pattern in which the elements see what they do in the query."""
    names = mentioned(*elements)

    def values(binding: Binding) -> list[s.Values]:
        given = variables(names.intersection(binding))
        return [s.Values(given, (tuple(binding[variable.name] for variable in given),))] * bool(given)

    is_flat = all(isinstance(element, _FLAT) for element in elements)
    group = s.Group((*values({**scope.substituted, **scope.known} if is_flat else scope.known), *elements))
    if values(scope.around):
        group = s.Group((group, *values(scope.around)))
    if scope.graph:
        group = s.Group((s.Graph(s.Constant(scope.graph), group),))
    if values(scope.substituted) and not is_flat:
        group = s.Group((*values(scope.substituted), s.Operator(s.Keyword.ONCE, group, _NOW)))
    return group
