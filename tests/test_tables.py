"""Fact tables, as files and frames, and their way back out through `export`."""

import datetime
import gzip
import warnings
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from rdflib import RDF
from strategies import DECLARATIONS, temporal_queries, timed_facts
from support import BASE, EX, PREFIXES, fewer, load, rows, write

from owl_temporal import InputError, OwlTemporalError, OwlTemporalWarning, TemporalKB, exporting

ONTOLOGY = """
:Drug a owl:Class . :Aspirin rdfs:subClassOf :Drug ; rdfs:label "acetylsalicylic acid", "Säure"@de .
sct:49601007 a owl:Class ; rdfs:label "Disorder of heart (disorder)" .
<http://purl.obolibrary.org/obo/HP_1> a owl:Class .
:Cold1 a owl:Class ; rdfs:label "cold" . :Cold2 a owl:Class ; rdfs:label "cold" .
:takes a owl:ObjectProperty ; rdfs:label "is taking" . :dose a owl:DatatypeProperty .
:zip a owl:DatatypeProperty ; rdfs:range xsd:string .
"""
CLEAN = """subject,predicate,object,from,to
zoé,takes,pill,2024-01-13,2024-02-01
pill,a,Aspirin,2024-01-02,
pill,dose,7.5,2024-01-02,
"""
QUERY = "SELECT ?p ?dose { ?p :takes [ a :Drug ; :dose ?dose ] }"
ANSWER = ["zoé,7.5,2024-01-13,2024-02-01"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("o.ttl", ONTOLOGY)


def table(content, name="t.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return TemporalKB.load("o.ttl", name, **options)


def dated(first, last, other):
    return CLEAN.replace("2024-01-13", first).replace("2024-02-01", last).replace("2024-01-02", other)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("7.5", "7,50"),
        "Visits, 2024\n,,,,\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
        CLEAN.replace("subject,predicate,object,from,to", " Subject , PREDICATE,Object ,Start,End Date"),
        CLEAN.replace(",", ", "),
        '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
        CLEAN.replace(",\n", "\n"),
        CLEAN.replace(",\n", ",NULL\n"),
        CLEAN + CLEAN,
        CLEAN.replace("takes", "Is Taking").replace("Aspirin", "acetylsalicylic acid").replace(",a,", ",,"),
        CLEAN.replace("takes", ":takes").replace("Aspirin", f"<{BASE}Aspirin>").replace("zoé", f"{BASE}zoé"),
        dated("13/01/2024", "1/2/2024", "02/01/2024"),
        dated("1/13/2024", "2/1/2024", "1/2/2024"),
        dated("13.01.2024", "01.02.2024", "02.01.2024"),
        dated("13-Jan-2024", '"February 1, 2024"', "2 jan 2024"),
        dated("2024/01/13", "2024/2/1", "2024-01-02 00:00:00"),
    ],
)
def test_files_as_people_save_them(content):
    assert rows(table(content), QUERY) == ANSWER


def test_code_pages():
    with pytest.warns(OwlTemporalWarning, match='line 2: .* Windows-1252, as in "zoé"'):
        assert rows(table(CLEAN.encode("cp1252")), QUERY) == ANSWER
    cyrillic = CLEAN.replace("zoé", "Мария").encode("cp1251")
    with pytest.raises(InputError, match=r"line 2: .* --encoding"):
        table(cyrillic)
    assert rows(table(cyrillic, encoding="cp1251"), QUERY) == [ANSWER[0].replace("zoé", "Мария")]


@pytest.mark.parametrize(
    "content, date_format",
    [
        (dated("13.1.2024 0:00 +0500", "1.2.2024 00:00 +05:00", "2.1.2024 00:00 Z"), "%d.%m.%Y %H:%M %z"),
        (dated("01/13/2024", "2/1/2024 0:00", "2024-01-02"), "MM/DD/YYYY"),
        (dated("20240113", "20240201", "20240102"), "%Y%m%d"),
        (dated("45304", "45323", "45293"), "excel"),
    ],
)
def test_date_formats(content, date_format):
    assert rows(table(content, date_format=date_format), QUERY) == ANSWER


