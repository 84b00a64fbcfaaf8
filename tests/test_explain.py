"""Explanations: verdicts against the query, and facts and axioms against a knowledge base of those alone."""

import datetime
import json
import os
import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
import reference
import test_temporal_random as temporal
from hypothesis import assume, event, given, reject
from hypothesis import strategies as st
from strategies import CLASSES, DECLARATIONS, INDIVIDUALS, LAST, pick, temporal_queries, timed_facts, trig
from support import BASE, EX, PREFIXES, ROOT, fewer, load, rows, write
from test_operators_random import inclusions

from owl_temporal import InconsistentError, InputError, LimitError, OwlTemporalWarning, TemporalKB
from owl_temporal.answering.answer import Prepared
from owl_temporal.explaining import explain as explaining
from owl_temporal.explaining import justification, steps
from owl_temporal.explaining.printing import Printer
from owl_temporal.facts.fetch import EVERYTHING
from owl_temporal.repairs.revision import TIMELESS, Revision, is_timeless
from owl_temporal.sparql.parser import parse
from owl_temporal.timeline.tables import clip
from owl_temporal.timeline.ticks import Span

NOT_OPENED = "cannot be opened"
ARTHRITIS = ROOT / "examples" / "arthritis"
INPUTS = ["--ontology", ARTHRITIS / "clinic.ttl", "--data", ARTHRITIS / "visits.trig"]


def explain(kb, query, answer=None, at=None):
    return kb.explain(PREFIXES + query, answer, at)


def alone(facts, axioms, kb):
    """Only these facts and axioms, with the FIRST and LAST of the knowledge base that they are from."""

    def time(value):
        return value if isinstance(value, int) else f'"{value}"^^xsd:{"dateTime" if "T" in value else "date"}'

    record = kb._model.facts.record
    ends = [record.clock.show(tick) if record.clock.calendar else tick for tick in record.span]
    lines = [f":record ot:at {time(ends[0])}, {time(ends[1])} ."] * record.has_times
    for number, fact in enumerate(facts):
        times = [(name, value) for name, value in (("from", fact.start), ("to", fact.end)) if value is not None]
        graph = (fact.graph or f":fact{number}") if times else ""
        graph = graph if [other.graph for other in facts].count(graph) < 2 else f":fact{number}"
        lines += [f"{graph} ot:{name} {time(value)} ." for name, value in times]
        lines.append(f"{graph} {{ {fact.subject} {fact.predicate} {fact.object} }}")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "o.ofn").write_text(f"Ontology({' '.join(axioms)})")
        return TemporalKB.load(Path(folder, "o.ofn"), write(Path(folder, "d.trig"), "\n".join(lines)), kb.unit)


def rows_alone(facts, axioms, kb, query):
    with warnings.catch_warnings(action="ignore", category=OwlTemporalWarning):
        return rows(alone(facts, axioms, kb), query)


def facts_of(found):
    return [step.text for step in found.tree.walk() if step.fact]


def axioms_of(found):
    return [step.text for step in found.tree.walk() if step.axiom]


def failing(found):
    return [step.text for step in found.tree.walk() if step.kind == "pattern" and not step.holds]


def check_row(kb, select, answers, row, tick):
    found = explain(kb, select, [f":{name}" for name in row.split(",")], tick)
    assert found.holds == (row in answers)
    assert NOT_OPENED not in str(found)
    assert found.holds == all(step.holds for step in found.tree.steps)
    is_positive = not re.search("NOT|STARTS|ENDS", select)
    event(f"holds: {found.holds}, without negation: {is_positive}")
    if found.holds and is_positive:
        assert row in rows_alone(found.facts, found.axioms, kb, f"{select} AT {tick}"), str(found)
    return found


