"""The Python interface."""

import datetime
import gzip

import polars as pl
import pyoxigraph
import pytest
import rdflib
from rdflib import RDF, Literal
from support import EX, PREFIXES, load, rows, write

from owl_temporal import OT, InputError, OwlTemporalWarning, TemporalKB
from owl_temporal.facts.store import OxigraphStore

FACT = (EX.x, RDF.type, EX.A)
WHEN = "SELECT * { :x a :A } DURING [*, *]"


def test_add_and_remove_cut_intervals():
    kb = TemporalKB()
    kb.add(FACT, start=1, end=9)
    kb.add(FACT, start=20)
    assert rows(kb, WHEN) == ["1,9", "20,"]
    kb.remove(FACT, at=5)
    kb.remove(FACT, start=9, end=21)
    assert rows(kb, WHEN) == ["1,4", "22,", "6,8"]


def test_remove_leaves_the_rest_of_a_graph():
    kb = load(':g ot:from "2024-01-01"^^xsd:date ; ot:to "2024-01-31"^^xsd:date . :g { :x a :A . :y a :A }')
    kb.remove(FACT, at=datetime.date(2024, 1, 1))
    assert rows(kb, "SELECT ?s { ?s a :A }") == ["x,2024-01-02,2024-01-31", "y,2024-01-01,2024-01-31"]


def test_remove_undoes_add():
    kb = load(":x a :A . :g ot:at 1 . :g { :y a :A }")
    kb.add((EX.z, RDF.type, EX.A), at=50)
    assert rows(kb, "SELECT * { :x a :A }") == ["1,50"]
    kb.remove((EX.z, RDF.type, EX.A), at=50)
    assert rows(kb, "SELECT * { :x a :A }") == ["1,1"]
    with pytest.warns(OwlTemporalWarning, match="Nothing was removed"):
        kb.remove((EX.y, RDF.type, EX.A), at=2)


@pytest.mark.parametrize(
    "triple, times",
    [
        (FACT, {"at": "2024-01-01"}),
        (FACT, {"at": "soon"}),
        (FACT, {"start": 5, "end": 2}),
        (FACT, {"at": 1, "end": 2}),
        (("x", RDF.type, EX.A), {"at": 2}),
        ((Literal(1), RDF.type, EX.A), {"at": 2}),
        ((rdflib.URIRef("urn:a"), RDF.type), {"at": 2}),
        ((EX.g, OT.at, 4), {}),
    ],
)
def test_a_bad_fact_changes_nothing(triple, times):
    kb = load(":g ot:at 1 . :g { :x a :A }")
    with pytest.raises(InputError):
        kb.add(triple, **times)
    assert (rows(kb, WHEN), len(list(kb.dataset.quads()))) == (["1,1"], 2)


def test_text_stays_text():
    text = '" } . <urn:a> <urn:b> "\\ \n\t é'
    kb = TemporalKB()
    kb.add((EX.x, EX.note, Literal(text)), at="2024-01-01T10:00")
    query = f"SELECT (UCASE(?n) AS ?u) {{ ?x :note ?n , {Literal(text).n3()} }} AT LAST"
    assert rows(kb, query) == [text.upper()]


def test_a_dataset_goes_out_and_comes_in_again():
    kb = load(":g ot:from 1 . :g { :x :p [ :q 1.5 ] } :x a :A .")
    query = "SELECT ?v { :x a :A ; :p/:q ?v } DURING [*, *]"
    assert rows(TemporalKB.load(data=kb.dataset), query) == rows(kb, query) == ["1.5,1,"]


def test_frames_have_types():
    kb = load(':g ot:from "2024-01-01"^^xsd:date . :g { :x :n 1 ; :v 2.5 ; :ok true . :y :n 2 }')
    result = kb.query(PREFIXES + "SELECT * { ?s :n ?n OPTIONAL { ?s :v ?v ; :ok ?ok } } DURING [*, *]")
    assert isinstance(result, rdflib.query.Result)
    assert result.to_polars().row(0) == (str(EX.x), 1, 2.5, True, datetime.date(2024, 1, 1), None)
    assert result.to_polars().dtypes[1:5] == [pl.Int64, pl.Float64, pl.Boolean, pl.Date]
    assert result.to_pandas()["validFrom"].dt.year.tolist() == [2024, 2024]
    assert result.serialize(format="csv").decode().splitlines()[2] == f"{EX.y},2,,,2024-01-01,"


