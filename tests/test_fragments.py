"""The temporal logics that `profile` finds, against what their authors say of them."""

import itertools
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import BASE, load, write

from owl_temporal.ontology.axioms import Construct, Kind
from owl_temporal.ontology.fragments import Fragment, fragments
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.temporal import Distance, Operator, TemporalAxiom

pytestmark = pytest.mark.filterwarnings("ignore:Reasoning does not use")

LETTERS = dict(zip("LRADTIC", Fragment, strict=True))
SUB, SAME = "rdfs:subClassOf", "owl:equivalentClass"


def some(name, filler):
    return f"[ owl:onProperty {name} ; owl:someValuesFrom {filler} ]"


def both(*parts):
    return f"[ owl:intersectionOf ( {' '.join(parts)} ) ]"


# Inclusions (1) and (2) of Gutiérrez-Basulto, Jung and Kontchakov.
VACCINATION = f""":Vaccinated {SAME} {some(":vaccinated", ":LiveVirus")} .
    :Before ot:previous :Vaccinated ; ot:distance 5 . {both(":Patient", ":Before")} {SUB} :Viable ."""
BLOOD_TEST = f":Earlier ot:previous :Test ; ot:distance 3 . {both(':Patient', ':Earlier')} {SUB} :Test ."
# Example 6 of Borgwardt, Forkel and Kovtunova.
ARTHRITIS = f""":Arthritic {SAME} {some(":diagnosedWith", ":Arthritis")} ; ot:behaviour ot:Persistent .
    :FlareUp {SUB} :Arthritic ; ot:maxGap 2 ."""
RIGID = ":r a owl:ObjectProperty ; ot:behaviour ot:Rigid . "

