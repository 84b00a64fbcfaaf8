"""MeTeoR, a reasoner for DatalogMTL over the rationals, as a peer.

Tick t is the interval [t, t+1). Boxes and diamonds whose windows are closed and have integer ends map unions of
ticks to unions of ticks, just as our operators with the same windows do. So one window serves both, and touching
ticks merge by themselves. Only SINCE and UNTIL need more: see `Program._stretch`.

The common fragment is what needs neither unnamed individuals nor negation:
- axioms with conjunctions and existentials on the left and a name on the right, hierarchies and chains;
- every operator class, behaviour and gap, recursive or not;
- queries of conjunction, NEXT, PREVIOUS, ONCE, EVENTUALLY, ALWAYS, HISTORICALLY, SINCE and UNTIL, counted in ticks.

Axioms are the tuples of `chase` and `timed_chase`. Classes start with a capital and properties do not. A pattern is a
class expression (about ?x), a property (from ?x to ?y), ("and", P, Q) or (KEYWORD, near, far, P[, Q]).
An open end is None.
"""

# ruff: noqa: E402
import contextlib
import io
import itertools
import sys

# Importing `outdated` asks PyPI for new versions, even with OUTDATED_IGNORE, which only hides the warnings.
# MeTeoR does without it where the import fails.
sys.modules.setdefault("outdated", None)

from meteor_reasoner.materialization.coalesce import coalescing_d
from meteor_reasoner.materialization.materialize import materialize
from meteor_reasoner.utils.loader import load_dataset, load_program

OPERATORS = {
    "previous": "Diamondminus",
    "next": "Diamondplus",
    "once": "Diamondminus",
    "eventually": "Diamondplus",
    "historically": "Boxminus",
    "always": "Boxplus",
}


def saturate(data, rules, rounds):
    """Whether a fixpoint was reached."""
    with contextlib.redirect_stdout(io.StringIO()):
        return materialize(data, load_program(rules), mode="naive", K=rounds)


def dataset(facts):
    data = load_dataset(facts)
    # MeTeoR skips a line that it cannot parse.
    assert sum(len(spans) for by_entity in data.values() for spans in by_entity.values()) == len(facts)
    coalescing_d(data)
    return data


def _window(near, far):
    return f"[{near},+inf)" if far is None else f"[{near},{far}]"


def _span(first, last):
    return f"{'(-inf' if first is None else f'[{first}'},{'+inf' if last is None else last + 1})"


def _ticks(span):
    first, end = (None if value.is_infinite() else int(value) for value in (span.left_value, span.right_value))
    assert span.left_open == (first is None) and span.right_open, f"{span} is not made of ticks"
    return first, None if end is None else end - 1


def _atom(name):
    return f"{name}(X)" if name[0].isupper() else f"{name}(X,Y)"


