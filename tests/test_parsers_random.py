"""Whatever a parser is given, the outcome is a result, or one of our errors with the place."""

import io
import re
import warnings
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import BASE, PREFIXES, fewer, load
from test_ontology_formats import EVERY_CONSTRUCT, FUNCTIONAL, STANZAS

from owl_temporal import OwlTemporalError, OwlTemporalWarning, QuerySyntaxError, TemporalKB
from owl_temporal.ontology.loading import load_ontology
from owl_temporal.ontology.to_rdf import triples_from

ODD = [*"()[]{}<>\"'\\#@^:;,.!=&%\t\r\n\0é²٣\u2028😀", "", "_:b", "-1", "0", "1e999", "9" * 30, "9" * 5000, '""', "<>"]
TOKEN = re.compile(r'\s*(?:<[^<>\s]*>|"[^"\n]*"|[A-Z]\w+\(|[\w:?-]+|\S)')
XML_TOKEN = re.compile(r"<[^<>]*>|[^<>]+")

QUERIES = [
    'SELECT DISTINCT ?x (COUNT(*) AS ?n) { ?x a :A ; :d ?v , 1.5 FILTER (?v IN (1, "a"@en) || !BOUND(?x)) } '
    "AT 2 GROUP BY ?x HAVING (SUM(?v) > 1) ORDER BY DESC(?n) LIMIT 3 OFFSET 0",
    "SELECT * { ?x a :A ONCE [0, 2] AT LEAST 2 { ?x :r ?y } NOT { WEAK NEXT { ?x :d 1 } } } DURING [FIRST, *]",
    "ASK { ?x a :A { ?x :r [ :d ( 1 ) ] } UNTIL [1, LAST] { ?x (^:r/:s*)|!(a|^:r) ?y } ALWAYS [0, 1] { } } AT ANY",
    "CONSTRUCT { ?x :p _:b } { VALUES (?x ?z) { (:x UNDEF) } OPTIONAL { ?x :d ?v } BIND (-?v * 2 -1 AS ?w) } AT 1",
    'SELECT ?x { { ?x a :A } UNION { GRAPH ?g { ?x ?p "1"^^xsd:int } } MINUS { { SELECT ?x { ?x :r :x } } } } AT ?t',
    'DESCRIBE ?x :y { ?x :d ?v FILTER NOT EXISTS { STARTS { ?x :r :y } } FILTER REGEX(SUBSTR(STR(?v), 1), "a", "i") }',
]
MANCHESTER = f"""Prefix: : <{BASE}> Ontology: <{BASE}o> Annotations: n 1
ObjectProperty: r Characteristics: Transitive InverseOf: inverse (s) SubPropertyChain: s o r Domain: A Range: B
DataProperty: d Range: integer[>= 1, < 9] Characteristics: Functional Datatype: T EquivalentTo: {{"a"@en, 1.5f}}
Class: A SubClassOf: Annotations: n "x" r some (B or not C) that s min 1 B, d value "1"^^xsd:int, r Self
  EquivalentTo: {{x, y}} DisjointUnionOf: B, C HasKey: r d
Individual: x Types: d only T Facts: r _:y, not d 2 SameAs: y DisjointProperties: r, s DisjointClasses: B, C"""
OBO = f"""format-version: 1.2
idspace: Y {BASE}y_
treat-xrefs-as-genus-differentia: Y X:r X:T
owl-axioms: Ontology(SubClassOf(<{BASE}A> <{BASE}B>))
{STANZAS}holds_over_chain: X:r X:s
xref: RO:1
[Term]
id: X:D
def: "a \\"b\\"" [X:1]
synonym: "d" EXACT []
xref: Y:B
union_of: X:A
is_a: X:A {{gci_relation="X:r", gci_filler="X:B"}}
relationship: X:r X:B {{cardinality=1, all_only="true"}}
[Instance]
id: X:i
instance_of: X:A
property_value: X:p "1" xsd:integer
"""
A, R, D = '<Class IRI="#A"/>', '<ObjectProperty abbreviatedIRI="e:r"/>', '<DataProperty IRI="&e;d"/>'
ONE = '<Literal datatypeIRI="http://www.w3.org/2001/XMLSchema#integer">1</Literal>'
OWL_XML = f"""<?xml version="1.0" encoding="latin1"?><!DOCTYPE Ontology [<!ENTITY e "{BASE}">]>
<Ontology xmlns="http://www.w3.org/2002/07/owl#" ontologyIRI="&e;o"><Prefix name="e" IRI="&e;"/>
<Declaration>{A}</Declaration><HasKey>{A}{R}{D}</HasKey>
<SubClassOf>{A}<ObjectMinCardinality cardinality="1">{R}{A}</ObjectMinCardinality></SubClassOf>
<DataPropertyRange>{D}<DatatypeRestriction><Datatype abbreviatedIRI="xsd:integer"/>
<FacetRestriction facet="http://www.w3.org/2001/XMLSchema#minInclusive">{ONE}</FacetRestriction>
</DatatypeRestriction></DataPropertyRange><ClassAssertion>{A}<AnonymousIndividual nodeID="b"/></ClassAssertion>
<AnnotationAssertion><AnnotationProperty IRI="#n"/><IRI>#A</IRI><Literal xml:lang="en">a</Literal></AnnotationAssertion>
</Ontology>"""
RF2 = {
    "sct2_sRefset_OWLExpressionSnapshot_INT.txt": "id\teffectiveTime\tactive\towlExpression\r\n"
    "a\t20200101\t1\tPrefix(:=<http://snomed.info/id/>)\r\nb\t20200101\t1\tOntology(<http://snomed.info/sct/9>)\r\n"
    "c\t20200101\t1\tSubClassOf(:1 ObjectSomeValuesFrom(:2 :3))\r\nd\t20200101\t0\tSubClassOf(:1 :4)\r\n",
    "sct2_Description_Snapshot-en_INT.txt": "id\teffectiveTime\tactive\tconceptId\tlanguageCode\ttypeId\tterm\r\n"
    '5\t20200101\t1\t1\ten\t900000000000003001\tA "b" (c)\r\n',
}


