"""Temporal axioms written on owlready2 classes."""

import datetime
import re
import subprocess
import sys

import owlready2
import pytest
from peers import ask, needs_java
from support import BASE

from owl_temporal import (
    InputError,
    TemporalKB,
    always,
    between,
    eventually,
    historically,
    next_,
    once,
    previous,
    set_behaviour,
    set_max_gap,
    sometime,
)
from owl_temporal.ontology.axioms import functional

pytestmark = pytest.mark.filterwarnings("ignore:Reasoning does not use")

DAY = 86400


@pytest.fixture
def o():
    ontology = owlready2.World().get_ontology(BASE)
    with ontology:
        for name in "ABCD":
            type(name, (owlready2.Thing,), {})
        type("r", (owlready2.ObjectProperty,), {})
        type("distance", (owlready2.DataProperty,), {})
    return ontology


def schema_of(source):
    return TemporalKB.load(ontology=source)._model.schema


def short(text):
    """Without namespaces, and with the names that the helpers make up cut down to their operator."""
    return re.sub(r"<[^>]*?[/#]([A-Za-z]+)(_\w+)?>", r"\1", text)


def temporal(source):
    found = schema_of(source).temporal
    return {(a.operator.value, short(a.operand), a.near.amount, a.far and a.far.amount, a.is_inherited) for a in found}


def about_expressions(source):
    shown = (short(functional(axiom)) for axiom in schema_of(source).ontology.axioms if "Class" in axiom.kind)
    return sorted(text for text in shown if "expression" in text)


@pytest.fixture
def written(o):
    with o:
        owlready2.GeneralClassAxiom(o.A & previous(o.B, 5)).is_a.append(o.C)
        o.D.equivalent_to.append(o.A & o.r.some(next_(o.r.some(o.B), "P6M")))
        o.A.is_a.append(always(o.B & o.C, max_distance=datetime.timedelta(days=3)))
        o.A.is_a.append(o.r.some(historically(o.C)))
        owlready2.GeneralClassAxiom(once(o.r, min_distance=1).some(eventually(o.A & o.D))).is_a.append(o.B)
        sometime(o.C).is_a.append(o.B)
        between(o.A, max_gap="P2W").is_a.append(o.C)
        set_behaviour(o.A, "rigid", subclasses=True)
        set_max_gap(o.r, 4)
        o.A("ann")
    return o


EXPECTED = {
    ("previous", "B", 5, 5, False),
    ("next", "expression", 6, 6, False),
    ("always", "expression", 0, 3 * DAY, False),
    ("historically", "C", 0, None, False),
    ("once", "r", 1, None, False),
    ("eventually", "expression", 0, None, False),
    ("sometime", "C", 0, None, False),
    ("between", "A", 0, 14 * DAY, False),
    ("sometime", "A", 0, None, True),
    ("between", "r", 0, 4, False),
}


def test_the_helpers_give_temporal_axioms_in_owl_2_el(written):
    assert temporal(written) == EXPECTED
    assert [one for one in TemporalKB.load(written).profile().violations if one.profile == "el"] == []
    assert about_expressions(written) == [
        "EquivalentClasses(expression ObjectSomeValuesFrom(r B))",
        "SubClassOf(ObjectIntersectionOf(A D) expression)",
        "SubClassOf(expression ObjectIntersectionOf(B C))",
    ]


@pytest.mark.parametrize("syntax", ["rdfxml", "ntriples"])
def test_they_survive_saving_and_loading(written, syntax, tmp_path):
    written.save(str(path := tmp_path / "o.owl"), format=syntax)
    assert set(schema_of(path).ontology.axioms) == set(schema_of(written).ontology.axioms)
    assert TemporalKB.load(path).profile().el
    again = owlready2.World().get_ontology(path.as_uri()).load()
    size, (a, b, d) = len(again.graph), (again.world[BASE + name] for name in "ABD")
    assert previous(b, 5).iri == previous(written.B, 5).iri
    assert eventually(d & a).iri == eventually(written.A & written.D).iri
    assert len(again.graph) == size
    assert temporal(again) == EXPECTED


@needs_java
def test_hermit_accepts_the_file(written, tmp_path):
    written.save(str(path := tmp_path / "o.owl"))
    [lines] = ask("instances", path)
    assert {f"{BASE}ann,{BASE}A", f"{BASE}ann,{always(written.B & written.C, max_distance='P3D').iri}"} == set(lines)


