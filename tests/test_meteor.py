"""Our answers against MeTeoR's, on random ontologies and on 62 years of weather."""

from collections import Counter
from datetime import date
from decimal import Decimal

import meteor
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import pick
from support import DATA, intervals, needs_data, rows, write
from test_reasoning_random import chains, document, just, names, roles, some, sub, tuples, weighted
from test_temporal_random import behaviour, diamond, distances, load, step, window
from timed_chase import annotations

from owl_temporal import TemporalKB

KEYWORDS = ["ONCE", "EVENTUALLY", "ALWAYS", "HISTORICALLY", "SINCE", "UNTIL", "PREVIOUS", "NEXT"]
windows = pick([(0, 0), (0, 1), (0, 3), (1, 1), (1, 2), (2, 2), (2, 5), (3, 4), (0, None), (1, None), (3, None)])

classes = [*"ABCD", "N1", "N2"]
left, right = pick([*classes, "L1", "L2"]), pick([*classes, "R1"])
left_roles, right_roles = pick([*"rrsst", "l1", "n1"]), pick([*"rrsst", "n1", "r1"])
axioms = st.lists(
    weighted(
        (4, sub(left, right)),
        (2, sub(pick(["N1", "N2", "L1", "L2"]), names)),
        (1, sub(names, just("R1"))),
        (5, sub(tuples(just("and"), left, left), right)),
        (5, sub(some(left_roles, left), right)),
        (4, tuples(just("role"), tuples(left_roles), right_roles)),
        (2, tuples(just("role"), tuples(pick(["l1", "n1"])), roles)),
        (1, tuples(just("role"), tuples(roles), just("r1"))),
        (1, chains.map(lambda chain: ("role", *chain))),
    ),
    min_size=5,
    max_size=9,
)
individuals = pick("ijk")
stated = weighted((3, tuples(individuals, just("a"), names)), (2, tuples(individuals, roles, individuals)))
facts = st.lists(
    st.builds(lambda triple, t, length: (triple, t, t + length), stated, st.integers(0, 12), pick([0, 0, 1, 2, 5])),
    min_size=8,
    max_size=14,
)


@st.composite
def patterns(draw, keyword, atoms, keywords):
    def operand():
        kind = draw(pick(["atom"] * 4 + ["and", "operator"]))
        if kind == "operator":
            return operator(draw(pick(keywords)), lambda: draw(atoms))
        return ("and", draw(atoms), draw(atoms)) if kind == "and" else draw(atoms)

    def operator(keyword, operand):
        ends = (1, 1) if keyword in ("PREVIOUS", "NEXT") else draw(windows)
        return (keyword, *ends, *(operand() for _ in range(1 + (keyword in ("SINCE", "UNTIL")))))

    return operator(keyword, operand)


def questions(keywords):
    """Each operator once, about individuals or about pairs."""
    kinds = pick([("?x", weighted((4, names), (1, some(roles, names))))] * 2 + [("?x ?y", roles)])

    def question(keyword):
        return kinds.flatmap(lambda kind: tuples(just(kind[0]), patterns(keyword, kind[1], keywords)))

    return tuples(*map(question, keywords))


def listed(answers):
    return sorted(",".join("" if cell is None else str(cell) for cell in row) for row in answers)


def clipped(answers, first, last):
    for *row, start, end in answers:
        start, end = first if start is None else max(start, first), last if end is None else min(end, last)
        if start <= end:
            yield *row, start, end


def compare(kb, peer, timed, asked, seen, span=None):
    """Counts in `seen` the answers that were not empty, by operator, and those that needed the ontology."""

    def answers(program, pattern):
        return list(clipped(program.answers(pattern), *span)) if span else program.answers(pattern)

    during = f"DURING {list(span) if span else '[*, *]'}"
    unaided = meteor.Program([], [], timed)
    for kind, among, select in [
        ("classes", "ABCD", "?n ?x { ?x a ?n FILTER(?n IN (:A, :B, :C, :D)) }"),
        ("properties", "rst", "?n ?x ?y { ?x ?n ?y FILTER(?n IN (:r, :s, :t)) }"),
    ]:
        expected, stated = (listed((n, *row) for n in among for row in answers(p, n)) for p in (peer, unaided))
        assert rows(kb, f"SELECT {select} {during}") == expected
        seen[kind] += expected != stated
    for variables, pattern in asked:
        expected = listed(answers(peer, pattern))
        query = f"SELECT {variables} {{ {meteor.sparql(pattern)} }} {during}"
        assert rows(kb, query) == expected, query
        seen[pattern[0]] += bool(expected)