@pytest.mark.parametrize(
    "content, message",
    [
        (dated("03/04/2024", "05/04/2024", "01/01/2024"), 'line 2, column from: "03/04/2024" could have the day first'),
        (dated("13/04/2024", "04/14/2024", "13/04/2024"), "cannot both have the day first"),
        (dated("13/01/24", "14/01/24", "02/01/24"), "give its --date-format"),
        (dated("2024-02-30", "", "2024-01-02"), 'line 2, column from: "2024-02-30" is no date'),
        (dated("2024-03-01", "2024-02-01", "2024-01-02"), "line 2, column to: .* before the row's start"),
        (dated("17", "2024-02-01", "2024-01-02"), '"17" and .* integers and dates do not mix'),
        (CLEAN.replace("Aspirin", "cold"), 'line 3, column object: "cold" .* each of :Cold1, :Cold2'),
        (CLEAN.replace("Aspirin", "1.23E+14"), r'line 3, column object: "1.23E\+14" is a long code'),
        (CLEAN.replace("7.5", '"1,500"'), 'line 4, column object: "1,500" could have a decimal mark'),
        (CLEAN.replace("7.5", "7,5").replace(",\n", ",2024-03-01\n"), "line 4: 6 cells, where the header has 5"),
        (CLEAN.replace("pill,a", '"pill,a'), "line 3: a quote is not closed"),
        (CLEAN.replace("pill,a", ",a"), "line 3, column subject: the cell is empty"),
        (CLEAN.replace("zoé", "http://a b"), "is no valid IRI"),
        (CLEAN.replace("zoé", "urn://a:b"), "is no valid IRI"),
        (CLEAN.replace("zoé", '"zoé').replace("7.5", '7"'), "line 2: a quote here runs on"),
        (CLEAN[:-8], "line 4: the last row is short"),
        ("PATIENT,CODE\n1,2\n", "no columns named subject and object, but PATIENT, CODE. .* --column"),
    ],
)
def test_a_message_names_the_cell_and_the_cure(content, message):
    with pytest.raises(InputError, match=message):
        table(content)


@pytest.mark.parametrize(
    "content, message",
    [
        (CLEAN + "x,a,Asprin,2024-01-02,\n", "lacks 1 of the data's 2 codes, in 1 fact.*:Asprin"),
        (CLEAN + "x,takes,NA,2024-01-02,\n", "left out 1 row: the subject or the object is NA, first in line 5"),
        ("subject,object,date,time\nx,Drug,2024-01-01,0930\n", "read from time, and not from date"),
        (CLEAN + "x,a,Aspirin,,\n", "line 5, column from: this row has no time"),
        (CLEAN + "x,tkaes,pill,2024-01-02,\n", 'no property for "tkaes"'),
        (CLEAN + "x,takes,Aspirin,2024-01-02,\n", "the class :Aspirin is an object"),
        (CLEAN + "x,dose,<5,2024-01-02,\n", 'like "<5", can only be read as text'),
        (CLEAN.replace(",to", ",discharged"), "no column named to.*--column to=discharged"),
        (dated("20240113", "20240201", "20240102"), "read as dates"),
        (dated("45304", "45323", "45293"), "--date-format excel"),
    ],
)
def test_what_could_change_a_cohort_is_warned_of(content, message):
    with pytest.warns(OwlTemporalWarning, match=message):
        table(content)


def test_other_columns_and_a_base(run):
    Path("t.txt").write_text(
        "ID|Visit Date|CODE|NOTE\n7|2024-03-01|49601007|x\n8|2024-03-01|disorder of heart|\n9|2024-03-02|HP:1|\n"
    )
    options = ["--column", "subject=id", "--column", "object=CODE", "--column", "time=VISIT_DATE", "--base", "urn:p:"]
    query = PREFIXES + "SELECT ?p { ?p a sct:49601007 } AT ANY"
    done = run("query", "-e", query, "--ontology", "o.ttl", "--data", "t.txt", *options, "--format", "csv", "--verbose")
    assert done.stdout.split() == ["p", "urn:p:7", "urn:p:8"]
    assert done.stderr.splitlines() == [
        "3 facts about 3 individuals, from 2024-03-01 to 2024-03-02, with the unit day",
        "The ontology knows 2 of the data's 2 codes",
        "t.txt: columns not read: NOTE",
    ]


