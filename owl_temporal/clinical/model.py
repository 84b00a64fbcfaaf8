"""The clinical model: people and events in, timed facts out. Every rule that the three exports share is here.

A date is text: `2024-03-01`, or `2024-03` or `2024` for all the days that it covers.
"""

from collections import Counter

import polars as pl

from owl_temporal.clinical.codes import LOINC
from owl_temporal.errors import InputError, counted, listed, warn
from owl_temporal.facts.batch import COLUMNS, FIRST, LAST, Batch, iris_under
from owl_temporal.terms import CLIN, RDF, RDFS, XSD, quoted

PATIENT = "urn:patient:"
LASTING = {"condition", "medication", "allergy"}

_TERMS = pl.List(pl.String)
_EVENT: dict[str, pl.DataType | type[pl.DataType]] = {
    **dict.fromkeys(["patient", "start", "stop", "value", "unit"], pl.String),
    **dict.fromkeys(["codes", "value_codes"], _TERMS),
    "is_over": pl.Boolean,
}
_PERSON: dict[str, pl.DataType | type[pl.DataType]] = {
    **dict.fromkeys(["patient", "sex", "birth", "death", "place"], pl.String),
    "is_dead": pl.Boolean,
}
_SEXES = {"f": CLIN.Female, "female": CLIN.Female, "m": CLIN.Male, "male": CLIN.Male}
# Surveys record an address or a name as the value of an observation.
_IDENTIFYING = [f"<{LOINC}{code}>" for code in ("56799-0", "54125-0", "45392-8", "45394-4")]

_REVERSED = "A row that stops before it starts counts on its start day"
_PARTIAL = "A date that is only a year or a month stands for all of its days"
_OVER = "What has ended, but has no date for its end, counts on its start day only"
BOUND = 'A value that is only a bound is text, like "<5", and no comparison with a number matches it'


def first_day(date: pl.Expr) -> pl.Expr:
    return (date + "-01-01").str.head(10).str.to_date("%Y-%m-%d", strict=False)


def last_day(date: pl.Expr) -> pl.Expr:
    day, size = first_day(date), date.str.len_bytes()
    december = (date + "-12-31").str.to_date("%Y-%m-%d", strict=False)
    return pl.when(size == 4).then(december).when(size == 7).then(day.dt.month_end()).otherwise(day)


