"""Models with time, built tick by tick on a window. It shares no code with the product.

Concepts, roles and axioms are those of `chase`. A temporal axiom is (operator, name, operand, near, far), where a
behaviour has the name as its operand. A set of ticks is an integer, with a bit for each tick of the window.
"""

import itertools
from collections import defaultdict
from functools import cache

from chase import Model, TooLargeError

BEHAVIOURS = {"sometime": "Rigid", "once": "Persistent", "eventually": "Retroactive", "between": "Convex"}


def annotations(axiom, scale=1):
    operator, name, operand, near, far = axiom
    if name == operand:
        said = {"behaviour": f"ot:{BEHAVIOURS[operator]}"} if far is None else {"maxGap": far}
    elif operator in ("previous", "next"):
        said = {operator: f":{operand}", "distance": near}
    else:
        said = {
            operator: f":{operand}",
            "minDistance": near or None,
            "maxGap" if operator == "between" else "maxDistance": far,
        }
    values = {
        key: v if isinstance(v, str) else f'"{v * scale}"^^xsd:integer' for key, v in said.items() if v is not None
    }
    return " ".join(f"AnnotationAssertion(ot:{key} :{name} {value})" for key, value in values.items())


class Timeline:
    """With `shared`, each existential has one successor that is born at tick 0 and stands for all (Gutiérrez-Basulto,
    Jung and Kontchakov, theorem 4). Otherwise every tick at which an individual needs a successor gives a new one."""

    def __init__(self, axioms, temporal, facts, individuals, reach, shared):
        self.axioms, self.temporal, self.reach, self.shared = axioms, temporal, reach, shared
        self.always = 2 ** (2 * reach + 1) - 1
        self.individuals, self.elements = individuals, list(individuals)
        self.types, self.links = defaultdict(int), defaultdict(lambda: defaultdict(int))
        self.births = defaultdict(int)
        for (s, p, o), first, last in facts:
            ticks = sum(1 << t + reach for t in range(first, last + 1))
            self.give(s, o, ticks) if p == "a" else self.link(s, p, o, ticks)
        before = None
        while before != (before := self.size()):
            for x in list(self.elements):
                self.apply(x)

    def size(self):
        return (
            sum(self.types.values()) + sum(self.births.values()) + sum(sum(ys.values()) for ys in self.links.values())
        )

    def ticks(self, bits):
        return [t - self.reach for t in range(bits.bit_length()) if bits >> t & 1]

    def moved(self, bits, by):
        return (bits << by if by > 0 else bits >> -by) & self.always

    def window(self, bits, sign, near, far):
        found = 0
        if far is None:
            found = self.moved(bits, sign * near)
            for doubling in range(self.reach.bit_length() + 1):
                found |= self.moved(found, sign * 2**doubling)
        for distance in range(near, far + 1) if far is not None else ():
            found |= self.moved(bits, sign * distance)
        return found

    def rules(self, axiom):
        """Each body and head, with the function from the ticks of one to those of the other."""
        operator, name, operand, near, far = axiom
        sign = 1 if operator in ("previous", "once", "always") else -1
        if operator == "sometime":
            yield operand, name, lambda bits: bits and self.always
        elif operator == "between":
            yield operand, name, lambda bits: self.between(bits, far)
        if operator in ("previous", "next", "once", "eventually"):
            yield operand, name, lambda bits: self.window(bits, sign, near, far)
        if operator in ("previous", "next", "always", "historically"):
            yield (
                name,
                operand,
                lambda bits: self.window(
                    bits, -sign if near == far and operator in ("previous", "next") else sign, near, far
                ),
            )

    def between(self, bits, gap):
        ticks = self.ticks(bits)
        pairs = ((j, k) for j, k in itertools.pairwise(ticks) if gap is None or k - j <= gap)
        return bits | sum(1 << t + self.reach for j, k in pairs for t in range(j + 1, k))

    def link(self, x, role, y, ticks):
        self.links[x, role][y] |= ticks
        self.links[y, role[1:] if role[0] == "^" else "^" + role][x] |= ticks

    def has(self, x, concept):
        if isinstance(concept, str):
            return self.always if concept == "Thing" else self.types[x, concept]
        kind, first, *rest = concept
        if kind == "and":
            return self.has(x, first) & self.has(x, rest[0])
        if kind != "some":
            return self.links[x, first].get(rest[0] if rest else x, 0)
        found = 0
        for y, ticks in list(self.links[x, first].items()):
            found |= ticks & self.has(y, rest[0])
        for existential in [e for owner, e in self.births if owner == x] if self.shared else ():
            child = ("child", existential)
            ages = self.links[("parent", existential), first].get(child, 0)
            ages &= self.has(child, rest[0]) if ages else 0
            for birth in self.ticks(self.births[x, existential]) if ages else ():
                found |= self.moved(ages, birth)
        return found

    def give(self, x, concept, ticks):
        if not ticks:
            return
        if isinstance(concept, str):
            self.types[x, concept] |= ticks
        elif concept[0] == "and":
            self.give(x, concept[1], ticks)
            self.give(x, concept[2], ticks)
        elif concept[0] != "some":
            self.link(x, concept[1], concept[2] if concept[0] == "value" else x, ticks)
        else:
            new, self.births[x, concept] = ticks & ~self.births[x, concept], self.births[x, concept] | ticks
            for birth in [0] if self.shared else self.ticks(new):
                parent, child = (("parent", concept), ("child", concept)) if self.shared else (x, len(self.elements))
                if child not in self.elements:
                    if len(self.elements) > 120:
                        raise TooLargeError
                    self.elements.append(child)
                    self.link(parent, concept[1], child, 1 << birth + self.reach)
                    self.give(child, concept[2], 1 << birth + self.reach)

    def apply(self, x):
        for kind, left, right in self.axioms:
            if kind == "sub":
                self.give(x, right, self.has(x, left))
            elif kind == "range":
                self.give(x, right, self.has(x, ("some", "^" + left, "Thing")))
            else:
                for start in self.ends(x):
                    ends = {start: self.always}
                    for role in left:
                        before, ends = ends, defaultdict(int)
                        for y, ticks in before.items():
                            for z, more in self.links[y, role].items():
                                ends[z] |= ticks & more
                    for end, ticks in ends.items():
                        self.link(start, right, end, ticks)
        for body, head, operator in (rule for axiom in self.temporal for rule in self.rules(axiom)):
            if body[0].isupper():
                self.give(x, head, operator(self.has(x, body)))
            for start in self.ends(x):
                for y, ticks in list(self.links[start, body].items()):
                    self.link(start, head, y, operator(ticks))

    @staticmethod
    def ends(x):
        return [x, ("parent", x[1])] if isinstance(x, tuple) else [x]

    @property
    def is_consistent(self):
        return not any(self.types[x, "Nothing"] for x in self.elements)

    def at(self, t, depth, unlinked=False):
        """The model at one tick. Shared successors are copied `depth` links down, once for each way that they look."""
        bit = t + self.reach
        known = self.individuals if self.shared else self.elements
        triples = [(x, "a", c) for (x, c), ticks in self.types.items() if x in known and ticks >> bit & 1]
        triples += [
            (x, r, y) for (x, r), ys in self.links.items() for y, ticks in ys.items() if x in known and ticks >> bit & 1
        ]
        model = Model(known, triples)

        @cache
        def looks(existential, age, depth):
            child, bit = ("child", existential), age + self.reach
            roles = frozenset(
                r for (x, r), ys in self.links.items() if x == ("parent", existential) and ys.get(child, 0) >> bit & 1
            )
            types = frozenset(c for (x, c), ticks in self.types.items() if x == child and ticks >> bit & 1)
            return roles, types, successors(child, age, depth - 1) if roles or unlinked else frozenset()

        def successors(x, t, depth):
            births = [
                (e, birth)
                for (owner, e), ticks in self.births.items()
                if owner == x and depth
                for birth in self.ticks(ticks)
            ]
            found = (looks(e, t - birth, depth) for e, birth in births if abs(t - birth) <= self.reach // 2)
            return frozenset(look for look in found if look[0] or unlinked)

        def copy(x, below):
            for roles, types, further in below:
                child = model.child(x)
                model.types |= {(child, c) for c in types}
                for role in roles:
                    model.link(x, role, child)
                copy(child, further)

        for x in self.individuals if self.shared else ():
            copy(x, successors(x, t, depth))
        return model
