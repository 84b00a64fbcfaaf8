"""Nested operators, scopes and time clauses against the brute-force reference."""

from functools import cache

import reference
from hypothesis import event, given
from hypothesis import strategies as st
from strategies import (
    CLASSES,
    DECLARATIONS,
    INDIVIDUALS,
    LAST,
    PROPERTIES,
    stated_at,
    temporal_queries,
    timed_facts,
    trig,
)
from support import intervals, load, rows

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
