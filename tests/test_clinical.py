"""The readers of clinical exports, on small exports that are written here."""

import gzip
import json
import re

import polars as pl
import pytest
from support import own_warnings, write

from owl_temporal.clinical import read_export
from owl_temporal.errors import InputError, OwlTemporalWarning
from owl_temporal.facts.batch import TableOptions
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.loading import load_ontology

SHORT = {
    "https://w3id.org/owl-temporal/clinical#": "",
    "urn:patient:": "",
    "http://snomed.info/id/": "sct:",
    "http://purl.bioontology.org/ontology/": "",
    "http://loinc.org/rdf/": "loinc:",
    "http://hl7.org/fhir/sid/": "",
    "urn:omop:": "omop:",
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#type": "a",
    "http://www.w3.org/2000/01/rdf-schema#": "",
}
PATIENTS = "Id,BIRTHDATE,DEATHDATE,FIRST,GENDER\nann,1950-01-02,2020-05-06,Secret,F\nbob,1960-01-02,,Secret,M\n"
PERSON = "person_id,gender_concept_id,year_of_birth,month_of_birth,day_of_birth\n1,8532,1950,1,2\n"
OMOP = {"person.csv": PERSON, "death.csv": "person_id,death_date\n"}
CONDITION = "person_id,condition_concept_id,condition_start_date,condition_end_date,condition_source_concept_id\n"
CONCEPT = (
    "concept_id\tconcept_name\tvocabulary_id\tconcept_code\n0\tNo matching concept\tNone\tNo matching concept\n"
    '10\t"Big" 5" wound\tSNOMED\t111001\n20\tA1c\tLOINC\t4548-4\n8554\tpercent\tUCUM\t%\n'
    "31\tOne\tDRG\t001\n32\tOther\tDRG\t001\n"
)


def short(term):
    if term is None:
        return ""
    if term.startswith("<"):
        term = term[1:-1]
        for long, brief in SHORT.items():
            term = term.replace(long, brief)
    return re.sub(r'^"(.*)"\^\^<.*#date>$', r"\1", term)


def save(folder, contents):
    for name, content in contents.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [folder / name for name in contents]


class Export:
    """A batch as text: `events` like `ann condition sct:1 2020-01-01..`, and the other `facts`."""

    def __init__(self, folder, contents, **options):
        with own_warnings() as caught:
            self.batch, used = read_export("export", save(folder, contents), "b", TableOptions(**options))
        assert all(warning.category is OwlTemporalWarning for warning in caught), [str(w) for w in caught]
        self.warnings = [str(warning.message) for warning in caught]
        self.used = {path.name for path in used}
        assert set(self.batch.rows.dtypes) == {pl.String}
        rows = [[short(term) for term in row] for row in self.batch.rows.rows()]
        assert all(s and o and (not last or first <= last) for s, _, o, first, last in rows)

        def about(node, time):
            parts = [(o, *when) for s, _, o, *when in rows if s == node]
            assert all(when == time for _, *when in parts)
            return " ".join(f"[{about(o, time)}]" if o.startswith("_:") else o for o, *_ in parts)

        named = [row for row in rows if not row[0].startswith("_:")]
        self.events = sorted(f"{s} {p} {about(o, t)} {'..'.join(t)}" for s, p, o, *t in named if o.startswith("_:"))
        self.facts = {f"{s} {p} {o} {'..'.join(t)}".removesuffix(" ..") for s, p, o, *t in named if o[:2] != "_:"}


@pytest.fixture
def export(tmp_path):
    return lambda contents, **options: Export(tmp_path, contents, **options)


def test_other_files_are_no_export(tmp_path):
    contents = {
        "conditions.csv": "subject,object,patient,code,start\n",
        "patients.csv": "name,age\n",
        "a.ttl": "<a> <b> <c> .",
        "a.json": '{"@context": {}, "resourceType": "x"}',
        "b.csv": b"\xff\x00\x81",
    }
    assert read_export("x", save(tmp_path, contents), "b", TableOptions()) is None
    paths = save(tmp_path, {"conditions.csv": "START,STOP,PATIENT,CODE\n"})
    assert read_export("x", paths, "b", TableOptions({"subject": "PATIENT", "object": "CODE"})) is None


