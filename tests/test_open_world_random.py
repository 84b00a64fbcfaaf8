"""Certain answers with negation, alone and under repairs, against all models."""

import itertools
from dataclasses import replace

import reference
import test_repairs_random as disputes
import test_temporal_random as timed
from chase import TooLargeError
from hypothesis import given, reject
from hypothesis import strategies as st
from repairing import Case, Tableau, ground, minimal_world, on_words, open_world, open_world_at, repairs_of
from strategies import pick
from support import fewer
from test_reasoning_random import just, some, sub, tuples, weighted
from test_repairs_random import (
    BOUNDED,
    WINDOWS,
    about_anyone,
    check,
    check_order,
    check_queries,
    classes,
    concepts,
    count,
    formulas,
    group,
    joined,
    load,
    most_telling,
    negated,
    one_each,
    query_text,
    several,
    union,
    ways,
)

A, B, C = classes("ABC")
names = pick("ABC")
CONSTRAINTS = disputes.disjoint("ABC")


def behaviour(subjects):
    return st.builds(
        lambda kind, name: (kind, name, name, 0, None), pick(["once", "sometime", "eventually", "between"]), subjects
    )


inclusion = st.permutations("ABC").map(lambda c: ("sub", c[0], c[1]))
class_axioms = weighted((2, inclusion), (1, st.permutations("ABC").map(lambda c: ("sub", ("and", *c[:2]), c[2]))))
el_axioms = sub(names, some(pick("rrs"), names)) | sub(some(pick("rrs"), names), names) | just(("role", ("s",), "r"))
ql_axioms = sub(names, some(pick(["r", "^r"]), just("Thing"))) | sub(some(pick(["r", "^r", "s"]), just("Thing")), names)
class_facts = disputes.facts(disputes.stated("ABC", links=0, individuals="iiij"), 3, 5)
role_facts = disputes.facts(disputes.stated("ABC", "rrs", links=2, individuals="iiiij"), 4, 6)
class_behaviours = several(behaviour(names), 1, 2).map(one_each)

boolean = disputes.cases(class_facts, several(class_axioms, 0, 1))
behaving = disputes.cases(class_facts, several(class_axioms, 0, 1), class_behaviours)
with_roles = disputes.cases(
    role_facts, several(el_axioms, 1, 3) | several(ql_axioms, 1, 3), just(()) | several(behaviour(names), 1, 1)
)
temporal_roles = disputes.cases(
    role_facts,
    several(el_axioms, 1, 2) | several(ql_axioms, 1, 2),
    joined(several(behaviour(just("r")), 1, 1), several(behaviour(names), 0, 1)),
)


@st.composite
def consistent(draw, cases):
    """With a constraint or two, and the facts of one repair."""
    case = replace(draw(cases), constraints=draw(several(pick(CONSTRAINTS), 1, 2)))
    case = replace(case, facts=tuple(fact for fact in case.facts if (fact[1] is None) == (fact[2] is None)))
    try:
        return replace(case, facts=tuple(sorted(draw(pick(repairs_of(case))), key=repr)))
    except TooLargeError:
        reject()


def contradicted(cases):
    return disputes.contradicted(cases, CONSTRAINTS, most=6)


@st.composite
def by_cases(draw, leaves, depths=(1, 1, 2), windows=WINDOWS):
    """Random formulas are seldom certain. Denials and implications between related ones often are."""
    first, second = (draw(formulas(leaves, draw(pick(depths)), windows)) for _ in range(2))
    leaf = draw(pick(leaves))
    shapes = [union(negated(first), second), negated(group(first, second)), negated(first), first]
    shapes += [union(negated(leaf), first), union(leaf, first)]
    formula = draw(pick(shapes))
    if draw(pick([False, False, True])):
        formula = (
            draw(pick(["ALWAYS", "EVENTUALLY", "ONCE", "HISTORICALLY"])),
            draw(pick(windows)),
            None,
            group(formula),
        )
    return about_anyone(formula)


def questions(leaves, how_many=6, **options):
    return st.lists(by_cases(leaves, **options), min_size=how_many, max_size=how_many)


def telling(answers):
    """Best are answers that hold for some individuals or ticks only."""
    sizes = [len(held) for held in answers.brave.values()]
    return disputes.doubt(answers) + 2 * (0 < sum(sizes) < 2 * len(answers.ticks))


def check_open(case, queries, how):
    check_queries(case, open_world, queries, how, telling, world="open")


alone = ways(3, [None])
successors = concepts(some(pick(["r", "r", "s", "^r"]), just("Thing") | names))
LINK = ("triple", "?x", ":r", ":j")


# The reference itself


@fewer(0.1)
@given(by_cases([A, B], depths=(0, 1), windows=[(0, 1), (0, "*"), (0, "*"), (1, "*"), None]), st.booleans())
def test_the_tableau_misses_no_word_with_short_loops(query, wanted):
    """Lists the words in which A and B exclude each other, with three free ticks between two loops of two."""
    a, b = (("i", "a", name) for name in "AB")
    letters = [frozenset(), frozenset([a]), frozenset([b])]
    words = list(itertools.product(letters, repeat=7))
    bits = {(x, n): sum((x in word[n]) << k for k, word in enumerate(words)) for x in (a, b) for n in range(7)}
    outside = reference.reach(query[0], 2) + 6
    ticks, formula = range(-outside, outside + 3), ground(query[0], {"?x": "i"}, ["i"])
    values = on_words(
        lambda x, t: bits[x, t % 2 if t < 0 else 5 + t % 2 if t > 2 else t + 2], len(words), ticks, 2, period=2
    )
    listed = values(formula)[ticks.index(1)] != (0 if wanted else 2 ** len(words) - 1)
    found = Tableau(formula).possible(wanted, lambda _: frozenset(letters), 2)[1]
    count(f"the listing finds all that the tableau does: {listed == found}")
    assert found or not listed