@fewer(0.05)
@given(timed_facts(12, 24), inclusions, temporal_queries(), st.integers(-1, LAST + 1), st.data())
def test_operators(facts, axioms, query, tick, data):
    pattern, selected = query
    ontology = "".join(f"{a} rdfs:sub{'Class' if a in CLASSES else 'Property'}Of {b} . " for a, b in axioms)
    kb = load(trig(facts), DECLARATIONS + ontology)
    select = f"SELECT {' '.join(selected)} {reference.text(pattern)}"
    answers = rows(kb, f"{select} AT {tick}")
    for row in answers[:1]:
        check_row(kb, select, answers, row, tick)
    row = ",".join(data.draw(pick(INDIVIDUALS))[1:] for _ in selected)
    found = check_row(kb, select, answers, row, tick)
    if not found.holds:
        earlier = [line.rsplit(",", 2) for line in rows(kb, f"{select} DURING [*, {tick}]")]
        assert found.tree.last_held == max((int(end) for name, _, end in earlier if name == row), default=None)


AROUND = [
    "{}",
    "{}",
    "ONCE [0, 3] {{ {} }}",
    "ALWAYS [0, 2] {{ {} }}",
    "ALWAYS [0, *] {{ EVENTUALLY [0, 6] {{ {} }} }}",
]


@fewer(0.03)
@given(
    temporal.either(temporal.el, temporal.ql),
    temporal.generous,
    temporal.temporal_axioms,
    temporal.facts,
    temporal.guards,
    st.lists(
        st.tuples(temporal.rooted | temporal.names.map(lambda c: [("?x", "a", c)]), pick(AROUND)),
        min_size=1,
        max_size=2,
    ),
    st.data(),
)
def test_reasoning(axioms, more, timed_axioms, facts, guard, questions, data):
    axioms = axioms + more + temporal.recurring(timed_axioms, guard)[1]
    if "EXAMPLES" not in os.environ:
        # A proof through a cycle in time takes seconds, so only the long run has many.
        axioms = [axiom for axiom in axioms if not re.search("N1|N2|L2|R1|l1", str(axiom))]
    kb = temporal.load(axioms, timed_axioms, facts)
    assume(kb and temporal.is_consistent(kb))
    try:
        held = rows(kb, "SELECT DISTINCT ?c { ?x a ?c FILTER(?c IN (:A, :B, :C, :D, :L1, :L2, :N1, :N2)) } AT ANY")
    except LimitError:
        reject()
    stated = {triple[2] for triple, *_ in facts}
    derived = [([("?x", "a", name)], "{}") for name in held if name not in stated]
    for pattern, around in [*derived[:1], *questions]:
        select = f"SELECT ?x {{ {around.format(temporal.text(pattern))} }}"
        try:
            spans = rows(kb, f"{select} DURING [-2, 12]")
        except LimitError:
            reject()
        row, *ends = data.draw(pick(spans)).split(",") if spans else ("i", 3)
        tick = int(data.draw(pick(ends)))
        found = check_row(kb, select, [row] * bool(spans), row, tick)
        event(f"axioms: {min(len(found.axioms), 3)}, unnamed: {'only says exists' in str(found)}")


ONTOLOGY = """
:Flu rdfs:subClassOf :Illness ; rdfs:label "influenza" .  :Cold rdfs:subClassOf :Illness .
:FluPatient rdfs:subClassOf [ owl:onProperty :has ; owl:someValuesFrom :Flu ] .
:Sick owl:equivalentClass [ owl:onProperty :has ; owl:someValuesFrom :Illness ] .
:Vaccinated ot:behaviour ot:Persistent .
:Recent a owl:Class ; ot:once :FluPatient ; ot:minDistance 1 ; ot:maxDistance 3 .
:knows a owl:ObjectProperty .  :age a owl:DatatypeProperty .  :Patient a owl:Class .
"""
DATA = """
:ann a :Patient ; :age 41 ; :knows :bob ; rdfs:label "Ann Lee" .  :bob a :Patient ; :age 17 ; :knows :cy .
:cy a :Patient .
:g1 ot:from 1 ; ot:to 4 .  :g1 { :ann :has :f . :f a :Flu }
:g2 ot:from 5 ; ot:to 6 .  :g2 { :ann :has [ a :Cold ] }
:g3 ot:at 2 .  :g3 { :bob a :FluPatient, :Vaccinated }
:g4 ot:at 9 .  :g4 { :cy a :Vaccinated }
"""


