"""Reads the clinical tables of the OMOP CDM, versions 5.3 and 5.4."""

from typing import NamedTuple

import polars as pl

from owl_temporal.clinical.codes import OMOP, concept_iri, known_namespace
from owl_temporal.clinical.model import BOUND, LASTING, Records, first_day
from owl_temporal.clinical.omop_tables import SIGNS, read_concepts
from owl_temporal.clinical.tables import Source, changed, numbers, place, present, with_days, with_ids
from owl_temporal.errors import counted, warn
from owl_temporal.sheets import Sheet
from owl_temporal.terms import quoted


class _Layout(NamedTuple):
    kind: str
    concept: str  # The starts of the columns' names.
    start: str
    stop: str | None = None


_EVENTS = {
    "condition_occurrence": _Layout("condition", "condition", "condition_start", "condition_end"),
    "drug_exposure": _Layout("medication", "drug", "drug_exposure_start", "drug_exposure_end"),
    "procedure_occurrence": _Layout("procedure", "procedure", "procedure", "procedure_end"),
    "visit_occurrence": _Layout("encounter", "visit", "visit_start", "visit_end"),
    "measurement": _Layout("observation", "measurement", "measurement"),
    "observation": _Layout("observation", "observation", "observation"),
}
_SEXES = {"8532": "female", "8507": "male"}
_OPERATORS = {"4171756": "<", "4171754": "<=", "4172704": ">", "4171755": ">="}
_VALUE_CONCEPTS = ["value_as_concept_id", "unit_concept_id", "operator_concept_id"]
_VALUES = ["value_as_number", "value_as_string", "unit_source_value", *_VALUE_CONCEPTS]
_UNMAPPED = "A row with the concept 0 counts under its source concept, which the standard hierarchy may lack"


def read(tables: dict[str, list[Source]], records: Records, date_format: str | None) -> None:
    _read_people(tables, records, date_format)
    for source in tables.get("observation_period", []):
        ends = {"start": "observation_period_start", "stop": "observation_period_end"}
        sheet = _read(source, [*SIGNS["observation_period"].split(), f"{ends['stop']}_date"], [], ends, date_format)
        records.observed(sheet.rows, source.path.name)
    events = [
        (layout.kind, source.path.name, _events(source, table, records, date_format))
        for table, layout in _EVENTS.items()
        for source in tables.get(table, [])
    ]
    if not events:
        return
    used = pl.concat([rows[name].unique() for *_, rows in events for name in ("concept", "answer", "unit_concept")])
    concepts = read_concepts(tables.get("concept", []), used.drop_nulls())
    classes = concepts.filter(pl.col("system").ne_missing("UCUM"))
    records.label(classes.select("label", iri=concept_iri(pl.col("concept"))))
    shared = classes.filter(known_namespace(pl.col("system")).is_not_null())

    def codes(column: str) -> pl.Expr:
        return pl.concat_list(concept_iri(pl.col(column)), _look_up(column, shared, "iri"))

    unit = pl.coalesce(_look_up("unit_concept", concepts, "code"), "unit", OMOP + pl.col("unit_concept"))
    for kind, name, rows in events:
        rows = rows.with_columns(codes=codes("concept"), value_codes=codes("answer"), unit=unit)
        records.events(kind, rows, name, lasting=False)


def _look_up(column: str, concepts: pl.DataFrame, wanted: str) -> pl.Expr:
    return pl.col(column).replace_strict(concepts["concept"], concepts[wanted], default=None, return_dtype=pl.String)


def _read(
    source: Source, required: list[str], optional: list[str], dates: dict[str, str], date_format: str | None
) -> Sheet:
    """Adds `patient`, and each of the `dates` from its `_date` column, or else from its `_datetime`."""
    columns = [f"{stem}_{end}" for stem in dates.values() for end in ("date", "datetime")]
    sheet = with_ids(source.read(required, [*optional, *columns]), ["person_id"])
    spare = (pl.when(present(f"{stem}_date").is_null()).then(f"{stem}_datetime") for stem in dates.values())
    sheet = with_days(changed(sheet, *spare), columns, date_format)
    days = {name: pl.coalesce(f"{stem}_date", f"{stem}_datetime") for name, stem in dates.items()}
    return changed(sheet, patient=pl.col("person_id"), **days)


def _mapped(column: str) -> pl.Expr:
    return pl.when(pl.col(column) != "0").then(column)