def test_synthea(export):
    found = export(
        {
            "patients.csv": PATIENTS,
            "conditions.csv": "START,STOP,PATIENT,SYSTEM,CODE,DESCRIPTION\n"
            '2001-01-01,,ann,SNOMED-CT,111001,"A ""b"" {c}"\n2002-01-01,2002-02-01,ann,http://snomed.info/sct,111001,B\n'
            "2003-01-01,2002-01-01,bob,ICD10,K08.8,\n2003-01-01,,bob,My codes,a>b,\n2003-01-01,,bob,,,\n",
            "immunizations.csv.gz": gzip.compress(b"DATE,PATIENT,CODE\n2005-01-01T23:30:00-05:00,ann,8\n"),
            "careplans.csv": "Id,START,STOP,PATIENT,CODE\n",
            "payers.csv": "Id,NAME\n",
            "mine.csv": "subject,object\n",
        }
    )
    assert found.events == [
        "ann condition sct:111001 2001-01-01..",
        "ann condition sct:111001 2002-01-01..2002-02-01",
        "ann immunization cvx/08 2005-01-01..2005-01-01",
        "bob condition ICD10/K08.8 2003-01-01..2003-01-01",
        "bob condition urn:code:My%20codes:a%3Eb 2003-01-01..",
    ]
    assert found.facts == {
        *("ann a Patient", "ann a Female", "bob a Patient", "bob a Male", r'sct:111001 label "A \"b\" {c}"'),
        *("ann a Born 1950-01-02..1950-01-02", "ann a Died 2020-05-06..2020-05-06"),
        *("ann a Alive 1950-01-02..2020-05-06", "bob a Born 1960-01-02..1960-01-02", "bob a Alive 1960-01-02.."),
    }
    assert found.warnings == [
        "export: a row that stops before it starts counts on its start day: 1 row in conditions.csv."
    ]
    assert found.batch.left_out == {"they have no code (conditions.csv)": 1}
    assert "mine.csv" not in found.used and len(found.used) == 5
    assert re.search("clinical tables.*careplans.csv", "\n".join(found.batch.notes))


def test_old_synthea_has_no_systems(export):
    found = export(
        {
            "PATIENTS.CSV": PATIENTS.replace("Id", "ID").encode("utf-16"),
            "allergies.csv": "START,STOP,PATIENT,CODE\n2001-01-01,,ann,7984\n2001-01-01,,ann,3718001\n",
            "conditions-1.csv": "Title\n\nStart;Stop;Patient;Code\r\n13.01.2001;;ann;K08.8\r\n",
            "medications.csv": "START,STOP,PATIENT,CODE\n2001-01-01,,cy,314076.0\n",
            "procedures.csv": "DATE,PATIENT,CODE\n2001-01-01,ann,111001\n",
        }
    )
    assert found.events == [
        "ann allergy RXNORM/7984 2001-01-01..",
        "ann allergy sct:3718001 2001-01-01..",
        "ann condition ICD10/K08.8 2001-01-13..",
        "ann procedure sct:111001 2001-01-01..2001-01-01",
        "cy medication RXNORM/314076 2001-01-01..",
    ]
    assert "cy a Patient" in found.facts and "no patient record for 1 patient (cy)" in found.warnings[0]


def test_synthea_values(export):
    rows = ["4548-4,7.20,%,numeric", "1-1,007,,text", "56799-0,1 Secret Way,,text", "QALY,3.5,a,numeric"]
    text = "DATE,PATIENT,CODE,VALUE,UNITS,TYPE\n" + "".join(f"2001-01-01,ann,{row}\n" for row in rows)
    assert [event[16:-23] for event in export({"observations.csv": text}).events] == [
        'loinc:1-1 "007"',
        'loinc:4548-4 7.2 "%"',
        "loinc:56799-0",
        'urn:code:Synthea:QALY 3.5 "a"',
    ]


