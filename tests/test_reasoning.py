"""What the random tests of reasoning do not reach: data values, mixed profiles, counting, paths and conflicts."""

import tempfile
from pathlib import Path

import pytest
from rdflib import RDF
from support import BASE, EX, rows, write

from owl_temporal import InconsistentError, LimitError, OwlTemporalWarning, TemporalKB


def load(axioms, data=""):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "o.ofn").write_text(f"Prefix(:=<{BASE}>) Ontology({axioms})")
        return TemporalKB.load(Path(folder, "o.ofn"), write(Path(folder, "d.trig"), data))


def some(sub, role, filler):
    return f"SubClassOf(:{sub} ObjectSomeValuesFrom(:{role} :{filler})) "


TWO_STEPS = some("A", "r", "B") + some("B", "r", "C")
TRANSITIVE = TWO_STEPS + "TransitiveObjectProperty(:r) "
ENDLESS = TWO_STEPS + some("C", "r", "A")
SOLD = "SubClassOf(:C ObjectHasValue(:s :v)) "
SOME_NUMBER = "SubClassOf(:A DataSomeValuesFrom(:d xsd:integer))"
ADULT = 'SubClassOf(DataSomeValuesFrom(:age DatatypeRestriction(xsd:integer xsd:minInclusive "18"^^xsd:integer)) :B)'


