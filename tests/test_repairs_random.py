"""Conflicts and the answers under repairs, against the listing of all repairs."""

import contextlib
import itertools
import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

import pytest
import reference
import test_reasoning_random as plain
import test_snapshots_random as snapshots
import test_temporal_random as timed
from chase import TooLargeError, functional
from hypothesis import assume, currently_in_test_context, event, given, reject
from hypothesis import strategies as st
from repairing import (
    DECLARED,
    Answers,
    Case,
    conflicts_and_repairs,
    conflicts_within,
    independent_ticks,
    minimal_world,
    repairs_of,
    spelled,
    with_intersection,
)
from strategies import pick, temporal_queries, trig
from support import BASE, PREFIXES, fewer, intervals, own_warnings, write
from test_reasoning_random import just, names, some, sub, tuples, weighted
from timed_chase import annotations

from owl_temporal import LimitError, TemporalKB
from owl_temporal.repairs import verdicts

pytestmark = pytest.mark.filterwarnings("ignore:FILTER", "ignore:Nothing in the query binds")

SEMANTICS = ["iar", "ar", "brave"]


def count(what):
    """Shown by --hypothesis-show-statistics."""
    if currently_in_test_context():
        event(what)


def _term(name):
    return name if name[0] == "?" or name == "a" else f":{name}"


def ontology_text(case):
    kinds = {
        "classes": "DisjointClasses",
        "roles": "DisjointObjectProperties",
        "functional": "FunctionalObjectProperty",
    }
    extra = [f"{kinds[kind]}({' '.join(map(functional, parts))})" for kind, *parts in case.constraints]
    extra += [
        f"ClassAssertion(:{o} :{s})" if p == "a" else f"ObjectPropertyAssertion(:{p} :{s} :{o})"
        for s, p, o in case.trusted
    ]
    extra += map(annotations, case.temporal)
    return "Prefix(ot:=<https://w3id.org/owl-temporal#>) " + plain.document(case.axioms, " ".join(extra))


def data_text(case):
    return trig([(tuple(map(_term, triple)), start, end) for triple, start, end in case.facts], case.last)


def load(case):
    """The example is dropped where some axiom is not used in full."""
    with tempfile.TemporaryDirectory() as folder, own_warnings() as caught:
        Path(folder, "o.ofn").write_text(ontology_text(case))
        kb = TemporalKB.load(Path(folder, "o.ofn"), write(Path(folder, "d.trig"), data_text(case)))
    assume(not caught)
    return kb


def query_text(pattern, selected):
    fresh = (f"?u{n}" for n in itertools.count())

    def group(triples):
        return ("group", *(("triple", *(t if t[0] == ":" else _term(t) for t in triple)) for triple in triples))

    def expanded(part):
        if not isinstance(part, tuple):
            return part
        if part[0] == "triple" and isinstance(part[3], tuple):
            said, denied = spelled(part[1], part[3], fresh)
            return (*group(said), *[("NOT", None, None, group(denied))] * bool(denied))
        return tuple(map(expanded, part))

    return f"SELECT {' '.join(selected)} {reference.text(expanded(pattern))}"


def asked(kb, query, **options):
    cells = (["" if cell is None else str(cell) for cell in row] for row in kb.query(PREFIXES + query, **options))
    return sorted(",".join(row).replace(BASE, "") for row in cells)


def expected_rows(case, answers, repairs, clause):
    def listed(found):
        for row, held in found.items():
            if clause == "AT ?t":
                named = {0, case.last, *(t for _, *ends in case.facts for t in ends)}
                yield from ((*row, t) for t in held & named)
            elif clause.startswith("AT"):
                yield from [row] * (int(clause[3:]) in held)
            elif clause:
                ends = {answers.ticks[0]: "", answers.ticks[-1]: ""}
                yield from ((*row, ends.get(a, a), ends.get(b, b)) for a, b in intervals(held))
            else:
                yield from ((*row, *run) for run in intervals(held.intersection(range(case.last + 1))))

    if repairs == "all":
        found = [(*row, grade) for grade, rows in answers.graded().items() for row in listed(rows)]
    else:
        found = listed(getattr(answers, repairs or "ar"))
    return sorted(",".join(map(str, row)) for row in found)


def is_known_limit(error, case, query=""):
    """A longer search meets classes that recur and proofs by induction. The seeded one must answer all."""
    is_hard = "*]  {" in query or any(axiom[0] in ("previous", "next") for axiom in case.temporal)
    return "EXAMPLES" in os.environ and is_hard and "budget" in str(error)