def test_omop(export):
    found = export(
        {
            "PERSON.csv": PERSON + "-9223372036854775807,8507,1960,,\n",
            "cdm.DEATH.tsv": "PERSON_ID\tDEATH_DATE\n1\t20200506\n1\t20210101\n",
            "observation_period.csv": "person_id,observation_period_start_date,observation_period_end_date\n"
            "1,20000101,20100101\n",
            "dump_7.csv": CONDITION + "1,10,20010101,NULL,\n1,0,20010101,20010105,11\n1,0,20010101,,0\n",
            "procedure_occurrence.csv": "person_id,procedure_concept_id,procedure_date,procedure_datetime\n"
            "-9223372036854775807,12,,2003-01-01 10:00:00.000\n",
            "measurement.csv": "person_id,measurement_concept_id,measurement_date,value_as_number,unit_concept_id,"
            "operator_concept_id,value_as_concept_id\n1,20,2004-01-01,7.20,8554,4172703,0\n1,21,2004-01-01,5,9,4171756,\n"
            "1,22,2004-01-01,,0,,10\n",
            "CONCEPT.csv": CONCEPT,
            "device_exposure.csv": "person_id,device_concept_id\n",
        }
    )
    assert found.events == [
        "-9223372036854775807 procedure omop:12 2003-01-01..2003-01-01",
        "1 condition omop:10 sct:111001 2001-01-01..2001-01-01",
        "1 condition omop:11 2001-01-01..2001-01-05",
        '1 observation omop:20 loinc:4548-4 7.2 "%" 2004-01-01..2004-01-01',
        '1 observation omop:21 "<5" "urn:omop:9" 2004-01-01..2004-01-01',
        "1 observation omop:22 [omop:10 sct:111001] 2004-01-01..2004-01-01",
    ]
    assert found.facts >= {
        *("1 a Female", "1 a Alive 1950-01-02..2020-05-06", "1 a Observed 2000-01-01..2010-01-01"),
        *("-9223372036854775807 a Born 1960-01-01..1960-12-31", r'omop:10 label "\"Big\" 5\" wound"'),
    }
    assert len(found.warnings) == 3 and found.batch.left_out.total() == 2 and len(found.used) == 8
    assert "device_exposure.csv" in "".join(found.batch.notes)


def test_omop_in_parquet_and_without_deaths(export, tmp_path):
    pl.read_csv(PERSON.encode()).write_parquet(tmp_path / "p")
    found = export({"person.parquet": (tmp_path / "p").read_bytes()})
    assert "1 a Alive 1950-01-02.." in found.facts and "no DEATH table" in found.warnings[0]


def axioms(folder, contents, kind):
    save(folder, contents)
    found = [axiom for axiom in load_ontology([folder]).axioms if axiom.kind is kind]
    return sorted(" ".join(map(short, axiom.parts)) for axiom in found)


def test_omop_hierarchy_from_relationships(tmp_path):
    table = "concept_id_1,concept_id_2,relationship_id,invalid_reason\n1,2,Is a,\n3,2,Subsumes,NULL\n4,2,Is a,D\n"
    contents = {"concept_relationship.csv": table + "5,2,Has finding site,\n"}
    assert axioms(tmp_path, contents, Kind.SubClassOf) == ["omop:1 omop:2", "omop:2 omop:3"]


def test_omop_hierarchy_from_ancestors_that_were_cut_down(tmp_path):
    table = "ancestor_concept_id descendant_concept_id min_levels_of_separation\n1 1 0\n2 1 1\n3 2 1\n3 1 2\n9 1 4\n"
    contents = {"CONCEPT_ANCESTOR.csv": table.replace(" ", "\t"), "CONCEPT.csv": CONCEPT}
    assert axioms(tmp_path, contents, Kind.SubClassOf) == ["omop:1 omop:2", "omop:1 omop:9", "omop:2 omop:3"]
    equivalent = ["loinc:4548-4 omop:20", "sct:111001 omop:10", "urn:code:UCUM:%25 omop:8554"]
    assert axioms(tmp_path, {}, Kind.EquivalentClasses) == equivalent
    assert 'label omop:20 "A1c"' in axioms(tmp_path, {}, Kind.AnnotationAssertion)