@pytest.fixture(scope="module")
def kb():
    return load(DATA, ONTOLOGY)


def test_sources_have_their_times_and_graphs(kb):
    found = explain(kb, "SELECT ?p { ?p a :Sick }", "ann", 3)
    assert {(fact.subject, fact.start, fact.end, fact.graph) for fact in found.facts} == {
        (f"<{BASE}{name}>", 1, 4, f"<{BASE}g1>") for name in ("ann", "f")
    }
    assert axioms_of(found) == [
        "SubClassOf(:Flu :Illness)",
        "EquivalentClasses(:Sick ObjectSomeValuesFrom(:has :Illness))",
    ]
    assert found.labels == {":Flu": "influenza", ":ann": "Ann Lee"}


def test_unnamed_individuals_and_temporal_axioms(kb):
    found = explain(kb, "SELECT ?p { ?p a :Vaccinated, :Recent . PREVIOUS { ?p :has ?d . ?d a :Illness } }", "bob", 3)
    assert set(facts_of(found)) == {":bob a :Vaccinated", ":bob a :FluPatient"}
    assert axioms_of(found) == [
        ":Vaccinated ot:behaviour ot:Persistent",
        ":Recent ot:once :FluPatient ; ot:minDistance 1 ; ot:maxDistance 3",
        "SubClassOf(:FluPatient ObjectSomeValuesFrom(:has :Flu))",
        "SubClassOf(:Flu :Illness)",
    ]
    assert "only says exists (?d)" in str(found)


@pytest.mark.parametrize(
    "pattern, row, tick, facts",
    [
        ("?p :knows+ ?q", "ann,cy", 1, [":ann :knows :bob", ":bob :knows :cy"]),
        ("?p :knows/(:age|^:knows) ?q FILTER(isIRI(?q))", "ann,ann", 1, [":ann :knows :bob"]),
        ("?p :age ?a FILTER(?a > 18) BIND(?a + 1 AS ?q)", "ann,42", 1, [":ann :age 41"]),
        ("{ ?p :has [] } UNION { ?p :knows ?q }", "ann,bob", 1, [":ann :knows :bob"]),
        ("ONCE { { ?p :has [] } UNION { ?p :knows ?q } }", "ann,bob", 1, [":ann :knows :bob"]),
        ("?p a :Patient OPTIONAL { ?p :knows ?q }", "bob,cy", 1, [":bob a :Patient", ":bob :knows :cy"]),
        ("?p a :Patient OPTIONAL { ?p :knows ?q }", "cy,", 1, [":cy a :Patient"]),
        ("VALUES ?p { :bob } FILTER EXISTS { ?p :has [ a :Flu ] }", "bob,", 2, [":bob a :FluPatient"]),
        ("GRAPH ?q { ?p a :Vaccinated }", "cy,g4", 9, [":cy a :Vaccinated"]),
        ("{ SELECT ?p { ?p :has ?q . ?q a :Flu } }", "ann,", 4, [":ann :has :f", ":f a :Flu"]),
        ("?p a ?q", "f,Illness", 4, [":f a :Flu"]),
        ("?p rdfs:subClassOf ?q", "FluPatient,Sick", 4, []),
        ("?p rdfs:label ?q", "Flu,influenza", 4, [':Flu rdfs:label "influenza"']),
        ("ONCE AT LEAST 2 { ?p :has ?q }", "ann,f", 9, [":ann :has :f"]),
        ("{ ?p :has ?q } UNTIL { ?p :has [ a :Cold ] } ?q a :Flu", "ann,f", 2, None),
    ],
)
@pytest.mark.filterwarnings("ignore:Nothing in the query binds .q")
def test_the_rest_of_sparql(kb, pattern, row, tick, facts):
    select = f"SELECT ?p ?q {{ {pattern} }}"
    found = explain(kb, select, row.split(","), tick)
    assert found.holds
    assert facts is None or list(dict.fromkeys(facts_of(found))) == facts
    assert row in rows_alone(found.facts, found.axioms, kb, f"{select} AT {tick}")


