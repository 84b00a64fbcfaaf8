"""A fact table that comes in pieces."""

import re
from dataclasses import replace

import polars as pl

from owl_temporal import sheets
from owl_temporal.errors import InputError, counted, warn
from owl_temporal.facts.batch import FIRST, LAST, OBJECT, PREDICATE, TableOptions
from owl_temporal.facts.cells import Cells
from owl_temporal.facts.fact_tables import read_fact_table
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.terms import XSD, is_built_in, is_literal, value_of
from owl_temporal.timeline.clock import Unit
from owl_temporal.watching.arrivals import LINE, RUN, Gate, arrivals
from owl_temporal.watching.notices import Notices

_BLANKS = "s"
_predicate, _object = pl.col(PREDICATE), pl.col(OBJECT)


def moved(message: object, lines: int) -> str:
    """A message about a piece, with the lines of the whole."""
    head, newline, rest = str(message).partition("\n")
    return re.sub(r"(?<=, line |in line )[0-9]+", lambda n: str(int(n[0]) + lines), head, count=1) + newline + rest


class Tables:
    """A whole table shows how to read each of its cells. Here the first pieces decide, and the others must agree."""

    def __init__(self, lexicon: Lexicon, options: TableOptions, gate: Gate, notices: Notices) -> None:
        self.lexicon, self.options, self.gate, self.notices = lexicon, options, gate, notices
        self._links, self._texts = set[str](), set[str]()
        self._took_midnights_for_days = False

    def read(self, sheet: sheets.Sheet, lines_before: int = 0) -> pl.DataFrame:
        if sheet.rows.is_empty():
            return arrivals(pl.DataFrame())
        clock = self.gate.clock
        options = replace(self.options, unit=clock.unit) if clock else self.options
        with self.notices.once(lambda message: moved(message, lines_before)):
            batch = read_fact_table(sheet, self.lexicon, _BLANKS, options, pl.String(), None)
            rows = self._linked(batch.rows, sheet)
        for reason, number in batch.left_out.items():
            warn(f"{sheet.name}: left out {counted(number, 'row')}: {moved(reason, lines_before)}.")
        if not (clock or self.gate.unit):
            self._took_midnights_for_days = any("midnight" in note for note in batch.notes)
        elif self._took_midnights_for_days and clock and clock.unit is Unit.DAY:
            if rows.select(pl.any_horizontal(pl.col(FIRST, LAST).str.ends_with(XSD.dateTime)).any()).item():
                raise InputError(
                    f"{sheet.name}: the first times were all midnight, and were read as dates, but later ones are not. "
                    "Set the unit (--unit)."
                )
        if rows.height == sheet.rows.height:
            rows = rows.with_columns((sheet.rows[sheets.LINE].cast(pl.Int64) + lines_before).alias(LINE))
        return arrivals(rows.with_row_index(RUN))

    def _linked(self, rows: pl.DataFrame, sheet: sheets.Sheet) -> pl.DataFrame:
        """A property that the ontology lacks links individuals if any of its objects is a subject, in any piece."""
        ontology, is_text = self.lexicon.ontology, _object.str.ends_with('"')
        unknown = [name for name in rows[PREDICATE].unique() if name not in ontology.names and not is_built_in(name)]
        if not unknown:
            return rows
        doubtful = rows.filter(_predicate.is_in(unknown))
        links, texts = (set(doubtful.filter(kind)[PREDICATE]) for kind in (~is_literal(_object), is_text))
        cure = "Declare it as an object property or a data property in the ontology."
        for name in sorted((links - texts) & self._texts):
            raise InputError(
                f"{sheet.name}: {ontology.short(name)} links individuals here, but its earlier objects were read as "
                f"text. {cure}"
            )
        for name in sorted(texts - self._links - self._texts):
            warn(f"{sheet.name}: the objects of {ontology.short(name)} are read as text, not as individuals. {cure}")
        self._texts |= texts - self._links
        self._links |= links - texts
        is_name = _predicate.is_in(list(self._links)) & is_text
        if (words := rows.filter(is_name).select(value_of(_object).unique()).to_series()).is_empty():
            return rows
        cells = Cells(sheet, self.lexicon, self.options.base, _BLANKS, self.options.date_format)
        names = cells.under_base(cells.names(words, "object"))
        term = value_of(_object).replace_strict(names["cell"], names["term"], default=None)
        return rows.with_columns(pl.when(is_name).then(term).otherwise(_object).alias(OBJECT))
