"""A fact table that comes in pieces."""

from collections import Counter
from dataclasses import replace

import polars as pl

from owl_temporal import sheets
from owl_temporal.errors import InputError, counted, warn
from owl_temporal.facts.batch import COLUMNS, FIRST, LAST, OBJECT, PREDICATE, SUBJECT, TableOptions
from owl_temporal.facts.cells import Cells
from owl_temporal.facts.fact_tables import _without_missing, read_fact_table, roles_of
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.terms import is_built_in, is_literal, value_of
from owl_temporal.watching.arrivals import LINE, RUN, arrivals
from owl_temporal.watching.notices import Notices

_BLANKS = "st"
_MOST_SAMPLES = 2000
_predicate, _object = pl.col(PREDICATE), pl.col(OBJECT)


def _shape(cell: pl.Expr) -> pl.Expr:
    """What a cell can show of its column: its separators and digits, a day that is no month, a time past midnight."""
    digits = cell.str.replace_all("[0-9]", "0").str.replace_all("0{9,}", "#").str.replace_all(r"\pL+", "a")
    return pl.concat_str(
        pl.when(cell.str.contains(r"^\pL")).then(pl.lit("text")).otherwise(digits),
        cell.str.starts_with("0"),
        cell.str.contains(r"^(1[3-9]|[23][0-9])[-/.]"),
        cell.str.contains(r"^[0-9]{1,2}[-/.]\s?(1[3-9]|[23][0-9])[-/.]"),
        cell.str.contains(r"00:00(:00(\.0+)?)?(Z|[+-]..:..)?$") & ~cell.str.contains(r"[1-9]0?:00:00"),
        cell.str.contains(r"[.,]0$"),
    )


class Tables:
    """A whole table shows how to read each of its cells, such as 1.234 or 03/04/2024. So each piece is read together
    with a sample of the earlier rows, one of each shape, and is refused if it would have them read in another way."""

    def __init__(self, lexicon: Lexicon, options: TableOptions, notices: Notices) -> None:
        self.lexicon, self.options, self.notices = lexicon, options, notices
        self._links, self._texts = set[str](), set[str]()
        self._sample = self._read_as = pl.DataFrame()

    def read(self, sheet: sheets.Sheet) -> pl.DataFrame:
        if sheet.rows.is_empty():
            return arrivals(pl.DataFrame())
        roles = roles_of(sheet.headers, self.options)
        cells = self._complete(sheet, roles)
        if cells.is_empty():
            return arrivals(pl.DataFrame())
        if cells.schema != self._sample.schema:
            self._sample, self._read_as = cells.clear(), pl.DataFrame(schema=dict.fromkeys(COLUMNS, pl.String))
        sheet = replace(sheet, rows=pl.concat([self._sample, cells]))
        with self.notices.once():
            rows = read_fact_table(sheet, self.lexicon, _BLANKS, self.options, pl.String(), None).rows
            rows = self._linked(rows, sheet)
        self._compare(sheet, roles, rows.head(earlier := self._sample.height))
        shapes = sheet.rows.select(
            **{r: pl.col(n) if r == "predicate" else _shape(pl.col(n)) for r, n in roles.items()}
        )
        # What an object means depends on its predicate.
        of_object = pl.struct([role for role in ("predicate", "object") if role in roles])
        is_new = [pl.all().is_first_distinct(), of_object.is_first_distinct()]
        chosen = shapes.select(pl.any_horizontal(*is_new).arg_true().head(_MOST_SAMPLES)).to_series()
        self._sample, self._read_as = sheet.rows[chosen], rows[chosen]
        return arrivals(rows[earlier:].with_columns(cells[sheets.LINE].alias(LINE)).with_row_index(RUN))

    def _complete(self, sheet: sheets.Sheet, roles: dict[str, str]) -> pl.DataFrame:
        """The rows that give a fact."""
        if not {"subject", "object"} <= roles.keys():
            return sheet.rows
        left_out = Counter[str]()
        terms = sheet.rows.select(sheets.LINE, subject=roles["subject"], object=roles["object"])
        lines = _without_missing(replace(sheet, rows=terms), self.lexicon, left_out).rows[sheets.LINE]
        for reason, number in left_out.items():
            warn(f"{sheet.name}: left out {counted(number, 'row')}: {reason}.")
        return sheet.rows.filter(pl.col(sheets.LINE).is_in(lines.implode())) if left_out else sheet.rows

    def _compare(self, sheet: sheets.Sheet, roles: dict[str, str], again: pl.DataFrame) -> None:
        spelling = "Write the column in one way."
        cures = {SUBJECT: ("subject", spelling), OBJECT: ("object", spelling)}
        if not self.options.unit:
            cure = "Set the unit (--unit)."
            cures |= {end: (role if role in roles else "time", cure) for end, role in ((FIRST, "from"), (LAST, "to"))}
        for column, (role, cure) in cures.items():
            for row in again[column].ne_missing(self._read_as[column]).arg_true().head(1):
                raise InputError(
                    f"{sheet.place(sheet.rows[sheets.LINE][row], roles[role])}: this was read as "
                    f"{self._read_as[column][row]}, but later rows make it {again[column][row]}. {cure}"
                )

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
