"""The fields of FHIR R4 resources that the clinical model uses, and what each resource means for it."""

from dataclasses import dataclass, field

import polars as pl

from owl_temporal.clinical.ndjson import Shape

TEXT = pl.String()


def _texts(names: str) -> dict[str, pl.DataType]:
    return dict.fromkeys(names.split(), TEXT)


def _object(**fields: pl.DataType) -> pl.Struct:
    return pl.Struct(fields)


CODING = _object(**_texts("system code display"))
CONCEPT = _object(coding=pl.List(CODING), text=TEXT)
_IDENTIFIER = _object(**_texts("system value"))
_REFERENCE = _object(reference=TEXT, type=TEXT, identifier=_IDENTIFIER)
_PERIOD = _object(**_texts("start end"))
_QUANTITY = _object(**_texts("value comparator unit code"))

HEAD: Shape = {**_texts("resourceType id"), "meta": _object(lastUpdated=TEXT)}
PATIENT: Shape = {**_texts("gender birthDate deceasedDateTime deceasedBoolean"), "identifier": pl.List(_IDENTIFIER)}
MEDICATION: Shape = {"code": CONCEPT, "ingredient": pl.List(_object(itemCodeableConcept=CONCEPT, isActive=TEXT))}
# The last three say "no" in the version before R4, whose resources otherwise look the same.
EVENT: Shape = {
    "subject": _REFERENCE,
    "patient": _REFERENCE,
    **_texts("status intent doNotPerform modifierExtension notGiven notDone taken"),
}
VALUE: Shape = {
    "code": CONCEPT,
    "valueQuantity": _QUANTITY,
    "valueCodeableConcept": CONCEPT,
    **_texts("valueString valueInteger valueBoolean valueDateTime valueTime"),
    **_texts("valueRange valueRatio valueSampledData valuePeriod"),
}
_COURSE: Shape = {
    **dict.fromkeys(["code", "clinicalStatus", "verificationStatus"], CONCEPT),
    **dict.fromkeys(["onsetPeriod", "abatementPeriod"], _PERIOD),
    **dict.fromkeys(["onsetAge", "abatementAge"], _QUANTITY),
    **_texts("onsetDateTime abatementDateTime abatementString abatementRange recordedDate"),
}
_DRUG: Shape = {"medicationCodeableConcept": CONCEPT, "medicationReference": _REFERENCE}
_EFFECTIVE: Shape = {"effectiveDateTime": TEXT, "effectivePeriod": _PERIOD}


def part(column: str, *names: str) -> pl.Expr:
    value = pl.col(column)
    for name in names:
        value = value.struct.field(name)
    return value


def _dosing(end: str) -> pl.Expr:
    bounds = pl.element().struct.field("timing").struct.field("repeat").struct.field("boundsPeriod")
    days = pl.col("dosageInstruction").list.eval(bounds.struct.field(end))
    if end == "start":
        return days.list.drop_nulls().list.sort().list.first()
    # A step that starts and does not end leaves the whole course open.
    is_open = bounds.struct.field("start").is_not_null() & bounds.struct.field("end").is_null()
    is_closed = ~pl.col("dosageInstruction").list.eval(is_open).list.any()
    return pl.when(is_closed).then(days.list.drop_nulls().list.sort().list.last())


def _period(column: str, end: str) -> dict[str, pl.Expr]:
    return {f"{column}.{end}": part(column, end)}


def _dates(*columns: str) -> dict[str, pl.Expr]:
    return {column: pl.col(column) for column in columns}


@dataclass(frozen=True)
class Resource:
    """Dates are listed by the name that a message gives them, and the first that is present counts."""

    kind: str
    shape: Shape
    codings: pl.Expr
    starts: dict[str, pl.Expr]
    stops: dict[str, pl.Expr] = field(default_factory=dict)
    recorded: str | None = None  # The date of the record, which stands in for a start that is not given.
    lasting: bool = False


def _course(kind: str) -> Resource:
    starts = _dates("onsetDateTime") | _period("onsetPeriod", "start") | _period("onsetPeriod", "end")
    stops = _dates("abatementDateTime") | _period("abatementPeriod", "end") | _period("abatementPeriod", "start")
    return Resource(kind, _COURSE, part("code", "coding"), starts, stops, "recordedDate", lasting=True)


_DRUG_CODINGS = part("medicationCodeableConcept", "coding")
_EFFECTIVE_START = _dates("effectiveDateTime") | _period("effectivePeriod", "start")
_EFFECTIVE_END = _period("effectivePeriod", "end")
_TYPES = pl.col("type").list.eval(pl.element().struct.field("coding").explode())

RESOURCES = {
    "Condition": _course("condition"),
    "AllergyIntolerance": _course("allergy"),
    "MedicationRequest": Resource(
        "medication",
        {
            **_DRUG,
            "authoredOn": TEXT,
            "dosageInstruction": pl.List(_object(timing=_object(repeat=_object(boundsPeriod=_PERIOD)))),
            "dispenseRequest": _object(validityPeriod=_PERIOD),
        },
        _DRUG_CODINGS,
        {
            "boundsPeriod.start": _dosing("start"),
            "validityPeriod.start": part("dispenseRequest", "validityPeriod", "start"),
            **_dates("authoredOn"),
        },
        {"boundsPeriod.end": _dosing("end"), "validityPeriod.end": part("dispenseRequest", "validityPeriod", "end")},
        lasting=True,
    ),
    "MedicationStatement": Resource(
        "medication",
        {**_DRUG, **_EFFECTIVE, "dateAsserted": TEXT},
        _DRUG_CODINGS,
        _EFFECTIVE_START,
        _EFFECTIVE_END,
        "dateAsserted",
        lasting=True,
    ),
    "MedicationAdministration": Resource(
        "medication", {**_DRUG, **_EFFECTIVE}, _DRUG_CODINGS, _EFFECTIVE_START, _EFFECTIVE_END
    ),
    "MedicationDispense": Resource(
        "medication",
        {**_DRUG, "whenHandedOver": TEXT, "daysSupply": _QUANTITY},
        _DRUG_CODINGS,
        _dates("whenHandedOver"),
    ),
    "Procedure": Resource(
        "procedure",
        {"code": CONCEPT, "performedDateTime": TEXT, "performedPeriod": _PERIOD},
        part("code", "coding"),
        _dates("performedDateTime") | _period("performedPeriod", "start"),
        _period("performedPeriod", "end"),
    ),
    "Immunization": Resource(
        "immunization",
        {"vaccineCode": CONCEPT, "occurrenceDateTime": TEXT},
        part("vaccineCode", "coding"),
        _dates("occurrenceDateTime"),
    ),
    "Encounter": Resource(
        "encounter",
        {"type": pl.List(CONCEPT), "class": CODING, "period": _PERIOD},
        pl.when(_TYPES.list.eval(pl.element().struct.field("code").is_not_null()).list.any())
        .then(_TYPES)
        .otherwise(pl.concat_list("class")),
        _period("period", "start"),
        _period("period", "end"),
    ),
    "Observation": Resource(
        "observation",
        {**VALUE, **_EFFECTIVE, **_texts("effectiveInstant issued"), "component": pl.List(pl.Struct(dict(VALUE)))},
        part("code", "coding"),
        _EFFECTIVE_START | _dates("effectiveInstant"),
        _EFFECTIVE_END,
        "issued",
    ),
}