def test_omop_records_are_no_ontology(tmp_path):
    with pytest.raises(InputError, match="Give it as data"):
        axioms(tmp_path, OMOP, Kind.SubClassOf)


def test_the_vocabulary_is_imported_from_the_package(tmp_path):
    text = ":o a owl:Ontology ; owl:imports <https://w3id.org/owl-temporal/clinical> ."
    ontology = load_ontology([write(tmp_path / "o.ttl", text)])
    assert not ontology.missing_imports and {"Alive", "condition", "value"} <= set(map(short, ontology.names))


def concept(*codes, system="http://snomed.info/sct"):
    return {"coding": [{"system": system, "code": code} for code in codes]}


def resource(kind, **fields):
    return {"resourceType": kind, "subject": {"reference": "Patient/ann"}, "code": concept("1"), **fields}


def bulk(*resources, **patient):
    ann = {"resourceType": "Patient", "id": "ann", "birthDate": "1950-01-02", **patient}
    ann["identifier"] = [{"system": "urn:mrn", "value": "7"}]
    return {"Patient.ndjson": json.dumps(ann), "1.ndjson": "\n".join(map(json.dumps, resources))}


DAY = "2001-02-03"
DRUG = {
    "resourceType": "Medication",
    "id": "m",
    "code": {**concept("5"), "text": "a\n\"\\\t\x01\0\xa0\u0301\\u{1}'é😀"},
}
BOUNDS = {"timing": {"repeat": {"boundsPeriod": {"start": "2001-03-01", "end": "2001-03-09"}}}}
ORDER = {"medicationCodeableConcept": concept("1"), "authoredOn": DAY}


@pytest.mark.parametrize(
    ("kind", "fields", "expected", "warning"),
    [
        ("Condition", {"onsetDateTime": DAY + "T23:59:00-11:00"}, f"{DAY}..", None),
        ("Condition", {"onsetDateTime": "2000", "abatementDateTime": "2004-02"}, "2000-01-01..2004-02-29", "a year"),
        ("Condition", {"onsetDateTime": DAY, "abatementDateTime": "2001"}, f"{DAY}..2001-12-31", "a year"),
        ("Condition", {"onsetPeriod": {"start": DAY, "end": "2001-03-01"}}, f"{DAY}..", None),
        ("Condition", {"onsetDateTime": DAY, "abatementPeriod": {"end": "2002-01-01"}}, f"{DAY}..2002-01-01", None),
        ("Condition", {"onsetDateTime": DAY, "clinicalStatus": concept("resolved")}, f"{DAY}..{DAY}", "has ended"),
        ("Condition", {"onsetDateTime": DAY, "abatementString": "long ago"}, f"{DAY}..{DAY}", "has ended"),
        ("Condition", {"onsetDateTime": DAY, "verificationStatus": concept("provisional")}, f"{DAY}..", "provisional"),
        ("Condition", {"onsetString": "as a child", "recordedDate": DAY}, f"{DAY}..", "recorded"),
        ("Condition", {"recordedDate": "2009-01-01", "abatementDateTime": DAY}, f"{DAY}..{DAY}", "recorded"),
        (
            "Condition",
            {"onsetAge": {"value": 10, "code": "a"}, "abatementAge": {"value": 11, "code": "a"}},
            "1960-01-02..1962-01-01",
            None,
        ),
        ("AllergyIntolerance", {"recordedDate": DAY}, f"{DAY}..", None),
        ("MedicationRequest", {**ORDER, "status": "active"}, f"{DAY}..", None),
        ("MedicationRequest", {**ORDER, "status": "stopped"}, f"{DAY}..{DAY}", "has ended"),
        ("MedicationRequest", {**ORDER, "dosageInstruction": [{}, BOUNDS]}, "2001-03-01..2001-03-09", None),
        ("MedicationStatement", {**ORDER, "effectivePeriod": {"start": DAY}}, f"{DAY}..", None),
        ("MedicationAdministration", {**ORDER, "effectiveDateTime": DAY, "status": "completed"}, f"{DAY}..{DAY}", None),
        (
            "MedicationDispense",
            {**ORDER, "whenHandedOver": DAY, "daysSupply": {"value": 7}},
            f"{DAY}..2001-02-09",
            None,
        ),
        ("Procedure", {"performedPeriod": {"start": DAY}}, f"{DAY}..{DAY}", None),
        ("Immunization", {"vaccineCode": concept("1"), "occurrenceDateTime": DAY}, f"{DAY}..{DAY}", None),
        ("Encounter", {"type": [{"text": "x"}, concept("1")], "period": {"start": DAY}}, f"{DAY}..{DAY}", None),
        ("Encounter", {"class": concept("1")["coding"][0], "period": {"start": DAY}}, f"{DAY}..{DAY}", None),
    ],
)
def test_fhir_times(export, kind, fields, expected, warning):
    found = export(bulk(resource(kind, **fields)))
    assert [event.split(" ", 2)[2] for event in found.events] == [f"sct:1 {expected}"]
    assert [warning in text for text in found.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("kind", "fields", "reason"),
    [
        ("Condition", {"verificationStatus": concept("refuted")}, "refuted"),
        ("AllergyIntolerance", {"verificationStatus": concept("entered-in-error")}, "entered-in-error"),
        ("AllergyIntolerance", {"code": concept("716186003")}, "no allergy"),
        ("Procedure", {"status": "not-done"}, "not-done"),
        ("Procedure", {}, "no date"),
        ("MedicationRequest", {**ORDER, "status": "cancelled"}, "cancelled"),
        ("MedicationRequest", {**ORDER, "doNotPerform": True}, "must not be done"),
        ("MedicationRequest", {**ORDER, "intent": "proposal"}, "proposed"),
        ("MedicationRequest", {"medicationReference": {"reference": "Medication/x"}}, "is absent"),
        ("Observation", {"status": "entered-in-error"}, "entered-in-error"),
        ("Condition", {"modifierExtension": [{"url": "urn:negated"}]}, "modifierExtension"),
        ("Condition", {"code": {"text": "flu"}}, "no code"),
        ("Condition", {"subject": {"reference": "Group/ann"}}, "no patient"),
    ],
)
def test_fhir_resources_that_are_no_facts(export, kind, fields, reason):
    found = export(bulk(resource(kind, recordedDate=DAY, **fields)))
    assert not found.events and [reason in text for text in found.batch.left_out.elements()] == [True]