CASES = [
    ("", "LRADTIC"),
    (VACCINATION, "LRDT"),
    (BLOOD_TEST, "LRD"),
    (VACCINATION + BLOOD_TEST, "LRD"),
    (VACCINATION + ":vaccinated ot:behaviour ot:Rigid .", "DT"),
    (VACCINATION.replace(SAME, SUB) + ":vaccinated ot:behaviour ot:Rigid .", "DT"),
    (ARTHRITIS, "LRDC"),
    (ARTHRITIS.replace("; ot:maxGap 2", ""), "LRDIC"),
    # Ontologies without time
    (f"{some(':r', ':A')} {SUB} :A .", "LRTIC"),
    (f":A {SUB} {some(':r', ':A')} .", "LRTIC"),
    (f":A {SUB} :B, {some(':r', ':C')} . :D {SAME} {both(':A', ':E')} .", "LRADTIC"),
    (f":A {SUB} :Top, {some(':r', ':B')} . :B {SUB} :Top .", "LRATIC"),
    (f":A {SUB} owl:Thing, {some(':r', ':B')} . :B {SUB} owl:Thing .", "LRADTIC"),
    (f":A {SAME} {some(':r', ':B')} ; {SUB} :C .", "LRDTIC"),
    (f":A {SAME} :B . :B {SAME} {some(':r', ':C')} .", "LRADTIC"),
    (f":A {SAME} :B . :B {SAME} {some(':r', ':A')} .", "LRTIC"),
    (f":A owl:disjointWith :B ; {SUB} {some(':r', ':B')}, [ owl:complementOf :C ] . :a a :A ; :r :b .", "LRADTIC"),
    (f"{both(':A', ':B')} {SUB} owl:Nothing .", "LRADTIC"),
    (f"owl:Thing {SUB} :A .", "C"),
    (f"{some(':v', 'xsd:integer')} {SUB} :A .", "LRDTIC"),
    (f":A {SUB} {some(':v', 'xsd:integer')} .", ""),
    (":r owl:inverseOf :s .", ""),
    (f":A {SUB} {some('[ owl:inverseOf :r ]', ':B')} .", ""),
    (":r a owl:TransitiveProperty .", ""),
    (":r a owl:FunctionalProperty .", ""),
    (":r owl:propertyChainAxiom ( :r :s ) .", ""),
    (f":A {SUB} [ owl:onProperty :r ; owl:hasValue :a ] .", ""),
    (f":A {SUB} [ owl:unionOf ( :B :C ) ] .", ""),
    (f"[ owl:complementOf :B ] {SUB} :A .", ""),
    # Operators and behaviours
    (f":X ot:previous :B . :A {SAME} {both(':C', some(':r', ':X'))} .", "LRADT"),
    (f":X ot:next :A . :A {SUB} :X .", "LRD"),
    (f":X ot:next :A . :Y ot:previous :X . :Y {SUB} :A .", "LRDT"),
    (f":X ot:next :A . :Y ot:next :X . :Z ot:next :A ; ot:distance 2 . :Y {SUB} :Z .", "LRDT"),
    (f':X ot:next :A . :Y ot:previous :X ; ot:distance "PT1S"^^xsd:duration . :Y {SUB} :A .', "LRD"),
    (f":X ot:next :A . :Y ot:previous :A . {both(':X', ':Y')} {SUB} :B .", "LRD"),
    (":X ot:next :X .", "LRD"),
    (":A ot:behaviour ot:Rigid .", "LRDTIC"),
    (":X ot:sometime :A .", "LRDTIC"),
    (":A ot:behaviour ot:Convex .", "LRDIC"),
    (":X ot:once :A .", "LRDIC"),
    (":X ot:once :A ; ot:minDistance 1 .", "LRDI"),
    (":X ot:once :A ; ot:maxDistance 3 .", "LRD"),
    (":X ot:once :A ; ot:minDistance 3 ; ot:maxDistance 3 .", "LRADT"),
    (f":X ot:always :A ; ot:minDistance 3 ; ot:maxDistance 3 . :Y ot:next :A ; ot:distance 3 . :Y {SUB} :X .", "LRDT"),
    (":X ot:always :A .", "LRDIC"),
    (":X ot:always :A ; ot:maxDistance 3 .", "LRAD"),
    (":X ot:between :A ; ot:maxGap 3 .", "LRDC"),
    (":X ot:once :A ; ot:maxDistance 0 .", "LRADTIC"),
    # Properties
    (RIGID + f"{some(':r', ':A')} {SUB} :B .", "RDTIC"),
    (RIGID + f":B {SUB} {some(':r', ':A')} .", "ADTIC"),
    (RIGID + f":r rdfs:subPropertyOf :s . :B {SUB} {some(':s', ':A')} .", "RDTIC"),
    (RIGID + f":s rdfs:subPropertyOf :r . :B {SUB} {some(':s', ':A')} .", "C"),
    (RIGID + f":s owl:equivalentProperty :r . :B {SUB} {some(':s', ':A')} .", "DTIC"),
    (RIGID + ":r rdfs:range :A .", "RDTIC"),
    (":r a owl:ObjectProperty ; ot:behaviour ot:Persistent .", "C"),
    (":r a owl:ObjectProperty ; ot:maxGap 2 ; rdfs:subPropertyOf :s . :s rdfs:range :A .", ""),
    (":r a owl:ObjectProperty . :s ot:previous :r .", ""),
    (":v a owl:DatatypeProperty ; ot:behaviour ot:Rigid .", ""),
    # A domain or a range can close a cycle.
    (f":r rdfs:domain :A . :X ot:previous :A ; {SUB} {some(':s', ':B')} .", "LRDT"),
    (f":r rdfs:domain :A . :s rdfs:subPropertyOf :r . :X ot:previous :A ; {SUB} {some(':s', ':B')} .", "LRD"),
    (f"{some(':r', 'owl:Thing')} {SUB} :A . :X ot:previous :A ; {SUB} {some(':r', ':B')} .", "LRD"),
    (f":r rdfs:range :A . :A {SUB} {some(':r', 'owl:Thing')} .", "LRTIC"),
]


@pytest.mark.parametrize(("text", "letters"), CASES)
def test_an_ontology_lies_in_these_fragments(text, letters):
    profile = load(ontology=text).profile()
    assert list(profile.temporal) == [LETTERS[letter] for letter in letters]
    assert {one.fragment for one in profile.temporal_violations} == set(Fragment) - profile.temporal.keys()


