"""A query seen from one of its rows: its columns, the pattern behind them, and the times that it asks about."""

from dataclasses import replace
from functools import cached_property

import polars as pl

from owl_temporal.answering.answer import Prepared
from owl_temporal.answering.model import Model
from owl_temporal.explaining import evidence
from owl_temporal.explaining import spans as t
from owl_temporal.explaining.criteria import Elements
from owl_temporal.explaining.probes import Binding, Prober, Scope
from owl_temporal.explaining.witnesses import is_summary
from owl_temporal.facts.times import parse_times, write_times
from owl_temporal.repairs.revision import Revision
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, bindable, is_grouped, mentioned, modifier_expressions, selected
from owl_temporal.timeline import periodic
from owl_temporal.timeline.tables import concat
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span

_VALIDITY = frozenset({s.VALID_FROM, s.VALID_TO})
_RECORD = s.During(s.Time(s.Edge.FIRST), s.Time(s.Edge.LAST))


def used_by(select: s.Select) -> Names:
    """The variables that count as selected."""
    return mentioned(*selected(select), *modifier_expressions(select), *select.group_by, stop_at=(s.Exists,))


def elements_of(select: s.Select, times: Names = frozenset()) -> Elements:
    """The pattern, with the expressions that depend neither on groups nor on the row's times."""
    binds, late = [], set(times)
    for bind in select.group_by if is_grouped(select) else select.projection or ():
        if isinstance(bind, s.Bind) and mentioned(bind.expression) & late:
            late.add(bind.variable.name)
        elif isinstance(bind, s.Bind):
            binds.append(bind)
    after: Elements = (*([select.values] if select.values and not is_grouped(select) else []), *binds)
    is_hidden = select.values or mentioned(*(bind.variable for bind in binds)) & mentioned(select.where)
    return (select.where, *after) if is_hidden else (*select.where.elements, *after)


class Question:
    """The names of variables have their `?`."""

    def __init__(self, query: s.Query, model: Model) -> None:
        self.query, self.model, self.record, select = query, model, model.facts.record, query.select
        self.prober = Prober(query, model)
        # What has a name does not depend on which facts are believed.
        self.loaded = model.whole if isinstance(model, Revision) else model
        self.prefixes = model.schema.ontology.prefixes | dict(model.facts.prefixes) | dict(query.prefixes)
        self.clause = select.time
        if self.clause is None and self.record.has_times:
            self.clause = _RECORD if query.form is s.Form.SELECT else s.AtAny()
        of_clause = _VALIDITY if isinstance(self.clause, s.During) else mentioned(self.clause)
        # The columns that say when a row holds, and those that say what holds.
        self.times = of_clause - _VALIDITY if is_grouped(select) else of_clause
        self.header = list(dict.fromkeys(variable.name for variable in selected(select)))
        if not is_grouped(select) and not _VALIDITY & mentioned(select) and query.form is s.Form.SELECT:
            self.header += sorted(of_clause) if select.projection is None or of_clause == _VALIDITY else []
        self.columns = [name for name in self.header if name not in self.times]
        self.elements = elements_of(select, of_clause)
        # Whether a row is an answer just where the pattern holds.
        computed = mentioned(*(item.variable for item in select.projection or () if isinstance(item, s.Bind)))
        self.is_plain = not is_summary(select) and computed <= bindable(*self.elements)

    def scope(self, row: Binding) -> Scope:
        required = {n: value for n, value in row.items() if self.is_plain or n in bindable(*self.elements)}
        return Scope(required=required, named=used_by(self.query.select)).entering(self.elements)

    @cached_property
    def span(self) -> Span:
        return self.prober.timing.span(self.clause)

    def ticks(self, row: Binding, span: Span, as_asked: bool) -> pl.DataFrame:
        """The periodic table of the ticks within a span at which the row is an answer, or else matches the pattern."""
        if any(value and name not in bindable(*self.elements) for name, value in self.scope(row).required.items()):
            return t.table_of(())
        table = self.prober.table(self.elements, self.scope(row), span)
        if as_asked and isinstance(self.clause, s.AtEach):
            table = periodic.join(table, pl.DataFrame({START: self.record.ticks, END: self.record.ticks}), [])
        if not self.is_plain and not isinstance(self.clause, s.At):
            listed = periodic.join(table, self.listed(row, None).select(START, END), [])
            table = listed if listed.height else table
        return table

    def best_tick(self, row: Binding, span: Span, as_asked: bool) -> int:
        """The latest in the span at which the row holds, by preference up to LAST; else the nearest to LAST."""
        last = max(min(self.record.span.end, span.end), span.start)
        if span.start >= span.end:
            return last
        table = self.ticks(row, span, as_asked)
        for part, ahead in ((Span(-INFINITY, last), False), (Span(last, INFINITY), True)):
            if found := t.nearest(evidence.within(table, (part,)), 1, ahead):
                return found[0].start
        return last

    def listed(self, row: Binding, tick: int | None) -> pl.DataFrame:
        """The rows of the query's own answer that have these values, with their times where they show them."""
        select = replace(self.query.select, time=self.clause)
        if tick is not None and isinstance(self.clause, s.At) and not self.span.start <= tick <= self.span.end:
            term = pl.select(write_times(pl.lit(tick, pl.Int64), self.record.clock)).item()
            select = replace(select, time=s.At(s.Time(s.Constant(term))))
        form = s.Form.ASK if self.query.form is s.Form.ASK else s.Form.SELECT
        answer = Prepared(replace(self.query, form=form, select=select), self.model).answer()
        rows = (
            concat([answer.rows.rename(lambda name: "?" + name), t.table_of(())])
            if answer.rows.width
            else t.table_of([ALL_TIME] * answer.holds)
        )
        rows = rows.filter(True, *(pl.col(name).eq_missing(value) for name, value in row.items()))
        ends = dict(zip((START, END), ALL_TIME, strict=True))
        for name in self.times.intersection(rows.columns):
            ticks = self.record.clock.cover(parse_times(rows[name]))
            sides = {s.VALID_FROM: [START], s.VALID_TO: [END]}.get(name, [START, END])
            rows = rows.with_columns(ticks[side] for side in sides)
        rows = rows.with_columns(pl.col(side).fill_null(endless) for side, endless in ends.items())
        return rows if tick is None else rows.filter(pl.col(START) <= tick, pl.col(END) >= tick)
