"""Attrition against a separate query for each count."""

import csv
import io
import json

import pytest
import reference
from hypothesis import event, given
from hypothesis import strategies as st
from strategies import DECLARATIONS, Patterns, pick, temporal_queries, timed_facts, trig
from support import PREFIXES, ROOT, fewer, load, rows

from owl_temporal import InputError, OwlTemporalWarning

CLAUSES = pick(["", "AT 4", "AT ANY", "AT ?t", "DURING [2, 5]"])


def subjects(kb, query):
    return len({row.split(",")[0] for row in rows(kb, query)} - {""})


def counts(kb, query):
    return [(c.number, c.remaining, c.removed, c.removed_alone) for c in kb.attrition(PREFIXES + query).criteria]


@fewer(0.02)
@given(timed_facts(12, 24), CLAUSES, st.data())
def test_each_count_is_that_of_a_separate_query(facts, clause, data):
    patterns = Patterns(data.draw)
    parts = ["?x a owl:Thing .", *(reference.text(patterns.part(["?x"], 1)) for _ in range(3))]
    kb = load(trig(facts), DECLARATIONS)

    def count(some):
        return subjects(kb, f"SELECT ?x {{ {' '.join(some)} }} {clause}")

    found = counts(kb, f"SELECT ?x {{ {' '.join(parts)} }} {clause}")
    remaining = [count(parts[: n + 1]) for n in range(4)]
    event(f"counts: {len(set(remaining))}")
    assert found[0][:3] == (1, 3, None)
    assert found[1:] == [
        (n + 1, remaining[n], remaining[n - 1] - remaining[n], count(parts[:n] + parts[n + 1 :]) - remaining[-1])
        for n in range(1, 4)
    ]


@fewer(0.03)
@given(timed_facts(12, 24), temporal_queries(), CLAUSES)
def test_counts_fall_to_that_of_the_query(facts, query, clause):
    pattern, selected = query
    kb, select = load(trig(facts), DECLARATIONS), f"SELECT {' '.join(selected)} {reference.text(pattern)} {clause}"
    found = counts(kb, select)
    remaining = [count for _, count, _, _ in found if count is not None]
    assert sorted(number for number, *_ in found) == list(range(1, len(pattern)))
    assert remaining == sorted(remaining, reverse=True)
    assert remaining[-1] == subjects(kb, select)
    assert all(alone >= 0 for *_, alone in found if alone is not None)


@pytest.fixture(scope="module")
def kb():
    return load("""
        :a a :P ; :age 50 . :b a :P ; :age 10 . :c a :P ; :age 70 . :d a :P . :e :age 30 .
        :g0 ot:at 0 . :g0 { :a :takes :m . :c :takes :m . :m a :Drug }
        :g1 ot:at 1 . :g1 { :a :takes :m . :b :takes :n . :c :takes :n . :m a :Drug }
    """)


def test_a_criterion_waits_for_its_variables(kb):
    query = "SELECT ?p { FILTER(?age > 18) NOT { ?p :takes [ a :Drug ] } ?p a :P ; :age ?age } AT 1"
    assert counts(kb, query) == [(3, 4, None, 1), (2, 3, 1, 1), (4, 2, 1, 2), (1, 1, 1, 1)]
    notes = [row.note for row in kb.attrition(PREFIXES + query).criteria]
    assert [bool(note) for note in notes] == [False, True, True, True]
    assert "what needs its variables: 1." in notes[2]


def test_brackets_and_paths_are_one_criterion(kb):
    found = kb.attrition(PREFIXES + "SELECT ?p { ?p a :P ; :takes [ a :Drug ] ; :takes/^:takes :c } AT 0")
    assert [row.criterion for row in found.criteria] == [
        "?p a :P",
        "?p :takes [ a :Drug ]",
        "?p :takes ?_2 . :c :takes ?_2",
    ]


def test_a_shared_variable_stays_one_individual(kb):
    query = "SELECT ?p { ALWAYS { ?p :takes ?d } ?d a :Drug } AT 0"
    assert counts(kb, query) == [(1, 1, None, None), (2, 1, 0, 0)]


def test_optional_values_and_modifiers(kb):
    query = "SELECT ?p { ?p a :P OPTIONAL { ?p :age ?n } FILTER(!BOUND(?n) || ?n > 18) } LIMIT 1 VALUES ?p { :a :b :d }"
    assert [row[:2] for row in counts(kb, query)] == [(1, 4), (2, 4), (3, 3), (4, 2), (5, 1)]
    query = "SELECT ?p (COUNT(?d) AS ?n) { ?p :takes ?d } AT ANY GROUP BY ?p HAVING (COUNT(?d) > 1)"
    assert counts(kb, query) == [(1, 3, None, None), (2, 1, 2, 2)]


@pytest.mark.parametrize("query", ["ASK { ?p a :P }", "SELECT (COUNT(*) AS ?n) { ?p a :P }", "SELECT * { }"])
def test_there_must_be_a_subject(kb, query):
    with pytest.raises(InputError, match="first selected variable"):
        counts(kb, query)


def test_a_warning_is_given_once(kb):
    with pytest.warns(OwlTemporalWarning) as caught:
        counts(kb, "SELECT ?p { ?p a :P, :Typo ; :age [] }")
    assert len(caught) == 1


def test_command(run):
    folder = ROOT / "examples" / "arthritis"
    query = (folder / "cohort.rq").read_text().replace("WHERE {", "WHERE { ?patient a :Patient")
    arguments = [
        "query",
        "-e",
        query,
        "--attrition",
        "--ontology",
        folder / "clinic.ttl",
        "--data",
        folder / "visits.trig",
    ]
    table = run(*arguments).stdout
    assert table and table in (ROOT / "docs" / "explanations.md").read_text(encoding="utf-8")
    as_csv = list(csv.DictReader(io.StringIO(run(*arguments, "--format", "csv").stdout)))
    as_json = json.loads(run(*arguments, "--format", "json").stdout)["criteria"]
    assert [int(row["remaining"]) for row in as_csv] == [row["remaining"] for row in as_json] == [5, 3, 2]
    assert run(*arguments, "--format", "xml").returncode == 2
