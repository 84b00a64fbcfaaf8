"""Random ontologies with temporal axioms against models built tick by tick."""

import functools
import itertools
import operator
import re
import tempfile
from collections import defaultdict
from pathlib import Path

from chase import TooLargeError
from hypothesis import assume, event, given, reject
from hypothesis import strategies as st
from strategies import pick
from support import BASE, PREFIXES, fewer, intervals, own_warnings, rows, write
from test_reasoning_random import (
    INDIVIDUALS,
    atoms,
    chains,
    disjoint,
    document,
    just,
    names,
    roles,
    some,
    special,
    sub,
    text,
    tuples,
    weighted,
)  # fmt: skip
from timed_chase import Timeline, annotations

from owl_temporal import InconsistentError, LimitError, TemporalKB
from owl_temporal.answering.description import as_datalog
from owl_temporal.reasoning.behaviours import behaviours

SEEN = range(-12, 25)
# Two names for each side: for previous and next, for the left-hand operators, and for the right-hand ones.
classes = [*"ABCD", "N1", "N2"]
left, right = pick([*classes, "L1", "L2"]), pick([*classes, "R1"])
left_roles, right_roles = pick([*"rrsst", "l1"]), roles
distances = pick([1, 1, 2, 3, 5])
windows = pick([(0, None), (1, None), (2, None), (0, 2), (1, 2), (2, 2), (3, 4)])


def step(name, operands):
    return st.builds(
        lambda kind, c, n: (kind, name, c, n, n), pick(["previous", "previous", "next"]), operands, distances
    )


def window(name, operators, operands):
    return st.builds(lambda kind, c, ends: (kind, name, c, *ends), pick(operators), operands, windows)


def diamond(name, operands):
    shapes = pick([("sometime", None), ("between", None), ("between", 2), ("between", 4)])
    return st.builds(lambda shape, c: (shape[0], name, c, 0, shape[1]), shapes, operands) | window(
        name, ["once", "eventually"], operands
    )


def behaviour(subjects):
    shapes = pick(
        [("sometime", None), ("once", None), ("once", None), ("eventually", None), ("between", None), ("between", 3)]
    )
    return st.builds(lambda shape, name: (shape[0], name, name, 0, shape[1]), shapes, subjects)


temporal_axioms = st.builds(
    lambda operators, behaviours: [*operators, *dict.fromkeys(behaviours)],
    tuples(
        step("N1", names),
        step("N2", names | just("N1")),
        diamond("L1", pick(classes)),
        diamond("L2", pick([*classes, "L1"])),
        window("R1", ["always", "historically"], pick(classes)),
        diamond("l1", roles),
    ),
    st.lists(behaviour(names) | behaviour(roles) | behaviour(roles), max_size=3),
)
common = weighted(
    (6, sub(left, right)),
    (3, sub(pick(["N1", "N2"]), names)),
    (4, sub(tuples(just("and"), left, left), right)),
    (1, tuples(just("range"), left_roles, right)),
)
el = weighted(
    (12, common),
    (6, sub(left, some(right_roles, right))),
    (6, sub(some(left_roles, left), right)),
    (2, tuples(just("role"), tuples(left_roles), right_roles)),
)
inverses = pick(["r", "s", "^r", "^s"])
ql = weighted(
    (8, common),
    (4, sub(left, some(inverses, right | just("Thing")))),
    (4, sub(some(inverses | just("l1"), just("Thing")), right)),
    (2, tuples(just("role"), tuples(inverses | just("l1")), inverses)),
)
individuals = pick(INDIVIDUALS)
stated = weighted((3, tuples(individuals, just("a"), names)), (1, tuples(individuals, roles, individuals)))
facts = st.lists(
    st.builds(lambda triple, t, length: (triple, t, t + length), stated, st.integers(0, 8), pick([0, 0, 0, 1, 4])),
    min_size=2,
    max_size=6,
)


def either(*profiles, extra=disjoint):
    return st.one_of(st.lists(weighted((25, profile), (1, extra)), min_size=5, max_size=10) for profile in profiles)


def load(axioms, temporal, timed, scale=1):
    """None where some axiom is not used in full."""
    extra = " ".join(annotations(axiom, scale) for axiom in temporal)
    data = "".join(
        f":g{n} ot:from {first * scale} ; ot:to {last * scale} . :g{n} {{ {text([triple])} }}"
        for n, (triple, first, last) in enumerate(timed)
    )
    with tempfile.TemporaryDirectory() as folder, own_warnings() as caught:
        Path(folder, "o.ofn").write_text("Prefix(ot:=<https://w3id.org/owl-temporal#>) " + document(axioms, extra))
        kb = TemporalKB.load(Path(folder, "o.ofn"), write(Path(folder, "d.trig"), data))
    return None if caught else kb


