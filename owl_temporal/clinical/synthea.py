"""Reads Synthea's CSV export, in the layouts that it has had over the years."""

import re

import polars as pl

from owl_temporal.clinical.codes import with_iris
from owl_temporal.clinical.model import LASTING, Records
from owl_temporal.clinical.tables import Source, changed, numbers, place, present, with_days, with_ids
from owl_temporal.sheets import Sheet
from owl_temporal.terms import quoted

_EVENTS = {
    "conditions": "condition",
    "medications": "medication",
    "allergies": "allergy",
    "procedures": "procedure",
    "immunizations": "immunization",
    "encounters": "encounter",
    "observations": "observation",
}
READ = {"patients", *_EVENTS}
CLINICAL = {"careplans", "devices", "imaging_studies", "supplies"}
OTHER = {*"claims claims_transactions organizations patient_expenses payer_transitions payers providers".split()}


def table_of(source: Source) -> str | None:
    """Only the name tells conditions from allergies. It may have more around it, as in `conditions-2.csv`."""
    named = [table for table in READ | CLINICAL | OTHER if re.search(f"(?<![a-z]){table}(?![a-z])", source.stem)]
    if source.has(["patient", "code"]) and (source.has(["start"]) or source.has(["date"])):
        named = [table for table in named if table in _EVENTS or table in CLINICAL]
        return named[0] if len(named) == 1 else None
    is_patients = source.has(["id", "birthdate"]) or source.has(["patient", "birthdate"])
    return "patients" if is_patients and ("patients" in named or source.has(["deathdate", "ssn", "drivers"])) else None


def read(tables: dict[str, list[Source]], records: Records, date_format: str | None) -> None:
    for source in tables.get("patients", []):
        sheet = source.read(["id|patient", "birthdate", "deathdate", "gender"])
        sheet = with_days(with_ids(sheet, ["id", "patient"]), ["birthdate", "deathdate"], date_format)
        patient = pl.coalesce("id", "patient")
        records.people(
            sheet.rows.select(patient=patient, sex="gender", birth="birthdate", death="deathdate", place=place(sheet))
        )
    for table, kind in _EVENTS.items():
        for source in tables.get(table, []):
            _read_events(source, kind, records, date_format)


def _read_events(source: Source, kind: str, records: Records, date_format: str | None) -> None:
    # Without its STOP column, everything that lasts would last for ever.
    needed = ["stop"] if kind in LASTING else ["value"] if kind == "observation" else []
    sheet = source.read(
        ["patient", "code", "start|date", *needed], ["stop", "system", "description", "category", "units", "type"]
    )
    sheet = with_days(with_ids(sheet, ["patient", "code"]), ["start", "date", "stop"], date_format)
    if kind == "observation":
        sheet = _with_values(sheet)
    stated = pl.when(pl.col("system").str.to_lowercase() != "unknown").then(present("system"))
    rows = with_iris(sheet.rows.with_columns(system=pl.coalesce(stated, _system(kind))))
    records.label(rows.select("iri", label="description"))
    rows = rows.with_columns(start=pl.coalesce("start", "date"), codes=pl.concat_list("iri"), unit=present("units"))
    records.events(kind, rows, source.path.name, kind in LASTING)


def _with_values(sheet: Sheet) -> Sheet:
    # A spreadsheet takes the LOINC code 8302-2 for February 8302.
    is_date = pl.col("code").str.contains(r"^([A-Za-z]{3}-[0-9]+|[0-9]+-[A-Za-z]{3}|[0-9]+[-/.][0-9]+[-/.][0-9]+)$")
    sheet.refuse(is_date, "code", "is a code that was turned into a date. Export it again, with the column as text.")
    kind = pl.col("type").str.to_lowercase()
    sheet = changed(sheet, number=numbers(sheet, "value", kind.ne_missing("text")))
    is_lost = (kind == "numeric") & pl.col("number").is_null()
    sheet.refuse(is_lost & present("value").is_not_null(), "value", "is no number, though its TYPE is numeric.")
    text = pl.when(kind.ne_missing("numeric")).then(quoted(pl.col("value")))
    return changed(sheet, value=pl.coalesce("number", text))


def _system(kind: str) -> pl.Expr:
    """Where no SYSTEM is given, the table and the shape of the code tell it."""
    fits = pl.col("code").str.contains
    # A SNOMED CT concept has 00 or 10 before its check digit, and an RxNorm code is short.
    is_drug = pl.col("category").str.to_lowercase().is_in(["medication", "drug"]) | ~fits("^[0-9]{3,}[01]0[0-9]$")
    own = {
        "medication": (fits("^[0-9]{1,7}$"), "RxNorm"),
        "allergy": (fits("^[0-9]{1,7}$") & is_drug, "RxNorm"),
        "immunization": (fits("^[0-9]{1,3}$"), "CVX"),
        "condition": (fits(r"^[A-Z][0-9][0-9A-Z](\.[0-9A-Z]{1,4})?$"), "ICD10"),
        "procedure": (fits("^D[0-9]{4}$"), "CDT"),
    }
    shapes = [*([own[kind]] if kind in own else []), (fits("^[0-9]+-[0-9]$"), "LOINC"), (fits("^[0-9]+$"), "SNOMED")]
    return pl.coalesce(*(pl.when(shape).then(pl.lit(system)) for shape, system in shapes), pl.lit("Synthea"))
