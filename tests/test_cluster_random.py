"""Random knowledge bases and queries, part by part and in memory. Other tests check memory against the definitions."""

import tempfile
import warnings
from pathlib import Path

import clusters
import pytest
import reference
import strategies
import test_reasoning_random as static
import test_snapshots_random as plain
import test_temporal_random as temporal
from hypothesis import event, given
from hypothesis import strategies as st
from strategies import DECLARATIONS, pick, temporal_queries, trig
from support import PREFIXES, fewer, ordered_rows, write
from timed_chase import annotations

from owl_temporal import InconsistentError, LimitError, TemporalKB
from owl_temporal.answering.answer import Prepared
from owl_temporal.cluster import facts as cluster_facts

names = pick([":a", ":b", ":c", ":i", ":j", ":k", ":l"])


def timed(classes, properties):
    triples = st.tuples(names, st.just("a"), pick(classes)) | st.tuples(names, pick(properties), names)
    spans = pick([(None, None), (0, 9), (0, 4), (3, 6), (5, 9), (2, 2), (4, 4), (7, None)])
    return st.lists(st.builds(lambda triple, span: (triple, *span), triples, spans), min_size=8, max_size=20)


def outcome(kb, query):
    try:
        return ordered_rows(kb, query)
    except (InconsistentError, LimitError) as error:
        return type(error)


def compare(ontology, facts, queries, cluster="at once"):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        Path(folder, "o").write_text(ontology)
        files = Path(folder, "o"), write(Path(folder, "d.trig"), trig(facts))
        whole = TemporalKB.load(*files)
        expected = [outcome(whole, queries[0])]
        if expected == [InconsistentError]:  # Every query would find the same conflict, which is slow.
            queries = queries[:1]
            event("contradictory")
        expected += [outcome(whole, query) for query in queries[1:]]
        if cluster == "at once":
            patch.setattr(cluster_facts, "Workers", clusters.AtOnce)
        here, gathered = Prepared.answer_here, []
        patch.setattr(Prepared, "answer_here", lambda self: gathered.append(self) or here(self))
        kb = TemporalKB.load(*files, cluster=cluster)
        for query, rows in zip(queries, expected, strict=True):
            assert outcome(kb, query) == rows, query
        event(f"part by part: {len(queries) - len(gathered)} of {len(queries)}")


def selects(query):
    pattern, selected = query
    return [f"SELECT {' '.join(selected)} {reference.text(pattern)} DURING [*, *]"]


simple_facts = timed(strategies.CLASSES, strategies.PROPERTIES)
rich_facts = timed([":A", ":B", ":C", ":D"], [":r", ":r", ":s", ":t"])


@fewer(0.03)
@given(simple_facts, temporal_queries())
def test_on_dask(facts, query):
    compare(PREFIXES + DECLARATIONS, facts, selects(query), clusters.threads())


@fewer(0.05)
@given(simple_facts, temporal_queries())
def test_temporal_operators(facts, query):
    compare(PREFIXES + DECLARATIONS, facts, selects(query))


@fewer(0.05)
@given(simple_facts, plain.groups(2))
def test_the_rest_of_sparql(facts, group):
    queries = [f"SELECT ?x ?y ?z ?z2 {group}", f"SELECT ?x (COUNT(*) AS ?n) {group} AT 4 GROUP BY ?x ORDER BY ?n"]
    compare(PREFIXES + DECLARATIONS, facts, queries)


shapes = pick(
    [
        "?x a :A",
        "?x a :B",
        "?x a ?y",
        "?x :t ?y",
        "?y :t ?x . ?y a :C",
        "?x :r [ a :B ]",
        "?x :s [ :r [ a :A ] ]",
        "[] :r ?x",
        "?x :t+ [ a :D ]",
        "?x :r :i",
        "?x a owl:Thing NOT { ?x a :C }",
        "?x :r ?z NOT { ?z a :B }",
        "?x :r ?z . ?y :r ?z",
        "ONCE [1, 3] { ?x :r [ a :C ] }",
    ]
).map("SELECT ?x ?y {{ {} }} DURING [-3, 14]".format)
questions = st.lists(shapes, min_size=3, max_size=3)


@fewer(0.03)
@given(
    st.one_of(st.lists(kind, min_size=3, max_size=8) for kind in (static.el, static.ql, static.mixed)),
    rich_facts,
    questions,
)
def test_ontologies(axioms, facts, queries):
    compare(static.document(axioms), facts, queries)


@fewer(0.02)
@given(temporal.either(temporal.el, temporal.ql), temporal.temporal_axioms, rich_facts, questions)
def test_temporal_axioms(axioms, in_time, facts, queries):
    extra = " ".join(annotations(axiom, 1) for axiom in in_time)
    compare("Prefix(ot:=<https://w3id.org/owl-temporal#>) " + static.document(axioms, extra), facts, queries)
