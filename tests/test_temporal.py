"""Temporal axioms: the papers' examples, and what the random tests are too small for."""

from pathlib import Path

import pytest
from rdflib import RDF
from support import BASE, EX, PREFIXES, load, rows, write

from owl_temporal import InconsistentError, InputError, LimitError, OwlTemporalWarning


def some(role, filler):
    return f"[ a owl:Restriction ; owl:onProperty :{role} ; owl:someValuesFrom {filler} ]"


def both(*parts):
    return f"[ owl:intersectionOf ( {' '.join(parts)} ) ]"


def sub(left, right):
    return f"{left} rdfs:subClassOf {right} . "


def later(one, other, distance=1):
    """`one` makes `other` true some ticks later."""
    name = f":After{distance}{one[1:]}".replace("-", "Minus")
    return f"{name} ot:{'previous' if distance > 0 else 'next'} {one} ; ot:distance {abs(distance)} . " + sub(
        name, other
    )


def at(time, triples):
    return f":g{time} ot:at {time} . :g{time} {{ {triples} }} "


RIGID = ":r ot:behaviour ot:Rigid . "
ALTERNATING = later(":C", ":B") + later(":B", ":C") + sub(":A", some("r", ":B")) + sub(some("r", ":B"), ":D")
EVERY_THIRD = later(":A", ":A", 3)


@pytest.mark.parametrize(
    "ontology, data, query, expected",
    [
        # Gutiérrez-Basulto, Jung and Kontchakov, section 4
        (ALTERNATING + RIGID, at(1, ":x a :A"), "{ :x a :D } DURING [0, 6]", ["1,1", "3,3", "5,5"]),
        (ALTERNATING, at(1, ":x a :A"), "{ :x a :D } DURING [*, *]", ["1,1"]),
        (
            ALTERNATING + RIGID,
            at(1, ":x a :A"),
            "{ :x :r [ a :C ] } DURING [999999999, 1000000001]",
            ["1000000000,1000000000"],
        ),
        (ALTERNATING, at(1, ":x a :A"), "{ [] a :C } DURING [0, 4]", ["2,2", "4,4"]),
        # Borgwardt, Forkel and Kovtunova, examples 13 and 15
        (
            ":X ot:between :B ; ot:maxGap 2 . :Y ot:eventually :C . " + sub(both(":X", ":Y"), ":A"),
            at(0, ":x a :B") + at(2, ":x a :B") + at(9, ":x a :C"),
            "{ :x a :A } DURING [*, *]",
            ["0,2"],
        ),
        (":A ot:behaviour ot:Convex .", at(0, ":x a :A") + at(10**15, ":x a :A"), "{ :x a :A }", [f"0,{10**15}"]),
        # Each subclass persists itself, and not only as the class above it.
        (
            ":A ot:behaviour ot:Persistent ; ot:appliesToSubclasses true . " + sub(":C", ":B") + sub(":B", ":A"),
            at(0, ":x a :C") + at(5, ":y a :A"),
            "{ :x a :C }",
            ["0,5"],
        ),
        (
            ":A ot:behaviour ot:Persistent ; ot:appliesToSubclasses true . "
            + later(":B", ":C")
            + later(":C", ":A", -1),
            at(0, ":x a :B") + at(5, ":y a :A"),
            "{ :x a :B }",
            ["0,5"],
        ),
        (
            later(":A", ":A", 10**9) + later(":A", ":A", -7 * 10**9),
            at(0, ":x a :A"),
            f"{{ :x a :A }} DURING [-{10**9}, -1]",
            [f"-{10**9},-{10**9}"],
        ),
        (
            later(":A", ":A", 365) + later(":A", ":A", 7),
            at(0, ":x a :A"),
            "{ ALWAYS [0, *] { :x a :A } } DURING [*, *]",
            ["2184,"],
        ),
        (
            EVERY_THIRD,
            at(0, ":x a :A"),
            "{ STARTS { ONCE [0, *] AT LEAST 1000 { :x a :A } } } DURING [*, *]",
            ["2997,2997"],
        ),
        (
            EVERY_THIRD,
            at(0, ":x a :A"),
            f"{{ EVENTUALLY [0, {3 * 10**12}] AT LEAST {10**12 + 1} {{ :x a :A }} }} DURING [0, 4]",
            ["0,0", "3,3"],
        ),
        (EVERY_THIRD, at(0, ":x a :A") + at(3 * 10**12, ":x a :B"), "{ :x a :A, :B }", [f"{3 * 10**12},{3 * 10**12}"]),
        (
            RIGID
            + sub(":A", some("r", ":B"))
            + later(":B", ":C", 2)
            + sub(":C", some("s", ":D"))
            + sub(some("t", ":D"), ":E")
            + ":t owl:propertyChainAxiom ( :r :s ) .",
            at(0, ":x a :A"),
            "{ :x a :E ; :t [ a :D ] } DURING [*, *]",
            ["2,2"],
        ),
    ],
)
def test_intervals(ontology, data, query, expected):
    assert rows(load(data, ontology), "SELECT ?validFrom ?validTo " + query) == expected


