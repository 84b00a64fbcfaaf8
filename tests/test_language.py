"""Rules of the query language that the random tests do not reach."""

import contextlib

import pytest
import rdflib
from hypothesis import given
from hypothesis import strategies as st
from support import EX, PREFIXES, load, ordered_rows, rows

from owl_temporal import InputError, LimitError, OwlTemporalError, OwlTemporalWarning, QuerySyntaxError

ONTOLOGY = """
:Aspirin rdfs:subClassOf :Drug ; rdfs:label "aspirin" . :Heparin rdfs:subClassOf :Drug .
:takesDaily rdfs:subPropertyOf :takes . :asp a :Aspirin .
"""
DATA = """
:ann a :Patient . :bob a :Patient . :hep a :Heparin .
:g0 ot:at 0 .              :g0 { :ann :level 5 ; :visit [ :note "a\\tb \\"c\\"" ] }
:g1 ot:from 0 ; ot:to 3 .  :g1 { :ann :takesDaily :asp }
:g2 ot:from 4 ; ot:to 6 .  :g2 { :ann :takes :hep }
:g3 ot:at 2 , 5 .          :g3 { :bob :takes :asp }
:g4 ot:at 9 .              :g4 { :ann :level 9.50 . :bob :level 10 }
"""


@pytest.fixture(scope="module")
def kb():
    return load(DATA, ONTOLOGY)


@pytest.mark.parametrize(
    "query, expected",
    [
        ("SELECT ?c { :asp a ?c } AT 0", ["Aspirin", "Drug"]),
        ("SELECT ?p { :ann ?p :asp } AT 0", ["takes", "takesDaily"]),
        ("SELECT ?x { ?x ?p :Drug } AT 0", ["asp", "hep"]),
        ("SELECT ?c { ?c rdfs:subClassOf :Drug } AT 0", ["Aspirin", "Drug", "Heparin"]),
        ("SELECT ?p { :takesDaily rdfs:subPropertyOf ?p } AT 0", ["takes", "takesDaily"]),
        ("SELECT ?l { :asp a/rdfs:label ?l } DURING [*, *]", ["aspirin,,"]),
        ("SELECT ?x { ?x a owl:Thing FILTER isIRI(?x) } AT 99", ["ann", "asp", "bob", "hep"]),
        ("SELECT ?p { :g1 ?p ?o } AT ANY", []),
        ("SELECT ?g ?t { GRAPH ?g { :bob :takes [] } ?g ot:at ?t } AT 2", ["g3,2", "g3,5"]),
        ("SELECT ?g ?p { GRAPH ?g { ?p :takes [] } }", ["g2,ann,4,6", "g3,bob,2,2", "g3,bob,5,5"]),
        ("SELECT ?g { GRAPH ?g { NEXT { :ann :takes [] } } }", ["g2,4,5"]),
        ("SELECT ?p { ?p :level 9.5 }", ["ann,9,9"]),
        ("SELECT ?p { VALUES ?l { 09.500 } ?p :level ?l }", ["ann,9,9"]),
        ("SELECT ?n { [] :note ?n } AT 0", ['a\tb "c"']),
        ("SELECT * { ?p :level ?l NOT { ?p :takes ?d } } AT ?t", ["ann,9.5,9", "bob,10,9"]),
        ("SELECT ?p ?validTo { ?p :takes [] }", ["ann,6", "bob,2", "bob,5"]),
        ("SELECT (?validTo - ?validFrom + 1 AS ?n) { :ann :takes [] }", ["7,0,6"]),
        ("SELECT (isIRI(?d) AS ?named) { :ann :takes ?d }", ["true,0,6"]),
        ("SELECT (COUNT(*) AS ?n) { ?p :takes [] } AT ANY", ["3"]),
        ("SELECT (COUNT(*) AS ?n) { ?p a :Patient ONCE { ?p :takes ?d } } AT 9", ["2"]),
        ("SELECT (COUNT(*) AS ?n) { { ?p a :Patient } UNION { ?p :takes :asp } } AT 0", ["3"]),
        ("SELECT ?t (COUNT(?p) AS ?n) { ?p :takes [] } AT ?t GROUP BY ?t HAVING (?t < 3)", ["0,1", "2,2"]),
        ("SELECT (MAX(?validFrom) AS ?t) { :ann :takes [] }", ["0"]),
        ("SELECT (SUM(?l) AS ?s) (AVG(?l) AS ?a) { [] :level ?l } AT LAST", ["19.5,9.75"]),
        ("SELECT (COUNT(*) AS ?n) (MIN(?p) AS ?m) { ?p :takes [] } AT 8", ["0,"]),
        ("SELECT ?n { { SELECT (COUNT(*) AS ?n) { ?p :takes [] } } } DURING [5, *]", ["0,7,", "1,6,6", "2,5,5"]),
        (
            "SELECT ?p (EXISTS { ?p :takes [] } AS ?e) { ?p a :Patient } DURING [6, 7]",
            ["ann,false,7,7", "ann,true,6,6", "bob,false,6,7"],
        ),
        ("SELECT ?p { ONCE { ?p :level ?l FILTER(?l > ?bar) } BIND(9.7 AS ?bar) } AT LAST", ["bob"]),
        ("SELECT ?p ?f { ?p a :Patient OPTIONAL { NOT { ?p :takes [] } BIND(1 AS ?f) } } AT 0", ["ann,", "bob,1"]),
        ("SELECT ?p { ?p a :Patient MINUS { ONCE { ?p :takes :hep } } } AT 9", ["bob"]),
        ("SELECT ?p { NOT { ?p :takes [] } } AT 0 VALUES ?p { :ann :bob }", ["bob"]),
        ("SELECT ?p { ?p :takes _:d NOT { _:d a :Aspirin } }", ["ann,4,6"]),
        ("select ?p { once [1, first] at least 2 { ?p :takes [] } } at last", ["ann", "bob"]),
        (
            "SELECT ?a ?b { ONCE { :ann :level ?a FILTER(?a < ?b) } "
            "EVENTUALLY { :ann :level ?b FILTER(?a != ?b) } } AT 3",
            ["5,9.5"],
        ),
        (
            "SELECT ?p { ONCE [0, 1000000000000] AT LEAST 1000000000 "
            "{ ?p a :Patient ONCE [0, *] { ?p :takes :hep } } } DURING [*, *]",
            ["ann,1000000003,"],
        ),
    ],
)
def test_rows(kb, query, expected):
    assert rows(kb, query) == expected


