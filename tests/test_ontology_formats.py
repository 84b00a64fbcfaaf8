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


@pytest.mark.parametrize(
    "manchester, functional",
    [
        ("d value -1.5e3F", 'DataHasValue(:d "-1.5e3"^^xsd:float)'),
        ('d value "1.5f that # (a"', 'DataHasValue(:d "1.5f that # (a")'),
        ("B that r some C", "ObjectIntersectionOf(:B ObjectSomeValuesFrom(:r :C))"),
        ("r min 1 and B or C", "ObjectUnionOf(ObjectIntersectionOf(ObjectMinCardinality(1 :r) :B) :C)"),
        ("not inverse (r) Self", "ObjectComplementOf(ObjectHasSelf(ObjectInverseOf(:r)))"),
        ("r only {x, y}", "ObjectAllValuesFrom(:r ObjectOneOf(:x :y))"),
        ("d some (T or xsd:int)", "DataSomeValuesFrom(:d DataUnionOf(:T xsd:int))"),
        ("undeclared only not string", "DataAllValuesFrom(:undeclared DataComplementOf(xsd:string))"),
        (
            "e max 1 and e value 2.0",
            'ObjectIntersectionOf(DataMaxCardinality(1 :e) DataHasValue(:e "2.0"^^xsd:decimal))',
        ),
        (
            "d some integer[<3,>1]",
            "DataSomeValuesFrom(:d DatatypeRestriction(xsd:integer "
            'xsd:maxExclusive "3"^^xsd:integer xsd:minExclusive "1"^^xsd:integer))',
        ),
        ("Annotations: Annotations: n 1, n 2 n B, n 3 # why\n B", ":B"),
        ("B HasKey: r d", ":B) HasKey(:A (:r) (:d)"),
        ("B ObjectProperty: r InverseOf: inverse s", ":B) InverseObjectProperties(:r ObjectInverseOf(:s)"),
        ("B Individual: x Facts: not d 1f", ':B) NegativeDataPropertyAssertion(:d :x "1"^^xsd:float'),
        ("B DisjointProperties: d, e", ":B) DisjointDataProperties(:d :e"),
        ("B Datatype: T EquivalentTo: decimal", ":B) DatatypeDefinition(:T xsd:decimal"),
    ],
)
def test_manchester_grammar(tmp_path, manchester, functional):
    header = f"Prefix: : <{BASE}> Ontology: <{BASE}o> Annotations: n 1 Import: <{BASE}o>"
    (tmp_path / "one").write_text(f"{header} Class: A SubClassOf: {manchester} DataProperty: d Datatype: T")
    (tmp_path / "other").write_text(f"Prefix(:=<{BASE}>) Ontology(SubClassOf(:A {functional}))")
    assert logic(tmp_path / "one") == logic(tmp_path / "other")


@pytest.mark.parametrize("opening, closing", [("(", ")"), ("not ", ""), ("r some ", ""), ("B or C and (", ")")])
def test_manchester_nesting_has_a_limit(tmp_path, opening, closing):
    (tmp_path / "o").write_text(f"Prefix: : <{BASE}> Ontology: Class: A SubClassOf: {opening * 999}B{closing * 999}")
    with pytest.raises(LimitError, match="nested deeper"):
        logic(tmp_path / "o")


PART_OF_T = "ObjectSomeValuesFrom(:r :T)"
CROSS_REFERENCE = "[Term]\nid: X:A\nxref: Y:B ! a comment\nxref: YY:C"


