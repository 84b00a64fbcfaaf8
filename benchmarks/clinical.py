"""Workload 2: five criteria over the clinical model, with intervals, persistent classes, a count and a negation."""

import random
from collections.abc import Iterator

import polars as pl
from generate import DAYS, FIRST_DAY, SCT
from harness import WINDOWS, Bench, sql_session

PATIENTS = 20_000  # With 50 facts each.
CLIN, RXNORM = "https://w3id.org/owl-temporal/clinical#", "http://purl.bioontology.org/ontology/RXNORM/"
LOINC, OWN = "http://loinc.org/rdf/", "http://example.org/"


def _family(namespace: str, first: int, size: int) -> list[str]:
    """Made-up codes. They form a tree, with the first at its root."""
    return [f"{namespace}{first + n}" for n in range(size)]


CODES = {
    "Diabetes": _family(SCT, 100_000, 400),
    "KidneyDisease": _family(SCT, 200_000, 150),
    "OtherDisease": _family(SCT, 300_000, 1_450),
    "Antidiabetic": _family(RXNORM, 100_000, 300),
    "OtherDrug": _family(RXNORM, 200_000, 400),
    "HbA1c": _family(LOINC, 100_000, 30),
    "OtherTest": _family(LOINC, 200_000, 20),
    "Admission": _family(SCT, 400_000, 30),
    "OtherEncounter": _family(SCT, 500_000, 20),
}
# The property, the events of each patient, the families of their codes, and their longest length in days.
EVENTS = [
    ("condition", 4, ("Diabetes", "KidneyDisease", "OtherDisease"), 365),
    ("medication", 5, ("Antidiabetic", "OtherDrug"), 730),
    ("observation", 3, ("HbA1c", "OtherTest"), 1),
    ("encounter", 8, ("Admission", "OtherEncounter"), 10),
]

_PREFIXES = f"""PREFIX : <{OWN}> PREFIX clin: <{CLIN}> PREFIX ot: <https://w3id.org/owl-temporal#>
PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
_AXIOMS = """
clin:condition a owl:ObjectProperty . clin:medication a owl:ObjectProperty .
clin:observation a owl:ObjectProperty . clin:encounter a owl:ObjectProperty .
clin:value a owl:DatatypeProperty . clin:unit a owl:DatatypeProperty .
clin:Patient a owl:Class . clin:Female a owl:Class . clin:Male a owl:Class .
clin:Born a owl:Class . clin:Alive a owl:Class .
:Diabetic a owl:Class ; ot:behaviour ot:Persistent .
:KidneyPatient a owl:Class ; ot:behaviour ot:Persistent .
[ a owl:Restriction ; owl:onProperty clin:condition ; owl:someValuesFrom :Diabetes ] rdfs:subClassOf :Diabetic .
[ a owl:Restriction ; owl:onProperty clin:condition ; owl:someValuesFrom :KidneyDisease ]
    rdfs:subClassOf :KidneyPatient .
"""
_QUERY = """
SELECT ?p {{
    ?p a clin:Alive, :Diabetic .
    ?p clin:medication [ a :Antidiabetic ] .
    ONCE [0, {days} DAYS] {{ ?p clin:observation [ a :HbA1c ; clin:value ?value ] FILTER(?value >= 7) }}
    ONCE [0, 730 DAYS] AT LEAST 2 {{ STARTS {{ ?p clin:encounter [ a :Admission ] }} }}
    NOT {{ ?p a :KidneyPatient }}
}} DURING [*, *]
"""

# DuckDB gets the tables that a clinic would keep, one row for each event, and the hierarchy already classified.
_SETUP = f"""
CREATE TABLE facts AS
    SELECT subject, predicate, object, "from"::DATE AS first, coalesce("to"::DATE, DATE '9999-01-01') AS last FROM file;
