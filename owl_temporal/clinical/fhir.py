"""Reads a FHIR R4 bulk export: NDJSON files, each with resources of any types."""

import re

import polars as pl

from owl_temporal import files
from owl_temporal.clinical import ndjson
from owl_temporal.clinical.codes import SNOMED, with_iris
from owl_temporal.clinical.fhir_shapes import CODING, EVENT, HEAD, MEDICATION, PATIENT, RESOURCES, VALUE, Resource, part
from owl_temporal.clinical.model import BOUND, Records, first_day, last_day
from owl_temporal.clinical.tables import Source
from owl_temporal.errors import InputError, listed, warn
from owl_temporal.facts.numbers import read_numbers
from owl_temporal.sheets import LINE, Sheet, shown
from owl_temporal.terms import quoted

_NO_FACTS = (
    "entered-in-error refuted not-done not-taken cancelled declined draft intended planned preparation registered"
)
_ENDED = ["resolved", "inactive", "remission", "stopped", "completed", "on-hold", "ended"]
_UNSURE = ["unconfirmed", "provisional", "differential"]
# No known allergy: to anything, to drugs, to food, to the environment, to latex.
_NO_ALLERGY = [f"<{SNOMED}{code}>" for code in (716186003, 409137002, 429625007, 428607008, 716184000)]
_DATE = r"^([0-9]{4}(?:-[0-9]{2}){0,2})(?:[T ][0-9]{2}:[0-9:.]+)?(?:Z|[+-][0-9]{2}:?[0-9]{2})?$"
_AGE_UNITS = {"a": "y", "yr": "y", "year": "y", "years": "y", "mo": "mo", "months": "mo", "wk": "w", "d": "d"}
_PLACE = pl.col("file") + ", line " + pl.col("line").cast(pl.String)


def is_resources(source: Source) -> bool:
    if source.suffix not in (".ndjson", ".jsonl", ".json") or is_log(source):
        return False
    return '"@context"' not in source.top and bool(re.match(r'(?s)\s*[{\[].*?"resourceType"\s*:', source.top))


def is_log(source: Source) -> bool:
    """What a bulk client leaves beside the resources."""
    return source.suffix in (".ndjson", ".json") and source.stem in ("log", "manifest")


def read(sources: list[Source], records: Records) -> None:
    lines, unread = [], pl.Series([], dtype=pl.String)
    for source in sources:
        rows = ndjson.decode(ndjson.lines_of(files.read(source.path)), HEAD)
        rows = rows.with_columns(updated=part("meta", "lastUpdated")).drop("meta")
        _refuse(rows, pl.col("resourceType").is_null(), "this is no FHIR resource, since it has no resourceType.")
        _refuse(rows, pl.col("resourceType") == "Bundle", "a Bundle is not read. Put each of its resources on a line.")
        is_read = pl.col("resourceType").is_in(["Patient", "Medication", *RESOURCES])
        unread.append(rows.filter(~is_read)["resourceType"])
        lines.append(rows.filter(is_read))
    if len(unread):
        counts = [f"{name} ({count:,})" for name, count in sorted(unread.value_counts().rows())]
        records.notes.append(f"resources that the clinical model has no place for are not read: {listed(counts, 200)}")
    if (errors := (unread == "OperationOutcome").sum()) > 0:
        warn(f"{records.name}: the export may be incomplete. See its OperationOutcome resources ({errors:,}).")
    resources = _latest(pl.concat(lines), records)
    export = _Export(resources, records)
    for name, resource in RESOURCES.items():
        if (rows := export.decoded(name, {**EVENT, **resource.shape})).height:
            export.add(name, resource, rows)


def _latest(rows: pl.DataFrame, records: Records) -> pl.DataFrame:
    """A later export may repeat a resource, perhaps to withdraw it."""
    instant = pl.col("updated").str.replace("Z$", "+00:00").str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%:z", strict=False)
    rows = rows.with_row_index("order").sort(instant, "order")
    is_old = pl.col("id").is_not_null() & ~pl.struct("resourceType", "id").is_last_distinct()
    return records.without(rows, is_old, "a later line has the same resource type and id").sort("order").drop("order")


