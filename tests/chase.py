"""Models built element by element, and conjunctive queries matched by brute force. It shares no code with the product.

A concept is a name, "Thing", ("and", C, D), ("some", role, C), ("value", role, individual) or ("self", role).
A role is a name, with a leading ^ for its inverse. An axiom is ("sub", C, D), ("role", [r, …], s) or ("range", r, C).
"""

import itertools


class TooLargeError(Exception):
    pass


def functional(part):
    if isinstance(part, str):
        if part[0] == "^":
            return f"ObjectInverseOf(:{part[1:]})"
        return f"owl:{part}" if part in ("Thing", "Nothing") else f":{part}"
    kind, *parts = part
    if kind == "role":
        chain = " ".join(map(functional, parts[0]))
        chain = chain if len(parts[0]) == 1 else f"ObjectPropertyChain({chain})"
        return f"SubObjectPropertyOf({chain} {functional(parts[1])})"
    name = {"sub": "SubClassOf", "range": "ObjectPropertyRange", "and": "ObjectIntersectionOf"}.get(kind)
    name = name or {"some": "ObjectSomeValuesFrom", "value": "ObjectHasValue", "self": "ObjectHasSelf"}[kind]
    return f"{name}({' '.join(map(functional, parts))})"


class Model:
    def __init__(self, individuals, triples):
        self.depth = dict.fromkeys(individuals, 0)
        self.types, self.next = set(), {}
        for s, p, o in triples:
            self.types.add((s, o)) if p == "a" else self.link(s, p, o)

    def link(self, x, role, y):
        self.next.setdefault((x, role), set()).add(y)
        self.next.setdefault((y, role[1:] if role[0] == "^" else "^" + role), set()).add(x)

    def after(self, x, role):
        return self.next.get((x, role), set())

    def has(self, x, concept):
        if isinstance(concept, str):
            return concept == "Thing" or (x, concept) in self.types
        kind, first, *rest = concept
        if kind == "and":
            return self.has(x, first) and self.has(x, rest[0])
        if kind == "some":
            return any(self.has(y, rest[0]) for y in self.after(x, first))
        return (rest[0] if rest else x) in self.after(x, first)

    def child(self, x):
        if len(self.depth) > 150:
            raise TooLargeError
        self.depth[name := len(self.depth)] = self.depth[x] + 1
        return name

    def give(self, x, concept, limit):
        if self.has(x, concept):
            return
        if isinstance(concept, str):
            self.types.add((x, concept))
        elif concept[0] == "and":
            self.give(x, concept[1], limit)
            self.give(x, concept[2], limit)
        elif concept[0] != "some":
            self.link(x, concept[1], concept[2] if concept[0] == "value" else x)
        elif self.depth[x] < limit:
            self.link(x, concept[1], child := self.child(x))
            self.give(child, concept[2], limit + 2)

    def chase(self, axioms, limit):
        size = None
        while size != (size := (len(self.types), sum(map(len, self.next.values())))):
            for (kind, left, right), x in itertools.product(axioms, list(self.depth)):
                if (kind == "sub" and self.has(x, left)) or (kind == "range" and self.after(x, "^" + left)):
                    self.give(x, right, limit)
                elif kind == "role":
                    ends = {x}
                    for role in left:
                        ends = {z for y in ends for z in self.after(y, role)}
                    for end in ends:
                        self.link(x, right, end)
        return self

    @property
    def is_consistent(self):
        return all(concept != "Nothing" for _, concept in self.types)

    def matches(self, atoms, binding):
        if not atoms:
            yield binding
            return
        atom = max(atoms, key=lambda atom: (atom[0] in binding) + (atom[2] in binding))
        (s, p, o), rest = atom, [other for other in atoms if other is not atom]
        for x in [binding[s]] if s in binding else self.depth:
            if p == "a" and self.has(x, o):
                yield from self.matches(rest, binding | {s: x})
            for y in self.after(x, p):
                if (binding | {s: x}).get(o, y) == y:
                    yield from self.matches(rest, binding | {s: x, o: y})

    def answers(self, atoms, selected, negated=()):
        named = [x for x in self.depth if isinstance(x, str)]
        return {
            values
            for values in itertools.product(named, repeat=len(selected))
            if any(
                not (negated and any(True for _ in self.matches(negated, match)))
                for match in self.matches(atoms, dict(zip(selected, values, strict=True)))
            )
        }


def minimal_model(axioms, individuals, triples, depth):
    """Definition 9 of Borgwardt, Forkel and Kovtunova, for axioms in its normal form."""

    def above(concept):
        return {"Thing"} | {c for x, c in Model(["x"], [("x", "a", concept)]).chase(axioms, 6).types if x == "x"}

    def roles_above(role):
        return {r for (x, r) in Model(["x", "y"], [("x", role, "y")]).chase(axioms, 0).next if x == "x"}

    def implies(one, other):
        return other[1] in roles_above(one[1]) and other[2] in above(one[2])

    full = Model(individuals, triples).chase(axioms, 6)
    links = [(x, r, y) for x in individuals for r in "rst" for y in full.after(x, r) if y in individuals]
    model = Model(individuals, [(x, "a", c) for x, c in full.types if x in individuals] + links)
    for x in (elements := list(individuals)):
        wanted = {
            d for kind, c, d in axioms if kind == "sub" and d[0] == "some" and model.has(x, c) and not model.has(x, d)
        }
        for d in sorted(wanted) if model.depth[x] < depth else ():
            if not any(implies(e, d) and (e < d or not implies(d, e)) for e in wanted - {d}):
                elements.append(child := model.child(x))
                model.types |= {(child, c) for c in above(d[2])}
                for role in roles_above(d[1]):
                    model.link(x, role, child)
    return model