@pytest.mark.parametrize(
    "stanzas, functional",
    [
        (f"treat-xrefs-as-is_a: Y\n{CROSS_REFERENCE}", "SubClassOf(:A y:B)"),
        (f"treat-xrefs-as-has-subclass: Y\n{CROSS_REFERENCE}", "SubClassOf(y:B :A)"),
        (f"treat-xrefs-as-equivalent: Y\n{CROSS_REFERENCE}", "EquivalentClasses(:A y:B)"),
        (f"treat-xrefs-as-relationship: Y X:r\n{CROSS_REFERENCE}", "SubClassOf(:A ObjectSomeValuesFrom(:r y:B))"),
        (
            f"treat-xrefs-as-genus-differentia: Y X:r X:T\n{CROSS_REFERENCE}",
            f"EquivalentClasses(:A ObjectIntersectionOf(y:B {PART_OF_T}))",
        ),
        (
            f"treat-xrefs-as-reverse-genus-differentia: Y X:r X:T\n{CROSS_REFERENCE}",
            f"EquivalentClasses(y:B ObjectIntersectionOf(:A {PART_OF_T}))",
        ),
        (
            f"treat-xrefs-as-genus-differentia: Y X:r X:T\n{CROSS_REFERENCE}\n"
            "intersection_of: X:C\nintersection_of: X:D",
            "EquivalentClasses(:A ObjectIntersectionOf(:C :D))",
        ),
        ("treat-xrefs-as-is_a: Y\n[Typedef]\nid: X:r\nxref: Y:s", "SubObjectPropertyOf(:r y:s)"),
        ("[Typedef]\nid: X:r\nxref: RO:1", f"EquivalentObjectProperties(:r <{OBO}RO_1>)"),
        ("[Typedef]\nid: part_of\nxref: BFO:1", ""),
        ("[Instance]\nid: X:i\nproperty_value: X:r X:j\n[Typedef]\nid: X:r", "ObjectPropertyAssertion(:r :i :j)"),
        ("[Instance]\nid: X:i\nproperty_value: X:r X:j\n[Typedef]\nid: X:r\nis_metadata_tag: true", ""),
        ("[Term]\nid: X:A\nproperty_value: X:r X:j\n[Typedef]\nid: X:r", ""),
    ],
)
def test_obo_macros_and_property_values(tmp_path, stanzas, functional):
    (tmp_path / "one").write_text(f"format-version: 1.2\n{stanzas}")
    (tmp_path / "other").write_text(f"Prefix(:=<{OBO}X_>) Prefix(y:=<{OBO}Y_>) Ontology({functional})")
    assert logic(tmp_path / "one") == logic(tmp_path / "other")


def test_an_obo_relation_to_a_literal_is_warned_of(tmp_path):
    (tmp_path / "o").write_text('[Typedef]\nid: X:r\n[Instance]\nid: X:i\nproperty_value: X:r "8" xsd:integer')
    with pytest.warns(OwlTemporalWarning, match="MalformedTriple: 1"):
        TemporalKB.load(tmp_path / "o")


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
        (MANCHESTER + " and", "line 7.*expected a name, not the end of the file"),
        (MANCHESTER.replace("Class: B", "Class: y:B"), "line 5, column 8.*prefix y:"),
        (STANZAS.replace("ontology: x", "treat-xrefs-as-relationship: Y"), "line 2.*an ID space and a relation"),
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


@pytest.mark.parametrize("where", ["far/any.ttl", "any.ttl"])
def test_an_import_of_an_import_is_looked_for_from_the_given_file(tmp_path, where):
    for folder in ("sub", "far"):
        (tmp_path / folder).mkdir()
    write(tmp_path / "sub/middle.ttl", ":middle a owl:Ontology ; owl:imports :other .")
    write(tmp_path / where, IMPORTED)
    entries = f'<uri name="{BASE}middle" uri="sub/middle.ttl"/><uri name="{BASE}other" uri="far/any.ttl"/>'
    (tmp_path / "catalog-v001.xml").write_text(f"<catalog>{entries}</catalog>")
    assert rows(TemporalKB.load(importing(tmp_path / "main.ttl", BASE + "middle"), strict=True), TYPES) == ["A", "B"]


@pytest.mark.parametrize("iri", [OBO + "b.obo", OBO + "b.owl", "b"])
@pytest.mark.parametrize(
    "name, header", [("given/any.obo", "ontology: b"), ("any.obo", "ontology: b"), ("b.obo", "format-version: 1.2")]
)
def test_an_obo_ontology_answers_to_each_of_its_names(tmp_path, iri, name, header):
    (tmp_path / "given").mkdir()
    (tmp_path / "a.obo").write_text(f"ontology: a\nimport: {iri}")
    (tmp_path / name).write_text(f"{header}\n[Term]\nid: X:A\nis_a: X:B")
    ontology = load_ontology([tmp_path / "a.obo", *(tmp_path / "given").iterdir()])
    assert (len(ontology.documents), ontology.missing_imports) == (2, [])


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
