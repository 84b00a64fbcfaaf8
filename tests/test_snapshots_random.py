"""The rest of SPARQL keeps its meaning at each tick: Oxigraph, given one tick's triples, must agree."""

from collections import Counter

import pyoxigraph
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import DECLARATIONS, LAST, pick, stated_at, timed_facts, trig, triples
from support import BASE, PREFIXES, fewer, intervals, load, rows

pytestmark = pytest.mark.filterwarnings("ignore:FILTER", "ignore:Nothing in the query binds")

variables = pick(["?x", "?y", "?z"])
atoms = triples(pick(["?x", "?x", "?y", "?y", "?z", ":a"])).map(lambda triple: " ".join(triple) + " .")
paths = st.builds(
    "{} {} {} .".format,
    variables,
    pick([":r+", "(:r|:s)+", ":r/:s", "^:s", "(:r/^:s)+", "!(a|:r)", ":r/:s*", ":s/:r?", "(:r/:s*)+"]),
    variables | st.just(":b"),
)
conditions = st.one_of(
    st.builds("BOUND({})".format, variables),
    st.builds("!BOUND({})".format, variables),
    st.builds("{} != {}".format, variables, variables),
    st.builds("{} = :a || {} = :b".format, variables, variables),
)
values = pick(["VALUES ?y { :a :b :a }", "VALUES (?x ?z) { (:a UNDEF) (UNDEF :b) (:c :c) }"])
subqueries = st.builds(
    lambda form, body: "{ " + form.replace("BODY", "{ ?x ?p ?y FILTER(?p != rdf:type) " + body + " }") + " }",
    pick(
        [
            "SELECT ?x BODY",
            "SELECT DISTINCT ?y BODY",
            "SELECT ?x (COUNT(*) AS ?z2) BODY GROUP BY ?x",
            "SELECT (COUNT(DISTINCT ?y) AS ?z2) BODY",
            "SELECT ?y (MAX(?x) AS ?z2) BODY GROUP BY ?y HAVING (COUNT(?z) < 2)",
            "SELECT (SUM(STRLEN(STR(?x))) AS ?z2) BODY",
            "SELECT ?x ?y BODY ORDER BY DESC(?y) ?x LIMIT 2",
            "SELECT DISTINCT ?x BODY ORDER BY ?x OFFSET 1",
        ]
    ),
    st.just("") | atoms,
)


@st.composite
def groups(draw, depth):
    parts = [draw(atoms | paths)]
    for _ in range(draw(st.integers(0, 2))):
        kind = draw(
            pick(["OPTIONAL", "OPTIONAL", "MINUS", "", "union", "exists", "filter", "leaf"][0 if depth else 5 :])
        )
        if kind == "union":
            parts.append(f"{draw(groups(depth - 1))} UNION {draw(groups(depth - 1))}")
        elif kind == "exists":
            parts.append(f"FILTER {draw(pick(['', 'NOT']))} EXISTS {{ {draw(atoms)} {draw(st.just('') | atoms)} }}")
        elif kind == "filter":
            parts.append(f"FILTER({draw(conditions)})")
        elif kind == "leaf":
            parts.append(draw(atoms | values | subqueries))
        else:
            parts.append(f"{kind} {draw(groups(depth - 1))}")
    return "{ " + " ".join(draw(st.permutations(parts))) + " }"


def snapshot_rows(facts, t, query):
    store = pyoxigraph.Store()
    store.load(
        PREFIXES + "".join(" ".join(triple) + " ." for triple in stated_at(facts, t)), pyoxigraph.RdfFormat.TURTLE
    )
    return [
        ",".join(term.value.replace(BASE, "") if term else "" for term in row) for row in store.query(PREFIXES + query)
    ]


@fewer(0.4)
@given(timed_facts(), groups(2), st.integers(0, LAST))
def test_each_tick_equals_plain_sparql(facts, group, tick):
    kb = load(trig(facts), DECLARATIONS)
    select = f"SELECT ?x ?y ?z ?z2 {group}"
    snapshots = [Counter(snapshot_rows(facts, t, select)) for t in range(LAST + 1)]
    assert rows(kb, select) == sorted(
        f"{row},{start},{end}"
        for row in set().union(*snapshots)
        for start, end in intervals(t for t, found in enumerate(snapshots) if row in found)
    )
    assert rows(kb, f"SELECT (COUNT(*) AS ?n) {group} AT {tick}") == [str(snapshots[tick].total())]