def test_all_of_time_where_meteor_reaches_a_fixpoint():
    seen = Counter()
    operators = tuples(
        step("N1", names),
        step("N2", names | just("N1")),
        diamond("L1", pick(classes)),
        diamond("L2", pick([*classes, "L1"])),
        window("R1", ["always", "historically"], pick(classes)),
        diamond("l1", roles),
        step("n1", roles),
        window("r1", ["always", "historically"], roles),
    )
    behaviours = st.lists(behaviour(names) | behaviour(roles), max_size=2, unique=True)

    @settings(max_examples=max(12, settings().max_examples // 16))
    @given(axioms, operators, behaviours, names, facts, questions(KEYWORDS))
    def check(axioms, operators, behaviours, guard, timed, asked):
        # A cycle through time, which ends where its guard does.
        axioms, temporal = [*axioms, ("sub", ("and", "N1", guard), operators[0][2])], [*operators, *behaviours]
        peer = meteor.Program(axioms, temporal, timed)
        assume(peer.saturate(rounds=14))
        compare(load(axioms, temporal, timed), peer, timed, asked, seen)

    check()
    assert all(seen[kind] >= 3 for kind in [*KEYWORDS, "classes", "properties"]), seen


@pytest.mark.parametrize(
    ("shift", "looks", "makes", "keywords", "within"),
    [
        ("previous", "once", "always", ["ONCE", "HISTORICALLY", "SINCE", "PREVIOUS"], (None, 30)),
        ("next", "eventually", "historically", ["EVENTUALLY", "ALWAYS", "UNTIL", "NEXT"], (-15, None)),
    ],
    ids=["forwards", "backwards"],
)
def test_endless_recursion(shift, looks, makes, keywords, within):
    """MeTeoR would never stop. But where all rules point one way, no tick depends on those past a horizon."""
    seen = Counter()
    span = (-15, 30)
    operators = tuples(
        *(st.builds(lambda c, n, name=name: (shift, name, c, n, n), names, distances) for name in ("N1", "N2")),
        window("L1", [looks], pick(classes)),
        window("L2", [looks], pick([*classes, "L1"])),
        window("R1", [makes], names),
        window("l1", [looks], roles),
        st.builds(lambda role, n: (shift, "n1", role, n, n), roles, distances),
        window("r1", [makes], roles),
    )
    # A step on the right would point the other way.
    one_way = axioms.map(lambda axioms: [axiom for axiom in axioms if axiom[2] not in ("N1", "N2", "n1")])

    @settings(max_examples=max(4, settings().max_examples // 50))
    @given(one_way, operators, facts, questions(keywords))
    def check(axioms, temporal, timed, asked):
        axioms = [*axioms, ("sub", "N1", temporal[0][2])]
        timed = [*timed, (("i", "a", temporal[0][2]), 6, 6)]
        peer = meteor.Program(axioms, temporal, timed, within)
        assert peer.saturate(rounds=500)
        compare(load(axioms, temporal, timed), peer, timed, asked, seen, span)

    check()
    assert all(seen[kind] for kind in [*keywords, "classes"]), seen


def derived(rule, *facts):
    data = meteor.dataset(list(facts))
    assert meteor.saturate(data, [rule], 5)
    return [str(span) for spans in data["Q"].values() for span in spans]


def test_the_faults_of_meteor_that_the_translation_avoids():
    # B ends at 1 and A does not hold just after it, so this should be [0,1].
    assert derived("Q(X):-A(X)Since[0,5]B(X)", "A(i)@[20,21)", "B(i)@[0,1)") == ["[0,6)"]
    # The diamond holds throughout [0,4), so this should be [3,4).
    assert derived("Q(X):-Boxminus[0,3]Diamondminus[0,1]A(X)", "A(i)@[0,1)", "A(i)@[2,3)") == []


def test_the_check_for_new_versions_is_off():
    from meteor_reasoner import version

    assert version.check_outdated is None


# Each class is a data range for us. MeTeoR has no numbers, so it is told on which days the class holds.
RANGES = {
    "Hot": ("highest", "minInclusive", "30"),
    "Scorching": ("highest", "minExclusive", "35"),
    "Icy": ("highest", "maxExclusive", "0"),
    "Mild": ("highest", "minInclusive", "15"),
    "WarmNight": ("lowest", "minInclusive", "20"),
    "Frost": ("lowest", "maxExclusive", "0"),
    "Dry": ("precipitation", "maxInclusive", "1"),
    "Downpour": ("precipitation", "minInclusive", "25"),
}
FACETS = {
    "minInclusive": Decimal.__ge__,
    "minExclusive": Decimal.__gt__,
    "maxInclusive": Decimal.__le__,
    "maxExclusive": Decimal.__lt__,
}
WEATHER_OPERATORS = [
    ("previous", "HotYesterday", "Hot", 1, 1),
    ("previous", "HotTwoDaysAgo", "Hot", 2, 2),
    ("historically", "ThirdHotDay", "HeatWave", 0, 2),
    ("between", "HeatWave", "HeatWave", 0, 3),
    ("previous", "AlertYesterday", "Alert", 1, 1),
    ("once", "RecentlyMild", "Mild", 1, 3),
    ("always", "Soaked", "FloodRisk", 1, 4),
    ("eventually", "FrostAhead", "Frost", 1, 2),
    ("once", "HasScorched", "HasScorched", 0, None),
]
WEATHER_AXIOMS = [
    ("sub", ("and", "Hot", ("and", "HotYesterday", "HotTwoDaysAgo")), "ThirdHotDay"),
    ("sub", ("and", "HeatWave", "Scorching"), "Alert"),
    ("sub", ("and", "AlertYesterday", "WarmNight"), "Alert"),
    ("sub", ("and", "Icy", "RecentlyMild"), "ColdSnap"),
    ("sub", "Downpour", "Soaked"),
    ("sub", ("and", "FloodRisk", "FrostAhead"), "IceRisk"),
    ("sub", "Scorching", "HasScorched"),
    ("sub", ("some", "hasStation", "HeatWave"), "HeatAffected"),
]


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    days = {}
    for line in (DATA / "weather" / "daily-1949-2010.tsv").read_text().splitlines():
        cells = line.split()
        days[date(*map(int, cells[:3]))] = dict(zip(["precipitation", "highest", "lowest"], cells[3:6], strict=True))
    assert len(days) == 22_645

    extra, timed = (
        [annotations(axiom) for axiom in WEATHER_OPERATORS],
        [(("region", "hasStation", "station"), None, None)],
    )
    extra += [f"Declaration(DataProperty(:{name}))" for name in ("precipitation", "highest", "lowest")]
    for name, (reading, facet, bound) in RANGES.items():
        values = f'DatatypeRestriction(xsd:decimal xsd:{facet} "{bound}"^^xsd:decimal)'
        extra.append(f"SubClassOf(DataSomeValuesFrom(:{reading} {values}) :{name})")
        held = (day.toordinal() for day, read in days.items() if FACETS[facet](Decimal(read[reading]), Decimal(bound)))
        timed += [(("station", "a", name), *ends) for ends in intervals(held)]
    peer = meteor.Program(WEATHER_AXIOMS, WEATHER_OPERATORS, timed)
    assert peer.saturate(rounds=200)

    folder = tmp_path_factory.mktemp("weather")
    ontology = "Prefix(ot:=<https://w3id.org/owl-temporal#>) " + document(WEATHER_AXIOMS, " ".join(extra))
    (folder / "o.ofn").write_text(ontology)
    graphs = (
        f':d{day} ot:at "{day}"^^xsd:date . :d{day} {{ :station {" ; ".join(f":{p} {v}" for p, v in read.items())} }}'
        for day, read in days.items()
    )
    data = write(folder / "d.trig", ":region :hasStation :station . " + "\n".join(graphs))
    return TemporalKB.load(folder / "o.ofn", data), peer


@needs_data("weather")
@pytest.mark.parametrize(
    "pattern",
    [
        *["HeatWave", "HeatAffected", "Alert", "ColdSnap", "FloodRisk", "IceRisk", "HasScorched"],
        ("HISTORICALLY", 0, 13, "Dry"),
        ("and", "HeatWave", ("ONCE", 350, 380, "Alert")),
        ("ALWAYS", 0, 20, ("EVENTUALLY", 0, 2, "Frost")),
        ("SINCE", 2, None, "Dry", "Alert"),
        ("UNTIL", 0, 5, "HeatWave", "Downpour"),
    ],
    ids=meteor.sparql,
)
def test_real_weather(weather, pattern):
    kb, peer = weather
    expected = [(x, *(t and date.fromordinal(t) for t in ends)) for x, *ends in peer.answers(pattern)]
    assert expected
    assert rows(kb, f"SELECT ?x {{ {meteor.sparql(pattern)} }} DURING [*, *]") == listed(expected)