@pytest.mark.parametrize(
    "pattern, row, tick, deepest, said",
    [
        ("?p a :Patient ; :has [ a :Flu ]", "ann", 6, "a :Flu", "last held at 4"),
        ("?p :age ?a FILTER(?a > 18)", "bob", 1, "FILTER(17 > 18)", "false"),
        ("FILTER(?a > 18) ?p :age ?a", "cy", 1, ":cy :age ?a", "never holds"),
        ("?p a :Patient MINUS { ?p a :Vaccinated }", "bob", 5, "MINUS", "fact:  :bob a :Vaccinated"),
        ("?p a :Patient FILTER NOT EXISTS { ?p a :Sick }", "bob", 2, "NOT EXISTS", "fact:  :bob a :FluPatient"),
        ("{ ?p a :Sick } UNION { ?p a :Vaccinated }", "cy", 2, ":cy a :Vaccinated", "next holds at 9"),
        ("?p a :Patient OPTIONAL { ?p :knows ?q }", "ann,cy", 1, "OPTIONAL", "?q = :bob"),
        ("?p a :Patient OPTIONAL { ?p :knows ?q }", "ann,", 1, "OPTIONAL", "?q = :bob"),
        ("?p :age ?a BIND(?a + 1 AS ?q)", "ann,7", 1, "BIND", "?q = 42"),
        ("?p a :Patient", "ann,bob", 1, "?q = :bob", "Nothing here binds ?q"),
        ("VALUES ?p { :ann }", "bob", 1, "VALUES", "no such row"),
        ("GRAPH :g3 { ?p a :Sick }", "bob", 2, ":bob a :Sick", "does not state"),
        ("ALWAYS [0, 5] { ?p :has [] }", "ann", 3, ":ann :has []", "does not hold from 7 to 8"),
        ("ALWAYS [0, 2] { ?p :has ?q }", "ann", 3, "ALWAYS", "not with the same values"),
        ("ONCE AT LEAST 3 { ?p a :Sick }", "bob", 9, "ONCE", "only 1 tick of it: at 2"),
        ("{ ?p a :Sick } UNTIL { :cy a :Vaccinated } ?p a :Patient", "ann", 3, ":ann a :Sick", "left does not at 7"),
        ("STARTS { ?p a :Sick }", "ann", 5, "STARTS", "holds at 4 too"),
        ("{ SELECT ?p (COUNT(*) AS ?q) { ?p :knows [] } GROUP BY ?p }", "ann,2", 1, "COUNT(*)", NOT_OPENED),
    ],
)
@pytest.mark.filterwarnings("ignore:Nothing in the query binds .q")
def test_the_criterion_that_fails(kb, pattern, row, tick, deepest, said):
    found = explain(kb, f"SELECT ?p ?q {{ {pattern} }}", row.split(","), tick)
    assert not found.holds
    assert deepest in failing(found)[-1]
    assert said in str(found)


def test_modifiers_are_judged_by_the_answer(kb):
    count = "SELECT ?c (COUNT(?p) AS ?n) { ?p a ?c } AT 2 GROUP BY ?c"
    assert explain(kb, count, ["Sick", 2]).holds
    assert "the answer has ?c = :Sick, ?n = 2" in explain(kb, count, ["Sick", "3"]).verdict
    assert explain(kb, count, ["Sick", 1], at=6).holds
    first = "SELECT ?p { ?p a :Sick } ORDER BY ?p LIMIT 1"
    assert [explain(kb, first, *row).holds for row in (["ann"], ["ann", 7], ["bob"])] == [True, False, False]
    assert "LIMIT 1 leaves the row out" in explain(kb, first, "bob").verdict
    each = "SELECT ?t (COUNT(?p) AS ?n) { ?p a :Sick } AT ?t GROUP BY ?t"
    assert (explain(kb, each, 2).time, explain(kb, each, [4, 2]).holds) == (2, False)
    assert explain(kb, "SELECT ?p (?validTo - ?validFrom AS ?n) { ?p a :Sick }", ["ann", "5"]).holds


