"""Random EL and QL knowledge bases and queries against the chase, and instances against HermiT."""

import tempfile
from pathlib import Path

import peers
from chase import Model, TooLargeError, functional, minimal_model
from hypothesis import assume, event, given, reject, settings
from hypothesis import strategies as st
from strategies import pick
from support import BASE, fewer, own_warnings, rows, write

from owl_temporal import InconsistentError, LimitError, TemporalKB

INDIVIDUALS = ["i", "j"]
names, roles, both_ways = pick("ABCD"), pick("rrsst"), pick(["r", "s", "^r", "^s"])
tuples, just = st.tuples, st.just


def some(role, filler):
    return tuples(just("some"), role, filler)


def sub(left, right):
    return tuples(just("sub"), left, right)


def weighted(*options):
    return pick([strategy for weight, strategy in options for _ in range(weight)]).flatmap(lambda strategy: strategy)


inclusion = tuples(just("role"), tuples(roles), roles)
normal_form = weighted(
    (5, sub(names, some(roles, names))),
    (2, sub(names, names)),
    (2, sub(some(roles, names), names)),
    (1, sub(tuples(just("and"), names, names), names)),
    (1, inclusion),
)
special = tuples(just("value"), roles, pick(INDIVIDUALS)) | tuples(just("self"), pick("rs"))
concepts = st.recursive(names, lambda c: some(roles, c | just("Thing")) | tuples(just("and"), c, c), max_leaves=3)
chains = pick(
    [
        (("t", "t"), "t"),
        (("r", "r"), "r"),
        (("r", "s"), "t"),
        (("t", "s"), "t"),
        (("r", "t"), "t"),
        (("r", "s", "s"), "t"),
    ]
)
disjoint = sub(tuples(just("and"), names, names), just("Nothing"))
el = weighted(
    (10, normal_form),
    (4, sub(concepts, concepts)),
    (4, chains.map(lambda chain: ("role", *chain))),
    (2, sub(names | just("Thing"), special) | sub(special, names)),
    (1, tuples(just("range"), roles, names)),
    (1, disjoint),
)
basic = names | some(both_ways, just("Thing"))
ql = weighted(
    (6, sub(basic, some(both_ways, names | just("Thing")))),
    (4, sub(basic, names)),
    (3, tuples(just("role"), tuples(both_ways), both_ways)),
    (1, disjoint),
)
mixed = weighted((3, el), (2, ql), (2, sub(names, special)))
individuals = pick(INDIVIDUALS)
facts = st.lists(
    weighted((3, tuples(individuals, just("a"), names)), (1, tuples(individuals, roles, individuals))),
    min_size=2,
    max_size=4,
)


def atoms(variables, most):
    terms = pick(variables)
    links = tuples(terms, roles, terms).filter(lambda atom: atom[0] != atom[2])
    return st.lists(weighted((1, tuples(terms, just("a"), names)), (3, links)), min_size=1, max_size=most, unique=True)


def text(triples):
    return " ".join(" ".join(t if t[0] == "?" or t == "a" else f":{t}" for t in triple) + " ." for triple in triples)


def document(axioms, extra=""):
    declared = [*(f"Class(:{c})" for c in "ABCD"), *(f"ObjectProperty(:{r})" for r in "rst")]
    declared += [f"NamedIndividual(:{name})" for name in INDIVIDUALS]
    body = " ".join([*(f"Declaration({entity})" for entity in declared), *map(functional, axioms), extra])
    return f"Prefix(:=<{BASE}>) Prefix(owl:=<http://www.w3.org/2002/07/owl#>) Ontology({body})"


def load(axioms, ticks):
    """None where some axiom is not used in full."""
    with tempfile.TemporaryDirectory() as folder, own_warnings() as caught:
        Path(folder, "o.ofn").write_text(document(axioms))
        data = "".join(f":g{t} ot:at {t} . :g{t} {{ {text(triples)} }}" for t, triples in enumerate(ticks))
        kb = TemporalKB.load(Path(folder, "o.ofn"), write(Path(folder, "d.trig"), data))
    return None if caught else kb