class Program:
    """Facts are (triple, first, last). With `within`, a pair of ticks, rules fire only between the two."""

    def __init__(self, axioms, temporal, facts, within=None):
        self.rules, self._numbers = [], itertools.count()
        for kind, left, right in axioms:
            if kind == "sub":
                self._rule(_atom(right), _atom(self._name(left)))
            else:
                self._rule(f"{right}(X0,X{len(left)})", *(f"{role}(X{n},X{n + 1})" for n, role in enumerate(left)))
        for axiom in temporal:
            self._temporal(*axiom)
        lines = [(f"{o}({s})" if p == "a" else f"{p}({s},{o})") + f"@{_span(*ends)}" for (s, p, o), *ends in facts]
        if within:
            self.rules = [f"{rule},Within" for rule in self.rules]
            lines.append(f"Within@{_span(*within)}")
        self.data = dataset(lines)

    def saturate(self, rounds):
        return saturate(self.data, self.rules, rounds)

    def answers(self, pattern):
        """(individuals…, first, last) for each maximal interval. Call `saturate` first."""
        known = len(self.rules)
        name = self._name(pattern)
        # A pattern's rules come in the order in which they depend on each other, so each needs one round.
        for rule in self.rules[known:]:
            saturate(self.data, [rule], 1)
        del self.rules[known:]
        found = self.data.get(name, {})
        return [(*(term.name for term in entity), *_ticks(span)) for entity, spans in found.items() for span in spans]

    def _rule(self, head, *body):
        self.rules.append(f"{head}:-{','.join(body)}")

    def _define(self, like, *body):
        name = f"{'Q' if like[0].isupper() else 'q'}{next(self._numbers)}"
        self._rule(_atom(name), *body)
        return name

    def _temporal(self, operator, name, operand, near, far):
        head, body = _atom(name), _atom(operand)
        if operator == "sometime":
            self._rule(head, f"Diamondminus[0,+inf){body}")
            self._rule(head, f"Diamondplus[0,+inf){body}")
        elif operator == "between":
            for back, ahead in [(None, None)] if far is None else [(n, far - n) for n in range(far + 1)]:
                self._rule(head, f"Diamondminus{_window(0, back)}{body}", f"Diamondplus{_window(0, ahead)}{body}")
        elif operator in ("always", "historically"):
            self._rule(f"{OPERATORS[operator]}{_window(near, far)}{body}", head)
        else:
            self._rule(head, f"{OPERATORS[operator]}{_window(near, far)}{body}")
            if operator in ("previous", "next"):
                self._rule(body, f"{'Diamondplus' if operator == 'previous' else 'Diamondminus'}[{near},{far}]{head}")

    def _name(self, pattern):
        """Every part gets a predicate, since MeTeoR does not merge intervals between nested operators."""
        match pattern:
            case str():
                return pattern
            case ("some", role, filler):
                return self._define("Q", _atom(role), f"{self._name(filler)}(Y)")
            case ("and", *parts):
                names = [self._name(part) for part in parts]
                return self._define(names[0], *map(_atom, names))
            case (keyword, near, far, operand):
                name = self._name(operand)
                return self._define(name, f"{OPERATORS[keyword.lower()]}{_window(near, far)}{_atom(name)}")
            case (keyword, near, far, left, right):
                return self._stretch(keyword, near, far, self._name(left), self._name(right))
        raise ValueError(pattern)

    def _stretch(self, keyword, near, far, left, right):
        """Ours needs P at t and not at Q's tick. MeTeoR's needs P strictly between two points, so on part of both.

        So the anchor moves one tick towards t, where P must hold anyway, and P is required at t. The distance 0 has
        rules of its own, since MeTeoR ignores P where a window starts at 0.
        """
        step = "Diamondminus" if keyword == "SINCE" else "Diamondplus"
        anchor = self._define(left, _atom(left), f"{step}[1,1]{_atom(right)}")
        cases = [[_atom(right)]] if near == 0 else []
        if near <= 1 and far != 0:
            cases.append([_atom(anchor)])
        if far is None or far >= 2:
            window = _window(max(near - 1, 1), far and far - 1)
            cases.append([f"{_atom(left)}{keyword.title()}{window}{_atom(anchor)}", _atom(left)])
        name = self._define(left, *cases[0])
        for body in cases[1:]:
            self._rule(_atom(name), *body)
        return name


def sparql(pattern):
    """The same pattern for us."""
    match pattern:
        case str():
            return f"?x a :{pattern} ." if pattern[0].isupper() else f"?x :{pattern} ?y ."
        case ("some", role, filler):
            return f"?x :{role} [ a :{filler} ] ."
        case ("and", *parts):
            return " ".join(map(sparql, parts))
        case ("NEXT" | "PREVIOUS" as keyword, 1, 1, operand):
            return f"{keyword} {{ {sparql(operand)} }}"
        case (keyword, near, far, *operands):
            *left, right = (f"{{ {sparql(operand)} }}" for operand in operands)
            return " ".join([*left, keyword, f"[{near}, {'*' if far is None else far}]", right])
    raise ValueError(pattern)