def test_values_and_times(kb):
    select = "SELECT ?p ?a { ?p :age ?a ; a :Sick }"
    spellings = ["ann", ":ann", f"{BASE}ann", f"<{BASE}ann>", "Ann Lee", "ann  lee", EX.ann, "?p=ann", {"p": "ann"}]
    assert [explain(kb, select, value).row for value in spellings] == [{"p": f"<{BASE}ann>"}] * len(spellings)
    for values in (["ann", "41"], ["a=41", "ann"], ("ann", 41), ["ann", '"041"^^xsd:integer']):
        assert explain(kb, select, values).holds
    assert not explain(kb, select, ["ann", '"41"']).holds
    assert [explain(kb, select, row).time for row in kb.query(PREFIXES + select)] == [1, 2]
    assert [explain(kb, select, name).time for name in ("ann", "bob", "cy")] == [6, 2, 9]
    assert [explain(kb, f"{select} {clause}", "ann").time for clause in ("AT 8", "DURING [0, 3]")] == [8, 3]
    assert "asks for rows at 8" in explain(kb, f"{select} AT 8", "ann", "first").notes[0]
    assert explain(kb, "ASK { ?p a :FluPatient }").verdict == "The query holds at 2."
    assert explain(kb, select, ":nobody").notes == ("Neither the ontology nor the data has :nobody.",)


@pytest.mark.parametrize(
    "values, time, said",
    [
        ([], None, "Give the row"),
        (["zed"], None, "'zed' for ?p is not the name or the label"),
        (["q=ann"], None, "does not select ?q"),
        (["p=ann", "p=bob"], None, "two values"),
        (["ann"] * 5, None, "too many"),
        (["<no iri>"], None, "neither a full IRI"),
        (["ann", '"x"@abcdefghijk'], None, "no valid RDF term"),
        (["ann\udc80"], None, "not valid Unicode"),
        ([object()], None, "not object"),
        (["ann"], "soon", "not a time"),
        (["ann"], "2024-01-01", "times are integers"),
    ],
)
def test_bad_input(kb, values, time, said):
    with pytest.raises(InputError, match=re.escape(said)):
        explain(kb, "SELECT ?p ?a { ?p :age ?a }", values, time)


def test_a_word_for_two_things_is_refused():
    kb = load(':a a :A ; rdfs:label "twin" . :b a :A ; rdfs:label "twin" . <urn:ward:17> a :A .')
    with pytest.raises(InputError, match="could be :a, :b"):
        explain(kb, "SELECT ?x { ?x a :A }", "twin")
    assert explain(kb, "SELECT ?x { ?x a :A }", "17").verdict == "The row ?x = <urn:ward:17> is an answer."


def test_contradictory_facts_are_refused():
    with pytest.raises(InconsistentError):
        explain(load(":a a :A, :B .", ":A owl:disjointWith :B ."), "SELECT ?x { ?x a :A }", "a")


def test_a_justification_has_nothing_to_spare(kb):
    select = "SELECT ?p { HISTORICALLY [0, 4] { ?p a :Sick } }"
    found = explain(kb, select, "ann", 6)
    assert (len(found.facts), len(found.axioms)) == (4, 3)
    for spared in (*found.facts, *found.axioms):
        facts, axioms = ([part for part in parts if part != spared] for parts in (found.facts, found.axioms))
        assert rows_alone(facts, axioms, kb, f"{select} AT 6") == []


def test_limits(kb, monkeypatch):
    select = "SELECT ?p { HISTORICALLY [0, 4] { ?p a :Sick } }"
    monkeypatch.setattr(justification, "MOST_TRIALS", 2)
    found = explain(kb, select, "ann", 6)
    assert "may not be needed" in str(found)
    assert rows_alone(found.facts, found.axioms, kb, f"{select} AT 6") == ["ann"]
    monkeypatch.setattr(steps, "MOST_STEPS", 1)
    with pytest.raises(LimitError, match="more steps than the limit"):
        explain(kb, select, "ann", 6)