def instances(model, ticks):
    return {
        (x, c): held
        for x in INDIVIDUALS
        for c in "ABCD"
        if (held := set(model.ticks(model.has(x, c))).intersection(ticks))
    }


def listed(found):
    return sorted(",".join(map(str, (*row, *ends))) for row, ticks in found.items() for ends in intervals(ticks))


def is_consistent(kb):
    try:
        kb.query("ASK { }")
    except InconsistentError:
        return False
    return True


def recurring(temporal, guard):
    """An axiom that closes a cycle through time."""
    _, step, name, *_ = temporal[0]
    return name, [("sub", ("and", step, guard), name)] * bool(guard)


guards = pick(["Thing", "Thing", "A", "B", "L1", ("some", "r", "Thing"), None])


def with_model(axioms, temporal, timed, guard):
    """A consistent knowledge base and its model, with the class that may recur."""
    name, cycle = recurring(temporal, guard)
    axioms, timed = axioms + cycle, [*timed, (("j", "a", name), 3, 3)]
    narrow, model = (Timeline(axioms, temporal, timed, INDIVIDUALS, reach, shared=True) for reach in (150, 300))
    # The window is wide enough: doubling it changes nothing in its middle.
    middle = range(-90, 91)
    assume(instances(narrow, middle) == instances(model, middle))
    assume(kb := load(axioms, temporal, timed))
    assert is_consistent(kb) == model.is_consistent
    assume(model.is_consistent)
    return kb, model, name


@fewer(0.12)
@given(either(el, el, ql), temporal_axioms, facts, guards)
def test_instances(axioms, temporal, timed, guard):
    kb, model, _ = with_model(axioms, temporal, timed, guard)
    query = f"SELECT ?x ?c {{ ?x a ?c FILTER(?c IN (:A, :B, :C, :D)) }} DURING [{SEEN[0]}, {SEEN[-1]}]"
    assert rows(kb, query) == listed(instances(model, SEEN))


@fewer(0.06)
@given(either(el, el, ql), temporal_axioms, facts, guards)
def test_instances_far_away(axioms, temporal, timed, guard):
    kb, model, name = with_model(axioms, temporal, timed, guard)
    for sign in (1, -1):
        bits = {x: model.has(x, name) for x in INDIVIDUALS}
        held = {x: [bits[x] >> model.reach + sign * t & 1 for t in range(60, 200)] for x in INDIVIDUALS}
        period = next(p for p in range(1, 141) if all(ticks[p:] == ticks[:-p] for ticks in held.values()))
        event(f"repeats: {period > 1}")
        first = sign * (60 + period * 10**12)
        ends = sorted((first, first + sign * 9))
        expected = {(x,): {first + sign * t for t in range(10) if ticks[t]} for x, ticks in held.items()}
        assert period > 40 or rows(kb, f"SELECT ?x {{ ?x a :{name} }} DURING {ends}") == listed(expected)


def check_query(kb, models, pattern, selected):
    """`models` gives for a tick those on a narrow and on a wide window."""
    expected = {}
    for t in range(-2, 13):
        narrow, wide = (model.answers(pattern, selected) for model in models(t))
        assume(narrow == wide)
        for row in wide:
            expected.setdefault(row, set()).add(t)
    event(f"answers: {bool(expected)}")
    query = f"SELECT {' '.join(selected)} ?validFrom ?validTo {{ {text(pattern)} }} DURING [-2, 12]"
    assert rows(kb, query) == listed(expected), query


rooted = pick(
    [
        [("?x", "r", "?y"), ("?y", "a", "A")],
        [("?x", "r", "?y"), ("?y", "a", "B"), ("?y", "a", "N1")],
        [("?x", "s", "?y"), ("?y", "a", "C")],
        [("?x", "r", "?y"), ("?x", "s", "?y")],
        [("?x", "r", "?y"), ("?y", "s", "?z"), ("?z", "a", "D")],
        [("?x", "r", "?y"), ("?y", "r", "?z"), ("?y", "a", "B")],
        [("?x", "l1", "?y"), ("?z", "r", "?y"), ("?y", "a", "A")],
    ]
)
generous = st.lists(sub(names, some(roles, names)), min_size=1, max_size=3)


@fewer(0.15)
@given(either(el, ql), generous, temporal_axioms, facts, rooted)
def test_queries_follow_unnamed_individuals(axioms, more, temporal, timed, pattern):
    timelines = [Timeline(axioms + more, temporal, timed, INDIVIDUALS, reach, shared=True) for reach in (60, 100)]
    assume(timelines[1].is_consistent and (kb := load(axioms + more, temporal, timed)))
    try:
        check_query(kb, lambda t: [timeline.at(t, 2) for timeline in timelines], pattern, ["?x"])
    except TooLargeError:
        reject()