def test_fhir_subjects_and_codings(export):
    references = ["Patient/ann", "https://x.example/r4/Patient/ann/_history/2", "urn:uuid:ann"]
    subjects = [{"reference": text} for text in (*references, "Patient?identifier=urn:mrn%7C7")]
    subjects.append({"identifier": {"system": "urn:mrn", "value": "7"}})
    code = {"coding": concept("1", "1")["coding"] + concept("E11", system="urn:oid:2.16.840.1.113883.6.90")["coding"]}
    conditions = [resource("Condition", subject=subject, code=code, onsetDateTime=DAY) for subject in subjects]
    found = export(bulk(*conditions, {"resourceType": "Device", "type": 3}))
    assert found.events == [f"ann condition sct:1 ICD10CM/E11 {DAY}.."] * 5
    assert "Device (1)" in found.batch.notes[-1]


def test_fhir_medication_references(export):
    others = [{"resourceType": "Questionnaire", "id": "q", "code": [{}]}, {**DRUG, "id": "n", "code": concept("9")}]
    mixture = {"resourceType": "Medication", "id": "m", "ingredient": [{"itemCodeableConcept": concept("6")}]}
    inner = resource("MedicationRequest", medicationReference={"reference": "#m"}, contained=[*others, DRUG])
    outer = resource("MedicationRequest", medicationReference={"reference": "Medication/m"})
    found = export(bulk({**inner, "authoredOn": DAY}, {**outer, "authoredOn": DAY}, mixture))
    assert found.events == [f"ann medication sct:5 {DAY}..", f"ann medication sct:6 {DAY}.."]


