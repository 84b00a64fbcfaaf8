"""Evaluates a plan. Each node gets its seed and the span of ticks at which its value is wanted."""

from collections.abc import Iterable, Sequence

import polars as pl

from owl_temporal.answering import joins
from owl_temporal.answering import plan as p
from owl_temporal.answering.aggregates import group_by
from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.expressions import Expressions
from owl_temporal.answering.joins import is_key
from owl_temporal.answering.ordering import arrange
from owl_temporal.answering.sampling import Sampling
from owl_temporal.answering.timing import Timing, one_tick
from owl_temporal.answering.unnamed import count_named, negated, only_named, refuse_doubtful
from owl_temporal.facts.store import canonical
from owl_temporal.sparql.scopes import mentioned
from owl_temporal.sparql.syntax import Constant, Keyword, Term, Values, Variable
from owl_temporal.timeline.algebra import PLAIN, Algebra
from owl_temporal.timeline.closure import FROM, TO
from owl_temporal.timeline.tables import clip, concat, having, keys_of, merge, subtract, throughout
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span, timing

_ROW = "#row"


class Evaluator:
    tables: Algebra = PLAIN

    def __init__(self, derivation: Derivation, timing: Timing, base: str | None, sampling: Sampling | None) -> None:
        self.sampling = sampling
        self.derivation = derivation
        self.timing = timing
        self.codes = derivation.model.facts.codes
        self._has_unnamed = bool(derivation.reasoner.down)
        self.expressions = Expressions(self.codes, base)
        self._scans: dict[p.Scan, pl.DataFrame] = {}

    def evaluate(self, plan: p.Plan, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        """The result is right within `span`, at the ticks at which its row of the seed holds."""
        match plan:
            case p.Pipeline(steps, copies):
                table = clip(seed, span).with_columns(pl.col(key).alias(name) for name, key in copies)
                return self._run(steps, table, seed, span)
            case p.Union(branches):
                return concat([self.evaluate(branch, seed, span) for branch in branches])
            case p.Temporal():
                return self._temporal(plan, seed, span)
            case p.Until():
                window = self.timing.window_of(plan)
                goal = self._operand(plan, plan.goal, window.widen(seed), window.reach(span))
                goal, inner_seed = self._seed(goal, plan.parameters)
                holding = self._operand(plan, plan.holding, window.mirrored().widen(inner_seed), window.reach(span))
                table = self.tables.until(holding, goal, keys_of(inner_seed), window, span, plan.window.ahead)
                return self._keep(table, plan.keep, seed)

    def _operand(self, operator: p.Temporal | p.Until, plan: p.Plan, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        table = self.evaluate(plan, seed, span)
        return self.sampling.pack(operator, table) if self.sampling else table

    def _temporal(self, plan: p.Temporal, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        keyword, record, window = plan.keyword, self.timing.record.span, self.timing.window_of(plan)
        body = self._operand(plan, plan.body, window.widen(seed), window.reach(span))
        if keyword is Keyword.SOMETIME:
            return merge(body.with_columns(span.columns()))
        seed = clip(seed, span)
        match keyword:
            case Keyword.STARTS | Keyword.ENDS:
                return self.tables.edges(body, span, first=keyword is Keyword.STARTS)
            case Keyword.WEAK_NEXT | Keyword.WEAK_PREVIOUS:
                past_edge = (
                    Span(record.end, INFINITY) if keyword is Keyword.WEAK_NEXT else Span(-INFINITY, record.start)
                )
                return self.tables.merge(concat([self.tables.some(body, window, span), clip(seed, past_edge)]))
            case Keyword.ALWAYS | Keyword.HISTORICALLY:
                table = self.tables.every(body, window, span)
                if plan.window and plan.window.can_be_empty:
                    return self.tables.merge(concat([table, subtract(seed, window.not_empty(throughout(span)), [])]))
                return table
        return self.tables.some(body, window, span, plan.at_least) if plan.at_least else seed

    def _run(self, steps: Sequence[p.Step], table: pl.DataFrame, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        for step in steps:
            match step:
                case p.Match():
                    table = self._match(step, table, seed, span)
                case p.Nested():
                    table = self._nested(step, table, seed, span)
                case p.Filter(condition):
                    table = self.expressions.filter(table, condition)
                    self._refuse_doubtful(table, negated(condition))
                case p.CountNamed(variables):
                    table = count_named(self.tables, table, variables)
                case p.Extend(bindings):
                    table = self.expressions.extend(table, bindings)
                    table = self._only_named(table, mentioned(*(bind.variable for bind in bindings)) - step.open)
                case p.Keep():
                    table = self._keep(table, step, seed)
                case p.When():
                    fold = self.sampling.of_rows if self.sampling else None
                    table = self.timing.apply(self._keep(table, step.keep, seed), step, span, self.codes, fold)
                    span = one_tick(span)
                case p.GroupBy(keys, aggregations):
                    table = self._with(table, [*keys, *(name for a in aggregations for name in a.columns)])
                    table = self._group_by(table, step, clip(seed, span))
                case p.Arrange():
                    table = self._arrange(self._with(table, [*step.columns, *dict(step.order)]), step)
        return table

    def finish(self, steps: Sequence[p.Step], table: pl.DataFrame, span: Span) -> pl.DataFrame:
        """The last steps of a query, on solutions that were found elsewhere."""
        return self._run(steps, table, throughout(ALL_TIME), span)

    def _group_by(self, table: pl.DataFrame, step: p.GroupBy, seed: pl.DataFrame) -> pl.DataFrame:
        return group_by(table, step, seed, self.codes)

    def _arrange(self, table: pl.DataFrame, step: p.Arrange) -> pl.DataFrame:
        return arrange(table, step)

    def _keep(self, table: pl.DataFrame, keep: p.Keep, seed: pl.DataFrame) -> pl.DataFrame:
        """The seed's keys always stay."""
        columns = [name for name in keys_of(table) if name in keep.columns or name in seed.columns]
        return table.select(*columns, timing) if keep.bag else self.tables.merge(table, columns)

    def _refuse_doubtful(self, table: pl.DataFrame, columns: Iterable[str]) -> None:
        if self._has_unnamed:
            refuse_doubtful(table, columns)

    def _only_named(self, table: pl.DataFrame, columns: Iterable[str]) -> pl.DataFrame:
        return only_named(table, columns) if self._has_unnamed else table

    def _with(self, table: pl.DataFrame, columns: Iterable[str]) -> pl.DataFrame:
        """A variable that no row binds has no column, until one is asked for."""
        return table.with_columns(pl.lit(None, self.codes).alias(name) for name in set(columns) - set(table.columns))

    def _seed(self, table: pl.DataFrame, parameters: Sequence[p.Parameter]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The table with the key columns of a nested plan, and that plan's seed."""
        if not parameters:
            return table, throughout(ALL_TIME)
        table = self._with(table, (source for parameter in parameters for source in parameter.sources))
        table = table.with_columns(pl.coalesce(parameter.sources).alias(parameter.key) for parameter in parameters)
        return table, merge(table, [parameter.key for parameter in parameters])

    def _nested(self, step: p.Nested, table: pl.DataFrame, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        own = set(table.columns)
        table, inner_seed = self._seed(table, step.parameters)
        inner = self.evaluate(step.plan, inner_seed, span)
        match step.how:
            case p.How.JOIN:
                table = joins.join(self.tables, table, inner)
            case p.How.NOT:
                table = joins.without(self.tables, table, inner)
                self._refuse_doubtful(table, keys_of(inner))
            case p.How.MINUS:
                sharing = [name for name in keys_of(inner) if not name.endswith("graph") or not is_key(name)]
                table = joins.without(self.tables, table, inner, sharing)
                self._refuse_doubtful(table, keys_of(inner))
            case p.How.EXISTS:
                found = {
                    "true": joins.join(self.tables, table, self.tables.merge(inner)),
                    "false": joins.without(self.tables, table, inner),
                }
                self._refuse_doubtful(found["false"], keys_of(inner))
                table = concat([t.with_columns(pl.lit(v).cast(self.codes).alias(step.mark)) for v, t in found.items()])
            case p.How.OPTIONAL:
                table = table.with_row_index(row := f"{_ROW}{id(step)}")
                matched = self._run(step.condition, joins.join(self.tables, table, inner), seed, span)
                unmatched = self.tables.subtract(table, matched, [row])
                self._refuse_doubtful(unmatched, keys_of(inner))
                table = concat([matched, unmatched]).drop(row)
        return table.drop(set(keys_of(inner_seed)) - own)

    def _match(self, step: p.Match, table: pl.DataFrame, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        paths = [source for source in step.sources if isinstance(source, p.Path)]
        pending = [clip(self._source(source), span) for source in step.sources if not isinstance(source, p.Path)]
        while pending or paths:
            bound = set(keys_of(table))

            def unconnected(names: Iterable[str], bound: set[str] = bound) -> bool:
                return not any(name in bound and not is_key(name) for name in names)

            # Small sources that share a variable come first. Paths come last, so that they start from few nodes.
            if pending:
                other = pending.pop(
                    min(
                        range(len(pending)),
                        key=lambda i: (unconnected(keys_of(pending[i])) and pending[i].height > 1, pending[i].height),
                    )
                )
            else:
                path = min(
                    paths,
                    key=lambda path: (
                        unconnected(mentioned(path.subject, path.object))
                        and Constant not in map(type, (path.subject, path.object))
                    ),
                )
                paths.remove(path)
                other = self._path(path, table, seed, span)
            table = joins.join(self.tables, table, other)
            later = mentioned(*(end for path in paths for end in (path.subject, path.object)))
            later = later.union(*map(keys_of, pending))
            table = self._keep(table, p.Keep(step.keep.columns | later, step.keep.bag), seed)
        return table

    def scan(self, scan: p.Scan) -> pl.DataFrame:
        if scan not in self._scans:
            self._scans[scan] = self.derivation.match(scan)
        return self._scans[scan]

    def _source(self, source: p.Scan | p.Graphs | Values) -> pl.DataFrame:
        match source:
            case p.Scan():
                return self.scan(source)
            case p.Graphs(name, column):
                graphs = self.timing.record.graphs.select(START, END, pl.col("graph").cast(self.codes).alias(column))
                return self._bind(graphs.with_columns(pl.col(column).alias("@name")), {"@name": name})
            case Values(variables, rows):
                spelling = canonical(term for row in rows for term in row if term)
                cells = [(*(term and spelling.get(term, term) for term in row), *ALL_TIME) for row in rows]
                schema = dict.fromkeys((v.name for v in variables), self.codes) | dict(throughout(ALL_TIME).schema)
                return pl.DataFrame(cells, schema, orient="row")

    def _constant(self, constant: Constant) -> pl.Expr:
        return pl.lit(canonical([constant.term]).get(constant.term, constant.term)).cast(self.codes)

    def _bind(self, table: pl.DataFrame, terms: dict[str, Term]) -> pl.DataFrame:
        """Match columns against terms: a constant selects rows, and a variable takes the column."""
        for column, term in terms.items():
            if isinstance(term, Variable) and term.name not in table.columns:
                table = table.rename({column: term.name})
            else:
                value = pl.col(term.name) if isinstance(term, Variable) else self._constant(term)
                table = table.filter(pl.col(column) == value).drop(column)
        return table

    def _path(self, path: p.Path, table: pl.DataFrame, seed: pl.DataFrame, span: Span) -> pl.DataFrame:
        graph = [path.graph] if path.graph else []
        graphs = merge(seed, graph)
        steps = self._with(self.evaluate(path.step, graphs, span), (FROM, TO))

        def values(term: Term) -> pl.DataFrame | None:
            if isinstance(term, Constant):
                return graphs.with_columns(self._constant(term).alias(FROM))
            if term.name in table.columns and not table[term.name].has_nulls():
                return table.select(*graph, pl.col(term.name).alias(FROM)).unique().with_columns(ALL_TIME.columns())
            return None

        origin, target = path.subject, path.object
        if not isinstance(origin, Constant) and (isinstance(target, Constant) or values(origin) is None):
            origin, target, steps = target, origin, steps.rename({FROM: TO, TO: FROM})
        starts = values(origin)
        if path.nodes or starts is None:
            ends = [
                (steps, FROM),
                (steps, TO),
                *((self.scan(scan), end) for scan in path.nodes for end in ("?s", "?o")),
            ]
            nodes = concat([t.select(*graph, timing, pl.col(end).alias(FROM)) for t, end in ends if end in t.columns])
            starts = self.tables.merge(nodes if starts is None else having(nodes, starts, [*graph, FROM]))
        pairs = self.tables.closure(steps, clip(starts, span), path.repeat).rename({FROM: "@origin", TO: "@target"})
        table = self._bind(pairs, {"@origin": origin, "@target": target})
        return self._only_named(table, mentioned(origin, target) - path.open)