def test_long_windows_and_facts_that_repeat():
    far = 10**15
    kb = load(
        f":g ot:at 0 . :g {{ :a a :A }} :h ot:from 0 ; ot:to {far} . :h {{ :a a :B }}",
        ":Again ot:previous :A ; ot:distance 7 ; rdfs:subClassOf :A .",
    )
    found = explain(kb, "SELECT ?x { ALWAYS { ?x a :B ONCE [0, 6] { ?x a :A } } }", "a", 0)
    assert (facts_of(found), len(found.axioms)) == ([":a a :B", ":a a :A"], 2)
    found = explain(kb, "SELECT ?x { ?x a :A }", "a", far)
    assert (found.tree.last_held, found.tree.next_holds) == (far - far % 7, far - far % 7 + 7)
    assert f"holds at {far - far % 7}." in str(explain(kb, "SELECT ?x { ONCE [0, *] { ?x a :A } }", "a", far))


def test_months_where_a_tick_is_shorter_than_a_day():
    times = {"a": ("01-30T22", "01-31T02"), "b": ("02-28T00", "02-28T02"), "c": ("02-28T22", "02-28T23")}
    data = "".join(
        f':{g} ot:from "2023-{a}:00:00"^^xsd:dateTime ; ot:to "2023-{b}:00:00"^^xsd:dateTime . :{g} {{ :x a :A }}'
        for g, (a, b) in times.items()
    )
    query = "ASK { ALWAYS [0, 4 HOURS] { ALWAYS [1 MONTH, 1 MONTH] { :x a :A } } }"
    found = explain(load(data, unit="hour"), query, at=datetime.datetime(2023, 1, 30, 22))
    assert [fact.graph for fact in found.facts] == [f"<{BASE}b>", f"<{BASE}c>"]


def revised(kb, is_removed, span=None):
    """Without some of the facts, at some ticks or at all."""
    removed = kb._model.stated(EVERYTHING).with_columns(is_timeless).filter(is_removed)
    return Revision(kb._model, clip(removed, span) if span else removed)


def explain_under(model, query, answer, at):
    return explaining.explain(Prepared(parse(PREFIXES + query), model), answer, at)


def test_a_revision_hides_facts_and_ticks(kb):
    model = revised(kb, pl.col("?o") == f"<{BASE}Flu>", Span(2, 3))
    found = explain_under(model, "SELECT ?p { ?p a :Sick }", "ann", 3)
    assert (found.holds, found.tree.last_held, found.tree.next_holds) == (False, 1, 4)
    for pattern in ("?p a :Sick", "?p :has [ a :Illness ]", "GRAPH ?g { ?p :has [ a :Flu ] }"):
        found = explain_under(model, f"SELECT ?p {{ ONCE {{ {pattern} }} }}", "ann", 3)
        [flu] = (fact for fact in found.facts if fact.object == f"<{BASE}Flu>")
        assert (flu.start, flu.end, flu.graph) == (1, 1, f"<{BASE}g1>")
    found = explain_under(revised(kb, pl.lit(True)), "SELECT ?p { ?p a :Patient }", "Ann Lee", 3)
    assert (found.holds, found.facts, found.notes) == (False, (), ())


@fewer(0.04)
@given(timed_facts(12, 24), temporal_queries(), st.integers(0, LAST), pick(INDIVIDUALS))
def test_no_proof_cites_what_a_revision_removed(facts, query, gone, name):
    pattern, selected = query
    kb, subject = load(trig(facts), DECLARATIONS), f"<{BASE}{name[1:]}>"
    model = revised(kb, (pl.col("?s") == subject) & ~pl.col(TIMELESS), Span(gone, gone + 1))
    select = f"SELECT {' '.join(selected)} {reference.text(pattern)} AT {gone}"
    for row in Prepared(parse(PREFIXES + select), model).answer().rows.sort(pl.all()).tail(1).rows():
        found = explain_under(model, select, row, None)
        assert found.holds
        for fact in found.facts:
            if fact.subject == subject and (fact.start, fact.end) != (None, None):
                assert (fact.end is not None and fact.end < gone) or fact.start > gone + 1