def test_a_machine_on_a_rigid_tape():
    """As in the proof of lemma 12 of Gutiérrez-Basulto, Jung and Kontchakov: a head that goes round a ring of cells."""
    ontology = RIGID + sub(some("r", ":Head"), ":Next") + later(":Next", ":Head")
    rings = [f":c{size}x{n} :r :c{size}x{(n - 1) % size} ." for size in (5, 7) for n in range(size)]
    kb = load(at(0, " ".join(rings) + ":c5x0 a :Head . :c7x0 a :Head"), ontology)
    assert rows(kb, f"SELECT ?x {{ ?x a :Head }} AT {10**12}") == [f"c5x{10**12 % 5}", f"c7x{10**12 % 7}"]
    with pytest.raises(LimitError, match="period of 35 ticks"):
        rows(kb, "SELECT * { :c5x1 a :Head . :c7x2 a :Head } DURING [*, *]")


def test_durations_follow_the_unit():
    ontology = ':N ot:previous :A ; ot:distance "P14D"^^xsd:duration ; rdfs:subClassOf :A . :A a owl:Class .'
    data = ':g ot:at "2024-01-01"^^xsd:date . :g { :x a :A }'
    always = "SELECT ?x { ALWAYS [0, *] { EVENTUALLY [0, 1 MONTH] AT LEAST 2 { ?x a :A } } }"
    assert rows(load(data, ontology), always + " AT FIRST") == ["x"]
    assert rows(load(data, ontology, unit="hour"), 'SELECT ?x { ?x a :A } AT "2024-01-29T23:00:00"') == ["x"]
    with pytest.raises(InputError, match="P14D is no whole number of ticks where the unit is month"):
        load(data, ontology, unit="month")
    with pytest.raises(InputError, match="P14D has no length where the unit is tick"):
        load(at(0, ":x a :A"), ontology)


def test_a_long_answer_is_refused_with_its_period():
    with pytest.raises(LimitError, match="past the limit of 10,000,000, with a period of 3 ticks"):
        rows(load(at(0, ":x a :A") + at(10**12, ":x a :B"), EVERY_THIRD), "SELECT ?x { ?x a :A }")


def test_what_has_no_period_is_refused():
    """Jeż's conjunctive grammar for the powers of four. A successor born at the end of one part measures the next."""
    ontology = "".join(later(":Start", f":A{n}", n) for n in (1, 2, 3))
    for result, *sums in [(1, "13", "22"), (2, "11", "26"), (3, "12", "66"), (6, "12", "33")]:
        ontology += sub(both(*(some(f"r{first}", f":A{second}") for first, second in sums)), f":A{result}")
    for n in (1, 2, 3, 6):
        ontology += f":r{n} ot:behaviour ot:Rigid . " + sub(f":A{n}", some(f"r{n}", ":Start"))
    with pytest.raises(LimitError, match=r"No period was proved.*ot:previous :Start"):
        rows(load(at(0, ":x a :Start"), ontology), "SELECT ?x { ?x a :A1 } AT 64")