def test_frames_and_parquet():
    frame = pd.DataFrame(
        {"Subject": [1, 2], "object": [49601007.0, 49601007.0], "time": pd.to_datetime(["2024-03-01", "2024-03-05"])}
    )
    typed = pl.DataFrame(
        {"subject": [1, 2], "object": ["sct:49601007"] * 2, "time": [datetime.date(2024, 3, d) for d in (1, 5)]}
    )
    typed.write_parquet("t.bin")
    for source in (frame, frame.set_index("Subject"), frame.astype(object), typed, typed.lazy(), "t.bin"):
        found = rows(TemporalKB.load("o.ttl", source), "SELECT ?p { ?p a sct:49601007 }")
        assert found == ["1,2024-03-01,2024-03-01", "2,2024-03-05,2024-03-05"]
    with pytest.raises(InputError, match=r"row 0, column object: .* long code"):
        TemporalKB.load("o.ttl", frame.assign(object=float(123456789012345678)))


def test_large_floats_keep_their_values_and_odd_columns_do_no_harm():
    values = pl.Series([20_000_000, -3e8, 1e30], dtype=pl.Float32)
    frame = pl.DataFrame({"subject": ["a", "b", "c"], "predicate": "dose", "object": values})
    assert rows(TemporalKB.load("o.ttl", frame), "SELECT ?x { ?x :dose ?v FILTER(ABS(?v) > 19999999) }") == [
        "a",
        "b",
        "c",
    ]
    frame = pd.DataFrame(
        {"subject": ["a"], "object": "Drug", "time": [pd.Period("2024-01")], "band": pd.cut([5], [0, 10])}
    )
    assert rows(TemporalKB.load("o.ttl", frame), "SELECT ?x { ?x a :Drug }") == ["a,2024-01,2024-01"]
    midnights = frame.assign(time=pd.to_datetime(["2024-01-01"]).tz_localize("UTC"))
    assert TemporalKB.load("o.ttl", midnights).unit == "day"


def test_a_code_that_ends_in_zero_is_its_own():
    write("o.ttl", "".join(f"<{BASE}{code}> a owl:Class ." for code in ("250", "250.0", "17")))
    assert rows(table("subject,object\n1.0,250.0\n"), "SELECT * { ?x a ?c FILTER(?c != owl:Class) }") == ["1,250.0"]
    assert rows(table("subject,object\nx,17.0\n"), "SELECT ?c { :x a ?c }") == ["17"]


def test_two_digit_years_and_day_numbers_out_of_range():
    with pytest.warns(OwlTemporalWarning, match="between 1970 and 2069"):
        kb = table("subject,object,time\nx,Drug,1.2.70\ny,Drug,1.2.69\n", date_format="%d.%m.%y")
    assert rows(kb, "SELECT ?t { [] a :Drug } AT ?t") == ["1970-02-01", "2069-02-01"]
    with pytest.raises(InputError, match='"0" does not fit'):
        table("subject,object,time\nx,Drug,0\n", date_format="excel")


def test_a_table_in_a_folder_takes_its_time_from_its_name():
    Path("days").mkdir()
    Path("days/2024-03-01.csv").write_text("subject,object\nx,Drug\n")
    assert rows(TemporalKB.load("o.ttl", "days"), "SELECT ?x { ?x a :Drug }") == ["x,2024-03-01,2024-03-01"]


def test_the_range_decides_what_a_value_is():
    kb = table("subject,predicate,object\nx,zip,01234\nx,dose,01234\n")
    assert rows(kb, "SELECT ?z ?d { :x :zip ?z ; :dose ?d }") == ["01234,1234"]