def _refuse(rows: pl.DataFrame, wrong: pl.Expr, cause: str, value: pl.Expr | None = None) -> None:
    found = rows.filter(wrong).head(1).select(place=_PLACE, value=pl.lit("") if value is None else value)
    for place, text in found.rows():
        raise InputError(f"{place}: {cause.format(shown(text))}")


def _with_date(rows: pl.DataFrame, name: str, choices: dict[str, pl.Expr]) -> pl.DataFrame:
    rows = rows.with_columns(pl.lit(None, pl.String).alias(name))
    for path, text in choices.items():
        rows = rows.with_columns(written=text).with_columns(day=pl.col("written").str.extract(_DATE))
        is_wrong = pl.col("written").is_not_null() & first_day(pl.col("day")).is_null()
        _refuse(rows, is_wrong, f"{path} is {{}}, which is no date like 2024-03-01.", pl.col("written"))
        rows = rows.with_columns(pl.coalesce(name, "day"))
    return rows


def _codes(column: str) -> pl.Expr:
    return part(column, "coding").list.eval(pl.element().struct.field("code").str.to_lowercase())


def _target(reference: pl.Expr, kind: str) -> pl.Expr:
    """The id in `Patient/7`, in a URL that ends so, perhaps with a version, in `urn:uuid:7`, or alone."""
    return pl.coalesce(
        reference.str.extract(f"(?:^|/){kind}/([^/?#]+)(?:/_history/[^/]+)?/?$"),
        reference.str.extract("^(?:urn:uuid:)?([^/?#:]+)$"),
    )


def _look_up(key: pl.Expr, table: pl.DataFrame, column: str) -> pl.Expr:
    """By the table's first column. A key that it has twice finds nothing."""
    table = table.unique().filter(pl.first().is_unique() & pl.first().is_not_null())
    return key.replace_strict(table.to_series(), table[column], default=None, return_dtype=pl.String)