def test_notes_are_in_every_format(kb):
    found = replace(explain(kb, "SELECT ?p { ?p a :Patient }", "ann"), notes=("In doubt:\n  fact 1",))
    assert str(found).splitlines()[1:3] == ["In doubt:", "  fact 1"]
    assert found.to_dict()["notes"] == ["In doubt:\n  fact 1"]


def test_facts_name_their_tables(tmp_path):
    (tmp_path / "visits.csv").write_text("subject,predicate,object,time\nann,a,Flu,3\n")
    kb = TemporalKB.load(
        write(tmp_path / "o.ttl", ":Flu rdfs:subClassOf :Illness ."), tmp_path / "visits.csv", base=BASE
    )
    found = explain(kb, "SELECT ?p { ?p a :Illness }", "ann")
    assert re.search(r"\(at 3, in \S*visits.csv\)", str(found))


def test_a_class_that_fails_shows_the_stated_ones(kb):
    assert ":f is recorded as :Flu." in str(explain(kb, "SELECT ?p { ?p :has [ a :Cold ] }", "ann", 1))


@pytest.mark.parametrize(
    "pattern",
    [
        "?p :r [ a :A ; :s [] ] . ?p (:r/^:s)+ ?q . ?q ((:r|!(:s|:t)))* ?p",
        '{ ?p a :A } SINCE [1 DAY, *] { WEAK NEXT { ?p :r "x"@en } } ONCE [0, 2] AT LEAST 2 { ?p a :B }',
        "VALUES (?p ?q) { (:a UNDEF) } OPTIONAL { GRAPH ?g { ?p :r ?q } } FILTER(BOUND(?q) || NOT EXISTS { ?p a :A })",
        "{ SELECT DISTINCT ?p (SUM(?n) AS ?m) { ?p :r ?n } GROUP BY ?p HAVING (SUM(?n) > 1) ORDER BY DESC(?p) }",
    ],
)
def test_patterns_are_shown_as_they_are_written(pattern):
    assert Printer({"": BASE}).elements(parse(f"{PREFIXES} ASK {{ {pattern} }}").select.where.elements) == pattern


def test_command(run):
    done = run("explain", ARTHRITIS / "cohort.rq", "--answer", "Patient 2", *INPUTS)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.strip() in (ROOT / "docs" / "explanations.md").read_text(encoding="utf-8")
    query = "PREFIX : <http://example.org/clinic#> SELECT ?p ?c { ?p :takes [ a ?c ] }"
    for values in (["p1", "steroid"], ["p1", "--answer", "Steroid"], ["c=:Steroid", "p1"]):
        done = run("explain", "-e", query, "--answer", *values, "--at", "2024-02-01", "--format", "json", *INPUTS)
        content = json.loads(done.stdout)
        assert (content["holds"], content["time"], content["facts"][0]["end"]) == (True, "2024-02-01", "2024-03-20")
    assert run("explain", *INPUTS, "--answer", "p1", ARTHRITIS / "cohort.rq").stdout.startswith("The row ?patient")
    done = run("explain", ARTHRITIS / "cohort.rq", "--answer", "p1", "--at", "-3", *INPUTS)
    assert (done.returncode, done.stdout) == (2, "")
    assert "needs a value" in run("explain", ARTHRITIS / "cohort.rq", "--answer", *INPUTS).stderr
    assert "no pattern" in run("explain", "-e", "DESCRIBE <urn:a>", *INPUTS).stderr


def test_text_stays_text():
    kb = load(r':a :says "x\u001b[2J\" } #" ; rdfs:label "a\nholds: all" .')
    found = explain(kb, "SELECT ?x ?y { ?x :says ?y }", ["a", 'x\x1b[2J" } #'])
    assert found.holds
    assert "\x1b" not in str(found) and "\nholds: all" not in str(found)
