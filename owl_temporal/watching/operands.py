"""The bounded history encoding: an operator about the past remembers its operand, so that the facts can go.

Of the ticks before the window's near end, an operator can tell apart only the last few intervals of each row. So the
memory follows the number of rows, and neither the window nor the history. See Bourgaux, Koopmann and Turhan,
remark 9.11.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.evaluation import Evaluator
from owl_temporal.answering.joins import join
from owl_temporal.answering.timing import Timing
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import mentioned
from owl_temporal.timeline import tables
from owl_temporal.timeline.tables import clip, concat, keys_of, merge, throughout
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span, end, start
from owl_temporal.timeline.windows import Window

Operator = p.Temporal | p.Until
_ANY_SEED = throughout(ALL_TIME)


def outermost(plan: object) -> Iterator[Operator]:
    return (part for part in s.walk(plan, (p.Temporal, p.Until)) if isinstance(part, Operator))


def operands_of(operator: Operator) -> list[p.Plan]:
    return [operator.body] if isinstance(operator, p.Temporal) else [operator.goal, operator.holding]


def as_text(table: pl.DataFrame) -> pl.DataFrame:
    """Each round has a dictionary of its own, or that would grow with every term that ever came."""
    return table.cast(dict.fromkeys(keys_of(table), pl.String))


def as_codes(table: pl.DataFrame, codes: pl.DataType) -> pl.DataFrame:
    return table.cast(dict.fromkeys(keys_of(table), codes))


@dataclass
class Remembered:
    """The value of a part of the plan, as far as its operator needs it, up to the tick `known`."""

    part: p.Pipeline | p.Match
    is_seeded: bool = False  # The left side of SINCE is asked only about the rows of the right.
    outer: p.Columns = frozenset()  # For a join of triple patterns, the variables that come from outside.
    rows: pl.DataFrame = field(default_factory=_ANY_SEED.clear)
    known: int = -INFINITY - 1


class Memory:
    """`unbounded` are the operators without a far end that can remember nothing less than the facts."""

    def __init__(self, plan: p.Plan) -> None:
        self.plan = plan
        self.unbounded: list[Operator] = []
        self._of_operators: dict[int, list[Remembered]] = {}
        for step in s.walk(plan):
            if not (isinstance(step, p.Nested) and isinstance(operator := step.plan, Operator)):
                continue
            if operator.window is None or operator.window.ahead:
                continue
            if parts := _parts(operator, step.parameters):
                self._of_operators[id(operator)] = parts
            elif isinstance(operator.window.far, s.Edge):
                self.unbounded.append(operator)
        self.parts = {id(kept.part): kept for parts in self._of_operators.values() for kept in parts}

    def forget(self, timing: Timing, tick: int, plan: object = None) -> int:
        """No tick before this one will be asked for again. Gives the first at which the facts still are."""
        needed = [tick]
        for operator in outermost(plan or self.plan):
            window = timing.window_of(operator)
            if parts := self._of_operators.get(id(operator)):
                _shorten(operator, parts, window, tick)
                needed += (self.forget(timing, kept.known + 1, kept.part) for kept in parts)
            else:
                first = window.reach(Span(tick, tick)).start
                needed += (self.forget(timing, first, operand) for operand in operands_of(operator))
        return min(needed)

    @property
    def size(self) -> int:
        return sum(kept.rows.height for kept in self.parts.values())


def _parts(operator: Operator, parameters: tuple[p.Parameter, ...]) -> list[Remembered]:
    """Outer bindings that are still to come will ask about the past too, so a part must be known for all of them."""
    body, *others = operands_of(operator)
    assert isinstance(body, p.Pipeline)
    if len(parameters) != len(body.copies):  # Within GRAPH.
        return []
    if _lists_its_keys(body):
        return [Remembered(body), *(Remembered(other, True) for other in others if isinstance(other, p.Pipeline))]
    if isinstance(operator, p.Until):
        return []
    match [step for step in body.steps if not isinstance(step, p.Keep)]:
        case [p.Nested(p.How.NOT, _, p.Pipeline() as negated)] if _lists_its_keys(negated):
            return [Remembered(negated)]
        case [p.Match(sources) as first, *rest] if operator.keyword is s.Keyword.ONCE:
            # As in ONCE { ?p :level ?before FILTER(?now > ?before) }, where each value of ?before is remembered.
            if all(isinstance(part, p.Scan) for part in sources) and all(isinstance(r, p.Filter) for r in rest):
                return [Remembered(first, outer=frozenset(dict(body.copies)))]
    return []


def _lists_its_keys(plan: p.Pipeline) -> bool:
    names = frozenset(name for name, _ in plan.copies)
    return names <= plan.certain and _bound(plan, names) == names


def _required(plan: p.Pipeline) -> Iterator[p.Plan | p.Match]:
    """Parts without which the pipeline has no row."""
    for step in plan.steps:
        if isinstance(step, p.Match) and (scans := tuple(part for part in step.sources if isinstance(part, p.Scan))):
            yield p.Match(scans, step.keep)
        elif isinstance(step, p.Nested) and step.how is p.How.JOIN:
            yield step.plan


def _bound(plan: p.Plan | p.Match, names: p.Columns) -> p.Columns:
    """Those of the outer variables whose values the facts must name, for the plan to hold."""
    match plan:
        case p.Match(sources):
            return names & mentioned(*(source.triple for source in sources if isinstance(source, p.Scan)))
        case p.Pipeline(_, copies):
            return frozenset().union(*(_bound(part, names & dict(copies).keys()) for part in _required(plan)))
        case p.Union(branches):
            return names.intersection(*(_bound(branch, names) for branch in branches))
        case p.Until():
            return _bound(plan.goal, names)
        case p.Temporal(keyword, body, window, at_least):
            return _bound(body, names) if s.Operator(keyword, s.Group(), window, at_least).binds else frozenset()


def _shorten(operator: Operator, parts: list[Remembered], window: Window, tick: int) -> None:
    kept, *holding = parts
    rows = kept.rows.filter(end >= window.low.extent(tick).start)
    # A row that reaches the last known tick may yet go on.
    is_old = end < min(window.high.extent(tick).start, kept.known)
    times = operator.at_least if isinstance(operator, p.Temporal) else 1
    if isinstance(operator, p.Temporal) and _needs_every_tick(operator, kept):
        rows = rows.filter(~is_old)
    else:
        # That many intervals, and the gaps between them, have enough ticks for AT LEAST of the part or its negation.
        old = rows.filter(is_old)
        recency = end.rank("ordinal", descending=True).cast(pl.Int64)
        old = old.filter((recency.over(keys_of(old)) if keys_of(old) else recency) <= times + 1)
        rows = concat([old, rows.filter(~is_old)])
    if isinstance(operator, p.Until):
        holding[0].rows = lasting = holding[0].rows.filter(end >= tick - 1)
        rows = _unbroken(rows, lasting, operator.parameters, tick)
    kept.rows = rows


def _needs_every_tick(operator: p.Temporal, kept: Remembered) -> bool:
    """Then one gap settles the matter, and what lay before it is of no use."""
    if operator.keyword is s.Keyword.HISTORICALLY:
        return kept.part is operator.body
    return operator.at_least == 1 and kept.part is not operator.body and isinstance(kept.part, p.Pipeline)


def _unbroken(
    goals: pl.DataFrame, lasting: pl.DataFrame, parameters: tuple[p.Parameter, ...], tick: int
) -> pl.DataFrame:
    """The rows of SINCE's right side after which its left has held up to the tick."""
    nothing = pl.lit(None, pl.String)
    keys = [
        pl.coalesce(*(name for name in parameter.sources if name in goals.columns), nothing).alias(parameter.key)
        for parameter in parameters
    ]
    names = [parameter.key for parameter in parameters]
    since = goals.with_row_index("@row").filter(end < tick - 1)
    since = since.select("@row", *keys, (end + 1).alias(START), (end + 1).alias(END))
    alive = tables.join(since, lasting.filter(start < tick).select(*names, START, END), names)["@row"]
    return goals.filter((end >= tick - 1) | pl.int_range(pl.len()).cast(alive.dtype).is_in(alive.implode()))