downwards = pick([("A", "B"), ("B", "C"), ("A", "C"), ("C", "D")]).flatmap(
    lambda p: sub(just(p[0]), some(roles, just(p[1])))
)
richer = weighted(
    (5, common),
    (4, sub(some(left_roles, left), pick("CD"))),
    (3, chains.map(lambda chain: ("role", *chain))),
    (1, sub(names, special)),
)


@fewer(0.1)
@given(
    st.lists(richer, min_size=2, max_size=5),
    st.lists(downwards, min_size=1, max_size=3),
    temporal_axioms,
    facts,
    atoms(["?x", "?y", "?z"], 3),
    st.integers(0, 1),
)
def test_any_query_with_every_successor_built(axioms, more, temporal, timed, pattern, how_many):
    try:
        timelines = [Timeline(axioms + more, temporal, timed, INDIVIDUALS, reach, shared=False) for reach in (20, 32)]
    except TooLargeError:
        reject()
    assume(kb := load(axioms + more, temporal, timed))
    selected = sorted({term for atom in pattern for term in atom if term[0] == "?"})[:how_many]
    try:
        check_query(kb, lambda t: [timeline.at(t, 0) for timeline in timelines], pattern, selected)
    except LimitError as error:
        assert "not regular" in str(error)


def run_datalog(program, timed, reach):
    """The least model on a window, with the ticks of each atom as bits."""
    always, holds = 2 ** (2 * reach + 1) - 1, defaultdict(int)
    holds.update({("owl:Thing", x): always for x in INDIVIDUALS})
    for (s, p, o), first, last in timed:
        holds[(f":{o}", s) if p == "a" else (f":{p}", s, o)] |= sum(1 << t + reach for t in range(first, last + 1))
    rules = [re.findall(r"([\w:]+)\(([XYZ, ]+), T([+-]\d+)?\)", line) for line in program.splitlines()[1:]]
    before = None
    while before != (before := sum(holds.values())):
        for rule, values in itertools.product(rules, itertools.product(INDIVIDUALS, repeat=3)):
            head, *body = ((name, *(values["XYZ".index(v)] for v in terms.split(", "))) for name, terms, _ in rule)
            ticks, by = functools.reduce(operator.and_, (holds[atom] for atom in body)), int(rule[0][2] or 0)
            holds[head] |= (ticks << by if by > 0 else ticks >> -by) & always
    return {(x,): {t for t in SEEN if holds["answer", x] >> t + reach & 1} for x in INDIVIDUALS}


@fewer(0.08)
@given(either(el, el, ql), generous, temporal_axioms, facts, guards, names)
def test_the_datalog_rewriting_has_the_same_answers(axioms, more, temporal, timed, guard, name):
    assume(kb := load(axioms + more + recurring(temporal, guard)[1], temporal, timed))
    assume(is_consistent(kb))
    query = f"SELECT ?x {{ ?x a :{name} }} DURING [{SEEN[0]}, {SEEN[-1]}]"
    assert rows(kb, query) == listed(run_datalog(as_datalog(kb._prepare(PREFIXES + query)), timed, 90))


@fewer(0.02)
@given(either(el, ql), generous, temporal_axioms, guards)
def test_the_hierarchy_and_the_behaviours(axioms, more, temporal, guard):
    axioms = axioms + more + recurring(temporal, guard)[1]
    assume(Timeline(axioms, temporal, [], INDIVIDUALS, 60, shared=True).is_consistent)
    assume(kb := load(axioms, temporal, []))
    schema, clock = kb._model.schema, kb._model.facts.record.clock
    found = {name[len(BASE) + 1 : -1]: what for name, what in behaviours(schema, clock)}
    for name in "ABCD":
        model = Timeline(axioms, temporal, [(("i", "a", name), 0, 0)], INDIVIDUALS, 120, shared=True)
        above = [c for c in "ABCD" if not model.is_consistent or ("i", c) in instances(model, [0])]
        assert rows(kb, f"SELECT ?c {{ :{name} rdfs:subClassOf ?c FILTER(?c IN (:A, :B, :C, :D)) }}") == above
        if model.is_consistent:
            held = instances(model, range(-60, 61))["i", name]
            ways = {"Rigid": range(-60, 61), "Persistent": range(61), "Retroactive": range(-60, 1)}
            way = next((way for way, ticks in ways.items() if held.issuperset(ticks)), None)
            event(f"behaviour: {way}")
            assert way in found[name] if way else not any(way in found.get(name, "") for way in ways)