class Records:
    """Gathers what the files of an export say."""

    def __init__(self, name: str, blank_prefix: str) -> None:
        self.name = name
        self.notes: list[str] = []
        self._blank = f"_:{blank_prefix}"
        self._nodes = 0
        self._left_out: Counter[str] = Counter()
        self._doubts: dict[str, Counter[str]] = {}
        self._facts = [pl.DataFrame(schema=dict.fromkeys(COLUMNS, pl.String))]
        self._people = [pl.DataFrame(schema=_PERSON)]
        self._labels = [pl.DataFrame(schema={"iri": pl.String, "label": pl.String})]
        self._seen = [pl.DataFrame(schema={"patient": pl.String, FIRST: pl.Date, LAST: pl.Date})]

    def without(self, rows: pl.DataFrame, unwanted: pl.Expr, reason: str) -> pl.DataFrame:
        kept = rows.filter(~unwanted.fill_null(False))
        if kept.height < rows.height:
            self._left_out[reason] += rows.height - kept.height
        return kept

    def doubt(self, rows: pl.DataFrame, among: pl.Expr, sentence: str, table: str) -> None:
        """Count rows towards the one warning with this sentence."""
        if count := rows.select(among.sum()).item():
            self._doubts.setdefault(sentence, Counter())[table] += count

    def label(self, rows: pl.DataFrame) -> None:
        self._labels.append(rows.select("iri", "label").drop_nulls().unique("iri", keep="first", maintain_order=True))

    def people(self, rows: pl.DataFrame) -> None:
        rows = self.without(_filled(rows, _PERSON), pl.col("patient").is_null(), "they name no patient")
        self._people.append(rows)

    def observed(self, rows: pl.DataFrame, table: str) -> None:
        rows = self._timed(_filled(rows, _EVENT), table, lasting=False)
        self._add(rows, pl.col("patient"), RDF.type, pl.lit(CLIN.Observed))

    def events(self, kind: str, rows: pl.DataFrame, table: str, lasting: bool) -> None:
        """`rows` has some columns of _EVENT. A `lasting` event without a stop goes on, unless it `is_over`."""
        rows = _filled(rows, _EVENT).with_columns(pl.col("codes", "value_codes").list.drop_nulls())
        rows = self.without(rows, pl.col("codes").list.len().fill_null(0) == 0, f"they have no code ({table})")
        rows = self._timed(rows, table, lasting)
        node, code = pl.col("node"), pl.col("codes")
        rows = rows.with_columns(node=self._blank + (pl.int_range(pl.len()) + self._nodes).cast(pl.String))
        self._nodes += rows.height
        self._add(rows, pl.col("patient"), getattr(CLIN, kind), node)
        self._add(rows.explode("codes"), node, RDF.type, code)
        if kind == "observation":
            rows = rows.filter(~code.list.eval(pl.element().is_in(_IDENTIFYING)).list.any())
            self._add(rows, node, CLIN.value, pl.col("value"))
            self._add(rows, node, CLIN.unit, quoted(pl.col("unit")))
            rows = rows.filter(pl.col("value_codes").list.len() > 0)
            self._add(rows, node, CLIN.codedValue, node + "v")
            self._add(rows.explode("value_codes"), node + "v", RDF.type, pl.col("value_codes"))

    def _timed(self, rows: pl.DataFrame, table: str, lasting: bool) -> pl.DataFrame:
        start, stop, is_over = pl.col("start"), pl.col("stop"), pl.col("is_over").fill_null(False)
        rows = self.without(rows, pl.col("patient").is_null(), f"they name no patient ({table})")
        rows = self.without(rows, start.is_null(), f"they have no date ({table})")
        rows = rows.with_columns(first_day(start).alias(FIRST), last_day(stop).alias(LAST))
        is_reversed = (pl.col(LAST) < pl.col(FIRST)).fill_null(False)
        self.doubt(rows, is_reversed, _REVERSED, table)
        self.doubt(rows, (start.str.len_bytes() < 10) | (stop.str.len_bytes() < 10), _PARTIAL, table)
        self.doubt(rows, stop.is_null() & is_over & lasting, _OVER, table)
        is_brief = is_reversed | (stop.is_null() & (is_over | (not lasting)))
        rows = rows.with_columns(pl.when(is_brief).then(last_day(start)).otherwise(LAST).alias(LAST))
        self._seen.append(rows.group_by("patient").agg(pl.min(FIRST), pl.coalesce(LAST, FIRST).max()))
        return _with_patient_iris(rows)

    def _add(self, rows: pl.DataFrame, subject: pl.Expr, predicate: str, object_: pl.Expr, timed: bool = True) -> None:
        rows = rows.with_columns(subject.alias("?s"), pl.lit(predicate).alias("?p"), object_.alias("?o"))
        rows = rows.drop_nulls("?o")
        # Written once for each day, so that the rows share the text.
        for end in (FIRST, LAST):
            days = rows[end].drop_nulls().unique() if timed else pl.Series([], dtype=pl.Date)
            terms = '"' + days.cast(pl.String) + f'"^^{XSD.date}'
            written = pl.col(end).replace_strict(days, terms, default=None, return_dtype=pl.String)
            rows = rows.with_columns((written if len(days) else pl.lit(None, pl.String)).alias(end))
        self._facts.append(rows.select(COLUMNS))

    def batch(self) -> Batch:
        self._add_people()
        labels = pl.concat(self._labels).unique("iri", keep="first", maintain_order=True)
        self._add(labels, pl.col("iri"), RDFS.label, quoted(pl.col("label")), timed=False)
        for sentence, tables in self._doubts.items():
            where = listed([f"{count:,} in {table}" for table, count in tables.items()], 5)
            where = f"({where})" if len(tables) > 1 else f"in {next(iter(tables))}"
            warn(f"{self.name}: {sentence[0].lower()}{sentence[1:]}: {counted(tables.total(), 'row')} {where}.")
        return Batch(self.name, pl.concat(self._facts), self._left_out, self.notes)

    def _add_people(self) -> None:
        patient, birth, death = pl.col("patient"), pl.col("birth"), pl.col("death")
        people = pl.concat(self._people).with_columns(
            pl.col("sex").str.to_lowercase().replace_strict(_SEXES, default=None, return_dtype=pl.String)
        )
        people = people.unique(["patient", "sex", "birth", "death"], keep="first", maintain_order=True)
        for name, places in (
            people.filter(patient.is_duplicated()).group_by("patient").agg("place").sort(patient).rows()
        ):
            raise InputError(f"{places[1]}: the patient {name} has another sex, birth or death than in {places[0]}.")
        seen = pl.concat(self._seen).group_by("patient").agg(earliest=pl.min(FIRST), latest=pl.max(LAST))
        strangers = seen.join(people, on="patient", how="anti").sort("patient")
        if strangers.height:
            names = f"{counted(strangers.height, 'patient')} ({listed(strangers['patient'].to_list(), 1)})"
            sentence = f"the export has events but no patient record for {names}, so no sex, birth, death or clin:Alive"
            warn(f"{self.name}: {sentence}.") if people.height else self.notes.append(sentence)
        self._add(_with_patient_iris(strangers), patient, RDF.type, pl.lit(CLIN.Patient), timed=False)
        people = _with_patient_iris(people.join(seen, on="patient", how="left", maintain_order="left"))
        for kind in (pl.lit(CLIN.Patient), pl.col("sex")):
            self._add(people, patient, RDF.type, kind, timed=False)
        for date, term in ((birth, CLIN.Born), (death, CLIN.Died)):
            days = people.filter(date.is_not_null()).with_columns(first=first_day(date), last=last_day(date))
            self._add(days, patient, RDF.type, pl.lit(term))
        self._add_lives(people)

    def _add_lives(self, people: pl.DataFrame) -> None:
        birth, death, table = pl.col("birth"), pl.col("death"), "the patients"
        is_undated = pl.col("is_dead") & death.is_null()
        first = pl.coalesce(first_day(birth), pl.min_horizontal("earliest", first_day(death)))
        last = pl.when(is_undated).then(pl.max_horizontal("latest", last_day(birth))).otherwise(last_day(death))
        self.doubt(people, (birth.str.len_bytes() < 10) | (death.str.len_bytes() < 10), _PARTIAL, table)
        self.doubt(people, birth.is_null(), "Someone with no date of birth is clin:Alive from their first event", table)
        self.doubt(people, is_undated, "Someone whose death has no date is clin:Alive until their last event", table)
        self.doubt(people, last < first, _REVERSED, table)
        lives = people.with_columns(first=first, last=pl.when(last < first).then(first).otherwise(last))
        self._add(lives.drop_nulls(FIRST), pl.col("patient"), RDF.type, pl.lit(CLIN.Alive))


def _filled(rows: pl.DataFrame, schema: dict[str, pl.DataType | type[pl.DataType]]) -> pl.DataFrame:
    absent = [pl.lit(None, kind).alias(name) for name, kind in schema.items() if name not in rows.columns]
    return rows.with_columns(absent).select(pl.col(name).cast(kind) for name, kind in schema.items())


def _with_patient_iris(rows: pl.DataFrame) -> pl.DataFrame:
    names = rows["patient"].unique()
    if names.is_empty():
        return rows
    return rows.with_columns(pl.col("patient").replace_strict(names, iris_under(PATIENT, names)))