class RememberingEvaluator(Evaluator):
    """Evaluates a remembered part only at the ticks that are new."""

    def __init__(self, derivation: Derivation, timing: Timing, base: str | None, memory: Memory) -> None:
        super().__init__(derivation, timing, base, None)
        self.memory = memory

    def evaluate(self, plan: p.Plan, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        if kept := self.memory.parts.get(id(plan)):
            return self._recall(kept, seed, span)
        return super().evaluate(plan, seed, span)

    def _match(self, step: p.Match, table: pl.DataFrame, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        if kept := self.memory.parts.get(id(step)):
            return self._keep(join(self.tables, table, self._recall(kept, seed, span)), step.keep, seed)
        return super()._match(step, table, seed, span)

    def _recall(self, kept: Remembered, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        rows, new = as_codes(kept.rows, self.codes), Span(max(kept.known + 1, span.start), span.end)
        if kept.known >= span.end:
            return rows
        if isinstance(part := kept.part, p.Match):
            found = self._alone(part, part.keep.columns | kept.outer, new)
        else:
            found = super().evaluate(part, seed if kept.is_seeded else self._every_seed(part, new), new)
        rows = merge(concat([rows, clip(found, new)]))
        kept.rows, kept.known = as_text(rows), span.end
        return rows

    def _alone(self, step: p.Match, names: p.Columns, span: Span) -> pl.DataFrame:
        return super()._match(p.Match(step.sources, p.Keep(names, bag=False)), throughout(span), _ANY_SEED, span)

    def _every_seed(self, plan: p.Pipeline, span: Span) -> pl.DataFrame:
        if not (keys := dict(plan.copies)):
            return throughout(span)
        return self._candidates(plan, frozenset(keys), span).rename(keys).with_columns(span.columns())

    def _candidates(self, plan: p.Plan | p.Match, names: p.Columns, span: Span) -> pl.DataFrame:
        """All values of these variables, which it binds, for which the plan can hold in the span."""
        match plan:
            case p.Match():
                return self._alone(plan, names, span).select(sorted(names)).unique()
            case p.Union(branches):
                return concat([self._candidates(branch, names, span) for branch in branches]).unique()
            case p.Pipeline():
                parts = [(part, bound) for part in _required(plan) if (bound := _bound(part, names))]
                parts = [(part, bound) for part, bound in parts if bound == names][:1] or parts
                return reduce(_natural_join, (self._candidates(part, bound, span) for part, bound in parts))
        body, span = operands_of(plan)[0], self.timing.window_of(plan).reach(span)
        assert isinstance(body, p.Pipeline)
        if kept := self.memory.parts.get(id(body)):
            keys = {name: key for name, key in body.copies if name in names}
            return self._recall(kept, _ANY_SEED, span).select(**keys).unique()
        if kept := self.memory.parts.get(id(body.steps[0])):
            return self._recall(kept, _ANY_SEED, span).select(sorted(names)).unique()
        return self._candidates(body, names, span)


def _natural_join(left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    shared = [name for name in left.columns if name in right.columns]
    return left.join(right, on=shared) if shared else left.join(right, how="cross")