def check(kb, case, select, answers, repairs, clause="", world="minimal", may_refuse=None):
    """A refusal fails, unless its message matches `may_refuse`."""
    if clause == "DURING [*, *]" and not answers.is_settled:
        clause = ""
    if clause == "AT ?t":
        select = select.replace(" {", " ?t {", 1)
    query = f"{select} {clause}"
    shown = f"{query}\nworld={world}, repairs={repairs}\n{ontology_text(case)}\n{data_text(case)}"
    try:
        # Half of the queries take the way that large ones do.
        with mock.patch.object(verdicts, "ROWS_FOR_A_WITNESS", 1 if len(shown) % 2 else 10**9):
            found = asked(kb, query, world=world, repairs=repairs)
    except LimitError as error:
        count("refused")
        assume(not is_known_limit(error, case, query))
        assert may_refuse and re.search(may_refuse, str(error)), f"Refused: {error}\n{shown}"
        return
    count("answered")
    assert found == expected_rows(case, answers, repairs, clause), shown


def doubt(answers):
    """More for answers that tell the semantics apart."""
    grades = answers.graded()
    return bool(grades["sure"]) + 2 * bool(grades["possible"]) + 3 * bool(grades["likely"])


def most_telling(oracle, queries, how_many, score=doubt):
    """The best of the queries that the oracle can manage, with their answers: the product's time is the scarce one."""
    found = []
    for query in queries:
        with contextlib.suppress(TooLargeError):
            found.append((query, oracle(*query)))
    assume(found)
    found = sorted(found, key=lambda pair: -score(pair[1]))[:how_many]
    for grade in ("sure", "likely", "possible"):
        count(f"has {grade} rows: {any(answers.graded()[grade] for _, answers in found)}")
    return found


def check_queries(case, oracle, queries, ways, score=doubt, **options):
    """Asks the most telling queries, one for each of `ways`: a time clause, and a semantics to try beside "all"."""
    chosen = most_telling(lambda *query: oracle(case, *query), queries, len(ways), score)
    kb = load(case)
    for (query, answers), (clause, repairs) in zip(chosen, ways, strict=False):
        for one in ("all", repairs) if repairs else (None,):
            check(kb, case, query_text(*query), answers, one, clause, **options)


clauses = pick(["DURING [*, *]", "DURING [*, *]", "", "", "AT ?t", "AT 1", "AT 3", "AT -1"])


def ways(how_many=2, semantics=SEMANTICS):
    return st.lists(tuples(clauses, pick(semantics)), min_size=how_many, max_size=how_many)


# Knowledge bases. Most facts are about one individual, so that they meet. No axiom or declaration names k.


def stated(classes="ABCD", roles="rs", links=1, individuals="iiiijjk"):
    people = pick(individuals)
    return weighted((4, tuples(people, just("a"), pick(classes))), (links, tuples(people, pick(roles), pick("jji"))))


