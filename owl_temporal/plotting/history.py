"""One individual's history: what is stated and inferred of it, and when it meets each criterion of a query."""

from dataclasses import replace

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.answering.naming import Naming, prefixes_in
from owl_temporal.answering.origin import Options, answer_to
from owl_temporal.answering.spelling import check_names
from owl_temporal.errors import InputError, counted, quietly
from owl_temporal.explaining import resolution
from owl_temporal.explaining.attrition import Cohort
from owl_temporal.explaining.criteria import connected
from owl_temporal.explaining.printing import Printer
from owl_temporal.plotting.canvas import BLUE, GREEN, GREY, ORANGE, TimeAxis, alt, figure, hull, padded
from owl_temporal.plotting.individual import DISPUTED, INFERRED, STATED, Ask, facts_of, stated_of
from owl_temporal.plotting.lanes import lanes
from owl_temporal.plotting.timing import during, span_of, with_ticks
from owl_temporal.repairs.semantics import Semantics
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import is_grouped
from owl_temporal.terms import RDF
from owl_temporal.timeline.tables import concat
from owl_temporal.timeline.ticks import END, INFINITY, START, Span

_FACTS = {STATED: BLUE, INFERRED: ORANGE, DISPUTED: GREY}
_CRITERIA = {"criterion": "#7fceb9", "all": GREEN}


def history(
    model: Model, individual: object, query: s.Query | None, options: Options, first: object = None, last: object = None
) -> alt.VConcatChart:
    if Semantics.chosen(*options).repairs == "all":
        raise InputError("A history is drawn under one semantics. Choose the repairs iar, ar or brave.")
    record = model.facts.record
    if not record.has_times:
        raise InputError("The data names no time, so there is no history to draw.")
    if query and query.form is not s.Form.SELECT:
        raise InputError("A history's criteria are those of a SELECT query, about its first selected variable.")
    prefixes = prefixes_in(model, query.prefixes if query else None)
    term = resolution.individual_of(model, individual, prefixes)
    stated = stated_of(model, term)
    asked = span_of(query, record) if query and isinstance(query.select.time, s.At) else None
    axis = TimeAxis(record.clock, _span(model, stated, query, asked, first, last))
    # One tick more on each side shows what goes on.
    clause = during(Span(axis.span.start - 1, axis.span.end + 1), record.clock)

    def ask(select: s.Select) -> pl.DataFrame:
        variant = replace(query or s.Query(s.Form.SELECT, select, s.Source("")), select=replace(select, time=clause))
        with quietly():
            rows = answer_to(variant, model, options).rows.rename(lambda name: f"?{name}")
        return with_ticks(rows, s.VALID_FROM, s.VALID_TO, record.clock)

    if query:
        check_names(query, model)
    criteria = _criteria(query, term, ask) if query else []
    named = {node.term for node in s.walk(query.select) if isinstance(node, s.Constant)} if query else set()
    facts, shown, total = facts_of(model, term, stated, ask, named, axis.span)
    texts = [text for _, text, _ in criteria]
    naming = Naming.of(model, [term, *(part for lane in shown for part in lane)], texts, prefixes)
    names = [
        naming.term(filler or "")
        if link == RDF.type
        else naming.term(link) + (f" → {naming.term(filler)}" if filler else "")
        for link, filler in shown
    ]
    notes = ["No fact is about it then." * (not total)]
    notes += [f"The first {len(shown)} of {counted(total, 'lane')}."] * (total > len(shown))
    panels = [lanes(facts, names, _FACTS, axis, f"The history of {naming.term(term)}", notes, asked)]
    if criteria:
        tables = [
            table.select(START, END, lane=number, kind=pl.lit("all" if name == "all" else "criterion"))
            for number, (name, _, table) in enumerate(criteria)
        ]
        names, captions = [name for name, *_ in criteria], list(map(naming.text, texts))
        heading = f"When {naming.term(term)} meets each criterion"
        panels.append(lanes(concat(tables), names, _CRITERIA, axis, heading, (), asked, captions, legend=False))
    return figure(*panels)


def _span(
    model: Model, stated: pl.DataFrame, query: s.Query | None, asked: Span | None, first: object, last: object
) -> Span:
    """From the individual's first time to the end of the record, unless the user or a DURING says otherwise."""
    record = model.facts.record
    own = hull(stated) or record.span
    span = padded(hull(stated.clear(), own, Span(record.span.end, record.span.end), asked) or own)
    if query and isinstance(query.select.time, s.During):
        ends = zip(span_of(query, record), span, strict=True)
        span = Span(*(usual if abs(edge) == INFINITY else edge for edge, usual in ends))
    with quietly():
        start = span.start if first is None else resolution.span_of(first, model, "start").start
        end = span.end if last is None else resolution.span_of(last, model, "end").end
    if start > end:
        raise InputError(
            f"The history would end at {record.clock.show(end)}, before it starts at {record.clock.show(start)}."
        )
    return Span(start, end)


def _criteria(query: s.Query, term: str, ask: Ask) -> list[tuple[str, str, pl.DataFrame]]:
    """The name, the text and the intervals of each. One that shares a variable with earlier ones is asked with them."""
    cohort = Cohort(query)
    subject, printer = cohort.subject, Printer(query.prefixes)
    values = s.Values((subject,), ((term,),))
    where = s.Group((values, *cohort.elements))
    alone = Cohort(replace(query, select=replace(query.select, where=where)))
    groups = [s.Group(part) for part in alone.parts]
    places = {id(group): number for number, group in enumerate(groups)}
    linked = [{places[id(group)] for group in part} for part in connected(groups, lambda name: name != subject.name)]

    def ticks(numbers: frozenset[int]) -> pl.DataFrame:
        variant = alone.query_of(numbers | {0})
        assert variant is not None
        return ask(variant.select)

    found = []
    for number, applied in alone.in_order():
        if number:
            together = applied & next(part for part in linked if number in part)
            others = ", ".join(map(str, sorted(together - {number})))
            text = f"with {others}: " * bool(others) + printer.elements(alone.parts[number])
            found.append((str(number), text, ticks(together)))
    whole = cohort.query_of(cohort.all)
    assert whole is not None
    every = ask(replace(whole.select, where=s.Group((whole.select.where, values))))
    modifiers = (
        printer.modifiers(replace(query.select, order_by=())) if cohort.is_cut or is_grouped(query.select) else ""
    )
    return [*found, ("all", "All the criteria together" + f", before {modifiers}" * bool(modifiers), every)]