def test_blank_nodes_belong_to_their_file(tmp_path):
    one = write(tmp_path / "1.trig", ":g ot:at 1 . :g { _:b a :A } :h ot:at 1 . :h { _:b a :B }")
    two = write(tmp_path / "2.trig", "_:b a :C .")
    kb = TemporalKB.load(data=[one, two, one])
    assert rows(kb, "SELECT (COUNT(*) AS ?n) { ?b a :A, :B NOT { ?b a :C } }") == ["1"]


def test_a_folder_with_nquads_gzip_and_a_file_for_each_time(tmp_path):
    nquads = f'<{EX.x}> <{RDF.type}> <{EX.A}> <urn:g> .\n<urn:g> <{OT.at}> "1"^^<{rdflib.XSD.integer}> .\n'
    (tmp_path / "a.nq.gz").write_bytes(gzip.compress(nquads.encode()))
    write(tmp_path / "17.ttl", ":x a :A .")
    (tmp_path / "b.pdf").write_text("")
    with pytest.warns(OwlTemporalWarning, match=r"left out 1 file.*b\.pdf"):
        assert rows(TemporalKB.load(data=tmp_path), WHEN) == ["1,1", "17,17"]


def test_axioms_in_the_data_warn():
    with pytest.warns(OwlTemporalWarning, match="data uses rdfs:subClassOf"):
        load(":A rdfs:subClassOf :B .")


def test_the_printed_queries_are_the_ones_that_run_and_run_elsewhere(monkeypatch):
    data = ":ann a :Patient . :g ot:at 1 . :g { :ann :takesDaily :d . :d a :Aspirin }"
    query = PREFIXES + "SELECT ?p { ?p a :Patient ONCE { ?p :takes [ a :Drug ] } }"
    sent, select = [], OxigraphStore.select
    monkeypatch.setattr(
        OxigraphStore, "select", lambda self, text, base=None: sent.append(text) or select(self, text, base)
    )
    kb = load(data, ":Aspirin rdfs:subClassOf :Drug . :takesDaily rdfs:subPropertyOf :takes .")
    at_load = len(sent)
    kb.query(query)
    printed = kb.rewrite(query).sparql
    assert set(printed[-2:]) <= set(sent[:at_load])
    assert sorted(printed[:-2]) == sorted(sent[at_load:])
    other, same = rdflib.Dataset().parse(data=PREFIXES + data, format="trig"), pyoxigraph.Store()
    same.load(PREFIXES + data, pyoxigraph.RdfFormat.TRIG)
    assert (
        [len(other.query(text)) for text in printed]
        == [len(list(same.query(text))) for text in printed]
        == [1, 1, 1, 0, 1, 1]
    )


def test_a_file_named_almost_like_a_time_warns(tmp_path):
    write(tmp_path / "2024_03_02.ttl", ":x a :A .")
    with pytest.warns(OwlTemporalWarning, match="named like a time"):
        TemporalKB.load(data=tmp_path)


def test_remove_takes_no_more_than_it_is_asked_for():
    kb = TemporalKB()
    kb.add(FACT)
    kb.remove(FACT, start="2024-01", end="2024-03-05")
    assert rows(kb, WHEN) == [",2023-12-31", "2024-03-06,"]
    with pytest.raises(InputError, match="remove a whole day"):
        kb.remove(FACT, at="2024-04-01T10:00")


def test_a_time_without_a_zone_compares_as_utc():
    kb = load(':g ot:at "2024-01-01T10:00:00"^^xsd:dateTime . :g { <urn:a\u00a0b> :p [] }')
    query = 'SELECT (COUNT(*) AS ?n) { ?s :p [] } AT ?t GROUP BY ?t HAVING(?t > "2024-01-01T09:00:00"^^xsd:dateTime)'
    assert rows(kb, query) == ["1"]