def test_a_conflict_across_time():
    ontology = ":Dead ot:behaviour ot:Persistent ; owl:disjointWith :Seen . :Seen ot:maxGap 4 ."
    with pytest.raises(InconsistentError) as error:
        load(at(3, ":x a :Dead") + at(1, ":x a :Seen") + at(9, ":x a :Seen"), ontology).query("ASK { }")
    assert str(error.value).splitlines() == [
        "The facts contradict the ontology at 9, so they are inconsistent. One conflict:",
        "  fact:  :x a :Dead at 3",
        "  fact:  :x a :Seen at 9",
        "  axiom: DisjointClasses(:Dead :Seen)",
        "  axiom: :Dead ot:behaviour ot:Persistent",
        "`check` lists all conflicts, and --repairs iar, ar or brave answers despite them.",
    ]


def test_an_unnamed_individual_that_cannot_go_on_is_a_contradiction():
    ontology = (
        sub(":A", some("r", both(":B", ":C")))
        + later(":B", ":D", 5)
        + ":C ot:behaviour ot:Persistent ; owl:disjointWith :D ."
    )
    with pytest.raises(InconsistentError, match=":x a :A at 0"):
        load(at(0, ":x a :A"), ontology).query("ASK { }")


def test_negation_on_unnamed_individuals():
    ontology = sub(":A", some("r", ":B")) + later(":B", ":C") + later(":C", ":D", -1) + ":E a owl:Class . "
    kb = load(at(0, ":x a :A"), ontology)
    assert rows(kb, "SELECT ?x { ?x :r ?y NOT { ?y a :D } }") == []
    assert rows(kb, "SELECT ?x { ?x :r ?y NOT { ?y a :E } }") == ["x,0,0"]
    with pytest.raises(LimitError, match="temporal property"):
        rows(load(at(0, ":x a :A"), ontology + RIGID), "SELECT ?x { ?x :r ?y NOT { ?y a :D } } AT 4")


def test_no_fact_may_assert_a_left_hand_operator():
    ontology = ":A a owl:Class . :L ot:once :A ."
    with pytest.raises(InputError, match=r"d\.trig, line 1: the fact :x a :L asserts"):
        load(at(0, ":x a :L"), ontology)
    kb = load(at(0, ":x a :A"), ontology)
    with pytest.raises(InputError, match=":L ot:once :A"):
        kb.add((EX.x, RDF.type, EX.L), at=1)
    kb.add((EX.y, RDF.type, EX.A), at=4)
    assert rows(kb, "SELECT ?x { ?x a :L }") == ["x,0,4", "y,4,4"]


def test_a_temporal_axiom_on_an_unknown_name_is_warned_of():
    with pytest.warns(OwlTemporalWarning, match=":Patiant, which neither"):
        load(at(0, ":x a :Patient"), ":Patiant ot:behaviour ot:Rigid .")


def test_classify_lists_the_behaviours_that_follow(run):
    ontology = (
        ":A a owl:Class ; ot:behaviour ot:Persistent . :B a owl:Class ; ot:behaviour ot:Rigid . "
        ":G a owl:Class ; ot:maxGap 1000 . "
        f":C owl:equivalentClass {both(':A', ':B')} . :H owl:equivalentClass {both(':A', ':G')} . "
        ":V a owl:Class ; ot:behaviour ot:Convex . :r a owl:ObjectProperty ; ot:behaviour ot:Retroactive . "
        ":s owl:equivalentProperty :r . " + later(":P", ":Q", 2) + later(":Q", ":R", -2)
    )
    done = run("classify", write(Path("o.ttl"), ontology), "--temporal", "--format", "csv")
    found = done.stdout.replace(BASE, "").replace("https://w3id.org/owl-temporal#", "").splitlines()
    assert "P,AfterMinus2Q" in found
    assert found[found.index("A,Persistent") :] == [
        "A,Persistent",
        "B,Rigid",
        "C,Persistent",
        "G,maxGap 1000",
        "H,maxGap 1000",
        "V,Convex",
        "r,Retroactive",
        "s,Retroactive",
    ]


