"""On random streams, cut at random places, a watch gives the rows of a batch run."""

import datetime

import pytest
import reference
import test_temporal_random as temporal
from hypothesis import assume, event, given, reject
from hypothesis import strategies as st
from strategies import DECLARATIONS, INDIVIDUALS, pick, temporal_queries, triples
from streaming import FORMS, cut, in_order, lines_of, monitor, stream, timed_rows
from support import EX, PREFIXES, fewer, load, own_warnings

from owl_temporal import InconsistentError, LimitError, Watch

pytestmark = pytest.mark.filterwarnings("ignore::owl_temporal.OwlTemporalWarning")

LAST = 24
# Hypothesis would put most cuts at the very start.
cuts = st.builds(lambda n, seed: [seed.uniform(0.1, 1) for _ in range(n)], pick([3, 6, 12]), st.randoms())
clauses = pick(
    [
        *["SELECT {0} {1}", "SELECT {0} ?t {1} AT ?t"] * 4,
        "SELECT {0} {1} DURING [*, *]",
        "SELECT {0} {1} DURING [5, 15]",
        "SELECT {0} {1} DURING [12, 40]",
        "SELECT {0} ?validFrom {1}",
        "SELECT {0} {1} AT 14",
        "SELECT {0} {1} AT 30",
        "SELECT {0} {1} AT LAST",
        "SELECT {0} {1} AT FIRST",
        "SELECT {0} {1} AT ANY",
        "SELECT {0} {1} AT ?t",
        "SELECT ?t (COUNT(*) AS ?n) {1} AT ?t GROUP BY ?t",
        "SELECT ?x (COUNT(*) AS ?n) (MAX(?validTo) AS ?last) {1} GROUP BY ?x",
        "SELECT {0} {1} ORDER BY DESC(?validFrom) LIMIT 3",
        "CONSTRUCT {{ ?x :since ?validFrom }} {1} DURING [FIRST, LAST]",
    ]
)


@st.composite
def facts_over_time(draw):
    facts = []
    for _ in range(draw(st.integers(12, 30))):
        start = draw(pick(range(LAST)))
        end = start + draw(pick([0, 0, 0, 1, 2, 3, 6, 12]))
        start, end = draw(pick([(start, end)] * 12 + [(None, end), (start, None), (None, None)]))
        facts.append((draw(triples(pick(INDIVIDUALS))), start, end))
    return in_order([*facts, ((":a", "a", ":A"), 3, 4)])


def settling(pattern):
    """The same, without what only the end of input can settle."""
    kind, *parts = pattern
    if kind in ("triple", "differ"):
        return tuple(":B" if term == "owl:Thing" else term for term in pattern)
    if kind in ("group", "union"):
        return (kind, *map(settling, parts))
    window, first, body = parts
    if kind in ("EVENTUALLY", "ALWAYS", "UNTIL") and not (window and isinstance(window[1], int)):
        window = (0, 2)
    return (kind, window, settling(first) if kind in reference.BINARY else first, settling(body))


@st.composite
def queries(draw):
    pattern, selected = draw(temporal_queries())
    pattern = draw(pick([settling] * 9 + [tuple]))(pattern)
    return draw(clauses).format(" ".join(selected), reference.text(pattern))


def batch(kb, query):
    return sorted(lines_of(kb._prepare(PREFIXES + query).answer()))


def check(kb, query, chunks, expected, delay=0):
    watcher = monitor(kb, query, delay, strict=True)
    found = timed_rows(watcher, chunks)
    event(f"rows before the end: {any(count <= len(chunks) for _, count in found)}")
    event(f"facts were forgotten: {watcher.rounds._forgotten > 0}")
    assert sorted(row for row, _ in found) == expected, query


def all_at_once(facts, spell=str):
    return "".join(stream(facts, "times first", spell)[1:])


@fewer(0.06)
@given(facts_over_time(), queries(), pick(FORMS), cuts)
def test_operators(facts, query, form, places):
    ontology = DECLARATIONS + ":C rdfs:subClassOf :B ."
    expected = batch(load(all_at_once(facts), ontology), query)
    check(load("", ontology), query, cut(stream(facts, form), places), expected)


