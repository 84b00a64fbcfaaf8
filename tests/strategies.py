"""Small random facts and patterns, in the form that `reference` reads."""

import itertools

from hypothesis import strategies as st

INDIVIDUALS = [":a", ":b", ":c"]
CLASSES = [":A", ":B", ":C"]
PROPERTIES = [":r", ":s"]
DECLARATIONS = (
    "".join(f"{name} a owl:Class . " for name in CLASSES)
    + "".join(f"{name} a owl:ObjectProperty . " for name in PROPERTIES)
    + "".join(f"{name} a owl:NamedIndividual . " for name in INDIVIDUALS)
)
LAST = 9

pick = st.sampled_from


def triples(terms):
    return st.tuples(terms, st.just("a"), pick(CLASSES)) | st.tuples(terms, pick(PROPERTIES), terms)


@st.composite
def timed_facts(draw, least=8, most=20):
    """(triple, start, end), where None is an open end. FIRST is 0 and LAST is 9."""
    facts = []
    for _ in range(draw(st.integers(least, most))):
        start = draw(st.integers(0, LAST))
        end = min(start + draw(pick([0, 0, 1, 2, 3, 6])), LAST)
        start, end = draw(pick([(start, end)] * 7 + [(None, end), (start, None), (None, None)]))
        facts.append((draw(triples(pick(INDIVIDUALS))), start, end))
    return facts


def trig(facts, last=LAST):
    lines = [f":record ot:at 0, {last} ."]
    for number, (triple, start, end) in enumerate(facts):
        times = [f":g{number} ot:{name} {t} ." for name, t in (("from", start), ("to", end)) if t is not None]
        lines += [*times, f"{f':g{number}' if times else ''} {{ {' '.join(triple)} }}"]
    return "\n".join(lines)


def stated_at(facts, t):
    return {triple for triple, start, end in facts if (start is None or start <= t) and (end is None or t <= end)}


@st.composite
def windows(draw, never_empty=False):
    near = draw(pick([0, 0, 1, 2]))
    far = draw(pick([near, near + 1, near + 3, "*", "edge", None]))
    if far is None:
        return None
    return (0 if never_empty and far == "edge" else near, far)


class Patterns:
    """Every variable gets one pattern that binds it, at any place in its group and under any binding operators."""

    def __init__(self, draw):
        self.draw = draw
        self.names = (f"?v{number}" for number in itertools.count())

    def group(self, visible, new, depth, binding=None):
        visible = [*visible, *new]
        parts = [self.binder(name, visible, depth) for name in [*new, *([binding] if binding else [])]]
        parts += [self.part(visible, depth) for _ in range(self.draw(st.integers(0 if parts else 1, 1 + (depth > 1))))]
        return ("group", *self.draw(st.permutations(parts)))

    def body(self, visible, depth, binding=None):
        new = [next(self.names)] if len(visible) < 3 and self.draw(pick([False, False, True])) else []
        return self.group(visible, new, depth - 1, binding)

    def binder(self, name, visible, depth):
        choice = self.draw(pick(["class", "link", "thing", "operator", "operator"]))
        if choice == "operator" and depth:
            return self.operator(visible, depth, name)
        if choice == "link":
            ends = self.draw(st.permutations([name, self.draw(pick(visible))]))
            return ("triple", ends[0], self.draw(pick(PROPERTIES)), ends[1])
        return ("triple", name, "a", "owl:Thing" if choice == "thing" else self.draw(pick(CLASSES)))

    def part(self, visible, depth, filters=True):
        terms = pick([*visible, *visible, ":a"])
        choice = self.draw(
            pick(["operator"] * 5 + ["triple", "union", "differ"] if depth else ["triple"] * 4 + ["differ"])
        )
        if choice == "operator":
            return self.operator(visible, depth)
        if choice == "union":
            return ("union", *(("group", self.part(visible, depth - 1, filters=False)) for _ in range(2)))
        if choice == "differ" and filters:
            return ("differ", self.draw(terms), self.draw(terms))
        return ("triple", *self.draw(triples(terms)))

    def operator(self, visible, depth, binding=None):
        keywords = [
            "ONCE",
            "EVENTUALLY",
            "ALWAYS",
            "HISTORICALLY",
            "UNTIL",
            "SINCE",
            "NEXT",
            "PREVIOUS",
            "STARTS",
            "ENDS",
        ]
        keyword = self.draw(pick(keywords if binding else ["NOT"] * 4 + keywords + ["WEAK NEXT", "WEAK PREVIOUS"]))
        body = self.body(visible, depth, binding)
        if keyword in ("UNTIL", "SINCE"):
            return (keyword, self.draw(windows()), self.body(visible, depth), body)
        if keyword in ("ONCE", "EVENTUALLY"):
            return (keyword, self.draw(windows()), self.draw(pick([None, None, 2, 3, 5 if binding else 0])), body)
        if keyword in ("ALWAYS", "HISTORICALLY"):
            return (keyword, self.draw(windows(never_empty=bool(binding))), None, body)
        return (keyword, None, None, body)


@st.composite
def temporal_queries(draw):
    """A pattern and its selected variables."""
    variables = draw(pick([["?x"], ["?x"], ["?x", "?y"]]))
    pattern = Patterns(draw).group([], variables, draw(pick([1, 2, 2, 3])))
    return pattern, variables[: draw(st.integers(1, len(variables)))]