def test_rewrite_shows_the_temporal_rules_and_the_datalog_program(run):
    options = ["--ontology", write(Path("o.ttl"), ALTERNATING + RIGID + ":Z ot:behaviour ot:Convex ."), "-e"]
    plan = run("rewrite", *options, PREFIXES + "SELECT ?x { ?x a :D }").stdout
    assert "temporal rule :r ot:behaviour ot:Rigid" in plan
    assert "Convex" not in plan
    program = run("rewrite", "--format", "datalog", *options, PREFIXES + "SELECT ?x { ?x a :D }").stdout
    assert "answer(X, T) :- :D(X, T)." in program
    assert ":After1B(X, T+1) :- :B(X, T)." in program
    assert run("rewrite", "--format", "datalog", *options, PREFIXES + "SELECT ?x { ?x :r [] }").returncode == 2


def counter(bits):
    """:One{n} holds at the ticks whose bit n is set."""
    ontology = ""
    for n in range(bits):
        carry = [f":One{lower}" for lower in range(n)]
        ontology += sub(":Start", f":Zero{n}") + later(f":ToOne{n}", f":One{n}") + later(f":ToZero{n}", f":Zero{n}")
        for now, flipped in (("Zero", "One"), ("One", "Zero")):
            ontology += sub(both(f":{now}{n}", "owl:Thing", *carry), f":To{flipped}{n}")
            ontology += "".join(sub(both(f":{now}{n}", f":Zero{lower}"), f":To{now}{n}") for lower in range(n))
    return ontology


def test_a_counter_with_a_long_period():
    kb, far = load(at(0, ":x a :Start"), counter(8)), 10**12 + 173
    found = rows(kb, f"SELECT ?c {{ :x a ?c FILTER(STRSTARTS(STR(?c), STR(:One))) }} AT {far}")
    assert found == [f"One{n}" for n in range(8) if far >> n & 1]


@pytest.mark.parametrize("scale", [1, 10**6])
def test_a_long_ring_turns_until_a_link_ends(scale):
    ontology = sub(some("r", ":Head"), ":Next") + later(":Next", ":Head", scale)
    ring = " ".join(f":c{n} :r :c{(n - 1) % 300} ." for n in range(300))
    kb = load(f":g ot:from 0 ; ot:to {10**9 * scale} . :g {{ {ring} }}" + at(0, ":c0 a :Head"), ontology)
    last = 10**9 + 1
    assert rows(kb, f"SELECT ?x {{ ?x a :Head }} DURING [{last * scale}, *]") == [
        f"c{last % 300},{last * scale},{last * scale}"
    ]


def test_two_close_distances_fill_all_time_in_the_end():
    kb = load(at(0, ":x a :A"), later(":A", ":A", 365) + later(":A", ":A", 366))
    assert rows(kb, "SELECT ?x { ALWAYS [0, *] { ?x a :A } } DURING [*, *]") == [f"x,{364 * 365},"]


def test_unrelated_periods_are_not_multiplied():
    ontology = later(":A", ":A", 14) + later(":B", ":B", 10**9) + ":A owl:disjointWith :B ."
    kb = load(at(0, ":x a :A") + at(1, ":x a :B"), ontology)
    assert kb.query(PREFIXES + "ASK { EVENTUALLY [1, *] { :x a :A } } DURING [1, *]").askAnswer
    assert not kb.query(PREFIXES + "ASK { :x a :B } DURING [*, 0]").askAnswer
    assert kb.query(PREFIXES + "ASK { :x a :B } DURING [2, *]").askAnswer


def test_every_class_can_inherit_from_owl_thing():
    kb = load(at(0, ":x a :A"), "owl:Thing ot:behaviour ot:Persistent ; ot:appliesToSubclasses true .")
    assert rows(kb, "SELECT ?x { ?x a :A } DURING [*, *]") == ["x,0,"]


def test_a_value_of_a_changing_unnamed_individual():
    value = "[ a owl:Restriction ; owl:onProperty :s ; owl:hasValue :v ]"
    ontology = (
        RIGID
        + sub(":A", some("r", ":B"))
        + sub(":B", value)
        + sub(some("r", value), ":Z")
        + ":B ot:behaviour ot:Persistent ."
    )
    assert rows(load(at(0, ":x a :A"), ontology), "SELECT ?x { ?x a :Z } DURING [*, *]") == ["x,0,"]
    with pytest.warns(OwlTemporalWarning, match="does not use .* ObjectHasValue"):
        load(at(0, ":x a :A"), ontology + ":s rdfs:range :E .")