@st.composite
def garbled(draw, *samples, token=TOKEN):
    """A sample with a few tokens or characters changed, or its start and then any of the samples' tokens."""
    words = st.sampled_from(sorted({word for sample in samples for word in token.findall(sample)}))
    words = st.one_of(words, words, st.sampled_from(ODD))
    sample = draw(st.sampled_from(samples))
    how = draw(st.sampled_from(["tokens", "tokens", "characters", "soup"]))
    parts = list(sample) if how == "characters" else token.findall(sample)
    if how == "soup":
        return "".join(parts[: draw(st.integers(0, len(parts)))] + draw(st.lists(words, max_size=20)))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.sampled_from(range(len(parts))))
        parts[at : at + draw(st.integers(0, 2))] = draw(st.lists(words, max_size=2))
    return "".join(parts)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("garbled") / "ontology"


@pytest.fixture(autouse=True)
def _without_warnings():
    with warnings.catch_warnings(action="ignore", category=OwlTemporalWarning):
        yield


def assert_loads_or_names_the_file(path):
    try:
        kb = TemporalKB.load(path)
    except OwlTemporalError as error:
        assert path.name in str(error)
    else:
        assert "terms" in repr(kb)


@pytest.fixture(scope="module")
def kb():
    return load(":g ot:at 1 . :h ot:from 2 ; ot:to 4 . :g { :x a :A ; :r :y ; :d 1 } :h { :x a :A ; :s :x ; :d 2 }")


@pytest.mark.parametrize("query", QUERIES)
def test_the_sample_queries_are_valid(kb, query):
    assert kb.rewrite(PREFIXES + query)


@given(text=garbled(*QUERIES))
def test_queries(kb, text):
    try:
        assert kb.query(PREFIXES + text) is not None
    except QuerySyntaxError as error:
        assert 1 <= error.line <= text.count("\n") + 1
    except OwlTemporalError as error:
        assert str(error)


@pytest.mark.parametrize("text", [MANCHESTER, OBO, OWL_XML], ids=["Manchester", "OBO", "OWL/XML"])
def test_the_sample_ontologies_are_valid(path, text):
    path.write_text(text, encoding="utf-8")
    assert len(load_ontology([path]).axioms) > 5


@pytest.mark.parametrize(
    "texts",
    [
        garbled(FUNCTIONAL, EVERY_CONSTRUCT),
        garbled(MANCHESTER),
        garbled(OBO),
        garbled(OWL_XML) | garbled(OWL_XML, token=XML_TOKEN),
    ],
    ids=["functional", "Manchester", "OBO", "OWL/XML"],
)
@given(data=st.data())
def test_ontologies(path, texts, data):
    path.write_text(data.draw(texts), encoding="utf-8")
    assert_loads_or_names_the_file(path)


@pytest.fixture(scope="module")
def triples(path):
    path.write_text(EVERY_CONSTRUCT)
    return sorted(triples_from(load_ontology([path]).axioms))


@fewer(0.4)
@given(data=st.data())
def test_any_graph_maps_to_axioms(path, triples, data):
    """Triples are changed rather than text, so that the mapping is reached: cycles, broken lists, wrong kinds."""
    terms = sorted({term for triple in triples for term in triple})
    subjects, predicates = ([term for term in terms if term[0] in starts] for starts in ("<_", "<"))
    choices = [st.sampled_from(column) for column in (subjects, predicates, terms)]
    graph = [list(triple) for triple in triples]
    for _ in range(data.draw(st.integers(1, 20))):
        position = data.draw(st.integers(0, 2))
        graph[data.draw(st.sampled_from(range(len(graph))))][position] = data.draw(choices[position])
    graph += data.draw(st.lists(st.tuples(*choices), max_size=20))
    path.write_text("".join(" ".join(triple) + " .\n" for triple in graph), encoding="utf-8")
    try:
        assert "terms" in repr(TemporalKB.load(path))
    except OwlTemporalError as error:
        assert str(error)


def zipped(members):
    with zipfile.ZipFile(output := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return output.getvalue()


@given(data=st.data(), name=st.sampled_from(sorted(RF2)))
def test_rf2_tables(path, data, name):
    path.write_bytes(zipped(RF2 | {name: data.draw(garbled(RF2[name]))}))
    assert_loads_or_names_the_file(path)


@given(changes=st.dictionaries(st.sampled_from(range(len(zipped(RF2)))), st.integers(0, 255), max_size=4))
def test_damaged_rf2_archives(path, changes):
    path.write_bytes(bytes(changes.get(at, byte) for at, byte in enumerate(zipped(RF2))))
    assert_loads_or_names_the_file(path)