def test_order_is_by_value_then_by_the_columns(kb):
    assert ordered_rows(kb, "SELECT ?l { [] :level ?l } AT ANY ORDER BY DESC(?l)") == ["10", "9.5", "5"]
    assert ordered_rows(kb, "SELECT ?p { ?p :takes [] } ORDER BY DESC(?validTo) LIMIT 2") == ["ann,0,6", "bob,5,5"]
    assert ordered_rows(kb, "SELECT ?p { ?p :takes [] }") == ["ann,0,6", "bob,2,2", "bob,5,5"]


def test_blank_nodes_have_the_same_labels_and_order_on_every_load():
    data = ":g ot:at 1 . :g { " + "".join(f"[] :n {n} . " for n in range(20)) + "}"
    assert ordered_rows(load(data), "SELECT * { ?b :n ?n }") == ordered_rows(load(data), "SELECT * { ?b :n ?n }")


def test_data_without_times_gives_plain_rows():
    assert rows(load(":a :p 1, 2 ."), "SELECT ?s { ?s :p ?o }") == ["a", "a"]


def test_ask_construct_and_describe(kb):
    assert kb.query(PREFIXES + "ASK { :bob :takes [] }").askAnswer is True
    assert kb.query(PREFIXES + "ASK { :bob :takes [] } AT 3").askAnswer is False
    graph = kb.query(PREFIXES + "CONSTRUCT { ?p :spell [ :from ?validFrom ] } { ?p :takes [] } DURING [*, *]").graph
    assert sorted((p, graph.value(spell, EX["from"]).value) for p, spell in graph.subject_objects(EX.spell)) == [
        (EX.ann, 0),
        (EX.bob, 2),
        (EX.bob, 5),
    ]
    described = kb.query(PREFIXES + "DESCRIBE :ann AT 0").graph
    assert set(described.predicates()) == {rdflib.RDF.type, EX.level, EX.visit, EX.note, EX.takes, EX.takesDaily}
    assert list(described.objects(EX.ann, EX.takes)) == [EX.asp]