class _Export:
    def __init__(self, resources: pl.DataFrame, records: Records) -> None:
        self._resources, self._records = resources, records
        people = _with_date(self.decoded("Patient", PATIENT), "birth", {"birthDate": pl.col("birthDate")})
        people = _with_date(people, "death", {"deceasedDateTime": pl.col("deceasedDateTime")})
        is_dead = pl.col("deceasedBoolean") == "true"
        records.people(people.select("birth", "death", patient="id", sex="gender", is_dead=is_dead, place=_PLACE))
        self._births = people.select("id", "birth")
        known, value = people.explode("identifier"), part("identifier", "value")
        keys = (part("identifier", "system") + "|" + value, value)
        self._identifiers = pl.concat([known.select(key.alias("key"), "id") for key in keys])

    def decoded(self, name: str, shape: ndjson.Shape) -> pl.DataFrame:
        return ndjson.decode(self._resources.filter(resourceType=name), shape)

    def add(self, name: str, resource: Resource, rows: pl.DataFrame) -> None:
        rows = self._with_dates(name, resource, self._with_patients(self._facts(name, rows)))
        rows = rows.with_columns(codings=resource.codings)
        if resource.kind == "medication":
            rows = self._with_medications(rows)
        if resource.kind == "observation":
            rows = self._with_values(name, rows)
        rows = self._with_iris(rows, pl.col("codings"), "codes")
        if resource.kind == "allergy":
            is_none = pl.col("codes").list.eval(pl.element().is_in(_NO_ALLERGY)).list.any()
            rows = self._records.without(rows, is_none, "they say that no allergy is known")
        self._records.events(resource.kind, rows, name, resource.lasting)

    def _facts(self, name: str, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that say that something happened, with whether it `is_over`."""
        statuses = pl.concat_list(pl.col("status").str.to_lowercase())
        if "clinicalStatus" in rows.columns:
            both = (_codes(column).fill_null([]) for column in ("clinicalStatus", "verificationStatus"))
            has_abated = pl.coalesce("abatementString", "abatementRange", part("abatementAge", "value")).is_not_null()
            statuses = pl.concat_list(*both, pl.when(has_abated).then(pl.lit("resolved")))
        rows = rows.with_columns(statuses=statuses)

        def has(wanted: list[str]) -> pl.Expr:
            return pl.col("statuses").list.eval(pl.element().is_in(wanted)).list.any()

        is_denied = pl.any_horizontal(pl.col("doNotPerform", "notGiven", "notDone") == "true", pl.col("taken") == "n")
        reasons = {f"they are marked {status}": has([status]) for status in _NO_FACTS.split()} | {
            "they say that it must not be done, or was not": is_denied,
            "they are only proposed": pl.col("intent").is_in(["proposal", "option"]),
            "a modifierExtension may change their meaning": pl.col("modifierExtension") != "[]",
        }
        for reason, unwanted in reasons.items():
            rows = self._records.without(rows, unwanted, f"{reason} ({name})")
        self._records.doubt(
            rows, has(_UNSURE), "What is unconfirmed, provisional or differential counts as a fact", name
        )
        return rows.with_columns(is_over=has(_ENDED))

    def _with_patients(self, rows: pl.DataFrame) -> pl.DataFrame:
        def either(*names: str) -> pl.Expr:
            return pl.coalesce(part("subject", *names), part("patient", *names))

        reference, value = either("reference"), either("identifier", "value")
        searched = reference.str.extract(r"(?:^|/)Patient\?identifier=([^&]+)$")
        searched = searched.str.replace_many(["%7C", "%3A", "%2F"], ["|", ":", "/"], ascii_case_insensitive=True)
        key = pl.coalesce(searched, either("identifier", "system") + "|" + value, value)
        patient = pl.coalesce(_target(reference, "Patient"), _look_up(key, self._identifiers, "id"))
        return rows.with_columns(
            patient=pl.when(either("type").fill_null("Patient").str.ends_with("Patient")).then(patient)
        )

    def _with_dates(self, name: str, resource: Resource, rows: pl.DataFrame) -> pl.DataFrame:
        rows = _with_date(_with_date(rows, "start", resource.starts), "stop", resource.stops)
        start, stop = pl.col("start"), pl.col("stop")
        if "onsetAge" in rows.columns:
            rows = rows.with_columns(birth=_look_up(pl.col("patient"), self._births, "birth"))
            rows = rows.with_columns(
                pl.coalesce(start, _at_age("onsetAge", is_end=False)),
                pl.coalesce(stop, _at_age("abatementAge", is_end=True)),
            )
        if "daysSupply" in rows.columns:
            days = part("daysSupply", "value").cast(pl.Float64, strict=False).ceil()
            days = pl.when(days.is_between(1, 36500)).then(days).cast(pl.Int64)
            rows = rows.with_columns(stop=(last_day(start) + pl.duration(days=days - 1)).cast(pl.Date).cast(pl.String))
        spare = {resource.recorded: pl.col(resource.recorded)} if resource.recorded else {}
        rows = _with_date(rows, "recorded", spare)
        # What is recorded after it has ended was there on its last day.
        stand_in = pl.min_horizontal("recorded", stop)
        if resource.kind != "allergy":  # Few allergies have an onset.
            sentence = "What has no date for its start counts from when it was recorded, or ended"
            self._records.doubt(rows, start.is_null() & stand_in.is_not_null(), sentence, name)
        return rows.with_columns(pl.coalesce(start, stand_in))

    def _with_medications(self, rows: pl.DataFrame) -> pl.DataFrame:
        reference = part("medicationReference", "reference")
        rows = rows.with_row_index("row").with_columns(target=_target(reference, "Medication"))
        # Contained resources may be of any shape, so only the one that is meant is decoded.
        path = "$.contained[?(@.id == '" + reference.str.slice(1) + "')]"
        inner = rows.filter(reference.str.contains(r"^#[\w.-]+$"))
        inner = inner.select("row", "file", "line", pl.col("text").str.json_path_match(path)).drop_nulls("text")
        inner = ndjson.decode(inner, MEDICATION)
        is_active = pl.element().struct.field("isActive").ne_missing("false")
        items = pl.element().filter(is_active).struct.field("itemCodeableConcept").struct.field("coding").explode()
        drug = pl.coalesce(part("code", "coding"), pl.col("ingredient").list.eval(items))
        shared = self.decoded("Medication", MEDICATION).select(target="id", shared=drug)
        rows = rows.join(inner.select("row", own=drug), on="row", how="left", maintain_order="left")
        rows = rows.join(shared, on="target", how="left", maintain_order="left")
        rows = rows.with_columns(pl.coalesce("codings", "own", "shared")).drop("row")
        is_lost = reference.is_not_null() & pl.col("codings").is_null()
        return self._records.without(rows, is_lost, "the Medication that they refer to is absent, or has no code")

    def _with_values(self, name: str, rows: pl.DataFrame) -> pl.DataFrame:
        """Each component, such as a systolic pressure, is an observation of its own."""
        common = ["file", "line", "patient", "start", "stop"]
        components = rows.filter(pl.col("component").list.len() > 0).select(*common, "component").explode("component")
        rows = pl.concat([rows.select(*common, *VALUE), components.unnest("component")])
        amount = pl.coalesce(part("valueQuantity", "value"), "valueInteger")
        is_number = amount.str.contains(r"^[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?$")
        _refuse(rows, ~is_number, "the value {} is no number.", amount)
        cells = rows.select(cell=amount).drop_nulls().unique()
        terms = read_numbers(Sheet(name, cells.with_row_index(LINE), {}), "cell", cells["cell"])
        bound = part("valueQuantity", "comparator") + amount
        display = pl.element().struct.field("display").drop_nulls()
        answer = part("valueCodeableConcept", "coding")
        words = pl.coalesce(part("valueCodeableConcept", "text"), answer.list.eval(display).list.first())
        value = pl.coalesce(
            quoted(bound),
            _look_up(amount, terms, "term"),
            pl.when(pl.col("valueBoolean").is_in(["true", "false"])).then("valueBoolean"),
            quoted(pl.coalesce("valueString", "valueDateTime", "valueTime", words)),
        )
        self._records.doubt(rows, bound.is_not_null(), BOUND, name)
        is_complex = pl.coalesce("valueRange", "valueRatio", "valueSampledData", "valuePeriod").is_not_null()
        self._records.doubt(rows, is_complex, "A range, a ratio, a period or a series gives no clin:value", name)
        # A code like {score} or mm[Hg] is UCUM, as in the other exports. The unit is free text.
        unit = pl.coalesce(part("valueQuantity", "code"), part("valueQuantity", "unit"))
        rows = rows.with_columns(value=value, unit=unit, codings=part("code", "coding"))
        return self._with_iris(rows, answer, "value_codes")

    def _with_iris(self, rows: pl.DataFrame, codings: pl.Expr, name: str) -> pl.DataFrame:
        rows = rows.with_row_index("row")
        found = rows.select("row", coding=codings.cast(pl.List(CODING))).explode("coding").unnest("coding")
        found = with_iris(found).drop_nulls("iri")
        self._records.label(found.select("iri", label="display"))
        lists = found.unique(["row", "iri"], maintain_order=True).group_by("row").agg(pl.col("iri").alias(name))
        return rows.join(lists, on="row", how="left", maintain_order="left").drop("row")


def _at_age(column: str, is_end: bool) -> pl.Expr:
    """The first or the last day on which the patient was that old."""
    age = part(column, "value").cast(pl.Float64, strict=False).floor()
    count = pl.when(age.is_between(0, 1000)).then(age).cast(pl.Int64) + is_end
    unit = pl.coalesce(part(column, "code"), part(column, "unit"))
    offset = count.cast(pl.String) + unit.replace_strict(_AGE_UNITS, default=None, return_dtype=pl.String)
    day = (last_day if is_end else first_day)(pl.col("birth")).dt.offset_by(offset)
    return (day.dt.offset_by("-1d") if is_end else day).cast(pl.String)
