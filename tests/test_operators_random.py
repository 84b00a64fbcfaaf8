"""Nested operators, scopes and time clauses against the brute-force reference."""

from functools import cache

import pytest
import reference
from hypothesis import event, given
from hypothesis import strategies as st
from strategies import (
    CLASSES,
    DECLARATIONS,
    INDIVIDUALS,
    LAST,
    PROPERTIES,
    pick,
    stated_at,
    temporal_queries,
    timed_facts,
    trig,
)
from support import fewer, intervals, load, rows

from owl_temporal import LimitError

inclusions = st.lists(
    st.sampled_from([(x, y) for names in (CLASSES, PROPERTIES) for x in names for y in names]), max_size=3
)


def entailment(facts, axioms):
    @cache
    def entailed(t):
        triples = stated_at(facts, t) | {(name, "a", "owl:Thing") for name in INDIVIDUALS}
        for sub, sup in axioms * len(axioms):
            triples |= {tuple(sup if term == sub else term for term in triple) for triple in triples}
        return triples

    return lambda triple, t: triple in entailed(t)


@fewer(0.4)
@given(timed_facts(), inclusions, temporal_queries(), st.integers(-3, LAST + 3))
def test_engine_agrees_with_reference(facts, axioms, query, tick):
    pattern, selected = query
    ontology = "".join(f"{a} rdfs:sub{'Class' if a in CLASSES else 'Property'}Of {b} . " for a, b in axioms)
    kb = load(trig(facts), DECLARATIONS + ontology)
    low, high = -reference.reach(pattern) - 4, LAST + reference.reach(pattern) + 4
    judge = reference.Reference(entailment(facts, axioms), INDIVIDUALS, 0, LAST)
    answers = {
        ",".join(name[1:] for name in values): ticks
        for values, ticks in judge.answers(pattern, selected, range(low, high + 1)).items()
    }
    event("has answers" if answers else "has none")
    select = f"SELECT {' '.join(selected)} {reference.text(pattern)}"
    record = set(range(LAST + 1))
    assert rows(kb, f"{select} DURING [*, *]") == sorted(
        f"{row},{'' if start == low else start},{'' if end == high else end}"
        for row, ticks in answers.items()
        for start, end in intervals(ticks)
    )
    assert rows(kb, select) == sorted(
        f"{row},{start},{end}" for row, ticks in answers.items() for start, end in intervals(ticks & record)
    )
    assert rows(kb, f"{select} AT {tick}") == sorted(row for row, ticks in answers.items() if tick in ticks)


FAR = 70


@fewer(0.12)
@given(
    timed_facts(4, 9),
    pick([2, 3]),
    st.fixed_dictionaries({name: pick([1, 1, -1, 0]) for name in CLASSES + PROPERTIES}),
    temporal_queries(),
    st.integers(-20, FAR + 20) | st.integers(-(10**15), 10**15),
)
def test_every_operator_works_on_facts_that_repeat(facts, period, directions, query, tick):
    pattern, selected = query
    ontology = "".join(
        f"{name}Again ot:{'previous' if way > 0 else 'next'} {name} ; ot:distance {period} ; "
        f"rdfs:sub{'Class' if name in CLASSES else 'Property'}Of {name} . "
        for name, way in directions.items()
        if way
    )
    facts = [(triple, start or 0, LAST if end is None else end) for triple, start, end in facts]
    kb = load(trig(facts, FAR), DECLARATIONS + ontology)

    @cache
    def is_true(triple, t):
        way = directions.get(triple[2] if triple[1] == "a" else triple[1], 0)
        earlier = [u for u in range(LAST + 1) if u == t or ((t - u) % period == 0 and (t - u) * way > 0)]
        return triple[2] == "owl:Thing" or any(triple in stated_at(facts, u) for u in earlier)

    margin = reference.reach(pattern, period) + 3 * period
    low, high = -margin, FAR + margin
    found = reference.Reference(is_true, INDIVIDUALS, 0, FAR, period).answers(
        pattern, selected, [*range(low, high + 1), tick]
    )
    answers = {",".join(name[1:] for name in values): ticks for values, ticks in found.items()}
    select = f"SELECT {' '.join(selected)} {reference.text(pattern)}"
    assert rows(kb, f"{select} AT {tick}") == sorted(row for row, ticks in answers.items() if tick in ticks)
    record, seen = set(range(FAR + 1)), set(range(low, high + 1))
    assert rows(kb, select) == sorted(
        f"{row},{start},{end}" for row, ticks in answers.items() for start, end in intervals(ticks & record)
    )
    ends = (set(range(low, low + period)), set(range(high - period + 1, high + 1)))
    event(f"repeats: {(repeats := any(0 < len(ticks & end) < period for ticks in answers.values() for end in ends))}")
    if repeats:
        with pytest.raises(LimitError, match=f"without end, with a period of {period} ticks"):
            rows(kb, f"{select} DURING [*, *]")
    else:
        assert rows(kb, f"{select} DURING [*, *]") == sorted(
            f"{row},{'' if start == low else start},{'' if end == high else end}"
            for row, ticks in answers.items()
            for start, end in intervals(ticks & seen)
        )