CREATE TABLE alive AS SELECT subject AS p, first, last FROM facts WHERE object = '{CLIN}Alive';
""" + "".join(
    f"""
    CREATE TABLE {kind} AS
    SELECT link.subject AS p, code.object AS code, v.object::DOUBLE AS value, link.first, link.last
    FROM facts link JOIN facts code ON code.subject = link.object AND code.predicate = 'a'
    LEFT JOIN facts v ON v.subject = link.object AND v.predicate = '{CLIN}value' WHERE link.predicate = '{CLIN}{kind}';
    """
    for kind, *_ in EVENTS
)


def _among(kind: str, family: str) -> str:
    return f"{kind} WHERE code IN (SELECT code FROM codes WHERE family = '{family}')"


def _merged(spans: str) -> str:
    return f"""
    SELECT p, min(first) AS first, max(last) AS last FROM (
        SELECT *, count(*) FILTER (reach + 1 < first) OVER (PARTITION BY p ORDER BY first) AS run FROM (
            SELECT p, first, last, max(last) OVER (
                PARTITION BY p ORDER BY first ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            ) AS reach FROM ({spans})
        )
    ) GROUP BY p, run"""


def _sql(days: int) -> str:
    """Only the admissions and the final spans need merging."""
    spans = """
    SELECT p, greatest(alive.first, diabetic.first, treated.first, high.first, readmitted.first) AS first,
        least(alive.last, treated.last, high.last, readmitted.last, kidney.first - 1) AS last
    FROM diabetic JOIN alive USING (p) JOIN treated USING (p) JOIN high USING (p) JOIN readmitted USING (p)
    LEFT JOIN kidney USING (p)"""
    stays = f"SELECT p, first, last FROM {_among('encounter', 'Admission')} AND p IN (SELECT p FROM diabetic)"
    return f"""
    WITH diabetic AS (SELECT p, min(first) AS first FROM {_among("condition", "Diabetes")} GROUP BY p),
    kidney AS (SELECT p, min(first) AS first FROM {_among("condition", "KidneyDisease")} GROUP BY p),
    treated AS (SELECT p, first, last FROM {_among("medication", "Antidiabetic")}),
    high AS (SELECT p, first, first + {days} AS last FROM {_among("observation", "HbA1c")} AND value >= 7),
    readmitted AS (
        SELECT p, first, lag(first) OVER (PARTITION BY p ORDER BY first) + 730 AS last FROM ({_merged(stays)}) stay
        QUALIFY lag(first) OVER (PARTITION BY p ORDER BY first) + 730 >= first
    )
    {_merged(f"SELECT * FROM ({spans}) WHERE first <= last")} ORDER BY ALL"""


def _ontology() -> str:
    lines = [_PREFIXES, _AXIOMS]
    for family, codes in CODES.items():
        lines.append(f":{family} a owl:Class . <{codes[0]}> a owl:Class ; rdfs:subClassOf :{family} .")
        lines += (f"<{code}> a owl:Class ; rdfs:subClassOf <{codes[n // 4]}> ." for n, code in enumerate(codes[1:]))
    return "\n".join(lines)


def _facts(patients: int) -> Iterator[tuple[str, str, str, int | None, int | None]]:
    """Times are days from `FIRST_DAY`."""
    draw = random.Random(0)
    codes = {kind: [code for family in families for code in CODES[family]] for kind, _, families, _ in EVENTS}
    for number in range(patients):
        patient, born = f"urn:patient:{number}", -draw.randrange(365, 30_000)
        yield patient, "a", f"{CLIN}Patient", None, None
        yield patient, "a", CLIN + draw.choice(["Female", "Male"]), None, None
        yield patient, "a", f"{CLIN}Born", born, born
        yield patient, "a", f"{CLIN}Alive", born, draw.randrange(DAYS) if draw.random() < 0.1 else None
        for kind, count, _, longest in EVENTS:
            for n in range(count):
                event, first = f"urn:{kind}:{number}-{n}", draw.randrange(DAYS)
                is_ongoing = kind in ("condition", "medication") and draw.random() < 0.2
                span = first, None if is_ongoing else first + draw.randrange(longest)
                yield patient, CLIN + kind, event, *span
                yield event, "a", draw.choice(codes[kind]), *span
                if kind == "observation":
                    yield event, f"{CLIN}value", f"{draw.uniform(5, 11):.1f}", *span
                    yield event, f"{CLIN}unit", "%", *span


def _date(name: str) -> pl.Expr:
    return (pl.lit(FIRST_DAY) + pl.duration(days=name)).alias(name)


def run(bench: Bench) -> None:
    ontology, data = bench.folder / "clinic.ttl", bench.folder / "facts.csv"
    ontology.write_text(_ontology())
    schema = dict.fromkeys(("subject", "predicate", "object"), pl.String) | dict.fromkeys(("from", "to"), pl.Int64)
    facts = pl.DataFrame(list(_facts(bench.scaled(PATIENTS, least=200))), schema, orient="row")
    facts.with_columns(_date("from"), _date("to")).write_csv(data)
    codes = pl.DataFrame([(name, code) for name in CODES for code in CODES[name]], ["family", "code"], orient="row")

    ours = bench.session([_PREFIXES + _QUERY.format(days=days) for days in WINDOWS], [ontology], data)
    bench.next_query("2", ours, sql_session(_SETUP, [_sql(days) for days in WINDOWS], data, codes=codes))
