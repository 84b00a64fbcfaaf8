"""One ontology in every syntax, and imports."""

import gzip
import http.server
import threading
from functools import partial

import pyoxigraph
import pytest
from support import BASE, rows, write

from owl_temporal import InputError, LimitError, OwlTemporalWarning, TemporalKB
from owl_temporal.ontology import imports
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.loading import load_ontology
from owl_temporal.ontology.to_rdf import triples_from

OBO = "http://purl.obolibrary.org/obo/"
FUNCTIONAL = f"""# A comment (with a bracket
Prefix(: = <{OBO}X_>)
Ontology(<{OBO}x.owl>
Declaration(Class(:A)) Declaration(ObjectProperty(:r)) Declaration(ObjectProperty(:s))
AnnotationAssertion(rdfs:label :A "a \\"b\\" (c)")
SubClassOf(Annotation(rdfs:comment "why") :A ObjectSomeValuesFrom(:r :B))
EquivalentClasses(:C ObjectIntersectionOf(:B ObjectSomeValuesFrom(:s :A)))
DisjointClasses(:B :A) TransitiveObjectProperty(:r) SubObjectPropertyOf(ObjectPropertyChain(:s :r) :s))"""
MANCHESTER = f"""Prefix: : <{OBO}X_>
Ontology: <{OBO}x.owl>
ObjectProperty: r Characteristics: Transitive
ObjectProperty: s SubPropertyChain: s o r
Class: B
Class: A Annotations: rdfs:label "a \\"b\\" (c)" SubClassOf: r some B DisjointWith: B
Class: C EquivalentTo: B and s some A"""
STANZAS = """format-version: 1.2
ontology: x

[Term]
id: X:A
name: a "b" (c)
relationship: X:r X:B ! a comment
disjoint_from: X:B

[Term]
id: X:C
intersection_of: X:B
intersection_of: X:s X:A

[Typedef]
id: X:r
is_transitive: true

[Typedef]
id: X:s
transitive_over: X:r
"""
EVERY_CONSTRUCT = f"""Prefix(:=<{BASE}>) Ontology(
Declaration(DataProperty(:d)) Declaration(DataProperty(:e)) Declaration(Datatype(:T))
SubClassOf(ObjectUnionOf(:A ObjectOneOf(:x :y)) ObjectComplementOf(ObjectHasSelf(:r)))
SubClassOf(ObjectHasValue(:r :x) ObjectAllValuesFrom(ObjectInverseOf(:r) ObjectMaxCardinality(2 :r :A)))
SubClassOf(DataHasValue(:d "a"@en)
  DataSomeValuesFrom(:d DatatypeRestriction(xsd:integer xsd:minInclusive "1"^^xsd:int)))
SubClassOf(DataMinCardinality(1 :d) DataAllValuesFrom(:d DataComplementOf(DataOneOf("a" "b"))))
DatatypeDefinition(:T DataUnionOf(xsd:string xsd:integer)) DisjointUnion(:A :B :C) DisjointClasses(:A :D :E)
HasKey(:A (:r) (:d)) NegativeDataPropertyAssertion(:d :x "a") DifferentIndividuals(:x :y :z) SubDataPropertyOf(:d :e)
FunctionalDataProperty(:d) InverseObjectProperties(:r :s) ObjectPropertyRange(:r :A) ClassAssertion(:A :x))"""


def logic(path):
    axioms = load_ontology([path]).axioms
    labels = {a for a in axioms if a.kind is Kind.AnnotationAssertion and "label" in a.parts[0] and "X_" in a.parts[1]}
    return labels | {a for a in axioms if a.kind not in (Kind.Declaration, Kind.AnnotationAssertion)}


@pytest.mark.parametrize("text", [MANCHESTER, STANZAS, FUNCTIONAL], ids=["Manchester", "OBO", "functional"])
def test_each_syntax_gives_the_same_axioms(tmp_path, text):
    (tmp_path / "one.owl").write_text(FUNCTIONAL)
    (tmp_path / "other.owl").write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")))
    assert logic(tmp_path / "other.owl") == logic(tmp_path / "one.owl")
    assert len(logic(tmp_path / "one.owl")) == 6
    assert TemporalKB.load(tmp_path / "other.owl").ontology.world[OBO + "X_A"].label == ['a "b" (c)']


