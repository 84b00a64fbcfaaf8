"""Periodic tables and the least model of a program, against sets of ticks."""

import itertools

import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from strategies import pick
from support import fewer

from owl_temporal.timeline import periodic
from owl_temporal.timeline.bitsets import run_cycles
from owl_temporal.timeline.program import Program
from owl_temporal.timeline.recurrence import least_model
from owl_temporal.timeline.tables import clip, extend, merge, subtract
from owl_temporal.timeline.ticks import END, INFINITY, START, Span, tick

WIDE, SEEN = 400, 90
beats = st.integers(2, 6).flatmap(lambda p: st.tuples(st.just(p), st.integers(0, p - 1), st.integers(1, p - 1)))
ranges = st.tuples(st.integers(-30, 10), st.integers(0, 40), pick([0, 0, 0, 1, 2, 3])).map(
    lambda r: (-INFINITY if r[2] & 1 else r[0], INFINITY if r[2] & 2 else r[0] + r[1])
)
row_lists = st.lists(st.tuples(ranges, beats | beats | st.just((None,) * 3)), max_size=3)


def table(rows):
    schema = dict.fromkeys(("atom", START, END, *periodic.BEAT), pl.Int64)
    return periodic.tidy(pl.DataFrame([(0, *span, *beat) for span, beat in rows], schema, orient="row"))


def meant(rows):
    return {
        t
        for (first, last), (period, phase, width) in rows
        for t in range(max(first, -WIDE), min(last, WIDE) + 1)
        if period is None or (t - phase) % period < width
    }


def listed(found, reach=SEEN):
    rows = periodic.unroll(clip(found, Span(-reach, reach))).select("atom", START, END).rows()
    return {(atom, t) for atom, first, last in rows for t in range(first, last + 1)}


@fewer(0.25)
@given(row_lists, row_lists, st.integers(-4, 4), st.integers(0, 4))
def test_operations(rows, others, low, size):
    one, other, a, b = table(rows), table(others), meant(rows), meant(others)
    together, new = periodic.extend(periodic.merge(one, ["atom"]), other, ["atom"])
    for found, expected in [
        (together, a | b),
        (new, b - a),
        (periodic.merge(pl.concat([one, other], how="diagonal"), ["atom"]), a | b),
        (periodic.join(one, other, ["atom"]), a & b),
        (periodic.subtract(one, other, ["atom"]), a - b),
        (periodic.mirror(one), {-t for t in a}),
        (periodic.dilate(one, tick(low), tick(low + size)), {t + low + n for t in a for n in range(size + 1)}),
        (
            periodic.bridge(one, ["atom"], tick(size + 1)),
            {t + k for t in a for n in range(size + 2) if t + n in a for k in range(n + 1)},
        ),
        (
            periodic.add(one, other, "atom"),
            {t for t in range(-SEEN, SEEN + 1) if any(t - u in b for u in a)},
        ),
    ]:
        assert listed(found) == {(0, t) for t in expected if abs(t) <= SEEN}
        assert expected or found.is_empty()


keyed_rows = st.lists(st.tuples(st.integers(0, 2), ranges).map(lambda row: (row[0], *row[1])), max_size=8)


@fewer(0.5)
@given(keyed_rows, keyed_rows)
def test_extending_in_one_sweep_is_merging_and_subtracting(rows, others):
    schema = dict.fromkeys(("atom", START, END), pl.Int64)
    known, found = (pl.DataFrame(some, schema, orient="row") for some in (rows, others))
    together, new = extend(merge(known), found, ["atom"])
    assert together.rows() == merge(pl.concat([known, found])).rows()
    assert new.rows() == merge(subtract(found, known, ["atom"])).rows()


atoms = st.integers(0, 3)
shifts = st.tuples(atoms, atoms, st.integers(-4, 5), pick([0, 0, 0, 0, 0, 1])).map(lambda s: (*s[:3], s[2] + s[3]))
triples = st.tuples(atoms, atoms, atoms)
facts = st.tuples(atoms, st.integers(-8, 8), pick([0, 0, 0, 1, 60, 5000]))


def program(shifts=(), meets=(), sums=(), bridges=()):
    def rules(rows, *columns):
        return pl.DataFrame(list(rows), dict.fromkeys(("head", "atom", *columns), pl.Int64), orient="row")

    def both_ways(rows):
        return rules([*rows, *((head, other, one) for head, one, other in rows)], "other")

    return Program(rules(shifts, "low", "high"), both_ways(meets), both_ways(sums), rules(bridges, "gap"))


def solve(rules, stated):
    return least_model(
        rules, pl.DataFrame(stated, dict.fromkeys(("atom", START, END), pl.Int64), orient="row"), lambda: 400
    )


@fewer(0.2)
@given(
    st.lists(shifts, min_size=2, max_size=5),
    st.lists(triples, max_size=2),
    st.lists(triples, max_size=1),
    st.lists(st.tuples(atoms, atoms, st.integers(2, 4)), max_size=1),
    st.lists(facts, min_size=1, max_size=3),
)
def test_least_model(shifts, meets, sums, bridges, stated):
    stated = [(atom, first, first + length) for atom, first, length in stated]
    bits = [0] * 4
    for atom, first, last in stated:
        bits[atom] |= (2 ** (min(last, WIDE - 1) - first + 1) - 1) << first + WIDE

    def moved(ticks, by):
        return (ticks << by if by > 0 else ticks >> -by) & (2 ** (2 * WIDE) - 1)

    before = None
    while before != (before := list(bits)):
        for head, body, low, high in shifts:
            bits[head] |= moved(bits[body], low) | moved(bits[body], high)
        for head, one, other in meets:
            bits[head] |= bits[one] & bits[other]
        for head, one, other in sums:
            for u in (u for u in range(2 * WIDE) if before[other] >> u & 1):
                bits[head] |= moved(before[one], u - WIDE)
        for head, body, gap in bridges:
            for k, n in itertools.combinations_with_replacement(range(gap + 1), 2):
                bits[head] |= moved(bits[body] & moved(bits[body], -n), k)
    expected = {(atom, t) for atom in range(4) for t in range(-SEEN, SEEN + 1) if bits[atom] >> t + WIDE & 1}
    rules = program(shifts, meets, sums, bridges)
    model = solve(rules, stated)
    assert listed(model) == expected
    # The short cut for long periods gives only what is true, however far away.
    facts = pl.DataFrame(stated, dict.fromkeys(("atom", START, END), pl.Int64), orient="row")
    assert periodic.subtract(run_cycles(rules, facts, facts), model, ["atom"]).is_empty()


def test_a_recurrence_stops_with_its_condition_however_far_away():
    far = 10**15
    found = solve(program([(1, 0, 3, 3)], [(0, 1, 2)]), [(0, 0, 0), (2, 0, far)]).filter(atom=0)
    assert found[END].max() == far - 1
    assert periodic.unroll(clip(found, Span(far - 8, far + 8)))[START].sort().to_list() == [far - 7, far - 4, far - 1]