@st.composite
def facts(draw, triples, least=5, most=8, last=4, shapes="ssssssssst<>"):
    """A shape is a span, a timeless fact, or one without a start or an end."""
    found, drawn = [], draw(st.lists(triples, min_size=least, max_size=most))
    assume(len(set(drawn)) > least // 2)
    for triple in drawn:
        start = draw(st.integers(0, last))
        end = min(start + draw(pick([1, 0, 0, 2, 3])), last)
        ends = {"s": (start, end), "t": (None, None), "<": (None, start), ">": (end, None)}
        found.append((triple, *ends[draw(pick(shapes))]))
    return tuple(found)


def disjoint(classes):
    return [("classes", *pair) for pair in itertools.combinations(classes, 2)]


@st.composite
def contradicted(draw, cases, constraints, most=24):
    """Adds up to two of the constraints, each of which makes for more repairs: random ones would seldom bite."""
    case, repairs, wanted = draw(cases), 1, draw(pick([1, 2, 2]))
    constraints, said = draw(st.permutations(constraints)), {term for triple, _, _ in case.facts for term in triple}
    if draw(pick([True, True, False])):
        # Those that need the axioms in order to bite come first.
        constraints = sorted(constraints, key=lambda one: one[0] == "classes" and said.issuperset(one[1:]))
    for constraint in constraints:
        stricter = replace(case, constraints=(*case.constraints, constraint))
        with contextlib.suppress(TooLargeError):
            if len(stricter.constraints) <= wanted and len(repairs_of(stricter, most)) > repairs:
                case, repairs = stricter, len(repairs_of(stricter, most))
    if repairs == 1:
        reject()
    return case


def several(strategy, least, most):
    return st.lists(strategy, min_size=least, max_size=most).map(lambda found: tuple(dict.fromkeys(found)))


def joined(*strategies):
    return tuples(*strategies).map(lambda parts: tuple(dict.fromkeys(itertools.chain(*parts))))


def cases(facts, axioms=None, temporal=None, trusted=None):
    axioms, temporal, trusted = (just(()) if part is None else part for part in (axioms, temporal, trusted))
    return st.builds(Case, facts, axioms=axioms, temporal=temporal, trusted=trusted)


conjunction = st.permutations("ABCD").map(lambda c: ("sub", ("and", c[0], c[1]), c[2]))
inclusion = st.permutations("ABCD").map(lambda c: ("sub", c[0], c[1]))
domain_or_range = sub(some(plain.both_ways, just("Thing")), names)
looking_ahead = sub(some(pick("rs"), names), names)
flat_axioms = weighted((3, inclusion), (1, conjunction), (1, domain_or_range), (1, looking_ahead))
existential = sub(names, some(pick("rs"), names))
trusted = pick([0, 0, 1]).flatmap(lambda n: several(stated(individuals="ij"), n, n))
ROLE_CONSTRAINTS = [("roles", "r", "s"), ("roles", "r", "^s"), ("functional", "t"), ("functional", "^t")]


def one_each(temporal):
    return tuple({axiom[1]: axiom for axiom in temporal}.values())


def _without_nothing(axioms):
    return axioms.filter(lambda axiom: axiom[2] != "Nothing")


above_both = st.permutations("ABC").map(lambda c: (("sub", c[0], c[2]), ("sub", c[1], c[2])))
flat = contradicted(
    cases(facts(stated("ABC"), 6, 9), several(flat_axioms, 0, 2) | above_both, trusted=trusted),
    [*disjoint("ABC"), ("roles", "r", "s")],
)
el = contradicted(
    cases(
        facts(stated(roles="rrsst", links=3)),
        joined(several(existential, 1, 2), several(_without_nothing(plain.el), 2, 4)),
        trusted=trusted,
    ),
    disjoint("ABCD"),
)
# The functional property t has no subproperty and is in no existential, as in DL-Lite.
about_t = sub(some(pick(["t", "^t"]), just("Thing")), names) | tuples(just("role"), just(("t",)), plain.both_ways)
ql = contradicted(
    cases(
        facts(stated(roles="rstt", links=5)),
        joined(several(_without_nothing(plain.ql), 2, 5), several(about_t, 0, 1)),
        trusted=trusted,
    ),
    disjoint("ABCD") + ROLE_CONSTRAINTS,
)
normal = contradicted(
    cases(facts(stated(links=2)), joined(several(existential, 2, 3), several(plain.normal_form, 1, 4))),
    disjoint("ABCD"),
)

brief = facts(stated(roles="rst", links=2, individuals="iiiiij"), 4, 6, shapes="s" * 14 + "t<>")
behaviours = joined(several(timed.behaviour(names), 1, 3), several(timed.behaviour(pick("rst")), 0, 2)).map(one_each)
behaving = contradicted(
    cases(brief, joined(several(flat_axioms, 0, 2), several(existential, 0, 1)), behaviours, trusted),
    [*disjoint("ABCD"), ("roles", "r", "s"), ("functional", "t")],
    most=12,
)


def _on_the_left(name):
    return sub(just(name) | tuples(just("and"), just(name), names) | some(pick("rs"), just(name)), names)


operator_and_use = st.one_of(
    tuples(timed.step("N1", names), _on_the_left("N1") | sub(names, just("N1"))),
    tuples(timed.diamond("L1", names), _on_the_left("L1")),
    tuples(
        timed.window("R1", ["always", "historically"], names), sub(names, just("R1") | some(pick("rs"), just("R1")))
    ),
    tuples(timed.diamond("l1", pick("rs")), sub(some(just("l1"), names | just("Thing")), names)),
)


@st.composite
def _with_operators(draw):
    pairs = draw(st.lists(operator_and_use, min_size=1, max_size=3, unique_by=lambda pair: pair[0][1]))
    temporal, axioms = zip(*pairs, strict=True)
    more = draw(several(inclusion | conjunction | existential, 0, 2))
    return Case(draw(brief), axioms=axioms + more, temporal=temporal + draw(several(timed.behaviour(names), 0, 1)))


with_operators = contradicted(_with_operators(), disjoint("ABCD"), most=12)


def _sub(left, right):
    return ("sub", left, right)


def _has(kind, name, gap=None):
    return (kind, name, name, 0, gap)


A_AND_B, R_TO_A = ("and", "A", "B"), ("some", "r", "A")
R_THEN_S = ("role", ("r", "s"), "t")
# Chance seldom makes a conflict of more than two facts. A plot has the triples, constraint and axioms for one.
PLOTS = [
    ("iA iB iD", "CD", [_sub(A_AND_B, "C")], []),
    ("irj jA irk kA iC", "BC", [_sub(R_TO_A, "B")], []),
    ("irj jrk jri kA iB", "AB", [_sub(R_TO_A, "A")], []),
    ("irj jsk kA iC", "BC", [R_THEN_S, _sub(("some", "t", "A"), "B")], []),
    ("irj jrk irk kA iC", "BC", [("role", ("r", "r"), "r"), _sub(R_TO_A, "B")], []),
    ("irj jA iD", "CD", [_sub("A", ("some", "s", "B")), R_THEN_S, _sub(("some", "t", "B"), "C")], []),
    ("iA iB iD", "CD", [_sub(A_AND_B, ("some", "r", "A")), _sub(R_TO_A, "C")], []),
    ("iA iB jA", "CD", [_sub(A_AND_B, ("some", "r", "C")), ("range", "r", "D")], []),
    ("iA iC jsi", "BC", [_sub("A", ("some", "r", "Thing")), ("role", ("r",), "^s"), ("range", "s", "B")], []),
]
PLOTS_IN_TIME = [
    ("iA iA iB iB", "AB", [], [_has("between", "A")]),
    ("iA iA iA iB", "AB", [], [_has("between", "A", 2)]),
    ("iA iB iD", "CD", [_sub(A_AND_B, "C")], [_has("sometime", "A"), _has("eventually", "B")]),
    ("irj jA iC iC", "BC", [_sub(R_TO_A, "B")], [_has("sometime", "r"), _has("once", "A")]),
    ("irj irj jA iC", "BC", [_sub(R_TO_A, "B")], [_has("between", "r", 3)]),
    ("iB iD iD", "CD", [_sub("B", R_TO_A), _sub(R_TO_A, "C")], [_has("sometime", "r"), _has("once", "A")]),
    ("itj itk itj", ("functional", "t"), [], [_has("once", "t")]),
    ("irj isj isj", ("roles", "r", "s"), [], [_has("eventually", "r")]),
    ("iA iB iD", "CD", [_sub(("and", "N1", "B"), "C")], [("previous", "N1", "A", 2, 2)]),
    ("iA iA iB iD", "CD", [_sub(("and", "L1", "B"), "C")], [("once", "L1", "A", 1, 2)]),
    ("iA iB iD", "CD", [_sub(A_AND_B, "R1")], [("always", "R1", "C", 1, 2)]),
    ("iA iB iB", "AB", [_sub("N1", "A")], [("previous", "N1", "A", 2, 2)]),
    ("iA iB iB iC", "AC", [_sub(("and", "N1", "B"), "A")], [("previous", "N1", "A", 1, 1)]),
]


@st.composite
def plotted(draw, plots):
    words, constraint, axioms, temporal = draw(pick(plots))
    triples = [tuple(word) if len(word) == 3 else (word[0], "a", word[1]) for word in words.split()]
    # Without temporal axioms, the facts have to meet at a tick.
    spans = [(2, 2), (1, 2), (2, 3), (2, 2), (0, 2), (None, None)]
    spans = [(t, t) for t in range(5)] + [(0, 1), (1, 3), (2, 4), (3, 4)] if temporal else spans
    constraint = ("classes", *constraint) if isinstance(constraint, str) else constraint
    for _ in range(5):
        found = tuple((triple, *draw(pick(spans))) for triple in triples) + draw(facts(stated(), 1, 2, shapes="s"))
        case = Case(found, (constraint,), tuple(axioms), tuple(temporal))
        with contextlib.suppress(TooLargeError):
            if len(repairs_of(case)) > 1:
                return case
    reject()


# Queries


def classes(letters):
    return [("triple", "?x", "a", f":{name}") for name in letters]


def concepts(strategy):
    return strategy.map(lambda concept: ("triple", "?x", "a", concept))


def group(*parts):
    return ("group", *parts)


def negated(part):
    return ("NOT", None, None, group(part))


def union(*parts):
    return ("union", *map(group, parts))


BOUNDED = [(0, 1), (1, 1), (1, 2), (0, 2)]
WINDOWS = [*BOUNDED, None, (1, "edge"), (0, "*"), (0, "*"), (1, "*")]
SHIFTS = ["NEXT", "PREVIOUS", "NEXT", "PREVIOUS", "WEAK NEXT", "WEAK PREVIOUS", "STARTS", "ENDS"]


@st.composite
def formulas(draw, leaves, depth, windows=WINDOWS):
    """Unlike `strategies.Patterns` it has few atoms and many unions, which is what reasoning by cases needs."""
    kinds = ["or", "or", "or", "not", "not", "and", "shift", "window", "window", "binary", "leaf"]
    kind = draw(pick(kinds)) if depth else "leaf"
    if kind == "leaf":
        leaf = draw(pick(leaves))
        return negated(leaf) if draw(pick([False, False, False, True])) else leaf
    inner = formulas(leaves, depth - 1, windows)
    if kind in ("or", "and"):
        return (union if kind == "or" else group)(draw(inner), draw(inner))
    if kind == "not":
        return negated(draw(inner))
    if kind == "shift":
        return (draw(pick(SHIFTS)), None, None, group(draw(inner)))
    if kind == "binary":
        return (draw(pick(["UNTIL", "SINCE"])), draw(pick(windows)), group(draw(inner)), group(draw(inner)))
    keyword = draw(pick(["EVENTUALLY", "ONCE", "ALWAYS", "HISTORICALLY"]))
    times = draw(pick([None, None, None, 2])) if keyword in ("EVENTUALLY", "ONCE") else None
    return (keyword, draw(pick(windows)), times, group(draw(inner)))


def about_anyone(formula):
    return group(("triple", "?x", "a", "owl:Thing"), formula), ["?x"]


def queries(leaves, how_many=8, depths=(2, 1, 2, 3), windows=WINDOWS):
    one = pick(depths).flatmap(lambda depth: formulas(leaves, depth, windows)).map(about_anyone)
    return st.lists(one, min_size=how_many, max_size=how_many)


def disputed(case):
    """The atoms that the constraints are about, and their union, which often holds in every repair."""
    found = [name for kind, *parts in case.constraints if kind == "classes" for name in parts]
    links = [name for kind, *parts in case.constraints if kind != "classes" for name in parts]
    atoms = classes(dict.fromkeys(found)) + [("triple", "?x", "a", ("some", role, "Thing")) for role in links]
    return [union(*atoms[:2]), *atoms, union(*atoms[-2:])] if len(atoms) > 1 else atoms


def renamed(pattern):
    """`strategies` calls its individuals a, b and c."""
    if isinstance(pattern, str):
        return re.sub(r":([abc])\b", lambda match: ":" + (*DECLARED, "k")["abc".index(match[1])], pattern)
    return tuple(map(renamed, pattern)) if isinstance(pattern, tuple) else pattern


patterns = temporal_queries().map(lambda query: (renamed(query[0]), query[1]))


def may_refuse(case):
    """Irregular chains, and previous and next where a property is temporal."""
    if sum(kind == "role" for kind, *_ in case.axioms) > 1 and any(
        len(a[1]) > 1 for a in case.axioms if a[0] == "role"
    ):
        return "not regular"
    steps = any(axiom[0] in ("previous", "next") for axiom in case.temporal)
    return "period" if steps and any(axiom[1].islower() for axiom in case.temporal) else None


# The references themselves


@fewer(0.05)
@given(flat)
def test_the_search_for_repairs_equals_trying_every_subset(case):
    units = sorted(case.units(), key=repr)[:8]
    subsets = [frozenset(some) for n in range(len(units) + 1) for some in itertools.combinations(units, n)]
    good = {facts for facts in subsets if case.least_model(facts).is_consistent}
    conflicts, repairs = conflicts_and_repairs(units, good.__contains__)
    assert conflicts == {facts for facts in subsets if facts not in good and all(facts - {u} in good for u in facts)}
    assert set(repairs) == {facts for facts in good if not any(facts < other for other in good)}


@fewer(0.08)
@given(flat, patterns)
def test_formulas_equal_the_reference_on_each_repair(case, query):
    repairs = repairs_of(case)[:2]
    answers = minimal_world(case, *query, repairs)

    def by_reference(facts):
        model = case.least_model(facts)

        def is_true(triple, t):
            return triple[2] == "owl:Thing" or model.holds(tuple(term.lstrip(":") for term in triple), t)

        judge = reference.Reference(is_true, [f":{name}" for name in case.individuals], 0, case.last)
        return {tuple(name[1:] for name in row): held for row, held in judge.answers(*query, answers.ticks).items()}

    undisputed, *each = map(by_reference, with_intersection(repairs))
    assert answers == Answers.of(answers.ticks, undisputed, each)


@fewer(0.08)
@given(flat, queries(classes("ABC"), 2))
def test_choosing_tick_by_tick_equals_listing_repairs(case, questions):
    case = replace(case, facts=tuple(fact for fact in case.facts if fact[1:] != (None, None)))
    for query, by_ticks in most_telling(lambda *one: independent_ticks(case, *one), questions, 2):
        try:
            by_list = minimal_world(case, *query)
        except TooLargeError:
            reject()
        first, second = (expected_rows(case, a, "all", "DURING [*, *]") for a in (by_ticks, by_list))
        assert first == second


# Conflicts


def listed_conflicts(kb, ticks):
    """Every set of facts within these ticks that the product's conflicts stand for."""
    from owl_temporal.repairs.conflicts import conflicts_of

    def short(term):
        return "a" if term.endswith("#type>") else term[len(BASE) + 1 : -1]

    found = set()
    for conflict in conflicts_of(kb._model).listed():
        triples = [tuple(map(short, fact.triple)) for fact in conflict.facts]
        spans = [
            [None] if f.span is None else [t for t in ticks if f.span.start <= t <= f.span.end] for f in conflict.facts
        ]
        for times in itertools.product(*spans):
            if all(low <= times[j] - times[i] <= high for i, j, low, high in conflict.distances):
                found.add(frozenset(zip(triples, times, times, strict=True)))
    return found


def check_conflicts(case, beyond=1):
    try:
        expected = conflicts_within(case, beyond)
    except TooLargeError:
        reject()
    count(f"largest conflict: {max(map(len, expected), default=0)}")
    count(f"across time: {any(len({t for _, t, _ in facts} - {None}) > 1 for facts in expected)}")
    try:
        found = listed_conflicts(load(case), range(-beyond, case.last + beyond + 1))
    except LimitError as error:
        assume(not is_known_limit(error, case))
        raise
    assert found == expected, f"{ontology_text(case)}\n{data_text(case)}"


@st.composite
def opened(draw, cases):
    """Sometimes a fact loses an end, so that conflicts may go on for ever."""
    case = draw(cases)
    (triple, start, end), *rest = draw(st.permutations(case.facts))
    return replace(case, facts=((triple, *draw(pick([(start, end), (start, None), (None, end)]))), *rest))


@fewer(0.12)
@given(opened(plotted(PLOTS) | plotted(PLOTS_IN_TIME)))
def test_deep_conflicts(case):
    check_conflicts(case)


@fewer(0.1)
@given(opened(flat | el | ql))
def test_conflicts(case):
    check_conflicts(case)


@fewer(0.06)
@given(opened(behaving | with_operators))
def test_conflicts_across_time(case):
    check_conflicts(case)


# Answers


@fewer(0.04)
@given(flat, st.lists(patterns, min_size=5, max_size=5), ways())
def test_every_operator_and_scope(case, questions, how):
    check_queries(case, minimal_world, questions, how)


@fewer(0.04)
@given(flat, st.data(), ways())
def test_answers_that_hold_for_different_reasons(case, data, how):
    check_queries(case, minimal_world, data.draw(queries(disputed(case) * 2 + classes("ABC"))), how)


def match(triples, denied=()):
    return ("match", tuple(triples), tuple(denied))


rooted = plain.atoms(["?x", "?y", "?z"], 3).filter(lambda atoms: any("?x" in atom for atom in atoms))
successor = some(pick("rs"), names | just("Thing"))
unnamed = concepts(successor | some(plain.both_ways, names | successor) | rooted.map(match))


def check_with_leaves(case, data, leaves, how):
    leaves = data.draw(st.lists(leaves, min_size=3, max_size=3)) + disputed(case)
    check_queries(
        case, minimal_world, data.draw(queries(leaves, depths=(1, 0, 1, 2))), how, may_refuse=may_refuse(case)
    )


@fewer(0.03)
@given(el, st.data(), ways())
def test_el(case, data, how):
    check_with_leaves(case, data, unnamed, how)


@fewer(0.03)
@given(ql, st.data(), ways())
def test_ql(case, data, how):
    check_with_leaves(case, data, unnamed, how)


@fewer(0.05)
@given(plotted(PLOTS) | plotted(PLOTS_IN_TIME), st.data(), ways(1))
def test_answers_beside_deep_conflicts(case, data, how):
    check_with_leaves(case, data, pick(classes("ABCD")) | concepts(successor), how)


denials = tuples(just("?y"), just("a"), names) | tuples(just("?y"), pick("rs"), just("?w"))
with_denial = concepts(st.builds(match, plain.rooted, tuples(denials)))


@fewer(0.03)
@given(normal, st.lists(with_denial, min_size=4, max_size=4), st.data(), ways())
def test_negation_on_unnamed_individuals(case, leaves, data, how):
    check_queries(case, minimal_world, data.draw(queries(leaves, depths=(0, 1, 1))), how)


@fewer(0.03)
@given(behaving, st.data(), ways())
def test_behaviours(case, data, how):
    links = tuples(just("triple"), just("?x"), pick([":r", ":s", ":t"]), pick([":j", ":i"]))
    check_with_leaves(case, data, concepts(successor) | links | pick(classes("ABCD")), how)


@fewer(0.03)
@given(with_operators, st.data(), ways())
def test_temporal_axioms(case, data, how):
    check_with_leaves(case, data, pick(classes("ABCD")) | concepts(successor), how)


@fewer(0.02)
@given(flat | behaving, st.data(), pick(SEMANTICS))
def test_explanations_agree_with_the_grades(case, data, repairs):
    questions = data.draw(queries(disputed(case) * 2 + classes("AB"), depths=(1, 2), windows=BOUNDED))
    [(query, answers)] = most_telling(lambda *query: minimal_world(case, *query), questions, 1)
    grades = {t: grade for grade, rows in answers.graded().items() for t in rows.get(("i",), ())}
    tick = max(range(case.last + 1), key=lambda t: {"likely": 3, "possible": 2, "sure": 1}.get(grades.get(t), 0))
    found = load(case).explain(PREFIXES + query_text(*query), f"<{BASE}i>", tick, repairs=repairs)
    holds = tick in getattr(answers, repairs).get(("i",), ())
    assert (found.grade, found.holds, found.tree.holds) == (grades.get(tick), holds, holds)


# The rest of SPARQL

without_axioms = contradicted(
    cases(facts(stated("ABC", links=8, individuals="iijk"), 7, 10)),
    [*disjoint("ABC"), ("roles", "r", "s"), ("roles", "r", "^s"), ("functional", "r"), ("functional", "^s")],
    most=8,
)


def by_snapshots(case, select):
    """Oxigraph on each tick of each repair."""
    ticks, known, results = range(case.last + 1), {}, []
    for facts in with_intersection(repairs_of(case)):
        results.append(result := {})
        for t in ticks:
            if (triples := case.stated(facts, t)) not in known:
                written = [((f":{s}", p if p == "a" else f":{p}", f":{o}"), None, None) for s, p, o in triples]
                known[triples] = snapshots.snapshot_rows(written, t, select)
            for row in known[triples]:
                result.setdefault((row,), set()).add(t)
    return Answers.of(ticks, results[0], results[1:], is_settled=False)


@fewer(0.04)
@given(without_axioms, st.lists(snapshots.groups(1), min_size=5, max_size=5), ways(2))
def test_optional_minus_exists_paths_and_subqueries(case, groups, how):
    selects = [(f"SELECT ?x ?y ?z ?z2 {renamed(group)}",) for group in groups]
    chosen = most_telling(lambda select: by_snapshots(case, select), selects, len(how))
    kb = load(case)
    for ((select,), answers), (_, repairs) in zip(chosen, how, strict=False):
        for one in ("all", repairs):
            check(kb, case, select, answers, one)


MIXED = [
    "SELECT ?x ?y { ONCE [0, 1] { ?x a :A } OPTIONAL { NEXT { ?x :r ?y } } }",
    "SELECT ?x ?y { ALWAYS [0, 1] { ?x (:r|:s)+ ?y } }",
    "SELECT ?x { ONCE { ?x :r|:s [] } MINUS { EVENTUALLY [0, 1] { ?x :s [] } } }",
    "SELECT ?x { ?x a owl:Thing FILTER NOT EXISTS { { ?x :r [] } UNTIL [1, 2] { ?x :s [] } } }",
    "SELECT ?x ?n { { SELECT ?x (COUNT(DISTINCT ?y) AS ?n) { ONCE [0, 2] { ?x :r|:s ?y } } GROUP BY ?x } }",
    "SELECT ?n { HISTORICALLY [0, 1] { { SELECT (COUNT(*) AS ?n) { ?x :r|:s ?y } } } }",
    "SELECT ?x ?p { EVENTUALLY [0, 1] { ?x ?p :j } }",
    "SELECT ?x ?c { STARTS { ?x a ?c FILTER(?c IN (:A, :B, :C)) } }",
]


def by_product(case, select):
    """The product without repairs, on each repair. The individuals stay those of the whole data."""
    anyone = tuple((name, "a", "D") for name in case.individuals)
    results = []
    for facts in with_intersection(repairs_of(case)):
        results.append(result := {})
        for line in asked(load(replace(case, facts=tuple(sorted(facts, key=repr)), trusted=anyone)), select):
            *row, start, end = line.split(",")
            result.setdefault(tuple(row), set()).update(range(int(start), int(end) + 1))
    return Answers.of(range(case.last + 1), results[0], results[1:], is_settled=False)


@fewer(0.03)
@given(without_axioms, pick(MIXED))
def test_the_rest_of_sparql_with_temporal_operators(case, select):
    [(_, answers)] = most_telling(lambda select: by_product(case, select), [(select,)], 1)
    check(load(case), case, select, answers, "all")


# The semantics beside each other


def check_order(kb, select, last, world="minimal"):
    def points(lines):
        cells = (line.split(",") for line in lines)
        return {(*row, t) for *row, start, end in cells for t in range(int(start), int(end) + 1)}

    iar, ar, brave = (points(asked(kb, select, world=world, repairs=one)) for one in SEMANTICS)
    assert iar <= ar <= brave
    graded = [line.rsplit(",", 1) for line in asked(kb, select, world=world, repairs="all")]
    for grade, expected in {"sure": iar, "likely": ar - iar, "possible": brave - ar}.items():
        assert points(line for line, its_grade in graded if its_grade == grade) == expected
    # Aggregates apply to the rows that result.
    counting = f"SELECT (COUNT(DISTINCT ?x) AS ?n) {select[select.index('{') :]} AT {last // 2}"
    assert asked(kb, counting, world=world, repairs="ar") == [str(len({p[0] for p in ar if p[-1] == last // 2}))]


@fewer(0.03)
@given(flat | ql | behaving, st.data())
def test_iar_implies_ar_implies_brave(case, data):
    questions = data.draw(queries(disputed(case) + classes("AB")))
    [(query, _)] = most_telling(lambda *query: minimal_world(case, *query), questions, 1)
    check_order(load(case), query_text(*query), case.last)


# Long disputes


@st.composite
def long_disputes(draw, shapes):
    """One or two pairs of facts that overlap for 40 ticks or more."""
    last, facts = draw(pick([60, 200, 101])), []
    for pair in draw(pick([["AB"], ["AB", "BC"], ["AB", "CD"]])):
        for name in pair:
            start, end = draw(st.integers(0, 10)), last - draw(st.integers(0, 10))
            facts.append((("i", "a", name), *draw(pick([(start, end), (start, None), (None, end)][:shapes]))))
    facts += [(("i", "a", name), t, t) for name, t in draw(st.lists(tuples(names, st.integers(0, last)), max_size=2))]
    constraints = draw(pick([("AB",), ("AB", "BC"), ("AB", "CD")]))
    axioms = draw(several(inclusion, 0, 1))
    return Case(tuple(facts), tuple(("classes", *pair) for pair in constraints), axioms, last=last)


RIVALS = [union(*classes("AB")), *classes("AABBC"), union(*classes("AB"))]
long_ways = st.lists(tuples(pick(["DURING [*, *]", "", "AT 30"]), pick(SEMANTICS)), min_size=1, max_size=1)


@fewer(0.025)
@given(long_disputes(1), queries(RIVALS, 6, (2, 3)), long_ways)
def test_long_disputes(case, questions, how):
    check_queries(case, independent_ticks, questions, how)


@fewer(0.025)
@given(long_disputes(3), pick([1, 2]), queries(RIVALS, 6, (2, 3)), long_ways)
def test_endless_disputes(case, side, questions, how):
    first, second = ((*fact[:side], None, *fact[side + 1 :]) for fact in case.facts[:2])
    case = replace(case, facts=(first, second, *case.facts[2:]))
    assume(all(fact[1:] != (None, None) for fact in case.facts))
    check_queries(case, independent_ticks, questions, how)


@fewer(0.02)
@given(st.lists(st.integers(0, 8), min_size=4, max_size=4), queries(RIVALS, 3), long_ways)
def test_a_long_dispute_with_a_persistent_class(trims, questions, how):
    a, b, last = ("i", "a", "A"), ("i", "a", "B"), 56
    facts = ((a, trims[0], last - trims[1]), (b, trims[2], last - trims[3]))
    case = Case(facts, (("classes", "A", "B"),), last=last)
    # A consistent set has B only before its first A. So each repair is cut at one tick, and A holds from there on.
    cuts = {frozenset(u for u in case.units() if (u[1] >= cut) == (u[0] == a)) for cut in range(last + 2)}
    repairs = [kept for kept in cuts if not any(kept < other for other in cuts)]
    closed = [kept | {(a, t, None) for triple, t, _ in kept if triple == a} for kept in with_intersection(repairs)]

    def oracle(_, *query):
        undisputed, each = minimal_world(case, *query, closed[:1]), minimal_world(case, *query, closed[1:])
        sure = {row: held & undisputed.ar.get(row, set()) for row, held in each.ar.items()}
        return each._replace(iar=sure)

    check_queries(replace(case, temporal=(("once", "A", "A", 0, None),)), oracle, questions, how)
