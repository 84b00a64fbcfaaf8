"""Plans for whole queries and subqueries: the time clause, grouping, projection, order and slices."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from owl_temporal.answering import plan as p
from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.planner import NOTHING, PatternPlanner, Scope, is_volatile
from owl_temporal.errors import InputError, LimitError
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import (
    Names,
    aggregates,
    bindable,
    is_grouped,
    mentioned,
    modifier_expressions,
    occurrences,
    outside_operators,
    selected,
)

_COUNTING = {"COUNT", "SUM", "AVG", "GROUP_CONCAT"}
_VALIDITY = frozenset({s.VALID_FROM, s.VALID_TO})
_RECORD = s.During(s.Time(s.Edge.FIRST), s.Time(s.Edge.LAST))


def plan_query(query: s.Query, has_times: bool, existentials: Existentials, graded: bool = False) -> p.Pipeline:
    select = query.select
    clause = select.time
    if clause is None and has_times:
        clause = _RECORD if query.form is s.Form.SELECT else s.AtAny()
    _check_validity(query, clause)
    uses_intervals = query.form is s.Form.SELECT or _VALIDITY & mentioned(select) or is_grouped(select)
    lists = bool(uses_intervals or select.offset or select.limit is not None or query.form is s.Form.CONSTRUCT)
    projection = selected(select) if select.projection is None else select.projection
    if isinstance(clause, s.AtEach) and select.projection is None:
        projection += (clause.variable,)
    select = replace(select, projection=projection, distinct=select.distinct or clause is not None)
    appends = query.form is s.Form.SELECT and not is_grouped(select) and not _VALIDITY & mentioned(select)
    if isinstance(clause, s.During) and appends:
        select = replace(select, projection=(*projection, s.Variable(s.VALID_FROM), s.Variable(s.VALID_TO)))
    if graded:
        select = _with_grade(query, select)
    when = p.When(clause, p.Keep(NOTHING, False), lists, frozenset([s.GRADE] * graded))
    return _SelectPlanner(query.source, existentials).select(select, Scope(), bag=True, when=when)


def _with_grade(query: s.Query, select: s.Select) -> s.Select:
    """Unless the query says what to do with it, the grade is the last column, and each grade is aggregated apart."""
    if query.form is not s.Form.SELECT:
        raise InputError(f"Only SELECT has a column for the grade. Ask {query.form} with --repairs iar, ar or brave.")
    binds = (item.variable for item in (*(select.projection or ()), *select.group_by) if isinstance(item, s.Bind))
    for variable in (v for part in (select.where, select.values, select.time, *binds) for v in occurrences(part)):
        if variable.name == s.GRADE:
            raise query.source.error(
                variable.position, f"With --repairs all, {s.GRADE} is the grade. Use another name."
            )
    grade = s.Variable(s.GRADE)
    if not is_grouped(select):
        is_shown = s.GRADE in mentioned(*select.projection or ())
        return select if is_shown else replace(select, projection=(*(select.projection or ()), grade))
    if s.GRADE in mentioned(*modifier_expressions(select), *select.group_by):
        return select
    return replace(select, projection=(*(select.projection or ()), grade), group_by=(*select.group_by, grade))


def _check_validity(query: s.Query, clause: s.TimeClause | None) -> None:
    select = query.select
    binds = [item.variable for item in (*(select.projection or ()), *select.group_by) if isinstance(item, s.Bind)]
    if isinstance(clause, s.During):
        misused = [*occurrences(select.where), *occurrences(select.values), *([] if is_grouped(select) else binds)]
        cause = "comes from the time clause. Use it in SELECT expressions, aggregates, HAVING or ORDER BY."
    else:
        bound = bindable(select.where) | mentioned(*binds, select.values)
        used = (*modifier_expressions(select), *select.group_by)
        misused = [v for part in used for v in occurrences(part) if clause and v.name not in bound]
        cause = "has a value only with DURING."
    for variable in misused:
        if variable.name in _VALIDITY:
            raise query.source.error(variable.position, f"{variable.name} {cause}")


class _SelectPlanner(PatternPlanner):
    def subquery(self, select: s.Select, scope: Scope, bag: bool) -> p.Pipeline:
        return self.select(select, scope, bag)

    def select(self, select: s.Select, scope: Scope, bag: bool, when: p.When | None = None) -> p.Pipeline:
        """`bag` says whether the number of equal rows matters to whoever reads them."""
        grouped, sliced = is_grouped(select), bool(select.offset or select.limit is not None)
        columns = tuple(dict.fromkeys(variable.name for variable in selected(select)))
        binds = [item for item in select.projection or () if isinstance(item, s.Bind)]
        found = aggregates(modifier_expressions(select))
        where = s.Group((select.where, select.values)) if select.values and not grouped else select.where
        expressions = (*modifier_expressions(select), *select.group_by)
        used = mentioned(*expressions) | set(columns)
        if any(aggregate.argument is None and aggregate.distinct for aggregate in found):
            used |= {name for name in outside_operators(where) if name[0] == "?"}
        if grouped:
            counts = any(aggregate.function in _COUNTING and not aggregate.distinct for aggregate in found)
        else:
            counts = ((bag or sliced) and not select.distinct) or any(map(is_volatile, binds))
        solutions = used | outside_operators(where) if counts else used
        outer_open, self.open = self.open, self._open_variables(where, expressions, used, columns)
        stage = self.group(where, scope, used, solutions, counts)
        if counts and self.open & solutions:
            stage.steps.append(p.CountNamed(self.open & solutions))
        self.open -= mentioned(where)
        visible = tuple(sorted(name for name in stage.have & solutions if name[0] == "?"))

        # What depends on neither groups nor times comes first, so that equal rows merge over their intervals.
        times = _bound_by(when.clause) | when.adds if when else NOTHING
        late: list[s.Bind] = []
        for bind in binds:
            if grouped or mentioned(bind.expression) & (times | mentioned(*(b.variable for b in late))):
                late.append(bind)
            else:
                self.extend(bind, stage, used)
        pending = times | mentioned(*(bind.variable for bind in late))
        computed: dict[s.Expression, str] = {}

        def column(expression: s.Expression | s.Bind) -> str:
            if isinstance(expression, s.Bind):
                self.extend(expression, stage, used)
                return expression.variable.name
            if not isinstance(expression, s.Variable) and expression not in computed:
                computed[expression] = column(s.Bind(expression, self.fresh("value")))
            return expression.name if isinstance(expression, s.Variable) else computed[expression]

        arguments = [aggregate.argument for aggregate in found if aggregate.argument]
        before_grouping = [*select.group_by, *arguments] if grouped else [key.expression for key in select.order_by]
        early = {part: column(part) for part in before_grouping if _has_exists(part) and not mentioned(part) & pending}
        if when:
            rest = [*late, *select.having, *(part for part in before_grouping if part not in early)]
            keep = solutions if grouped else mentioned(*rest) | (solutions if counts else NOTHING)
            keep |= {*columns, *early.values()} | when.adds
            stage.steps.append(replace(when, keep=p.Keep(keep, counts), counted=solutions - used))
            stage.have |= times
        after_when = len(stage.steps)

        results: dict[s.Aggregate, s.Variable] = {}
        if grouped:
            keys = tuple(dict.fromkeys(early.get(key) or column(key) for key in select.group_by))
            results = {aggregate: self.fresh(aggregate.function.lower()) for aggregate in found}
            aggregations = tuple(
                p.Aggregation(
                    a.function,
                    (column(a.argument),) if a.argument else (*visible, *sorted(times)),
                    a.distinct,
                    a.separator,
                    results[a].name,
                    star=a.argument is None,
                )
                for a in found
            )
            stage.steps.append(p.GroupBy(keys, aggregations))
            stage.have, stage.certain = frozenset(keys), stage.certain.intersection(keys)
            computed.clear()
        for condition in select.having:
            condition = self.expression(_replace(condition, results), stage, used)
            stage.steps.append(p.Filter(condition))
        if select.values and grouped:
            stage.steps.append(
                p.Match((select.values,), p.Keep(used | stage.have | mentioned(*results.values()), True))
            )
        for bind in late:
            self.extend(s.Bind(_replace(bind.expression, results), bind.variable), stage, used)
        order = tuple((column(_replace(key.expression, results)), key.descending) for key in select.order_by)
        if when and not isinstance(when.clause, s.At | None) and _has_nested(stage.steps[after_when:]):
            raise LimitError(
                "An EXISTS that follows grouping or uses the row's times has no one tick to hold at. "
                "Move it into the pattern, or ask AT one time."
            )
        if when or sliced:
            stage.steps.append(p.Arrange(order, columns, select.distinct, select.offset, select.limit))
        else:
            stage.steps.append(p.Keep(frozenset(columns), bag and not select.distinct))
        self.open = outer_open
        return stage.pipeline()

    def _open_variables(
        self, where: s.Group, expressions: Sequence[object], used: Names, columns: Iterable[str]
    ) -> Names:
        """Those of the pattern, and those that belong to an EXISTS outside it."""
        named = mentioned(where) | mentioned(*expressions, stop_at=(s.Exists,)) | set(columns)
        outside = (part for e in expressions for part in s.walk(e, (s.Exists,)) if isinstance(part, s.Exists))
        found = [self.existentials.open_variables(exists.pattern, named) for exists in outside]
        return self.existentials.open_variables(where, used).union(*found)


def _bound_by(clause: s.TimeClause | None) -> Names:
    return _VALIDITY if isinstance(clause, s.During) else mentioned(clause)


def _has_exists(node: object) -> bool:
    return any(isinstance(part, s.Exists) for part in s.walk(node))


def _has_nested(steps: list[p.Step]) -> bool:
    return any(isinstance(step, p.Nested) for step in steps)


def _replace(expression: s.Expression, results: dict[s.Aggregate, s.Variable]) -> s.Expression:
    """Put the column of its result in each aggregate's place."""
    match expression:
        case s.Aggregate():
            return results[expression]
        case s.Operation(operands=parts):
            return replace(expression, operands=tuple(_replace(part, results) for part in parts))
        case s.Call(arguments=parts):
            return replace(expression, arguments=tuple(_replace(part, results) for part in parts))
    return expression