def test_tables_and_graphs_are_one_set_of_facts():
    Path("t.csv").write_text("subject,object,from,to\npill,Aspirin,1,5\n")
    kb = TemporalKB.load("o.ttl", ["t.csv", write("d.trig", ":g ot:at 3 . :g { :ann :takes :pill }")])
    assert rows(kb, "SELECT ?p { ?p :takes [ a :Drug ] }") == ["ann,3,3"]
    assert len(kb.dataset) == 5
    assert rows(kb, "SELECT ?g { GRAPH ?g { :pill a :Aspirin } }") == ["urn:owl-temporal:graph:1/5,1,5"]
    kb.remove((EX.pill, RDF.type, EX.Aspirin), at=3)
    assert rows(kb, "SELECT ?x { ?x a :Drug }") == ["pill,1,2", "pill,4,5"]


texts = st.text(
    st.characters(exclude_categories=["Cs"]) | st.sampled_from("\"'{}<>\\,;\n#%:_ "), min_size=1, max_size=12
)


@fewer(0.15)
@given(texts, texts)
def test_any_text_stays_text(name, value):
    frame = pl.DataFrame({"subject": f"x{name}x", "predicate": "zip", "object": f"x{value}x", "time": 1})
    frame.write_csv("t.csv")
    for source in (frame, "t.csv"):
        try:
            kb = TemporalKB.load("o.ttl", source, base="urn:b:")
        except InputError as error:
            assert "valid IRI" in str(error)
            continue
        for query in ("?s :zip ?o", "GRAPH ?g { ?s :zip ?o }"):
            [(subject, found)] = kb.query(PREFIXES + f"SELECT ?s (STR(?o) AS ?v) {{ {query} }} AT 1")
            assert str(found) == f"x{value}x"
            assert subject.startswith("urn:b:x") or "://" in name


@fewer(0.1)
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 6), texts | st.just("")), min_size=1, max_size=3))
def test_any_damage_gives_facts_or_one_of_our_errors(edits):
    content = CLEAN
    for position, length, text in edits:
        content = content[:position] + text + content[position + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OwlTemporalWarning)
        try:
            kb = table(content)
        except OwlTemporalError as error:
            assert "t.csv" in str(error)
        else:
            assert len(kb.dataset) >= kb.summary().facts


@fewer(0.08)
@given(timed_facts(), temporal_queries())
def test_columns_give_the_answers_of_the_graphs_that_they_export(facts, query):
    frame = pl.DataFrame(
        [(*triple, *ends) for triple, *ends in facts], ["subject", "predicate", "object", "from", "to"], orient="row"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OwlTemporalWarning)
        kb = TemporalKB.load(write("d.ttl", DECLARATIONS), frame)
    graphs = exporting.serialize(exporting.timed_facts(kb._model.facts), "trig", {}).decode()
    select = f"SELECT {' '.join(query[1])} ?t {reference.text(query[0])} AT ?t"
    assert rows(kb, select) == rows(load(graphs, DECLARATIONS), select)


@pytest.mark.parametrize("name", ["out.trig", "out.nq"])
def test_an_export_needs_none_of_the_options(run, name):
    data = ':g :when "2024-01-20"^^xsd:date . :g { _:b :takes :pill } '
    data += ':h { :pill :dose 2 } :k { :pill :dose 3 } :k ot:at "2024-01-21" .'
    Path("t.csv").write_text(CLEAN)
    options = ["--ontology", "o.ttl", "--data", "t.csv", "--data", write("d.trig", data)]
    assert run("export", *options, "--time-property", ":when", "--untimed-graphs", "always", "-o", name).returncode == 0
    query = "SELECT ?dose (COUNT(?p) AS ?n) { ?p :takes [ a :Drug ; :dose ?dose ] } GROUP BY ?dose"
    assert rows(TemporalKB.load("o.ttl", name), query) == ["2,2", "3,1", "7.5,2"]


def test_a_snapshot_has_what_is_entailed(run):
    Path("t.csv").write_text(CLEAN)
    done = run("export", "--ontology", "o.ttl", "--data", "t.csv", "--at", "2024-01-05", "--format", "ntriples")
    assert [line.split()[2].replace(BASE, "")[:9] for line in done.stdout.splitlines()] == [
        '"7.5"^^<h',
        "<Aspirin>",
        "<Drug>",
    ]
    assert run("export", "--data", "t.csv", "-o", "out.ttl").returncode == 2
