"""Fact tables: one fact in each row, with its subject, predicate, object and time."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from owl_temporal.codes import looked_up, new_codes
from owl_temporal.errors import InputError, counted, listed, warn
from owl_temporal.facts.batch import COLUMNS, FIRST, LAST, OBJECT, PREDICATE, SUBJECT, Batch, TableOptions
from owl_temporal.facts.cells import PROPERTIES, Cells
from owl_temporal.facts.dates import CELL, ISO, as_days, read_dates
from owl_temporal.facts.times import literals_of
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.lexicon import EXACT, Lexicon
from owl_temporal.sheets import LINE, ROUNDED, ROUNDED_CURE, UNREADABLE, Sheet, normal, shown
from owl_temporal.terms import OT, RDF, RDFS, SKOS, XSD, is_built_in
from owl_temporal.timeline.clock import SECONDS, Clock, Unit
from owl_temporal.timeline.ticks import END, START

# Each role, with the headers that mean it unless an earlier one is there.
ROLES = {
    "subject": ["subject"],
    "predicate": ["predicate", "property"],
    "object": ["object"],
    "time": ["time", "at", "date"],
    "from": ["from", "start", "valid_from", "validfrom", "start_date"],
    "to": ["to", "end", "stop", "valid_to", "validto", "end_date"],
}
MIDNIGHTS = "every time of day is midnight, so the times are read as dates"
LINKS = "links"
_TIMES = ("time", "from", "to")
_NOTHING = ["NA", "N/A", "NULL", "null", "NaN", "nan", "<NA>", "#N/A", "\\N"]
_TYPE = ["a", "type", "rdf:type"]
_OF_TEXT = (RDFS.label, RDFS.comment, SKOS.prefLabel, SKOS.altLabel)


def roles_of(names: Collection[str], options: TableOptions) -> dict[str, str]:
    """The column of each role that has one."""
    given = {role: normal(header) for role, header in options.columns.items()}
    free = set(names) - set(given.values())
    found = {role: next((name for name in usual if name in free), "") for role, usual in ROLES.items()}
    # Beside `time`, a column named `date` or `start` is something else.
    for role, others in (("time", ("from", "to")), ("from", ("time",)), ("to", ("time",))):
        if found[role] != role and any(other in given or found[other] == other for other in others):
            found[role] = ""
    return {role: name for role, name in (found | {r: n for r, n in given.items() if n in names}).items() if name}


def is_fact_table(names: Collection[str], options: TableOptions) -> bool:
    return {"subject", "object"} <= roles_of(names, options).keys()


def no_fact_table(name: str, headers: list[str]) -> InputError:
    return InputError(
        f"{name} has no columns named subject and object{f', but {listed(headers, 12)}' if headers else ''}. "
        "Name them like --column subject=PATIENT --column object=CODE --column time=VISIT_DATE."
    )


def read_fact_table(
    sheet: Sheet, lexicon: Lexicon, blank_prefix: str, options: TableOptions, codes: pl.DataType, time: str | None
) -> Batch:
    """`time` is the one that the file is named by. It counts if no column gives times."""
    roles = roles_of(sheet.headers, options)
    for role in options.columns.keys() - roles.keys():
        headers = listed(list(sheet.headers.values()), 12)
        raise InputError(f"{sheet.name} has no column {options.columns[role]} for the {role}, but {headers}.")
    if not is_fact_table(sheet.headers, options):
        raise no_fact_table(sheet.name, list(sheet.headers.values()))
    unread = [header for name, header in sheet.headers.items() if name not in roles.values()]
    batch = Batch(sheet.name, pl.DataFrame(), Counter(), [f"columns not read: {listed(unread, 12)}"] * bool(unread))
    time = None if roles.keys() & _TIMES else time
    if unread and not time:
        _warn_of_unread_times(sheet.name, roles, unread)
    columns = {role: pl.col(roles[role]) if role in roles else pl.lit(None, pl.String) for role in ROLES}
    sheet = replace(
        sheet, rows=sheet.rows.select(LINE, **columns), headers={r: sheet.headers[n] for r, n in roles.items()}
    )
    for role in roles if sheet.separator is None else ():
        sheet.refuse(pl.col(role) == UNREADABLE, role, "cannot be read. Turn the column into text, numbers or dates.")
    if sheet.rows.is_empty():
        warn(f"{sheet.name} has no rows.")
    sheet = _without_missing(sheet, lexicon, batch.left_out)
    terms = _Terms(Cells(sheet, lexicon, options.base, blank_prefix, options.date_format), codes)
    # Each cell is hashed once, and all columns at the same time. From here on they are numbers.
    coded = sheet.rows.select((pl.col(r) if r in roles else pl.lit(None)).cast(new_codes()).alias(r) for r in ROLES)
    batch.rows = terms.of_rows(coded).hstack(_times(sheet, coded, options, codes, batch.notes)).select(COLUMNS)
    if time:
        batch.rows = batch.rows.with_columns(pl.lit(time, codes).alias(end) for end in (FIRST, LAST))
    return batch


def _warn_of_unread_times(name: str, roles: dict[str, str], unread: list[str]) -> None:
    like_times = [header for header in unread if any(normal(header) in ROLES[role] for role in _TIMES)]
    if "time" not in roles and not {"from", "to"} <= roles.keys():
        lacking = [role for role in (_TIMES[1:] if roles.keys() & _TIMES else _TIMES[:1]) if role not in roles]
        warn(
            f"{name} has no column named {lacking[0]}, so its facts hold without end. If one of "
            f"{listed(unread, 12)} gives a time, name it like --column {lacking[0]}={unread[0]}."
        )
    elif like_times:
        used = " and ".join(roles[role] for role in _TIMES if role in roles)
        warn(f"{name}: times are read from {used}, and not from {listed(like_times)}. Choose with --column.")


def _without_missing(sheet: Sheet, lexicon: Lexicon, left_out: Counter[str]) -> Sheet:
    """`NA` is how R writes a missing cell. As a name, it would join all rows that lack one."""
    found = pl.concat([sheet.rows[role].filter(sheet.rows[role].is_in(_NOTHING)) for role in ("subject", "object")])
    if found.is_empty():
        return sheet
    words = set(found) - set(lexicon.find(found.unique(), [Kind.Class, Kind.NamedIndividual], EXACT)[CELL])
    is_missing = pl.any_horizontal(pl.col("subject", "object").is_in(list(words))).fill_null(False)
    if lines := sheet.rows.filter(is_missing)[LINE].to_list():
        place = f"{'line' if sheet.separator else 'row'} {lines[0]}"
        left_out[f"the subject or the object is {' or '.join(sorted(words))}, first in {place}"] += len(lines)
    return replace(sheet, rows=sheet.rows.filter(~is_missing))


def _mapped(column: pl.Series, table: pl.DataFrame, dtype: pl.DataType, value: str = "term") -> pl.Series:
    return looked_up(column, table[CELL], table[value].cast(dtype))


def _distinct(column: pl.Series) -> pl.Series:
    return column.unique().drop_nulls().cast(pl.String)


class _Terms:
    def __init__(self, cells: Cells, codes: pl.DataType) -> None:
        self.codes = codes
        self.cells, self.sheet, self.signature = cells, cells.sheet, cells.lexicon.ontology.signature

    def of_rows(self, coded: pl.DataFrame) -> pl.DataFrame:
        sheet = self.sheet
        for column in ("subject", "object"):
            sheet.refuse(pl.col(column).is_null(), column, "is empty. Each row needs a subject and an object.")
        subjects = self._individuals(_distinct(coded["subject"]), "subject")
        sheet.evidence.subjects = subjects[CELL]
        rows = coded.select(
            "object",
            _mapped(coded["subject"], subjects, self.codes).alias(SUBJECT),
            self._predicates(coded["predicate"]).alias(PREDICATE),
        )
        # What a cell means depends on its predicate.
        predicates = sorted(rows[PREDICATE].unique())
        if len(predicates) == 1:
            return self._with_objects(rows, predicates[0], subjects[CELL]).drop("object")
        rows = rows.with_row_index(LINE)
        groups = rows.partition_by(PREDICATE, as_dict=True)
        parts = [rows.clear().with_columns(pl.lit(None, self.codes).alias(OBJECT))]
        parts += (self._with_objects(groups[predicate,], predicate, subjects[CELL]) for predicate in predicates)
        return pl.concat(parts).drop("object").sort(LINE).drop(LINE)

    def _with_objects(self, rows: pl.DataFrame, predicate: str, subjects: pl.Series) -> pl.DataFrame:
        self.sheet.evidence.topic = predicate
        objects = self._objects(predicate, _distinct(rows["object"]), subjects)
        self.sheet.evidence.topic = ""
        return rows.with_columns(_mapped(rows["object"], objects, self.codes).alias(OBJECT))

    def _predicates(self, column: pl.Series) -> pl.Series:
        cells, sheet = _distinct(column), self.sheet
        if cells.is_empty():
            return pl.repeat(RDF.type, len(column), dtype=self.codes, eager=True)
        is_type = cells.str.to_lowercase().is_in(_TYPE)
        table = self.cells.known(cells.filter(~is_type), "predicate", PROPERTIES)
        # A property of the ontology can be named `type`, and then that is what the word means.
        types = self.cells.known(cells.filter(is_type & (cells != "a")), "predicate", PROPERTIES)
        table = pl.concat([self.cells.under_base(table), types])
        wrong = table.filter(pl.col("term").str.contains(f"^(_|<{OT.namespace})"))[CELL]
        sheet.refuse_among(wrong, ["predicate"], "cannot be a predicate here. A fact's time has its own columns.")
        names = self.cells.lexicon.ontology.names
        unknown = sorted(
            cell for cell, term in table.drop_nulls().rows() if term not in names and not is_built_in(term)
        )
        if unknown and names:
            warn(
                f"{sheet.name}: the ontology has no property for {listed(list(map(shown, unknown)))}, so nothing "
                "follows from those rows."
            )
        return _mapped(column, table, self.codes).fill_null(RDF.type)

    def _whole_codes(self, cells: pl.Series, column: str) -> pl.DataFrame:
        """A frame with a gap in a column of integers writes each like 17.0. But 250.0 can be a code of its own."""
        self.sheet.refuse_among(cells.filter(cells.str.contains(ROUNDED)), [column], ROUNDED_CURE)
        numbers = cells.filter(cells.str.contains(r"^-?[0-9]+([.,][0-9]+)?$"))
        were_floats = len(numbers) and numbers.str.contains("[.,]0$").all()
        were_floats = (
            were_floats and self.cells.lexicon.find(numbers, [Kind.Class, Kind.NamedIndividual], EXACT).is_empty()
        )
        if not self.sheet.evidence.anywhere("codes as written", len(numbers) and not were_floats) and were_floats:
            return pl.DataFrame({"written": cells, CELL: cells.str.replace(r"^(-?[0-9]+)[.,]0$", "${1}")})
        return pl.DataFrame({"written": cells, CELL: cells})

    def _resolved(self, codes: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
        return codes.join(self.cells.under_base(table), on=CELL).select(cell="written", term="term")

    def _individuals(self, cells: pl.Series, column: str) -> pl.DataFrame:
        codes = self._whole_codes(cells, column)
        return self._resolved(codes, self.cells.names(_distinct(codes[CELL]), column))

    def _objects(self, predicate: str, cells: pl.Series, subjects: pl.Series) -> pl.DataFrame:
        signature, lexicon = self.signature, self.cells.lexicon
        if predicate == RDF.type:
            codes = self._whole_codes(cells, "object")
            return self._resolved(codes, self.cells.known(_distinct(codes[CELL]), "object", [Kind.Class]))
        if predicate in signature[Kind.ObjectProperty]:
            table = self._individuals(cells, "object")
            classes = table.join(lexicon.kinds.filter(kind=Kind.Class.value), on="term").join(
                lexicon.kinds.filter(kind=Kind.NamedIndividual.value), on="term", how="anti"
            )
            for term in classes["term"].sort().head(1):
                name, link = map(lexicon.ontology.short, (term, predicate))
                warn(
                    f"{self.sheet.name}: the class {name} is an object of {link}. Such a row matches ?x {link} "
                    f"{name}, but not ?x {link} [ a {name} ]."
                )
            return table
        if predicate in _OF_TEXT:
            return self.cells.texts(cells)
        values = self.cells.values(cells, "object", lexicon.ontology.datatypes.get(predicate))
        is_text = pl.col("term").str.ends_with('"')
        if predicate in signature[Kind.DataProperty]:
            texts = values.filter(is_text)[CELL].sort()
            datatype = lexicon.ontology.datatypes.get(predicate)
            expects_text = datatype in (XSD.string, RDFS.Literal, RDF.PlainLiteral)
            if (
                len(texts)
                and not expects_text
                and (datatype or len(texts) <= values["term"].str.contains("^[-0-9]").sum())
            ):
                warn(
                    f"{self.sheet.name}: {counted(len(texts), 'value')} of {lexicon.ontology.short(predicate)}, "
                    f"like {shown(texts[0])}, can only be read as text."
                )
            return values
        # Nothing says what kind of property it is. It links individuals if it leads to one that has facts of its own.
        texts = values.filter(is_text)[CELL]
        if texts.is_empty() and cells.str.contains("^[0-9]+$").all() and cells.is_in(subjects.implode()).all():
            warn(
                f"{self.sheet.name}: the objects of {lexicon.ontology.short(predicate)} are read as numbers, though "
                "each is "
                f"also a subject. To link them, declare an object property, or write them like :{cells.min()!s}."
            )
        names = self.cells.names(texts, "object")
        if self.sheet.evidence.anywhere(LINKS, texts.is_in(subjects.implode()).any()):
            names = self._individuals(texts, "object")
        else:
            names, self.sheet.evidence.unlinked[predicate] = names.drop_nulls(), texts
        return pl.concat([names, values.join(names, on=CELL, how="anti")])


def _times(
    sheet: Sheet, coded: pl.DataFrame, options: TableOptions, codes: pl.DataType, notes: list[str]
) -> pl.DataFrame:
    ticks = True if options.unit is Unit.TICK else None
    times = read_dates(sheet, coded.select(_TIMES), options.date_format, ticks)
    integers, dates = (times.filter(pl.col("is_integer") == wanted)[CELL] for wanted in (True, False))
    if len(integers) and len(dates):
        odd, usual = sorted((integers, dates), key=len)
        sheet.refuse_among(odd, _TIMES, f"and {usual.min()!s} cannot both be times: integers and dates do not mix.")
    instants = times.filter(precision=Unit.SECOND.value)[ISO]
    wants_instants = options.unit in SECONDS and options.unit is not Unit.DAY
    midnights = instants.str.contains(r"[T ]00:00(:00(\.0+)?)?(Z|[+-]..:..)?$")
    if not sheet.evidence.anywhere("times of day", not midnights.all()) and len(instants) and not wants_instants:
        times = as_days(times)
        notes.append(MIDNIGHTS)
    times = times.with_columns(term=literals_of(times[ISO], times["precision"]))
    known = pl.DataFrame([_mapped(coded[role], times, codes).alias(role) for role in _TIMES])
    at, first, last = (known[role] for role in _TIMES)
    sheet.refuse(
        pl.lit(at.is_not_null() & (first.is_not_null() | last.is_not_null())),
        "time",
        "stands beside a start or an end. A row has one or the other.",
    )
    if first.is_not_null().any() and last.is_not_null().any():
        covers = times.hstack(Clock(Unit.SECOND, calendar=bool(len(dates))).cover(times))
        is_reversed = _mapped(coded["from"], covers, pl.Int64(), START) > _mapped(coded["to"], covers, pl.Int64(), END)
        sheet.refuse(pl.lit(is_reversed), "to", "is before the row's start.")
    known = known.select(pl.coalesce("time", "from").alias(FIRST), pl.coalesce("time", "to").alias(LAST))
    timeless = sheet.rows.filter(known[FIRST].is_null() & known[LAST].is_null())[LINE]
    if len(timeless) and sheet.headers.keys() & _TIMES:
        column = next(role for role in _TIMES if role in sheet.headers)
        warn(
            f"{sheet.place(timeless[0], column)}: this row has no time, so it holds at all times "
            f"({counted(len(timeless), 'such row')})."
        )
    return known


def table_options(columns: Mapping[str, str] | None, base: str | None, date_format: str | None) -> TableOptions:
    roles = {str(role).strip().lower(): str(header) for role, header in (columns or {}).items()}
    for role in roles.keys() - ROLES.keys():
        raise InputError(f"A column's role is one of {', '.join(ROLES)}, not {role!r}.")
    return TableOptions(roles, base and str(base), date_format)
