"""The short ways that a large ontology takes give what the plain ones give."""

import math
import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import BASE, load, rows
from test_ontology_formats import EVERY_CONSTRUCT

from owl_temporal import InputError, rdf, sheets
from owl_temporal.codes import looked_up, new_codes
from owl_temporal.files import File
from owl_temporal.ontology import from_rdf, obo, rdf_pieces
from owl_temporal.ontology.axioms import TRIPLES
from owl_temporal.ontology.functional import read_functional
from owl_temporal.ontology.signature import entities, signature_of
from owl_temporal.ontology.to_rdf import triples_from
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.saturation import Saturation
from owl_temporal.timeline import clock, tables, zones
from owl_temporal.timeline.intervals import union
from owl_temporal.timeline.ticks import END, START, start

GROUPS = """Declaration(Class(:A)) AnnotationAssertion(rdfs:label :A "an (A)"@en)
SubClassOf(:A ObjectSomeValuesFrom(:g ObjectSomeValuesFrom(<urn:r> <urn:a(b)>)))
SubClassOf(:A ObjectSomeValuesFrom(:g ObjectSomeValuesFrom(<urn:r> :B)))
EquivalentClasses(:A ObjectIntersectionOf(:é :B :B ObjectSomeValuesFrom(:g ObjectIntersectionOf(\
ObjectSomeValuesFrom(:s :B) ObjectSomeValuesFrom(:r <urn:c>) ObjectSomeValuesFrom(:s :B)))))"""
CLAUSES = r"""[Term]
id: X:A ! a comment
def: "A {b} ! c" [X:1]
def: "a \"b\"" []
synonym: "é	b" EXACT layperson []
synonym: "c" [] BROAD
synonym: "d" NARROW []
synonym: "e" {a=b} BROAD []
synonym: "f" RELATED []
xref: Y:1.2/a#b
xref: Y:2 "described"
is_a: X:B ! {gci_relation=r, gci_filler=X:C}
is_a: X:B {gci_relation=r, gci_filler=X:C} ! b
property_value: p "1" xsd:int ! a
property_value: p "a b" xsd:string
relationship: r X:B!c
[Typedef]
id: r
is_a: s
"""


def axioms(text):
    return read_functional(File("o", f"Prefix(:=<{BASE}>) Ontology({text})".encode(), BASE), "b").axioms


def test_whole_tokens():
    assert axioms(GROUPS) == axioms(GROUPS.replace("From(", "From( ").replace("ion(", "ion( "))


@pytest.mark.parametrize(
    "text", ["ObjectSomeValuesFrom(:r :A)", "SubClassOf(:A Declaration(Class(:B)))", ") ObjectSomeValuesFrom(:r :A) ("]
)
def test_whole_tokens_out_of_place(text):
    with pytest.raises(InputError, match=r"line 1, column \d+: \w+ cannot stand here"):
        axioms(text)


def test_usual_clauses(monkeypatch):
    file = File("o", CLAUSES.encode(), BASE)
    short = obo.read_obo(file, "b").axioms
    for name in ("_ID", "_SAYING", "_SIMPLE"):
        monkeypatch.setattr(obo, name, obo.re.compile("(?!)"))
    assert short == obo.read_obo(file, "b").axioms