def _events(source: Source, table: str, records: Records, date_format: str | None) -> pl.DataFrame:
    layout, name = _EVENTS[table], source.path.name
    standard, original = f"{layout.concept}_concept_id", f"{layout.concept}_source_concept_id"
    dates = {"start": layout.start} | ({"stop": layout.stop} if layout.stop else {})
    sheet = _read(source, SIGNS[table].split(), [original, *_VALUES], dates, date_format)
    # Procedures have no end before version 5.4.
    if layout.stop and layout.kind != "procedure" and f"{layout.stop}_date" not in sheet.headers:
        warn(f"{sheet.name} has no column {layout.stop.upper()}_DATE, so each row counts on its start day only.")
    sheet = with_ids(sheet, [standard, original, *_VALUE_CONCEPTS], integers=True)
    is_given = present("value_as_number").is_not_null()
    sheet = changed(sheet, number=numbers(sheet, "value_as_number", is_given))
    sheet.refuse(is_given & pl.col("number").is_null(), "value_as_number", "is no number.")
    operator = pl.col("operator_concept_id").replace_strict(_OPERATORS, default=None, return_dtype=pl.String)
    bound = operator + pl.col("number").str.replace(r'^"(.*)".*', "$1")
    records.doubt(sheet.rows, bound.is_not_null(), BOUND, name)
    records.doubt(sheet.rows, _mapped(standard).is_null() & _mapped(original).is_not_null(), _UNMAPPED, name)
    rows = sheet.rows.select(
        "patient",
        *dates,
        concept=pl.coalesce(_mapped(standard), _mapped(original)),
        value=pl.coalesce(quoted(bound), "number", quoted(present("value_as_string"))),
        answer=_mapped("value_as_concept_id"),
        unit_concept=_mapped("unit_concept_id"),
        unit=present("unit_source_value"),
    )
    rows = records.without(rows, pl.col("concept").is_null(), f"their concept is 0 or empty ({name})")
    if layout.kind in LASTING and (count := rows["stop"].null_count()):
        records.notes.append(f"in OMOP, a row with no end counts on its start day: {counted(count, 'row')} in {name}")
    return rows


def _read_people(tables: dict[str, list[Source]], records: Records, date_format: str | None) -> None:
    parts = [pl.DataFrame(schema=dict.fromkeys(["patient", "death", "place"], pl.String))]
    for source in tables.get("death", []):
        sheet = _read(source, SIGNS["death"].split(), [], {"death": "death"}, date_format)
        rows = sheet.rows.select("patient", "death", place=place(sheet))
        parts.append(records.without(rows, pl.col("patient").is_null(), f"they name no patient ({source.path.name})"))
    deaths = pl.concat(parts)
    is_later = pl.col("death") > pl.col("death").min().over("patient")
    deaths = records.without(deaths, is_later, "they give a person a second, later date of death")
    deaths = deaths.group_by("patient", maintain_order=True).agg(pl.min("death"), pl.first("place"), is_dead=True)
    unlisted = deaths
    for source in tables.get("person", []):
        people = _people(source, date_format)
        records.people(people.join(deaths.drop("place"), on="patient", how="left", maintain_order="left"))
        unlisted = unlisted.join(people, on="patient", how="anti", maintain_order="left")
    records.people(unlisted)
    if "person" in tables and "death" not in tables:
        warn(f"{records.name}: no DEATH table comes with PERSON, so everyone is clin:Alive from birth on.")


def _people(source: Source, date_format: str | None) -> pl.DataFrame:
    parts = ["year_of_birth", "month_of_birth", "day_of_birth"]
    sheet = source.read(["person_id", "year_of_birth", "gender_concept_id"], [*parts, "birth_datetime"])
    sheet = with_ids(with_ids(sheet, ["person_id"]), ["gender_concept_id", *parts], integers=True)
    year, month, day = (pl.when(~pl.col(part).str.contains("^0+$")).then(part).str.zfill(2) for part in parts)
    birth = pl.coalesce(year + "-" + month + "-" + day, year + "-" + month, year)
    is_date = birth.str.contains("^[0-9]{4}(-[0-9]{2}){0,2}$") & first_day(birth).is_not_null()
    sheet.refuse(birth.is_not_null() & ~is_date, "year_of_birth", "makes no date with the month and the day of birth.")
    sheet = changed(sheet, pl.when(year.is_null() | month.is_null() | day.is_null()).then("birth_datetime"))
    exact = pl.when(birth.is_null() | pl.col("birth_datetime").str.starts_with(birth)).then("birth_datetime")
    return with_days(sheet, ["birth_datetime"], date_format).rows.select(
        patient="person_id",
        sex=pl.col("gender_concept_id").replace(_SEXES),
        birth=pl.coalesce(exact, birth),
        place=place(sheet),
    )