@pytest.mark.parametrize(
    "axioms, data, query, expected",
    [
        ('SubClassOf(DataHasValue(:d "1.0"^^xsd:decimal) :B)', ":x :d 1 . :y :d 2 .", "?x { ?x a :B }", ["x"]),
        ('SubClassOf(:A DataHasValue(:d "01"^^xsd:int))', ":x a :A .", "?v { :x :d ?v FILTER(?v = 1) }", ["1"]),
        (ADULT, ":x :age 18 . :y :age 17 . :z :age 'old' .", "?x { ?x a :B }", ["x"]),
        (
            "SubClassOf(:A DataSomeValuesFrom(:d xsd:integer)) SubClassOf(DataSomeValuesFrom(:d xsd:decimal) :B)",
            ":x a :A .",
            "?x { ?x a :B ; :d [] }",
            ["x"],
        ),
        ("SubClassOf(:A ObjectAllValuesFrom(:r :B))", ":x a :A ; :r :y .", "?y { ?y a :B }", ["y"]),
        ("SubClassOf(ObjectUnionOf(:A :C) :B)", ":x a :A . :y a :C .", "?y { ?y a :B }", ["x", "y"]),
        (
            "SubObjectPropertyOf(ObjectPropertyChain(:r ObjectInverseOf(:r)) :s) SymmetricObjectProperty(:r)",
            ":g ot:from 1 ; ot:to 5 . :g { :x :r :m } :h ot:from 4 . :h { :m :r :y }",
            "?y { :x :s ?y } DURING [*, *]",
            ["x,1,5", "y,4,5"],
        ),
        (TWO_STEPS, ":x a :A . :y a :A ; :r :b, :c .", "?x (COUNT(*) AS ?n) { ?x :r [] } GROUP BY ?x", ["x,1", "y,2"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x :r+ [ a :C ] }", ["x"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x :r* [ a :C ] }", ["x"]),
        (TWO_STEPS, ":x a :A .", "?c { :x :r/:r/a ?c }", ["C"]),
        (TWO_STEPS, ":x a :A .", "?p { :x ?p [ a :B ] }", ["r"]),
        (TWO_STEPS, ":x a :A .", "?y { :x :r ?d BIND(?d AS ?y) }", []),
        (TWO_STEPS, ":x a :A .", "?x ?y { ?x a :A OPTIONAL { ?x :r ?y } }", ["x,"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x :r ?d ONCE { ?d a :B } }", []),
        (TWO_STEPS, ":x a :A .", "?x { ?x :r ?d . ?d a owl:Thing }", ["x"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x a :A . [] a :C }", ["x"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x a :A ; :r ?d FILTER NOT EXISTS { ?d a :C } }", ["x"]),
        (TRANSITIVE + some("C", "s", "D"), ":x a :A .", "?x { ?x :r ?b, ?c . ?b :r ?c . ?c :s [] }", ["x"]),
        (TWO_STEPS, ":x a :A .", "?x (EXISTS { ?x :r [ a :B ] } AS ?e) { ?x a :A }", ["x,true"]),
        (TWO_STEPS, ":x a :A .", "(SUM(IF(NOT EXISTS { ?x :r ?y }, 1, 0)) AS ?n) { ?x a :A }", ["0"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x a :A } GROUP BY ?x HAVING (EXISTS { ?x :r/:r [] })", ["x"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x :r ?y . ?y a owl:Thing . ?z a :B }", ["x"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x a :A . ?y a owl:Thing NOT { ?y a :A } }", []),
        (TWO_STEPS, ":x a :A .", "?x { ?x :r ?y BIND(?y AS ?z) ?z :r [ a :C ] }", ["x"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x (:r/a)+ :B }", ["x"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x (:r|^:r)+ ?x }", ["x"]),
        (TWO_STEPS, ":x a :A .", "?x { ?x (:r/:r/^:r/^:r)+ ?x }", ["x"]),
        (ENDLESS + "SymmetricObjectProperty(:r)", ":x a :A .", "?y { :x :r+ ?y }", ["x"]),
        (ENDLESS, ":x a :A . :y a :A .", "?y { :x :r+ ?z . ?y :r+ ?z . ?z a :C }", ["x"]),
        (TRANSITIVE, ":x a :A .", "?x { ?x :r ?y, ?z FILTER(BOUND(?y) && ?y = ?z) }", ["x"]),
        (TWO_STEPS + SOLD + "InverseObjectProperties(:s :t)", ":x a :A .", "?v { ?v :t [ a :C ] }", ["v"]),
        (TWO_STEPS + SOLD, ":x a :A .", "?v { ?v (^:s/a)+ :C }", ["v"]),
        ("SubClassOf(owl:Thing ObjectSomeValuesFrom(:r :B))", "", "(COUNT(*) AS ?n) { [] a :B }", ["1"]),
        (SOME_NUMBER, ":x a :A .", "?x { ?x :d ?v FILTER(isLiteral(?v)) }", ["x"]),
        (SOME_NUMBER, ":x a :A .", "?x { ?x :d ?v FILTER(isBlank(?v) || ?v != 3) }", []),
        (
            some("A", "r", "B") + some("A", "r", "C") + SOLD + "SubClassOf(ObjectSomeValuesFrom(:s :V) :B)",
            ":x a :A . :v a :V .",
            "?x { ?x :r ?y NOT { ?y a :C } }",
            [],
        ),
        (TWO_STEPS + "SubClassOf(ObjectSomeValuesFrom(:r :C) :D)", "", "?c { ?c rdfs:subClassOf :D }", ["B", "D"]),
    ],
)
def test_rows(axioms, data, query, expected):
    assert rows(load(axioms, data), "SELECT " + query) == expected


def value(role, name):
    return f"SubClassOf(:A ObjectHasValue(:{role} :{name})) "


@pytest.mark.parametrize(
    "axioms, expected",
    [
        (value("r", "a") + value("r", "b") + "FunctionalObjectProperty(:r)", ["A,Nothing"]),
        (value("r", "a") + "InverseFunctionalObjectProperty(:r) ObjectPropertyAssertion(:r :b :a)", []),
        (value("r", "a") + value("s", "a") + "DisjointObjectProperties(:r :s)", ["A,Nothing"]),
        (
            'FunctionalDataProperty(:d) SubClassOf(:A DataHasValue(:d "1")) SubClassOf(:B DataHasValue(:d "2")) '
            "SubClassOf(:C ObjectIntersectionOf(:A :B))",
            ["C,Nothing"],
        ),
        (
            value("r", "a") + value("s", "a") + "ObjectPropertyRange(:r :B) "
            "SubClassOf(ObjectSomeValuesFrom(:s :B) :C) SubClassOf(:D ObjectHasValue(:s :a))",
            ["A,C"],
        ),
        (
            value("r", "a") + "SymmetricObjectProperty(:r) SubClassOf(ObjectSomeValuesFrom(:r :A) :B) "
            "SubClassOf(ObjectSomeValuesFrom(:r :B) :C)",
            ["A,C"],
        ),
    ],
)
def test_values_bear_on_the_hierarchy(axioms, expected, run):
    Path("o.ofn").write_text(f"Prefix(:=<{BASE}>) Ontology({axioms})")
    found = run("classify", "o.ofn", "--format", "csv", "--strict").stdout
    assert found.replace(BASE, "").replace("http://www.w3.org/2002/07/owl#", "").split()[1:] == expected


@pytest.mark.parametrize(
    "axioms",
    [
        "SubClassOf(ObjectIntersectionOf(:C ObjectSomeValuesFrom(ObjectInverseOf(:t) owl:Thing)) :E) "
        "SubObjectPropertyOf(ObjectPropertyChain(:r :r) :t)",
        "ReflexiveObjectProperty(:s) SubObjectPropertyOf(ObjectPropertyChain(:r :s) :t) ObjectPropertyRange(:t :E)",
        SOLD + "SubObjectPropertyOf(:r :s) AsymmetricObjectProperty(:s)",
    ],
)
def test_what_an_unnamed_individual_would_learn_from_above_is_warned_of(axioms):
    with pytest.warns(OwlTemporalWarning, match="1 axiom in full"):
        load(TWO_STEPS + axioms)


@pytest.mark.parametrize(
    "axioms, pattern, message",
    [
        (TRANSITIVE, "?x :r ?d NOT { ?d a :C }", "No minimal model"),
        (ENDLESS, "?x (:r/^:r)+ ?x", "endless line"),
    ],
)
def test_refusals(axioms, pattern, message):
    with pytest.raises(LimitError, match=message):
        rows(load(axioms, ":x a :A ."), f"SELECT ?x {{ {pattern} }}")


def test_mixed_profiles_apply_to_named_individuals_and_warn_for_unnamed_ones():
    axioms = (
        some("A", "r", "B") + "FunctionalObjectProperty(:r) SubClassOf(ObjectSomeValuesFrom(ObjectInverseOf(:r) :A) :C)"
    )
    with pytest.warns(OwlTemporalWarning, match="2 axioms in full"):
        kb = load(axioms, ":x a :A ; :r :y .")
    assert rows(kb, "SELECT ?c { :y a ?c }") == ["B", "C"]


@pytest.mark.parametrize(
    "axioms, data",
    [
        ("ClassAssertion(ObjectSomeValuesFrom(:r owl:Nothing) :x)", ""),
        ("", ":x a owl:Nothing ."),
        ("SubClassOf(owl:Thing owl:Nothing)", ""),
        ("DataPropertyRange(:d xsd:nonNegativeInteger)", ":x :d -1 ."),
        ("FunctionalDataProperty(:d)", ":x :d 1, 2 ."),
        ("InverseFunctionalObjectProperty(:r)", ":x :r :z . :y :r :z ."),
        ("AsymmetricObjectProperty(:r)", ":x :r :y . :y :r :x ."),
        ("IrreflexiveObjectProperty(:r)", ":x :r :x ."),
        ("NegativeObjectPropertyAssertion(:r :x :y)", ":x :r :y ."),
        (some("A", "r", "B") + "DisjointObjectProperties(:r :s) SubObjectPropertyOf(:r :s)", ":x a :A ."),
    ],
)
def test_contradictions(axioms, data):
    with pytest.raises(InconsistentError, match="One conflict"):
        rows(load(axioms, data), "ASK { }")


def test_a_conflict_is_minimal_and_comes_and_goes_with_the_facts():
    axioms = "DisjointClasses(:A :B) ObjectPropertyRange(:r :B) SubClassOf(:A :C) FunctionalDataProperty(:d)"
    kb = load(axioms, ":g ot:from 3 . :g { :x :r :y . :y a :C ; :d 1, 1.0 }")
    kb.add((EX.y, RDF.type, EX.A), start=0, end=2)
    assert rows(kb, "SELECT ?y { ?y a :B }") == ["y,3,3"]
    kb.add((EX.y, RDF.type, EX.A), at=7)
    with pytest.raises(InconsistentError) as error:
        rows(kb, "ASK { }")
    assert str(error.value).splitlines() == [
        "The facts contradict the ontology at 7, so they are inconsistent. One conflict:",
        "  fact:  :x :r :y",
        "  fact:  :y a :A",
        "  axiom: DisjointClasses(:A :B)",
        "  axiom: ObjectPropertyRange(:r :B)",
        "`check` lists all conflicts, and --repairs iar, ar or brave answers despite them.",
    ]
    kb.remove((EX.y, RDF.type, EX.A), at=7)
    assert rows(kb, "SELECT ?y { ?y a :B } AT 7") == ["y"]


def test_a_profile_gives_each_violation_with_its_reason():
    profile = load("Declaration(ObjectProperty(:r)) TransitiveObjectProperty(:r)").profile()
    assert (profile.el, profile.ql) == (True, False)
    assert profile.violations == [("ql", "TransitiveObjectProperty(:r)", "OWL 2 QL has no TransitiveObjectProperty.")]
    assert "not declared" in load("SubClassOf(:A owl:Thing)").profile().violations[0].reason
