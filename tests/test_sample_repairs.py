"""The short ways that many rows in doubt take give what the solver gives, for each kind of formula."""

import random

import pytest
from support import load, rows

from owl_temporal.repairs import formulas as f
from owl_temporal.repairs import suspects, truth, verdicts

ONTOLOGY = """:A owl:disjointWith :B . :r owl:propertyDisjointWith :s . :r a owl:ObjectProperty .
:s a owl:ObjectProperty ; rdfs:domain :C . :C owl:disjointWith :D . :A rdfs:subClassOf :E . :B rdfs:subClassOf :E .
:Later ot:previous :A ; ot:distance 2 ; rdfs:subClassOf :F . :G ot:behaviour ot:Persistent . :B rdfs:subClassOf :G ."""


def records(draw):
    def graph(number):
        first, one, other = draw.randint(1, 9), *(f":i{draw.randrange(4)}" for _ in range(2))
        fact = draw.choice([*(f"a :{name}" for name in "AABBD"), *(f":{name} {other}" for name in "rrs")])
        start, end = (f'"2024-{month:02}"^^xsd:gYearMonth' for month in (first, first + draw.randrange(4)))
        return f":g{number} ot:from {start} ; ot:to {end} . :g{number} {{ {one} {fact} }}"

    return "\n".join(map(graph, range(45)))


@pytest.fixture(scope="module")
def kb():
    return load(records(random.Random(1)), ONTOLOGY)


@pytest.mark.parametrize(
    "kind, query",
    [
        (f.AtLeast, "SELECT ?x { ?x a :E , :C }"),
        (f.AtLeast, "SELECT (COUNT(*) AS ?n) { { ?x a :A } UNION { ?x a :B } UNION { ?x a :C } }"),
        (f.Not, "SELECT ?x { ?x a :G NOT { ?x a :F } }"),
        (f.Some, "SELECT ?x { HISTORICALLY [0, 1] { ?x a :E } EVENTUALLY [1, *] { ?x a :A } } DURING [*, *]"),
        (f.Some, "SELECT ?x { ONCE [0, 1 YEAR] AT LEAST 2 { ?x a :A } }"),
        (f.Until, "SELECT ?x { { ?x a :E } UNTIL [1, 3] { ?x a :B } }"),
        (f.Until, "SELECT ?x ?y { { ?x a :A } SINCE { ?x :r ?y } }"),
        (f.Path, "SELECT ?x ?y { ?x :r+ ?y }"),
        (f.Path, "SELECT ?x ?y { ?x (:r|:s)? ?y }"),
    ],
)
def test_formulas_in_a_sample_repair(kb, monkeypatch, kind, query):
    by_solver, kinds, add = rows(kb, query, repairs="all"), set(), truth._Known.add
    monkeypatch.setattr(truth._Known, "add", lambda self, alike: (kinds.add(type(alike[0][1])), add(self, alike)))
    monkeypatch.setattr(verdicts, "ROWS_FOR_A_WITNESS", 1)
    assert rows(kb, query, repairs="all") == by_solver
    assert kind in kinds


@pytest.mark.parametrize(
    "more",
    [
        "",
        ":F owl:disjointWith :D .",
        ":r a owl:InverseFunctionalProperty .",
        "[ owl:onProperty :r ; owl:someValuesFrom :A ] rdfs:subClassOf :C .",
        ":s owl:propertyChainAxiom ( :r :r ) .",
        ":A rdfs:subClassOf [ owl:onProperty :t ; owl:hasValue :i0 ] . :t rdfs:range :C .",
        ":t ot:once :r . [ owl:onProperty :t ; owl:someValuesFrom :B ] rdfs:subClassOf :C .",
    ],
)
@pytest.mark.filterwarnings("ignore:Reasoning does not use")
def test_conflicts_among_the_suspects_are_all(monkeypatch, more):
    def conflicts():
        kb = load(records(random.Random(2)).rpartition(":g20 ot:from")[0], ONTOLOGY + more)
        return sorted(str(conflict) for conflict in kb.check().conflicts)

    near = conflicts()
    monkeypatch.setattr(suspects, "_far_reaching", lambda *_: {"<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"})
    assert near and near == conflicts()