@pytest.mark.parametrize("syntax", ["TURTLE", "RDF_XML", "JSON_LD"])
def test_every_construct_survives_rdf(tmp_path, syntax):
    (tmp_path / "one").write_text(EVERY_CONSTRUCT)
    text = "".join(" ".join(triple) + " .\n" for triple in triples_from(load_ontology([tmp_path / "one"]).axioms))
    triples = pyoxigraph.parse(text, pyoxigraph.RdfFormat.N_TRIPLES)
    pyoxigraph.serialize(triples, tmp_path / "other", getattr(pyoxigraph.RdfFormat, syntax))
    assert logic(tmp_path / "other") == logic(tmp_path / "one")


def test_manchester_tells_data_cardinalities_by_the_declaration(tmp_path):
    (tmp_path / "o").write_text(f"Prefix: : <{BASE}> Ontology: Class: A SubClassOf: d min 1 DataProperty: d")
    assert [axiom.parts[1].kind for axiom in logic(tmp_path / "o")] == [Kind.DataMinCardinality]


def test_old_mac_line_ends_and_an_empty_file(tmp_path):
    (tmp_path / "o").write_bytes(STANZAS.replace("\n", "\r").encode())
    assert len(logic(tmp_path / "o")) == 6
    (tmp_path / "o").write_text("")
    with pytest.warns(OwlTemporalWarning, match="is empty"):
        logic(tmp_path / "o")


def test_the_older_spelling_of_chains(tmp_path):
    old = write(tmp_path / "old", "[] owl:propertyChain (:r :s) ; rdfs:subPropertyOf :t .")
    assert logic(old) == logic(write(tmp_path / "new", ":t owl:propertyChainAxiom (:r :s) ."))


@pytest.mark.parametrize(
    "text, message",
    [
        (FUNCTIONAL.replace("DisjointClasses", "Disjoint"), "line 8, column 1: OWL 2 has no Disjoint"),
        (FUNCTIONAL.replace("(:r :B)", "(:r)"), "line 6.*wrong parts"),
        (FUNCTIONAL.replace(":C", "y:C"), "line 7.*prefix y:"),
        (FUNCTIONAL[:-1], "never closed"),
        (MANCHESTER.replace("r some", "r som"), "line 6.*not valid Manchester"),
        (STANZAS.replace("is_transitive:", "is_transitive"), "line 17"),
        (STANZAS.replace("X:r X:B ! a comment", "X:r"), "line 7"),
    ],
)
def test_mistakes_are_placed(tmp_path, text, message):
    (tmp_path / "o.owl").write_text(text)
    with pytest.raises(InputError, match=message):
        TemporalKB.load(tmp_path / "o.owl")


def importing(path, iri):
    return write(path, f":main a owl:Ontology ; owl:imports <{iri}> . :x a :A .")


IMPORTED = ":other a owl:Ontology ; owl:imports :main . :A rdfs:subClassOf :B ."
TYPES = "SELECT ?c { :x a ?c }"


@pytest.mark.parametrize("where", ["given", "folder", "catalog"])
def test_imports_resolve_locally(tmp_path, where):
    (tmp_path / "sub").mkdir()
    write(tmp_path / "other.ttl", ":impostor a owl:Ontology . :A rdfs:subClassOf :Wrong .")
    other = write(tmp_path / ("any.ttl" if where == "folder" else "sub/any.ttl"), IMPORTED)
    if where == "catalog":
        (tmp_path / "catalog-v001.xml").write_text(
            f'<catalog><group><uri name="{BASE}other" uri="sub/any.ttl"/></group></catalog>'
        )
    paths = [importing(tmp_path / "main.ttl", BASE + "other"), *([other] if where == "given" else [])]
    assert rows(TemporalKB.load(paths, strict=True), TYPES) == ["A", "B"]


def test_the_network_is_used_only_when_asked_and_within_limits(tmp_path, monkeypatch):
    (tmp_path / "web").mkdir()
    write(tmp_path / "web/served.ttl", IMPORTED)
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "web")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        main = importing(tmp_path / "main.ttl", address + "served.ttl")
        with pytest.raises(InputError, match=r"served\.ttl>, which is not among"):
            TemporalKB.load(main, strict=True)
        assert rows(TemporalKB.load(main, fetch_imports=True), TYPES) == ["A", "B"]
        with pytest.warns(OwlTemporalWarning, match="could not be fetched"):
            TemporalKB.load(importing(tmp_path / "lost.ttl", address + "absent"), fetch_imports=True)
        monkeypatch.setattr(imports, "FETCH_BYTES", 10)
        with pytest.raises(LimitError, match="limit of 10 bytes"):
            TemporalKB.load(main, fetch_imports=True)
        server.shutdown()