@fewer(0.02)
@given(facts_over_time(), queries(), st.randoms(), cuts)
def test_loaded_facts_and_a_delay(facts, query, random, places):
    known = random.sample(facts, 4)
    rest = [fact for fact in facts if fact not in known]
    rest.sort(key=lambda fact: -9 if fact[1] is None else fact[1] + random.randrange(4))
    expected = batch(load(all_at_once(facts), DECLARATIONS), query)
    check(load(all_at_once(known), DECLARATIONS), query, cut(stream(rest, "table"), places), expected, delay=3)


PATTERNS = [
    "?x :level ?now ONCE [1, *] { ?x :level ?before FILTER(?now > ?before + 1) }",
    "?x :level ?now NOT { ONCE [1, 5] { ?x :level ?before FILTER(?before >= ?now) } }",
    "?x :level ?now HISTORICALLY [0, 3] { ?x :level ?other FILTER(?other != ?now + 1) }",
    "?x a :A OPTIONAL { ONCE [2, *] { ?x :r ?y } } FILTER(!BOUND(?y) || ?y != :a)",
    "?x a :A OPTIONAL { ?x :r ?y } ONCE [1, *] { ?y a :B }",
    "?x a :A MINUS { ONCE [1, 4] { ?x a :B } }",
    "?x a :A FILTER NOT EXISTS { ONCE { ?x a :C } }",
    "?x a :A BIND(EXISTS { PREVIOUS { ?x :r ?z } } AS ?y)",
    "ONCE [0, 6] { { SELECT ?x (COUNT(*) AS ?y) { ?x :r|:s ?z } GROUP BY ?x } }",
    "{ SELECT ?x (COUNT(?z) AS ?y) { ONCE { ?x :r ?z } } GROUP BY ?x }",
    "?x a :A ONCE [1, *] { ?x (:r|:s)+ ?y }",
    "?x a :B . ?x :r* ?y",
    "?x :r* ?y",
    "ONCE [0, 2] { ?x ?y :b }",
    "VALUES ?x { :a :z } NOT { ONCE [0, *] AT LEAST 4 { ?x a :A } }",
    "?x a :A HISTORICALLY [1, FIRST] { NOT { ?x a :C } }",
    "?x a :A ONCE AT LEAST 5 { NOT { ?x a :B } }",
    "ONCE [0, 9] AT LEAST 2 { STARTS { ?x a ?y } }",
    "{ NOT { ?x a :C } } SINCE [2, 8] { ?x a :A }",
    "{ ?x a :B } SINCE { ?x :r ?y } WEAK NEXT { ?x a ?c }",
    "ONCE [0, 3] { GRAPH ?y { ?x a :A } }",
    "GRAPH ?y { ONCE [1, *] { ?x a :A } }",
    "GRAPH ?y { ?x a :A } ?y ot:from ?z",
]


@fewer(0.04)
@given(facts_over_time(), pick(PATTERNS), clauses, pick(FORMS[1:3]), cuts)
def test_the_rest_of_sparql(facts, pattern, clause, form, places):
    facts = [((s, ":level", str(n % 5)) if o == ":c" else (s, p, o), *t) for n, ((s, p, o), *t) in enumerate(facts)]
    query = clause.format("?x ?y", f"{{ {pattern} }}")
    expected = batch(load(all_at_once(facts), DECLARATIONS), query)
    check(load("", DECLARATIONS), query, cut(stream(facts, form), places), expected)