def test_fhir_values_and_components(export):
    values = [
        {"valueQuantity": {"value": 1.234, "unit": "mmHg", "code": "mm[Hg]"}},
        {"valueQuantity": {"value": 5, "comparator": "<"}},
        {"valueCodeableConcept": {**concept("9"), "text": "Never"}},
        {"valueString": "12"},
        {"valueBoolean": False},
    ]
    components = [{"code": concept(str(number)), **value} for number, value in enumerate(values, 2)]
    found = export(bulk(resource("Observation", effectiveDateTime=DAY, component=components)))
    assert [event[20:-23] for event in found.events] == [
        *("1", '2 1.234 "mm[Hg]"', '3 "<5"', '4 "Never" [sct:9]', '5 "12"', "6 false")
    ]


def test_fhir_latest_version_counts(export):
    old = resource("Condition", id="c", onsetDateTime=DAY, meta={"lastUpdated": "2020-01-01T12:00:00+05:00"})
    new = {**old, "verificationStatus": concept("refuted"), "meta": {"lastUpdated": "2020-01-01T10:00:00.5Z"}}
    assert not export(bulk(new, old)).events


def test_fhir_death_without_a_date(export):
    found = export(bulk(resource("Procedure", performedDateTime=DAY), deceasedBoolean=True))
    assert f"ann a Alive 1950-01-02..{DAY}" in found.facts and "death has no date" in found.warnings[0]


GOOD = json.dumps(resource("Condition", onsetDateTime=DAY)) + "\n\n"
HEADER = "START,STOP,PATIENT,CODE\n"


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ({"conditions.csv": HEADER + "2001-02-30,,a,1\n"}, 'conditions.csv, line 2, column START: "2001-02-30"'),
        ({"conditions.csv": HEADER + "01/02/2001,,a,1\n"}, "day first or the month first"),
        ({"conditions.csv": HEADER + "2001-02-03,,a,1.23E+14\n"}, "line 2, column CODE.*rounded"),
        ({"conditions.csv": "START,PATIENT,CODE\n"}, "lacks the column STOP"),
        ({"patients.csv": PATIENTS, "conditions.csv": "START,STOP,CODE\n"}, "conditions.csv.*lacks the column PATIENT"),
        ({"x.csv": "START,STOP,PATIENT,ENCOUNTER,CODE,DESCRIPTION\n"}, "name does not say which"),
        ({"patients.csv": PATIENTS + "ann,1951-01-01,,,F\n"}, "line 4: the patient ann has another.*line 2"),
        ({"patients.csv": PATIENTS, "patients.csv.gz": gzip.compress(PATIENTS.encode())}, "twice"),
        ({"observations.csv": "DATE,PATIENT,CODE,VALUE\n2001-01-01,a,Feb-02,1\n"}, "turned into a date"),
        ({**OMOP, "person.csv": PERSON + "2,0,1950,2,30\n"}, "line 3, column year_of_birth"),
        ({**OMOP, "condition_occurrence.csv": CONDITION + "1,flu,20010101,,\n"}, '"flu" is no whole number'),
        ({**OMOP, "drug_exposure.csv": "1,2,20010101\n"}, "drug_exposure.csv: the header lacks"),
        ({"a.ndjson": GOOD * 3 + GOOD[:40]}, "a.ndjson, line 7, column .*not JSON"),
        ({"a.ndjson": GOOD + "[1]\n" + GOOD}, "line 3: this is no JSON object"),
        ({"a.ndjson": GOOD + "{}"}, "line 3.*no resourceType"),
        ({"a.ndjson": GOOD + '{"a":' + "[" * 9999 + "]" * 9999 + "}"}, "line 3.*nested too deeply"),
        ({"a.ndjson": GOOD + '{"resourceType":"Condition","clinicalStatus":"active"}'}, 'line 3: "clinicalStatus"'),
        ({"a.ndjson": GOOD + GOOD.replace(DAY, "2001-13-01")}, 'line 3: onsetDateTime is "2001-13-01"'),
        ({"a.json": '{"resourceType": "Bundle", "entry": []}'}, "a Bundle is not read"),
        ({"a.json": '{\n "resourceType": "Patient"\n}'}, "one whole resource on each line"),
    ],
)
def test_bad_exports(export, contents, message):
    with pytest.raises(InputError, match=message):
        export(contents)
