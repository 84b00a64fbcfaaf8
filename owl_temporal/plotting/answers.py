"""The pictures of a result: when each row holds, and how many subjects there are."""

from typing import Any

import polars as pl

from owl_temporal.answering.answer import Answer
from owl_temporal.answering.naming import Naming
from owl_temporal.answering.origin import Origin
from owl_temporal.codes import new_codes
from owl_temporal.errors import InputError, counted
from owl_temporal.plotting import values
from owl_temporal.plotting.canvas import BLUE, GREY, SKY, TimeAxis, alt, figure
from owl_temporal.plotting.lanes import KIND, LANE, lanes
from owl_temporal.plotting.sizes import SUBJECT, sizes, steps
from owl_temporal.plotting.timing import Timed, time_columns, timed
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import is_grouped
from owl_temporal.terms import STANDARD_PREFIXES, value_of
from owl_temporal.timeline.ticks import END, START

MOST_LANES = 500
_HOLDS = {"holds": BLUE}
_GRADES = {"sure": BLUE, "likely": SKY, "possible": GREY}


def picture(answer: Answer, origin: Origin | None, kind: str, most: int = 40) -> alt.VConcatChart:
    if kind not in ("timeline", "size"):
        raise InputError(f'A picture\'s kind is "timeline" or "size", not {kind!r}.')
    if isinstance(most, bool) or not isinstance(most, int) or not 1 <= most <= MOST_LANES:
        raise InputError(f"lanes is a number from 1 to {MOST_LANES}, not {most!r}.")
    if answer.is_graph:
        raise InputError(f"{answer.form} gives a graph, which has no times to draw. Ask with SELECT.")
    drawing = _Drawing(answer, origin)
    return figure(*(drawing.timeline(most) if kind == "timeline" else [drawing.size()]))


class _Drawing:
    def __init__(self, answer: Answer, origin: Origin | None) -> None:
        self.answer, self.origin = answer, origin
        self.rows = answer.rows.rename(lambda name: f"?{name}")
        self.is_graded = bool(origin and str(origin.options[1]).lower() == "all" and s.GRADE in self.rows.columns)
        times = [name for names in time_columns(answer, origin).values() for name in names]
        self.times = times
        self.keys = [
            name for name in self.rows.columns if name not in times and not (self.is_graded and name == s.GRADE)
        ]
        select = origin.query.select if origin else s.Select(s.Group())
        self.is_grouped, self.is_cut = is_grouped(select), bool(select.offset or select.limit is not None)

    def names(self, rows: pl.DataFrame) -> list[str]:
        terms, prefixes = (term for column in rows.iter_columns() for term in column), self.answer.prefixes
        naming = (
            Naming.of(self.origin.model, terms, (), prefixes) if self.origin else Naming(STANDARD_PREFIXES | prefixes)
        )
        return [" · ".join(naming.term(term) if term else "unbound" for term in row) for row in rows.rows()]

    def timeline(self, most: int) -> list[Any]:
        is_measured = bool(self.keys) and values.are_numbers(self.rows[self.keys[-1]])
        others = [*self.keys[:-1], *[s.GRADE] * self.is_graded]
        if is_measured and self.is_grouped and not self.times:
            return [values.bars(self.rows, others, self.keys[-1], self.names, most)]
        found = timed(self.answer, self.origin)
        is_momentary = found.ticks is not None or (found.rows[START] == found.rows[END]).all()
        if is_measured and self.times and is_momentary:
            return [values.points(found, others, self.keys[-1], self.names)]
        if self.keys:
            distinct = self.rows.select(self.keys).unique(maintain_order=True)
            shown = distinct.head(most)
            names, total = self.names(shown), distinct.height
            table = found.rows.join(shown.with_row_index(LANE), on=self.keys, nulls_equal=True)
        else:
            names, total, table = ["the pattern"], 1, found.rows.with_columns(pl.lit(0).alias(LANE))
        columns = " · ".join(self.keys)
        heading = f"When each {columns} is an answer" if self.keys else "When the pattern holds"
        if found.one_end or self.is_grouped:
            times = found.one_end or " to ".join(self.times[:2])
            heading = f"{times} of each {columns}" if self.keys else times
        notes = ["There are no answers." * (not total)]
        if found.is_asked_again and self.keys and total:
            notes.append("The lanes are the result's rows, and the bars are all their times in the record.")
        if total > most:
            notes.append(f"The first {most:,} of {counted(total, 'lane')}. ORDER BY chooses which.")
        kind = value_of(pl.col(s.GRADE)) if self.is_graded else pl.lit("holds")
        panel = lanes(
            table.select(LANE, kind.alias(KIND), START, END),
            names,
            _GRADES if self.is_graded else _HOLDS,
            TimeAxis(found.clock, found.span),
            heading,
            notes,
            found.asked,
            legend=self.is_graded,
        )
        is_counted = not (self.is_grouped or found.one_end)
        return [self.size(found, height=110), panel] if total > most and is_counted else [panel]

    def size(self, found: Timed | None = None, height: int = 200) -> Any:
        if not self.keys or self.is_grouped:
            raise InputError("The size is the number of values in the first column. Select the subjects, ungrouped.")
        found = found or timed(self.answer, self.origin)
        if found.one_end:
            raise InputError(f"The size needs both ?validFrom and ?validTo, but the rows have only {found.one_end}.")
        subject, table, notes = self.keys[0], found.rows, []
        if self.is_cut:
            notes.append("Only the rows that LIMIT and OFFSET leave are counted.")
            table = table.join(self.rows, on=self.keys, how="semi", nulls_equal=True)
        elif found.is_asked_again:
            notes.append("The query is asked at each time of the record.")
        table = table.with_columns(pl.col(subject).cast(new_codes()).alias(SUBJECT))
        series, colours = {"holds": table}, _HOLDS
        if self.is_graded:
            grade, grades = value_of(pl.col(s.GRADE)), list(_GRADES)
            series = {g: table.filter(grade.is_in(grades[: n + 1])) for n, g in enumerate(grades)}
            colours = _GRADES
            notes.append("Each has its best grade, and the grades are stacked.")
        counts = {name: steps(rows, found.span, found.ticks) for name, rows in series.items()}
        when = "at each time" if found.ticks is None else "at each time that the data names"
        axis, heading = TimeAxis(found.clock, found.span), f"The number of distinct {subject} {when}"
        return sizes(counts, colours, axis, heading, notes, found.asked, found.ticks is not None, height)
