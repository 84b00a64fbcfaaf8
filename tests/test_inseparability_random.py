"""Random pairs of ontologies: each witness is replayed, and each `true` is attacked by brute force."""

import itertools
import random
import tempfile
import warnings
from pathlib import Path

import pytest
from chase import TooLargeError
from hypothesis import event, given, reject
from hypothesis import strategies as st
from separating import check_witness, document, refutation, small_data
from support import BASE, fewer

from owl_temporal import diff, module

CLASSES, ROLES = "ABCD", "rst"
chances = st.integers(0, 2**32).map(random.Random)
pytestmark = pytest.mark.filterwarnings("ignore::owl_temporal.OwlTemporalWarning")


def ql_axiom(chance):
    def role():
        return chance.choice(["", "", "^"]) + chance.choice(ROLES)

    def basic():
        return chance.choice(CLASSES) if chance.random() < 0.55 else ("some", role(), "Thing")

    options = [
        (8, ("sub", basic(), ("some", role(), chance.choice([*CLASSES, "Thing", "Thing"])))),
        (6, ("sub", basic(), chance.choice(CLASSES))),
        (5, ("role", (role(),), role())),
        (2, ("sub", ("and", basic(), basic()), "Nothing")),
        (0.7, ("apart", *chance.sample(["r", "s", "t", "^r"], 2))),
        (0.3, ("loop", chance.choice(ROLES))),
        (0.3, ("sub", "Thing", basic())),
        (0.7, ("fact", "i", "a", chance.choice(CLASSES))),
        (0.4, ("fact", "i", chance.choice(ROLES), chance.choice("ij"))),
    ]
    return chance.choices([axiom for _, axiom in options], [weight for weight, _ in options])[0]


def el_axiom(chance):
    name, role = lambda: chance.choice(CLASSES), lambda: chance.choice(ROLES)
    return chance.choice(
        [
            ("sub", name(), name()),
            ("sub", name(), ("some", role(), name())),
            ("sub", ("some", role(), name()), name()),
            ("sub", ("and", name(), name()), name()),
            ("role", (role(),), role()),
            ("role", ("r", "r"), "r"),
        ]
    )


def with_values(chance):
    name, d, e = f":{chance.choice(CLASSES)}", *(f":{p}" for p in chance.sample("def", 2))
    datatype = chance.choice(["xsd:integer", "xsd:decimal", "xsd:string", "rdfs:Literal"])
    return chance.choice(
        [
            ql_axiom(chance),
            f"SubClassOf({name} DataSomeValuesFrom({d} {datatype}))",
            f"SubClassOf(DataSomeValuesFrom({d} {datatype}) {name})",
            f"SubDataPropertyOf({d} {e})",
            f"DataPropertyRange({d} {datatype})",
            chance.choice([f"DisjointDataProperties({d} {e})", f"FunctionalDataProperty({d})"]),
            f'DataPropertyAssertion({d} :i "{chance.choice("12")}"^^xsd:integer)',
        ]
    )


def releases(chance, axiom):
    old = [axiom(chance) for _ in range(chance.randint(3, 7))]
    new = [one for one in old if chance.random() < 0.85] + [axiom(chance) for _ in range(chance.randint(0, 2))]
    return old, new, chance.sample(CLASSES, chance.randint(1, 3)), chance.sample(ROLES, chance.randint(0, 2))


def compared(old, new, names, **options):
    with tempfile.TemporaryDirectory() as folder:
        paths = document(Path(folder, "old.ofn"), old), document(Path(folder, "new.ofn"), new)
        found = diff(*paths, [BASE + name for name in names], **options)
        for word, verdict in (("old", found.new_entails_old), ("new", found.old_entails_new)):
            witnesses = [witness for witness in found.witnesses if witness.only_in == word]
            assert bool(witnesses) == (verdict is False)
            for witness in witnesses[-1:]:
                check_witness(witness, *paths)
                assert all(
                    f"<{BASE}{name}>" not in witness.facts + witness.query for name in {*"ABCDrstdef"} - {*names}
                )
    event(f"inseparable: {found.inseparable}")
    return found


def attack(found, old, new, classes, roles, data):
    try:
        for verdict, source, target in ((found.old_entails_new, new, old), (found.new_entails_old, old, new)):
            if verdict and not set(source) <= set(target):
                assert refutation(source, target, classes, roles, data) is None
    except TooLargeError:
        reject()


@fewer(0.15)
@given(chances)
def test_ql_is_decided(chance):
    old, new, classes, roles = releases(chance, ql_axiom)
    found = compared(old, new, classes + roles)
    assert found.inseparable is not None
    attack(found, old, new, classes, roles, small_data(classes, roles))


@fewer(0.05)
@given(chances)
def test_the_strong_form_survives_added_axioms(chance):
    old, new, classes, roles = releases(chance, ql_axiom)
    new += [("sub", ("and", *chance.sample(CLASSES, 2)), "Nothing")]
    # The strong form does not count an individual that only an added axiom about everything makes an answer.
    old, new = ([*axioms, ("fact", "i", "a", "Thing"), ("fact", "j", "a", "Thing")] for axioms in (old, new))
    found = compared(old, new, classes + roles, strong=True)
    assert found.inseparable is not None
    links = [*roles, *(f"^{role}" for role in roles)]
    concepts = [*classes, *(("some", link, "Thing") for link in links)]
    inclusions = [("sub", *pair) for pair in itertools.product([*concepts, "Thing"], concepts)]
    inclusions += [("role", (lower,), higher) for lower in roles for higher in links]
    data = [facts for facts in small_data(classes, roles) if len(facts) == 1 and facts[0][0] == "i"]
    for added in [[axiom] for axiom in inclusions] + [chance.choices(inclusions, k=3) for _ in range(5)]:
        attack(found, old + added, new + added, classes, roles, data)


@fewer(0.1)
@given(chances, st.booleans())
def test_witnesses_with_values(chance, strong):
    old, new, classes, _ = releases(chance, with_values)
    compared(old, new, classes + chance.sample("def", 2), strong=strong)


@fewer(0.1)
@given(chances)
def test_el_is_never_wrong(chance):
    old, new, classes, roles = releases(chance, el_axiom)
    attack(compared(old, new, classes + roles), old, new, classes, roles, small_data(classes, roles))


@fewer(0.04)
@given(chances)
def test_modules_are_inseparable_and_minimal(chance):
    axioms = [ql_axiom(chance) for _ in range(9)]
    names = [BASE + name for name in chance.sample(CLASSES, 2) + chance.sample(ROLES, 1)]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        whole, part = document(Path(folder, "whole.ofn"), axioms), Path(folder, "part.ofn")
        found = {method: module(whole, names, method) for method in ("mqm", "msqm", "mdqm", "star", "bottom")}
        for method, some in found.items():
            some.save(part)
            assert diff(whole, part, names, strong=method != "mqm").inseparable
        for method in ("mqm", "msqm"):
            for axiom in found[method].axioms:
                part.write_text(found[method].serialize().replace(f"\n{axiom}\n", "\n"))
                assert diff(whole, part, names, strong=method == "msqm").inseparable is False
        assert set(found["mdqm"].axioms) <= set(found["star"].axioms) <= set(found["bottom"].axioms)