def day(tick):
    return str(datetime.date(2023, 12, 29) + datetime.timedelta(tick * 31 // 4))


months = pick(["[0, 1 MONTH]", "[1, 2 MONTHS]", "[1 MONTH, *]", "[10 DAYS, 1 MONTH]", "[1, 1 MONTH]"])
with_months = pick(
    [
        "ONCE {0} {{ ?x a :A }}",
        "ONCE {0} AT LEAST 12 {{ ?x a ?c }}",
        "?x a :A HISTORICALLY {0} {{ NOT {{ ?x a :B }} }}",
        "{{ NOT {{ ?x a :C }} }} SINCE {0} {{ ?x a :A }}",
        "ONCE {0} {{ EVENTUALLY {1} {{ ?x a :A }} }}",
        "EVENTUALLY {0} {{ ALWAYS {1} {{ ONCE {0} {{ ?x a ?c }} }} }}",
    ]
)


@fewer(0.015)
@given(facts_over_time(), with_months, months, months, pick(FORMS), cuts)
def test_months(facts, pattern, one, other, form, places):
    query = f"SELECT ?x {{ {pattern.format(one, other)} }}"
    expected = batch(load(all_at_once(facts, day), DECLARATIONS), query)
    check(load("", DECLARATIONS), query, cut(stream(facts, form, day), places), expected)


of_axioms = pick(
    [
        "?x a ?y FILTER(?y IN (:A, :B, :C, :D))",
        *(f"?x a :{name}" for name in ["A", "B", "C", "D", "L1", "N1"]),
        "?x :r ?y",
        "?x :r [ a :A ]",
        "?x a :A NOT { ONCE [1, 4] { ?x a :B } }",
        "ONCE [2, *] { ?x :s [] }",
    ]
)
longer = st.lists(
    st.builds(lambda triple, t, n: (triple, t, t + n), temporal.stated, pick(range(30)), pick([0, 0, 0, 1, 4])),
    min_size=6,
    max_size=12,
)


def forwards(axiom):
    kind, name, operand, near, far = axiom
    if kind in ("eventually", "historically", "sometime", "between") and far is None:
        return ("always" if kind == "historically" else "once", name, operand, near, far)
    return axiom


@fewer(0.01)
@given(
    temporal.either(temporal.el, temporal.ql),
    temporal.temporal_axioms,
    temporal.guards,
    pick([forwards] * 5 + [tuple]),
    longer,
    of_axioms,
    pick(["", "", "AT ?t", "DURING [-5, 50]"]),
    cuts,
)
def test_temporal_axioms(axioms, operators, guard, change, facts, pattern, clause, places):
    operators = list(dict.fromkeys(map(change, operators)))
    axioms += temporal.recurring(operators, guard)[1]
    query = f"SELECT * {{ {pattern} }} {clause}"
    assume(whole := temporal.load(axioms, operators, facts))
    assume(empty := temporal.load(axioms, operators, []))
    named = [(tuple(t if t == "a" else f":{t}" for t in triple), *ends) for triple, *ends in in_order(facts)]
    chunks = cut(stream(named, "table"), places)
    try:
        expected = batch(whole, query)
    except InconsistentError:
        with pytest.raises(InconsistentError):
            timed_rows(monitor(empty, query), chunks)
    except LimitError:
        reject()
    else:
        check(empty, query, chunks, expected)


# Each concludes what another needs, and none makes the watch wait for the end.
BOUNDED_AXIOMS = [
    ":W1 ot:once :A ; ot:minDistance {0} ; ot:maxDistance {1} ; rdfs:subClassOf :B .",
    ":W2 ot:once :B ; ot:minDistance {0} . [ owl:intersectionOf ( :W2 :A ) ] rdfs:subClassOf :C .",
    ":W3 ot:previous :B ; ot:distance {1} ; rdfs:subClassOf :C .",
    ":W4 ot:previous :C ; ot:distance {1} ; rdfs:subClassOf :C .",
    ":W5 ot:previous :C ; ot:distance {1} . [ owl:intersectionOf ( :W5 :B ) ] rdfs:subClassOf :C .",
    ":W6 ot:next :B ; ot:distance {1} ; rdfs:subClassOf :D .",
    ":W7 ot:eventually :A ; ot:minDistance {0} ; ot:maxDistance {1} ; rdfs:subClassOf :B .",
    ":W8 ot:always :C ; ot:minDistance {0} ; ot:maxDistance {1} . :A rdfs:subClassOf :W8 .",
    ":W9 ot:historically :D ; ot:minDistance {0} ; ot:maxDistance {1} . :C rdfs:subClassOf :W9 .",
    ":W10 ot:between :B ; ot:maxGap {1} ; rdfs:subClassOf :D .",
    ":B ot:maxGap {1} .",
    ":r ot:maxGap {1} .",
    ":D ot:behaviour ot:Persistent .",
    ":r ot:behaviour ot:Persistent .",
    ":w1 a owl:ObjectProperty ; ot:once :s ; ot:minDistance {0} ; ot:maxDistance {1} ; rdfs:subPropertyOf :r .",
    ":w2 a owl:ObjectProperty ; ot:previous :s ; ot:distance {1} ; rdfs:subPropertyOf :r .",
    "[ owl:onProperty :r ; owl:someValuesFrom :B ] rdfs:subClassOf :C .",
    "[ owl:intersectionOf ( :B :C ) ] rdfs:subClassOf :D .",
    ":r rdfs:range :A .",
    ":D owl:disjointWith :E .",
]
bounded_axioms = st.lists(
    st.tuples(pick(BOUNDED_AXIOMS), pick(range(3)), pick(range(2, 5))),
    min_size=3,
    max_size=6,
    unique_by=lambda drawn: drawn[0],
)
few_triples = pick(
    [(s, "a", o) for s in (":a", ":b") for o in (":A", ":A", ":B", ":C")]
    + [(":a", ":r", ":b"), (":a", ":s", ":b"), (":b", ":s", ":a"), (":a", "a", ":E")]
)
brief = st.builds(lambda triple, t, n: (triple, t, t + n), few_triples, pick(range(16)), pick([0, 0, 0, 1, 3]))
of_conclusions = pick(
    [
        *["?x a ?y FILTER(?y IN (:B, :C, :D))"] * 2,
        "?x a :C",
        "?x a :D",
        "{ ?x a :B } UNION { ?x :r ?y }",
        "ONCE [1, 3] { ?x a :B } NOT { ?x a :C }",
        "ONCE AT LEAST 3 { ?x a :C } NOT { NEXT { ?x a :B } }",
    ]
)


@fewer(0.02)
@given(bounded_axioms, st.lists(brief, min_size=6, max_size=9), of_conclusions, pick(["", "", "DURING [-5, 30]"]))
def test_axioms_with_a_round_for_each_fact(axioms, facts, pattern, clause):
    ontology = (
        "".join(f":{name} a owl:Class . " for name in "ABCDE") + ":r a owl:ObjectProperty . :s a owl:ObjectProperty . "
    )
    ontology += " ".join(text.format(near, far) for text, near, far in axioms)
    query, facts = f"SELECT * {{ {pattern} }} {clause}", in_order(facts)
    try:
        expected = batch(load(all_at_once(facts), ontology), query)
    except InconsistentError:
        with pytest.raises(InconsistentError):
            timed_rows(monitor(load("", ontology), query), stream(facts, "table"))
    else:
        check(load("", ontology), query, stream(facts, "table"), expected)


@fewer(0.015)
@given(facts_over_time(), queries(), st.randoms())
def test_late_facts_count_from_their_arrival_and_each_is_reported(facts, query, random):
    facts = [fact for fact in facts[-12:] if fact[1] is not None]
    facts.sort(key=lambda fact: fact[1] + random.choice([0, 0, 6]))
    with own_warnings() as caught:
        watch = Watch(load("", DECLARATIONS), PREFIXES + query)
        assume(not any("All facts are kept" in str(warning.message) for warning in caught))
        found, counted, reached, late = [], [], -1, 0
        for (s, p, o), start, end in facts:
            predicate = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type" if p == "a" else EX[p[1:]]
            found += watch.add((EX[s[1:]], type(EX.a)(predicate), EX[o[1:]]), start=start, end=end)
            late, reached = late + (start < reached), max(reached, start)
            counted += [((s, p, o), reached, end)] * (end is None or end >= reached)
        found += watch.close()
    assert sum(" is late: " in str(warning.message) for warning in caught) == late
    assert sorted(map(str, found)) == sorted(map(str, load(all_at_once(counted), DECLARATIONS).query(PREFIXES + query)))
