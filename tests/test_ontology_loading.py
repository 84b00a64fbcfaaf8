"""Reading ontologies, and the traps of owlready2."""

import json
import socket
import sys

import owlready2
import pyoxigraph
import pytest
import rdflib
from support import BASE, PREFIXES, load, rows, write

from owl_temporal import InputError, OwlTemporalWarning, TemporalKB

TURTLE = """
<http://example.org/o> a owl:Ontology .
:A a owl:Class ; rdfs:subClassOf :B ; rdfs:label "é \\"quoted\\""@fr . :B rdfs:subClassOf :A .
:B owl:equivalentClass :C . :C owl:equivalentClass <http://example.org/D/> .
:x a :A ; :dose 0.1000000000000001 . :A a :Category .
"""
OWL_XML = f"""<?xml version="1.0"?>
<Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="{BASE}" ontologyIRI="{BASE}o">
  <Prefix name="e" IRI="{BASE}"/>
  <Declaration><Class IRI="A"/></Declaration>
  <SubClassOf><Class IRI="A"/><Class abbreviatedIRI="e:B"/></SubClassOf>
  <SubClassOf><Class IRI="B"/><Class IRI="A"/></SubClassOf>
  <EquivalentClasses><Class IRI="B"/><Class IRI="C"/><Class IRI="D/"/></EquivalentClasses>
  <ClassAssertion><Class IRI="A"/><NamedIndividual IRI="x"/></ClassAssertion>
  <ClassAssertion><Class IRI="Category"/><NamedIndividual IRI="A"/></ClassAssertion>
  <DataPropertyAssertion><DataProperty IRI="dose"/><NamedIndividual IRI="x"/>
    <Literal datatypeIRI="http://www.w3.org/2001/XMLSchema#decimal">0.1000000000000001</Literal></DataPropertyAssertion>
  <AnnotationAssertion><AnnotationProperty abbreviatedIRI="rdfs:label"/><IRI>A</IRI>
    <Literal xml:lang="fr">é "quoted"</Literal></AnnotationAssertion>
</Ontology>"""


@pytest.mark.parametrize("syntax", ["TURTLE", "N_TRIPLES", "RDF_XML", "JSON_LD", "OWL/XML"])
def test_cycles_puns_long_equivalences_and_decimals_survive(tmp_path, syntax):
    triples = pyoxigraph.parse(PREFIXES + TURTLE, pyoxigraph.RdfFormat.TURTLE)
    format_ = getattr(pyoxigraph.RdfFormat, syntax, None)
    (tmp_path / "o.owl").write_bytes(pyoxigraph.serialize(triples, format=format_) if format_ else OWL_XML.encode())
    kb = TemporalKB.load(tmp_path / "o.owl")
    assert rows(kb, "SELECT ?c { :x a ?c }") == ["A", "B", "C", "D/"]
    assert rows(kb, "SELECT ?v ?c { :x :dose ?v . :A a ?c }") == ["0.1000000000000001,Category"]
    assert kb.ontology.world[BASE + "A"].label == [owlready2.locstr('é "quoted"', "fr")]


def test_nothing_is_fetched_and_no_code_runs(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a connection was opened"))
    ontology = """<http://example.org/o> a owl:Ontology ; owl:imports <http://localhost/other> ;
        <http://www.lesfleursdunormal.fr/static/_downloads/owlready_ontology.owl#python_module> "this" .
        :A rdfs:subClassOf :B ."""
    with pytest.warns(OwlTemporalWarning, match="imports <http://localhost/other>"):
        kb = load(ontology=ontology)
    assert [c.iri for c in kb.ontology.world[BASE + "A"].is_a if c is not owlready2.Thing] == [BASE + "B"]
    assert "this" not in sys.modules


def test_objects_as_ontologies():
    ontology = owlready2.World().get_ontology(BASE)
    with ontology:
        parent = type("B", (owlready2.Thing,), {})
        type("A", (parent,), {})("x")
    graph = rdflib.Graph().parse(data=PREFIXES + ":B rdfs:subClassOf :C .", format="turtle")
    assert rows(TemporalKB.load([ontology, graph]), "SELECT ?c { :x a ?c }") == ["A", "B", "C"]


def test_unused_axioms_get_one_warning_or_a_refusal():
    ontology = ":A rdfs:subClassOf [ owl:unionOf (:B :C) ], [ owl:unionOf (:D :E) ] . :B rdfs:subclassOf :C ."
    with pytest.warns(OwlTemporalWarning, match=r"3 axioms in full \(SubClassOf: 2, MalformedTriple: 1\)") as caught:
        load(ontology=ontology)
    assert len(caught) == 1
    with pytest.raises(InputError, match="strict"):
        load(ontology=ontology, strict=True)


@pytest.mark.parametrize(
    "text",
    [
        ":g ot:at 1 . :g { :x a :A }",
        ":g { :g ot:from 1 . :x a :A }",
        ":g a owl:Ontology ; ot:at 1 . :g { :x a :A }",
        ":o a owl:Ontology . :g { :x a :A }",
    ],
)
def test_an_ontology_with_timed_graphs_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="has named graphs"):
        TemporalKB.load(write(tmp_path / "o.trig", text))


@pytest.mark.parametrize("name", [{"@id": BASE + "o"}, {}])
def test_the_graph_of_the_ontology_itself_is_read(tmp_path, name):
    graph = [{"@id": BASE + "x", "@type": BASE + "A"}]
    (tmp_path / "o.jsonld").write_text(json.dumps({**name, "@type": rdflib.OWL.Ontology, "@graph": graph}))
    assert rows(TemporalKB.load(tmp_path / "o.jsonld", strict=True), "SELECT ?c { :x a ?c }") == ["A"]


@pytest.mark.parametrize(
    "text, message",
    [
        (OWL_XML.replace("<Declaration>", "<Declaration><Oops/>"), "line 4, column 16: OWL/XML has no element Oops"),
        (OWL_XML.replace('<Class IRI="B"/><Class IRI="A"/>', '<Class IRI="B"/>'), "line 6.*wrong parts"),
        (OWL_XML[:-30], "not well-formed"),
        ('<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">\n<rdf:Description>', "line 2"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "o.owl">]>\n<a b="c">&e;</a>', "line 2.*entity"),
    ],
)
def test_bad_xml(tmp_path, text, message):
    (tmp_path / "o.owl").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        TemporalKB.load(tmp_path / "o.owl")
