"""What rdflib's processor and the owlready2 views do besides giving the rows."""

import datetime
import subprocess
import sys

import owlready2
import pytest
import rdflib
from support import BASE, EX, PREFIXES, load, rows

from owl_temporal import InputError, OwlTemporalWarning, TemporalKB, TemporalResult

ONTOLOGY = """
<http://example.org/> a owl:Ontology .
:Flu rdfs:subClassOf :Ill . :injects a owl:ObjectProperty ; rdfs:subPropertyOf :takes .
"""
DATA = """
:g1 ot:from 1 ; ot:to 5 . :g1 { :ann a :Flu ; :injects :drug ; :fever 39.5 . :bob a :Ill }
:g2 ot:at 9 . :g2 { :bob a :Flu }
"""


@pytest.fixture(scope="module")
def dataset():
    found = rdflib.Dataset()
    found.parse(data=PREFIXES + ONTOLOGY + DATA, format="trig")
    return found


def test_the_entry_point_needs_no_import_and_patches_nothing():
    script = f"""
import rdflib
from rdflib.plugins.sparql import CUSTOM_EVALS
dataset = rdflib.Dataset()
dataset.parse(data={PREFIXES + ONTOLOGY + DATA!r}, format="trig")
print(bool(dataset.query("ASK {{ ONCE {{ :ann a :Ill }} }} AT 9", processor="temporal")))
print(bool(dataset.query("ASK {{ :ann a :Ill }}")), CUSTOM_EVALS)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "True\nFalse {}\n", done.stderr


@pytest.mark.parametrize(
    "text, bindings, expected",
    [
        ("SELECT ?p { ?p a ?c } AT 9", {"c": EX.Ill}, [(EX.bob,)]),
        ("SELECT ?p { ?p a x:Ill NOT { ONCE { ?p x:takes ?d } } } AT 3", {"d": EX.drug}, [(EX.bob,)]),
        ("SELECT ?p { ?p a x:Ill NOT { ?p x:takes ?d } } AT 3", {"d": EX.other}, [(EX.ann,), (EX.bob,)]),
        ("SELECT ?p { ONCE { ?p x:fever ?v FILTER(?v > ?low) } } AT 9", {"low": rdflib.Literal(39)}, [(EX.ann,)]),
        ("SELECT ?p { ?p a x:Flu } AT ?t", {rdflib.Variable("t"): rdflib.Literal(9)}, [(EX.bob,)]),
        ("SELECT ?p { ?p x:fever ?v } AT 3", {"v": rdflib.Literal('1" } UNION { ?p ?q ?r')}, []),
    ],
)
def test_namespaces_and_bindings(dataset, text, bindings, expected):
    result = dataset.query(text, processor="temporal", initNs={"x": EX}, initBindings=bindings)
    assert sorted(map(tuple, result)) == expected


def test_our_result_on_request(dataset):
    result = dataset.query("SELECT ?p { ?p a :Flu } AT 9", processor="temporal", result="temporal")
    assert isinstance(result, TemporalResult) and result.to_polars().rows() == [(BASE + "bob",)]
    with pytest.raises(InputError, match="not repair"):
        dataset.query("ASK {}", processor="temporal", repair="ar")


def test_a_snapshot_has_what_is_entailed_then():
    kb = load(DATA, ONTOLOGY)
    early, late = (kb.at(time).world for time in (3, "LAST"))
    ann = early[BASE + "ann"]
    assert repr(ann) == "example.org.ann"
    assert {kind.name for kind in ann.is_a} >= {"Flu", "Ill"}
    assert (ann.takes, ann.fever) == ([early[BASE + "drug"]], [39.5])
    assert [each.name for each in late[BASE + "Ill"].instances(world=late)] == ["bob"]
    assert late[BASE + "ann"].takes == []
    assert owlready2.default_world[BASE + "ann"] is None


def test_a_snapshot_of_a_day_has_all_its_hours():
    kb = load(':g ot:at "2024-03-01T09:30:00Z"^^xsd:dateTime . :g { :ann a :Flu }')
    with pytest.warns(OwlTemporalWarning, match="at some tick") as warned:
        assert [kind.name for kind in kb.at("2024-03-01").world[BASE + "ann"].is_a] == ["Flu"]
    assert len(warned) == 1


def test_a_snapshot_refuses_a_wrong_time_in_the_users_words():
    with pytest.raises(InputError, match="is a calendar time") as error:
        load(DATA).at("2024-01-01")
    assert "--at" not in str(error.value) and "CONSTRUCT" not in str(error.value)


def test_an_ontology_with_individuals_goes_in_and_its_entities_come_out():
    ontology = owlready2.World().get_ontology(BASE)
    with ontology:

        class Drug(owlready2.Thing): ...

        class Steroid(Drug): ...

        class takes(owlready2.ObjectProperty): ...

        pill, ann = Steroid("pill"), owlready2.Thing("ann")
    kb, day = TemporalKB.load(ontology), datetime.date(2024, 5, 1)
    kb.add((ann, takes, pill), at=day)
    kb.add((EX.bob, takes, pill), at=day)
    before = set(ontology.get_triples())
    first, second = kb.query(PREFIXES + "SELECT * { ?p :takes ?d . ?d a :Drug } ORDER BY ?p").to_owlready(ontology)
    assert (first.p, first.d, first.validFrom) == (ann, pill, day)
    assert second.p.iri == BASE + "bob"
    assert set(ontology.get_triples()) == before


@pytest.mark.filterwarnings("error")
def test_a_dataset_loads_where_warnings_are_errors():
    dataset = rdflib.Dataset()
    dataset.default_graph.add((EX.a, rdflib.RDF.type, EX.A))
    assert rows(TemporalKB.load(data=dataset), "SELECT ?x { ?x a :A } AT 0") == ["a"]