def test_blank_nodes_that_are_read_as_columns(monkeypatch):
    """Whole, and with triples that are lost, doubled or led astray."""
    draw = random.Random(0)
    whole = triples_from(axioms(GROUPS + EVERY_CONSTRUCT.partition("Ontology(")[2][:-1]))
    blank = [triple for triple in whole if triple[0][0] == "_"]
    for damage in range(30):
        astray = [tuple(draw.choice(blank)[place] for place in range(3)) for _ in range(damage)]
        lost = draw.sample(blank, damage // 3)
        rows = [*(triple for triple in whole if triple not in lost), *astray, *draw.sample(blank, 3)]
        triples = pl.DataFrame(draw.sample(rows, len(rows)), TRIPLES, orient="row")
        found = []
        for fewest in (0, 10**6):
            monkeypatch.setattr(rdf_pieces, "FEWEST", fewest)
            assert damage or all(rdf_pieces.pieces_of(triples.unique())[0]) == (fewest == 0)
            found.append(from_rdf.axioms_from(triples, []))
        assert found[0] == found[1]


def test_lines_that_are_taken_as_written(monkeypatch):
    draw, taken = random.Random(0), 0
    nodes = [
        "<urn:a>",
        "<http://a.b/c/../d#e>",
        "<urn://a:b>",
        "_:0a",
        "_:b1",
        "_:a.b",
        "<urn:é>",
        "<a>",
        r"<urn:\u0041>",
    ]
    objects = [*nodes, '"a"@EN', '"a"@en--ltr', '"""a', 'b"""', '"1"^^<http://www.w3.org/2001/XMLSchema#string>', "[]"]
    ends = [*[" .\n"] * 12, ".\n\n", " . # c\n", " .\r\n", " .\n#\r", " . ", "\n", " ;\n", " _:g .\n", " <urn:g> .\n"]

    def outcome(text, large):
        monkeypatch.setattr(rdf, "_LARGE", large)
        try:
            return rdf.quads_of(rdf.to_lines(File("f", text, BASE))[0], "b").rows()
        except InputError as error:
            return str(error)

    for _ in range(400):
        lines = (f"{draw.choice(nodes)} <urn:p> {draw.choice(objects)}{draw.choice(ends)}" for _ in range(2))
        text = "".join(["<urn:s> <urn:p> _:b1 .\n", *lines]).encode()[: draw.choice([None, -1])]
        taken += rdf._as_written(File("f", text, BASE)) is not None
        assert outcome(text, 0) == outcome(text, 10**6)
    assert taken > 50


def test_splitting_quads():
    objects = ["<urn:o>", '""', '"a <urn:g>"', '"a "@en', r'"a \" ."^^<urn:t>']
    quads = [("<urn:s>", "<urn:p>", object_, graph) for object_ in objects for graph in (None, "<urn:g>")]
    assert rdf.quads_of(pl.Series([" ".join([*filter(None, quad), "."]) for quad in quads]), "b").rows() == quads


def test_signature():
    some = axioms(GROUPS + EVERY_CONSTRUCT.partition("Ontology(")[2][:-1] + "ClassAssertion(:A _:x)")
    found = {(kind, name) for kind, names in signature_of(some).items() for name in names}
    assert found == {entity for axiom in some for entity in entities(axiom)}


class Forgetful(dict):
    """No context counts as finished, so none is taken over."""

    def __contains__(self, concept):
        return False


def random_axioms(draw):
    def role():
        return ":" + draw.choice("rst")

    def concept(depth):
        match draw.randrange(12) if depth else 11:
            case 0 | 1 | 2 | 3:
                return f"ObjectSomeValuesFrom({role()} {concept(depth - 1)})"
            case 4 | 5:
                return f"ObjectIntersectionOf({concept(depth - 1)} {concept(depth - 1)})"
            case 6:
                return draw.choice([f"ObjectHasSelf({role()})", "DataSomeValuesFrom(:d xsd:int)", "owl:Nothing"])
        return ":" + draw.choice("ABCDEFG")

    chains = [f"SubObjectPropertyOf(ObjectPropertyChain({role()} {role()}) {role()})" for _ in range(draw.randrange(3))]
    others = [f"SubObjectPropertyOf({role()} {role()})", "DataPropertyRange(:d xsd:integer)"]
    return axioms(" ".join([*chains, *others, *(f"SubClassOf({concept(1)} {concept(2)})" for _ in range(14))]))


def test_contexts_that_are_taken_over():
    draw = random.Random(0)
    for _ in range(100):
        rules = Reasoner.of(random_axioms(draw), []).rules
        concepts = draw.sample(range(len(rules.meanings)), len(rules.meanings))
        short, plain = Saturation(rules), Saturation(rules)
        plain._finished = Forgetful()
        short.from_the_top(concepts[::2])
        for concept in concepts:
            one, other = short.of(concept), plain.of(concept)
            assert (one.concepts, sorted(one.owners)) == (other.concepts, sorted(other.owners))
        for concept in concepts[:5]:
            assert {c.concept for c in short.reaching({concept})} == {c.concept for c in plain.reaching({concept})}


def test_zones_of_one_tick(monkeypatch):
    draw = random.Random(0)

    def interval():
        first, last = sorted(draw.sample(range(-6, 7), 2))
        return draw.choice([first, first, -math.inf]), draw.choice([last, last, math.inf])

    def outcomes(one, other, allowed):
        return zones.glued(one, other, 2), zones.supported(one, allowed), zones.solutions(one, allowed)

    cases = []
    for _ in range(500):
        one, other = (zones.of_ticks(*interval(), draw.randint(1, 3)) for _ in range(2))
        cases.append((one, other, [union([interval(), interval()][: draw.randint(1, 2)]) for _ in one[1:]]))
    assert all(zones.is_one_tick(case[0]) for case in cases)
    short = [outcomes(*case) for case in cases]
    monkeypatch.setattr(zones, "is_one_tick", lambda _: False)
    assert short == [outcomes(*case) for case in cases]


@pytest.mark.parametrize("odd", [[], ["2023-02-29"], ["2024-13-01"], ["2024-00-10"], ["2024-1-01"], [None], ["12"]])
def test_plain_dates(monkeypatch, odd):
    texts = pl.Series(["0000-01-01", "0000-02-29", "1582-10-10", "1969-12-31", "2000-02-29", "9999-12-31", *odd])
    assert (clock.plain_dates(texts) is None) == bool(odd)
    short = clock.read_times(texts, texts.is_in(["12"]).fill_null(False))
    monkeypatch.setattr(clock, "plain_dates", lambda _: None)
    assert_frame_equal(short, clock.read_times(texts, texts.is_in(["12"]).fill_null(False)))


@pytest.mark.parametrize("keys", [[], ["k"]])
def test_joining_instants(keys):
    draw = random.Random(0)
    left, right = ([(draw.choice([0, 1, None]), n, draw.randrange(30)) for n in range(30)] for _ in range(2))
    sides = (
        pl.DataFrame(rows, ["k", "n", START], orient="row").with_columns(start.alias(END)) for rows in (left, right)
    )
    pairs = tables.join(*sides, keys).select("n", "n" + tables.AGAIN, START, END).rows()
    expected = [(n, m, t, t) for k, n, t in left for j, m, u in right if t == u and (k == j or not keys)]
    assert expected and sorted(pairs) == expected


@pytest.mark.parametrize("others", [0, 500, None])
def test_looking_up_codes(others):
    """By their places, by a hash where the dictionary is much larger than the column, and as text."""
    codes = pl.String if others is None else new_codes()
    column = pl.Series([*map(str, range(others or 0)), "b", None, "z", "a", "b"], dtype=codes).tail(5)
    found = looked_up(column, pl.Series(["a", "b", "c"]), pl.Series([1, 2, 3]))
    assert found.to_list() == [2, None, None, 1, 2]


def test_lines_that_are_not_counted(monkeypatch):
    """A short line and a long one must not make up for each other."""
    draw, header = random.Random(0), sheets.Header(1, ",", ["a", "b"])
    lines = [*["x,é\n"] * 6, "x,\n", ",y\n", "x\n", "x,y,\n", "x,y,z\n", "\n", "x,y\r\n", "x,y"]
    files = [File("f", "".join(["a,b\n", *draw.choices(lines, k=3)]).encode(), BASE) for _ in range(200)]

    def outcome(file):
        try:
            return sheets.read_sheet(file, header).rows.rows()
        except InputError as error:
            return str(error)

    short = list(map(outcome, files))
    monkeypatch.setattr(sheets, "_plain", lambda *_: None)
    assert short == list(map(outcome, files))


def test_seeds_that_meet_only_later():
    """At first each fact of :x is alone at its tick, and :y has no link."""
    ontology = """[ owl:intersectionOf (:A :B) ] rdfs:subClassOf :C .
        [ owl:intersectionOf (:D :E) ] rdfs:subClassOf :F .
        [ owl:onProperty :r ; owl:someValuesFrom :G ] rdfs:subClassOf :B . :H rdfs:subClassOf :G .
        :F rdfs:subClassOf [ owl:onProperty :r ; owl:hasValue :z ] ."""
    facts = [":x a :A . :z a :H . :x :r :z", ":x a :B . :z a :H . :y a :A , :D , :E", ":x a :A . :y a :B"]
    data = [f":g{tick} ot:at {tick} . :g{tick} {{ {triples} }}" for tick, triples in enumerate(facts)]
    query = "SELECT ?x ?t { ?x a :C } AT ?t"
    assert rows(load(" ".join(data), ontology), query) == ["x,0", "y,1"]
    assert rows(load(" ".join(data[1:]), ontology), query) == ["y,1"]