@pytest.mark.parametrize(
    "query, message",
    [
        ("SELECT ?p { ?p a :Patient ONCE [3, 1] { } }", "a ≤ b"),
        ("SELECT ?p { ?p a :Patient ONCE [0, LAST] { } }", "towards FIRST"),
        ("SELECT ?p { ?p a :Patient ONCE [-1, 1] { } }", "without a sign"),
        ("SELECT ?p { { ?p a :Patient } UNTIL { } UNTIL { } }", "need braces"),
        ("SELECT ?p { ONCE { ?p a :Patient } UNION { } }", "need braces"),
        ("SELECT ?p { WEAK NEXT { ?p a :Patient } }", r"\?p is also used outside WEAK NEXT"),
        ("SELECT ?p { ALWAYS [1, LAST] { ?p a :Patient } }", "window that can be empty"),
        ("SELECT ?p { { ?p a :Patient } SINCE { } }", "left side of SINCE"),
        ("SELECT ?t { ?p :level ?t } AT ?t", "may not use it"),
        ("SELECT ?p { ?p a :Patient FILTER(?validFrom > 1) }", "comes from the time clause"),
        ("SELECT ?validFrom { ?p a :Patient } AT 1", "only with DURING"),
        ("SELECT ?p { ?p a :Patient } AT '2024-01-01'", "times are integers"),
        ("SELECT ?p { ?p a :Patient } DURING [5, 1]", "ends before it starts"),
        ("SELECT ?p { { SELECT ?p { ?p a :Patient } AT 1 } }", "no time clause"),
        ("SELECT ?p { ?p a nope:Patient }", "prefix nope: is not declared"),
        ("SELECT ?p { ?p a :Patient FILTER(STRLN(?p)) }", "Did you mean STRLEN"),
        ("SELECT ?p { ?p a :Patient", "ends too early"),
        ("SELECT * FROM <http://example.org/g> { }", "FROM is refused"),
        ("SELECT * { SERVICE <http://example.org/> { } }", "SERVICE is refused"),
        ("INSERT DATA { :a :b :c }", "Updates are refused"),
        ("ASK { AT LEAST 2 ONCE { :a :b :c } }", "AT LEAST follows the window"),
    ],
)
def test_mistakes_are_named_and_placed(kb, query, message):
    with pytest.raises(InputError, match=message) as error:
        kb.query(f"{PREFIXES}\n{query}")
    assert "line 2, column " in str(error.value)


def test_syntax_error_shows_the_text(kb):
    with pytest.raises(QuerySyntaxError) as error:
        kb.query("SELECT * {\n  ONCE [0 3] { }\n}")
    assert (error.value.line, error.value.column) == (2, 11)
    assert str(error.value).endswith("\n    ONCE [0 3] { }\n            ^")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * " + "{" * 500 + "}" * 500,
        "SELECT * { ONCE [0, 99999999999999999999] { ?p a :Patient } }",
        "SELECT * { " + "ONCE [0, 2000000000000000000] { " * 5 + "?p :level 5" + " }" * 6 + " DURING [*, *]",
    ],
)
def test_limits_are_refusals(kb, query):
    with pytest.raises(LimitError, match="limit"):
        kb.query(PREFIXES + query)


@pytest.mark.parametrize(
    "pattern, message",
    [
        ("?p a :Patinet", r"class :Patinet\. Nearest: :Patient\."),
        ("?p :take ?d", r"property :take\. Nearest: :takes"),
        ("VALUES ?c { :Asprin } ?p a ?c", "Nearest: :Aspirin"),
        ("?p a <http://other.example/Drug>", "Nearest: :Drug"),
        ("?p :level ?l FILTER(?l > '3')", "an error on every row"),
        ("?p :level ?l FILTER(:f(?l))", "not known"),
    ],
)
def test_what_would_read_as_an_empty_cohort_warns(kb, pattern, message):
    with pytest.warns(OwlTemporalWarning, match=message):
        assert rows(kb, f"SELECT ?p {{ {pattern} }}") == []


WORDS = """{ } { } { } [ ] ( ) . ; , * ? + / | ^ ! = ?p ?d [] a :takes :Drug 0 3 -1 "x" NOT ONCE ALWAYS UNTIL UNION
OPTIONAL MINUS FILTER EXISTS BIND AS VALUES GRAPH SELECT AT LEAST ANY LAST DAYS DURING COUNT GROUP BY ORDER LIMIT"""


@pytest.mark.filterwarnings("ignore")
@given(st.lists(st.tuples(st.integers(0, 30), st.sampled_from(WORDS.split()) | st.text(max_size=3)), max_size=3))
def test_any_text_gives_rows_or_one_of_our_errors(kb, edits):
    words = "SELECT ?p { ?p :takes ?d ONCE [ 0 , 3 ] { ?d a :Drug } FILTER ( ?p = ?d ) } AT ANY LIMIT 3".split()
    for place, word in edits:
        words[place : place + 1] = [word]
    with contextlib.suppress(OwlTemporalError):
        assert kb.query(PREFIXES + " ".join(words)).type == "SELECT"


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?patiant { ?patient a :A }",
        "SELECT (COUNT(?patiant) AS ?n) { ?patient a :A } AT 1",
        "SELECT ?patient { ?patient a :A } AT 1 ORDER BY ?patiant",
        "SELECT ?name { ?patient a :A BIND(STR(?patiant) AS ?name) }",
        "CONSTRUCT { ?patiant a :B } { ?patient a :A } AT 1",
    ],
)
def test_a_variable_that_nothing_binds(query):
    with pytest.warns(OwlTemporalWarning, match=r"binds \?patiant\. Nearest: \?patient\.$"):
        load(":g ot:at 1 . :g { :a a :A }").query(PREFIXES + query)
