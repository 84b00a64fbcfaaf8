"""The language's definition, followed tick by tick and value by value. It shares no code with the product.

A pattern is a tuple: ("triple", s, p, o), ("group", *parts), ("union", *groups), ("differ", x, y),
(keyword, window, n, body) or (keyword, window, left, right). A window is (a, b), with b a number, "*" or "edge".
"""

import itertools
from collections import Counter
from functools import cache

AHEAD = {"NEXT", "WEAK NEXT", "EVENTUALLY", "ALWAYS", "UNTIL", "ENDS"}
BINARY = {"UNTIL", "SINCE"}


def text(pattern):
    kind, *parts = pattern
    if kind == "triple":
        return " ".join(parts) + " ."
    if kind == "group":
        return "{ " + " ".join(map(text, parts)) + " }"
    if kind == "union":
        return " UNION ".join(map(text, parts))
    if kind == "differ":
        return f"FILTER({parts[0]} != {parts[1]})"
    window, first, body = parts
    edge = "LAST" if kind in AHEAD else "FIRST"
    written = f"[{window[0]}, {edge if window[1] == 'edge' else window[1]}]" if window else ""
    if kind in BINARY:
        return f"{text(first)} {kind} {written} {text(body)}"
    return f"{kind} {written} {'' if first is None else f'AT LEAST {first}'} {text(body)}"


def bodies(pattern):
    """The outermost operator bodies in a pattern."""
    kind, *parts = pattern
    if kind in ("triple", "differ"):
        return []
    if kind in ("group", "union"):
        return [body for part in parts for body in bodies(part)]
    return parts[1:] if kind in BINARY else parts[2:]


@cache
def occurrences(pattern):
    kind, *parts = pattern
    if kind in ("triple", "differ"):
        return Counter(term for term in parts if term[0] == "?")
    return sum(map(occurrences, parts if kind in ("group", "union") else bodies(pattern)), Counter())


@cache
def reach(pattern, period=1):
    """A distance from the record past which the pattern's truth only repeats."""
    kind, *parts = pattern
    if kind in ("group", "union"):
        return max((reach(part, period) for part in parts), default=0)
    if kind in ("triple", "differ"):
        return 0
    window = sum(number for number in parts[0] or () if isinstance(number, int))
    times = parts[1] if isinstance(parts[1], int) else 0
    return window + (1 + times) * period + max(reach(body, period) for body in bodies(pattern))


class Reference:
    """`is_true(triple, t)` says what is entailed, and must repeat with the period before `first` and after `last`."""

    def __init__(self, is_true, domain, first, last, period=1):
        self.is_true, self.domain, self.first, self.last, self.period = is_true, domain, first, last, period

    def answers(self, pattern, selected, ticks):
        """Each binding of the selected variables, with the ticks at which it is an answer."""
        self.total = occurrences(pattern) + Counter(selected)
        self._holds = cache(self._evaluate)
        found = {}
        for values in itertools.product(self.domain, repeat=len(selected)):
            binding = dict(zip(selected, values, strict=True))
            if holding := {t for t in ticks if self._body(pattern, binding, t)}:
                found[values] = holding
        return found

    def _body(self, body, binding, t):
        def held_by(pattern):
            return {name for name, number in occurrences(pattern).items() if number == self.total[name]}

        own = sorted(held_by(body).difference(*map(held_by, bodies(body))))
        choices = itertools.product(self.domain, repeat=len(own))
        return any(self._at(body, binding | dict(zip(own, values, strict=True)), t) for values in choices)

    def _at(self, pattern, binding, t):
        low, high = self.first - reach(pattern, self.period) - 1, self.last + reach(pattern, self.period) + 1
        t = low - (low - t) % self.period if t < low else high + (t - high) % self.period if t > high else t
        return self._holds(
            pattern, tuple(item for item in sorted(binding.items()) if item[0] in occurrences(pattern)), t
        )

    def _evaluate(self, pattern, binding, t):
        binding = dict(binding)
        kind, *parts = pattern
        if kind == "triple":
            return self.is_true(tuple(binding.get(term, term) for term in parts), t)
        if kind == "differ":
            return binding.get(parts[0], parts[0]) != binding.get(parts[1], parts[1])
        if kind in ("group", "union"):
            return (all if kind == "group" else any)(self._at(part, binding, t) for part in parts)
        window, first, body = parts
        sign = 1 if kind in AHEAD else -1
        to_edge = max((self.last - t) if sign == 1 else (t - self.first), 0)

        def after(k, body=body):
            return self._body(body, binding, t + sign * k)

        if kind == "NOT":
            return not after(0)
        if kind in ("STARTS", "ENDS"):
            return after(0) and not after(1)
        if kind.endswith(("NEXT", "PREVIOUS")):
            return after(1) or (kind.startswith("WEAK") and to_edge == 0)
        near, far = window or (0, "edge")
        far = {"edge": to_edge, "*": to_edge + reach(pattern, self.period) + self.period}.get(far, far)
        steps = range(near, far + 1)
        if kind in BINARY:
            broken = next((j for j in range(far) if not after(j, first)), far)
            return any(map(after, range(near, broken + 1)))
        if kind in ("ALWAYS", "HISTORICALLY"):
            return all(map(after, steps))
        return sum(map(after, steps)) >= (1 if first is None else first)