@fewer(0.05)
@given(consistent(behaving | with_roles), successors, st.data(), st.integers(-1, 5))
def test_the_tableau_equals_the_listing_of_models(case, leaf, data, tick):
    queries = data.draw(questions([A, B, leaf], 2, depths=(0, 1), windows=BOUNDED))
    for query, (listed, found) in both_ways(case, queries, tick):
        assert set(listed.ar) == {row for row, held in found.ar.items() if tick in held}, query


def both_ways(case, queries, tick):
    try:
        return [(query, (open_world_at(case, *query, tick, 8), open_world(case, *query))) for query in queries]
    except TooLargeError:
        reject()


# Without repairs


@fewer(0.04)
@given(consistent(boolean), questions([A, B, A, B, C]), alone)
def test_boolean_and_temporal_combinations(case, queries, how):
    check_open(case, queries, how)


@fewer(0.03)
@given(
    consistent(boolean | behaving), questions([A, B], depths=(2, 2, 1), windows=[(0, "*"), (0, "*"), (1, "*")]), alone
)
def test_unbounded_windows(case, queries, how):
    check_open(case, queries, how)


@fewer(0.04)
@given(consistent(behaving), questions([A, B, A, B, C]), alone)
def test_behaviours(case, queries, how):
    check_open(case, queries, how)


@fewer(0.04)
@given(consistent(with_roles), st.lists(successors, min_size=2, max_size=2), st.data(), alone)
def test_existential_variables_under_negation(case, leaves, data, how):
    check_open(case, data.draw(questions([*leaves, *leaves, A, B, LINK], depths=(1, 0, 1))), how)


@fewer(0.02)
@given(consistent(with_roles), pick([":A", ":B"]), pick([":A", ":B", ":C"]), st.booleans(), ways(1, [None]))
def test_a_variable_shared_with_negation_is_named(case, one, other, is_selected, how):
    cases = union(negated(("triple", "?y", "a", one)), ("ONCE", (0, 1), None, group(("triple", "?y", "a", other))))
    pattern = group(("triple", "?x", ":r", "?y"), cases)
    check_open(case, [(pattern, ["?x", "?y"][: 1 + is_selected])], how)


def check_at(case, queries, tick, repairs, may_refuse=None):
    def score(answers):
        return disputes.doubt(answers) + 2 * (len(answers.brave) == 1)

    chosen = most_telling(lambda *query: open_world_at(case, *query, tick), queries, 2, score)
    kb = load(case)
    for query, answers in chosen:
        check(kb, case, query_text(*query), answers, repairs, f"AT {tick}", "open", may_refuse)


def near(leaves):
    return questions(leaves, 4, depths=(1, 0), windows=BOUNDED[:3])


r_successors = st.lists(concepts(some(just("r"), just("Thing") | names)), min_size=2, max_size=2)


@fewer(0.03)
@given(consistent(temporal_roles), r_successors, st.data(), st.integers(-1, 5))
def test_properties_with_behaviours(case, leaves, data, tick):
    check_at(case, data.draw(near([*leaves, *leaves, A, LINK])), tick, None)


other_axioms = st.one_of(
    tuples(just(()), tuples(st.builds(lambda name: ("between", name, name, 0, 3), names))),
    tuples(tuples(sub(just("N1"), names)), tuples(timed.step("N1", names))),
    tuples(tuples(sub(just("L1"), names)), tuples(timed.diamond("L1", names))),
)


@fewer(0.02)
@given(
    consistent(st.builds(lambda facts, more: Case(facts, (), *more), class_facts, other_axioms)),
    near([A, B, C]),
    st.integers(0, 4),
)
def test_other_temporal_axioms_are_exact_or_refused(case, queries, tick):
    check_at(case, queries, tick, None, may_refuse="(?i)open world")


@fewer(0.02)
@given(consistent(with_roles), successors, st.data(), disputes.clauses)
def test_without_negation_the_worlds_agree(case, leaf, data, clause):
    def is_positive(query):
        return not any(word in query_text(*query) for word in ("NOT", "STARTS", "ENDS"))

    queries = filter(is_positive, data.draw(disputes.queries([A, B, leaf], 8, (1, 2))))
    [(query, answers)] = most_telling(lambda *query: minimal_world(case, *query), queries, 1, telling)
    check(load(case), case, query_text(*query), answers, None, clause, "open")


# Under repairs


@fewer(0.03)
@given(contradicted(boolean | behaving), questions([A, B, C, union(A, B), union(B, C)]), ways())
def test_under_repairs(case, queries, how):
    check_open(case, queries, how)


@fewer(0.02)
@given(contradicted(with_roles), successors, st.data(), ways())
def test_existential_variables_under_repairs(case, leaf, data, how):
    check_open(case, data.draw(questions([leaf, leaf, A, B, C], 4, depths=(1, 0))), how)


@fewer(0.015)
@given(contradicted(temporal_roles), r_successors, st.data(), st.integers(0, 4))
def test_properties_with_behaviours_under_repairs(case, leaves, data, tick):
    check_at(case, data.draw(near([*leaves, A, B])), tick, "all")


@fewer(0.015)
@given(contradicted(boolean | behaving), questions([A, B, C], 4))
def test_iar_implies_ar_implies_brave(case, queries):
    [(query, _)] = most_telling(lambda *query: open_world(case, *query), queries, 1, telling)
    check_order(load(case), query_text(*query), case.last, "open")