def test_the_same_meaning_gives_the_same_class(o):
    assert previous(o.A) is previous(o.A, 1)
    assert previous(o.A, "PT168H") is previous(o.A, datetime.timedelta(weeks=1)) is previous(o.A, "P1W")
    assert once(o.A & o.r.some(o.B)) is once(o.r.some(o.B) & o.A, min_distance="P0D")
    hot = [o.distance.some(owlready2.ConstrainedDatatype(int, min_inclusive=least)) for least in (30, 30, 31)]
    assert once(hot[0]) is once(hot[1])
    operands = [o.A, o.r, o.r.some(o.A), o.r.only(o.A), o.r.min(1, o.A), o.r.min(2, o.A), o.A | o.B, o.A & o.B, ~o.A]
    operands += [*hot[1:], o.distance.value(1), o.distance.value("1"), o.r.value(o.A("a")), owlready2.OneOf([o.a])]
    operands += [owlready2.Inverse(o.r).some(o.A), o.r.has_self(), o.distance]
    made = [*map(once, operands), once(o.A, min_distance=2), once(o.A, max_distance=2), next_(o.A), next_(o.A, "P1D")]
    assert len(set(made)) == len(made)
    assert len(schema_of(o).temporal) == len(made) + 3
    assert not any(axiom.kind == "MalformedTriple" for axiom in schema_of(o).ontology.axioms)


def test_an_expression_can_be_an_operand_and_stand_in_an_axiom(o):
    o.C.is_a.append(expression := o.A & o.r.some(o.B))
    previous(expression)
    o.C.is_a.remove(expression)
    assert about_expressions(o) == ["EquivalentClasses(expression ObjectIntersectionOf(A ObjectSomeValuesFrom(r B)))"]


def test_a_shifted_expression_keeps_the_side_of_its_parts(o):
    left, right = previous(once(o.A) & o.B), next_(o.r.some(always(o.A)))
    left.is_a.append(o.C)
    o.C.is_a.extend([right, next_(~once(o.A))])
    sides = schema_of(o).sides
    assert (sides[f"<{left.iri}>"], sides[f"<{right.iri}>"]) == ("left", "right")
    o.D.is_a.append(left)
    with pytest.raises(InputError, match="may stand only on the left"):
        schema_of(o)


def test_axioms_go_into_the_ontology_of_the_block(o):
    first = previous(o.A & o.B)
    with (other := o.world.get_ontology("http://example.org/time#")):
        assert previous(o.A & o.B) is first
        set_behaviour(o.A, "persistent")
    assert temporal(o) == {("previous", "expression", 1, 1, False)}
    assert temporal(other) == temporal(o) | {("once", "A", 0, None, False)}
    assert about_expressions(other) == about_expressions(o)


def test_a_property_of_the_user_keeps_its_name(o):
    previous(o.A, 2)
    o.A("a").distance = [3]
    assert list(o.distance.get_relations()) == [(o.a, 3)]


def test_setting_again_replaces_and_none_withdraws(o):
    set_behaviour(o.A, "rigid", subclasses=True)
    set_behaviour(o.A, "convex")
    set_max_gap(o.A, 2)
    set_max_gap(o.A, 0)
    assert temporal(o) == {("between", "A", 0, None, False), ("between", "A", 0, 0, False)}
    with pytest.raises(InputError, match="both, or neither"):
        set_max_gap(o.A, 3, subclasses=True)
    set_behaviour(o.A, None)
    set_max_gap(o.A, 3, subclasses=True)
    set_behaviour(o.A, "retroactive", subclasses=True)
    assert temporal(o) == {("between", "A", 0, 3, True), ("eventually", "A", 0, None, True)}
    set_max_gap(o.A, None)
    set_behaviour(o.A, None)
    assert temporal(o) == set()


@pytest.mark.parametrize(
    "given", [-1, 1.5, True, None, "3", "3 days", "P1M2D", "-P1D", *map(datetime.timedelta, (-1, 1e-6))]
)
def test_a_bad_distance_is_refused_before_anything_is_written(o, given):
    size = len(o.graph)
    with pytest.raises(InputError, match="is no distance"):
        previous(o.A & o.B, given)
    assert len(o.graph) == size


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda o: once("A"), "takes an owlready2 class"),
        (lambda o: once(o.A("a")), "takes an owlready2 class"),
        (lambda o: once(owlready2.Inverse(o.r)), "named property"),
        (lambda o: once(owlready2.Thing), "with ontology:"),
        (lambda o: once(o.A, min_distance="P2D", max_distance="PT47H"), "greater than"),
        (lambda o: once(always(o.A)), "once is for the left"),
        (lambda o: always(o.B & previous(once(o.A))), "always is for the right"),
        (lambda o: always(once(o.r).some(o.A)), "always is for the right"),
        (lambda o: next_(once(o.A) & always(o.B)), "neither side"),
        (lambda o: set_behaviour(o.A, "Rigid"), "one of rigid, persistent"),
        (lambda o: set_behaviour(o.A & o.B, "rigid"), "named owlready2 class"),
        (lambda o: set_behaviour(o.r, "rigid", subclasses=True), "is a property"),
        (lambda o: set_max_gap(once(o.A), 2), "only on the left"),
    ],
)
def test_a_mistake_is_refused_at_the_call(o, call, message):
    with pytest.raises(InputError, match=message):
        call(o)


def test_an_operand_of_another_world_is_refused(o):
    with owlready2.World().get_ontology("urn:other#"), pytest.raises(InputError, match="another owlready2 World"):
        once(o.A)


def test_the_package_imports_owlready2_only_when_a_helper_is_used():
    code = "import sys, owl_temporal; print('owlready2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
