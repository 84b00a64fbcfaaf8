"""Looks for facts and a query that set two ontologies apart, by brute force. It shares no code with the product.

Axioms are those of chase.py, and ("apart", r, s) for disjoint roles, ("loop", r) and ("fact", s, p, o).
"""

import itertools
import tempfile
import warnings
from functools import cache
from pathlib import Path

import chase
from support import BASE

from owl_temporal import InconsistentError, TemporalKB

HEAD = f"Prefix(:=<{BASE}>) Prefix(owl:=<http://www.w3.org/2002/07/owl#>) Ontology("
DEPTH = 2


def functional(axiom):
    match axiom:
        case str():
            return axiom
        case ("apart", one, other):
            return f"DisjointObjectProperties({chase.functional(one)} {chase.functional(other)})"
        case ("loop", role):
            return f"ReflexiveObjectProperty(:{role})"
        case ("fact", s, p, o):
            return f"ClassAssertion(:{o} :{s})" if p == "a" else f"ObjectPropertyAssertion(:{p} :{s} :{o})"
    return chase.functional(axiom)


def document(path, axioms):
    Path(path).write_text(HEAD + "\n".join(map(functional, axioms)) + ")", encoding="utf-8")
    return path


def replay(witness, ontology):
    """What the product says of the witness under one ontology."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "facts.trig").write_text(witness.facts)
        ontologies = [ontology, document(Path(folder, "added.ofn"), witness.added)]
        kb = TemporalKB.load(ontologies, Path(folder, "facts.trig"), witness.unit)
        try:
            return str(kb.query(witness.query).askAnswer).lower()
        except InconsistentError:
            return "inconsistent"


def check_witness(witness, old, new):
    assert (replay(witness, old), replay(witness, new)) == (witness.old, witness.new), witness
    assert witness.old != witness.new


def model(axioms, facts, depth):
    """None if it is inconsistent."""
    facts = [*facts, *(axiom[1:] for axiom in axioms if axiom[0] == "fact")]
    rules = [("sub", "Thing", ("self", a[1])) if a[0] == "loop" else a for a in axioms if a[0] not in ("apart", "fact")]
    found = chase.Model({x for s, p, o in facts for x in ([s] if p == "a" else [s, o])}, facts).chase(rules, depth)
    clashes = (found.after(x, a[1]) & found.after(x, a[2]) for a in axioms if a[0] == "apart" for x in found.depth)
    return found if found.is_consistent and not any(clashes) else None


def small_data(classes, roles):
    facts = [(x, "a", name) for name in ["Thing", *classes] for x in "ij"]
    facts += [(x, role, y) for role in roles for x, y in ("ij", "ji", "ii", "ik", "ki")]
    return [[fact] for fact in facts] + [list(pair) for pair in itertools.combinations(facts, 2) if "i" in pair[0]]


def refutation(source, target, classes, roles, data):
    """Facts over which the source entails more. Queries are trees of a small depth, from a name or from anywhere."""
    directions = [*roles, *(f"^{role}" for role in roles)]
    for facts in data:
        if (deep := model(target, facts, 2 * DEPTH + 3 if len(facts) < 2 else DEPTH + 1)) is None:
            continue
        if (shallow := model(source, facts, DEPTH)) is None:
            return facts
        if len(facts) < 2 and not _embeds(shallow, deep, classes, directions):
            return facts
    return None


def _embeds(source, target, classes, directions):
    def label(model, x, y):
        return {role for role in directions if y in model.after(x, role)}

    @cache
    def fits(x, image):
        if image not in target.depth:
            return not any(source.has(x, c) for c in classes) and not any(source.after(x, r) for r in directions)
        if not all(target.has(image, name) for name in classes if source.has(x, name)):
            return False
        for y in {y for role in directions for y in source.after(x, role)}:
            images = set.intersection(*(target.after(image, role) for role in label(source, x, y)))
            if y == x or (isinstance(x, str) and isinstance(y, str)):
                if (image if y == x else y) not in images:
                    return False
            elif source.depth[y] > source.depth[x] and not any(fits(y, other) for other in images):
                return False
        return True

    def is_visible(x):
        return any(source.has(x, c) for c in classes) or any(source.after(x, r) for r in directions)

    return all(
        fits(x, x) if isinstance(x, str) else not is_visible(x) or any(fits(x, image) for image in target.depth)
        for x in source.depth
    )