def check(kb, models, pattern, selected, negated=()):
    query = (
        f"SELECT {' '.join(selected)} ?t {{ {text(pattern)} {f'NOT {{ {text(negated)} }}' if negated else ''} }} AT ?t"
    )
    expected = [
        ",".join((*row, str(t))) for t, model in enumerate(models) for row in model.answers(pattern, selected, negated)
    ]
    event(f"answers: {bool(expected)}")
    assert rows(kb, query) == sorted(expected), query


queries = tuples(atoms(["?x", "?y", "?z", "?w"], 4), st.integers(0, 2))


@fewer(0.3)
@given(
    st.lists(el, min_size=4, max_size=8)
    | st.lists(ql, min_size=3, max_size=6)
    | st.lists(mixed, min_size=3, max_size=6),
    tuples(facts, facts),
    st.lists(queries, min_size=3, max_size=3),
)
def test_certain_answers(axioms, ticks, questions):
    try:
        shallow, models = ([Model(INDIVIDUALS, triples).chase(axioms, limit) for triples in ticks] for limit in (5, 8))
    except TooLargeError:
        reject()
    assume(kb := load(axioms, ticks))
    for pattern, how_many in questions:
        selected = sorted({term for atom in pattern for term in atom if term[0] == "?"})[:how_many]
        # An endless chase is cut off, so it counts only where going deeper changed nothing.
        assume([m.answers(pattern, selected) for m in shallow] == [m.answers(pattern, selected) for m in models])
        try:
            check(kb, models, pattern, selected)
            assert all(model.is_consistent for model in models)
        except InconsistentError:
            assert not all(model.is_consistent for model in models)
            break
        except LimitError as error:
            assert "not regular" in str(error)


rooted = pick(
    [
        [("?x", "r", "?y")],
        [("?x", "r", "?y"), ("?y", "s", "?z")],
        [("?x", "r", "?y"), ("?x", "s", "?z")],
        [("?x", "r", "?y"), ("?x", "s", "?y")],
    ]
)


@fewer(0.3)
@given(st.lists(normal_form, min_size=5, max_size=9), tuples(facts, facts), rooted, st.data())
def test_negation_in_the_minimal_model(axioms, ticks, pattern, data):
    variables = sorted({term for atom in pattern for term in atom[::2]})
    own = pick(variables[1:])
    negated = [
        data.draw(tuples(own, just("a"), names) | tuples(own, roles, just("?u")) | tuples(pick(variables), roles, own))
    ]
    try:
        models = [minimal_model(axioms, INDIVIDUALS, triples, 3) for triples in ticks]
    except TooLargeError:
        reject()
    check(load(axioms, ticks), models, pattern, ["?x"], negated)


@peers.needs_java
def test_instances_equal_hermit(tmp_path):
    cases = []

    @settings(max_examples=80)
    @given(st.lists(el, min_size=4, max_size=9) | st.lists(ql, min_size=3, max_size=7), facts)
    def collect(axioms, triples):
        cases.append((axioms, triples))

    collect()
    paths = [tmp_path / f"{number}.ofn" for number in range(len(cases))]
    for path, (axioms, triples) in zip(paths, cases, strict=True):
        assertions = (
            f"ClassAssertion(:{o} :{s})" if p == "a" else f"ObjectPropertyAssertion(:{p} :{s} :{o})"
            for s, p, o in triples
        )
        path.write_text(document(axioms, " ".join(assertions)))
    compared = 0
    for (axioms, triples), expected in zip(cases, peers.ask("instances", *paths), strict=True):
        if expected != ["unsupported"] and (kb := load(axioms, [triples])):
            try:
                found = rows(kb, "SELECT ?x ?c { ?x a ?c } AT 0")
            except InconsistentError:
                found = ["inconsistent"]
            assert found == sorted(line.replace(BASE, "") for line in expected), (axioms, triples)
            compared += 1
    assert compared >= 50