def test_json_gives_the_complexities_and_the_cycle(run):
    found = json.loads(run("profile", write("o.ttl", VACCINATION + BLOOD_TEST), "--format", "json").stdout)
    assert found["temporal"] == {
        "local": {"data": "PTIME-complete", "combined": "PSPACE-complete"},
        "rigid-on-left": {"data": "PSPACE-complete", "combined": "in EXPTIME"},
        "dl-acyclic": {"data": "NC1-complete", "combined": "1-EXPSPACE-complete", "depth": 1},
    }
    [cyclic] = (one for one in found["temporal_violations"] if one["fragment"] == "temporally-acyclic")
    assert cyclic["axiom"] == ":Earlier ot:previous :Test ; ot:distance 3"
    assert cyclic["cycle"] == [cyclic["axiom"], "SubClassOf(ObjectIntersectionOf(:Earlier :Patient) :Test)"]


def test_the_text_is_one_line_without_temporal_axioms_and_shows_an_axiom_once():
    assert "\nTemporal axioms: none\nReasoning:" in str(load(ontology=":r owl:inverseOf :s .").profile())
    text = str(load(ontology=BLOOD_TEST + ":r a owl:TransitiveProperty .").profile())
    assert (
        "temporally-acyclic: no. The logic has no TransitiveObjectProperty.\n    TransitiveObjectProperty(:r)" in text
    )
    assert "  dl-acyclic: yes, of depth 1 (data: NC1-complete;" in str(load(ontology=VACCINATION).profile())


def test_a_cycle_of_levels_lists_its_axioms_in_order():
    text = f":A {SUB} {some(':r', ':B')}, :Z . :B {SUB} :C . :C {SUB} {some(':s', ':D')} . :D {SUB} :A ."
    cycles = {one.fragment: one.cycle for one in load(ontology=text).profile().temporal_violations}
    for cycle in (cycles["acyclic"], cycles["dl-acyclic"]):
        assert "".join(axiom[len("SubClassOf(:")] for axiom in cycle) in ("ABCD", "BCDA", "CDAB", "DABC")


def name(number):
    return f"<{BASE}C{number}>"


def inclusion(left, right):
    return Construct(Kind.SubClassOf, (left, right))


def exists(filler):
    return Construct(Kind.ObjectSomeValuesFrom, (f"<{BASE}r>", filler))


def previous(later, earlier):
    one = Distance(1, None, "1")
    return TemporalAxiom(later, Operator.PREVIOUS, earlier, one, one, True, False, "previous")


def test_long_chains_need_no_recursion():
    size = 20_000
    axioms = [inclusion(name(n), exists(name(n + 1)) if n % 2 else name(n + 1)) for n in range(size)]
    inside, _ = fragments(Ontology([], axioms), [])
    assert (len(inside), inside["dl-acyclic"].depth) == (7, size // 2)
    _, outside = fragments(Ontology([], axioms), [previous(name(size), name(0))])
    assert [len(one.cycle) for one in outside if "acyclic" in one.fragment] == [size + 1] * 3


@given(st.lists(st.tuples(st.sampled_from(["sub", "left", "right", "previous"]), *[st.integers(0, 3)] * 2), max_size=5))
def test_acyclicity_agrees_with_a_search_for_the_levels(rules):
    shapes = {"sub": lambda a, b: (a, b), "left": lambda a, b: (exists(b), a), "right": lambda a, b: (a, exists(b))}
    axioms = [inclusion(*shapes[kind](name(a), name(b))) for kind, a, b in rules if kind in shapes]
    inside, _ = fragments(Ontology([], axioms), [previous(name(a), name(b)) for k, a, b in rules if k == "previous"])
    maps = list(itertools.product(range(4), repeat=4))
    depths = [max(m) for m in maps if all(m[a] > m[b] if k in ("left", "right") else m[a] == m[b] for k, a, b in rules)]
    assert (inside["dl-acyclic"].depth if "dl-acyclic" in inside else None) == min(depths, default=None)
    in_time = any(all(m[a] == m[b] + (k == "previous") for k, a, b in rules) for m in maps)
    assert ("temporally-acyclic" in inside) == in_time
