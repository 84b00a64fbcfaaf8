"""Conflicts, repairs, models and the answers over them, by their definitions. It shares no code with the product.

Axioms are those of `chase` and `timed_chase`, and patterns those of `reference`. A fact is (triple, start, end), where
None is an open end. A constraint is ("classes", C, D) or ("roles", r, s) for disjointness, or ("functional", r).
In a pattern, the class of a triple may be a concept or ("match", triples, negated triples) about ?x: see `spelled`.

A pattern becomes a ground formula of linear temporal logic over the integers. `on_words` follows it on many listed
models at once, and `Tableau` on all that there are.
"""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce
from operator import and_
from typing import NamedTuple

from chase import Model, TooLargeError, minimal_model
from reference import AHEAD, BINARY, bodies, occurrences, reach
from strategies import stated_at
from timed_chase import Timeline

DECLARED = ("i", "j")
# Timelines are built out to REACH, and must repeat from MARGIN to SEEN, which is far from the ragged edge.
MARGIN, SEEN, REACH = 16, 34, 50


# Formulas


class Formula:
    """("atom", triple), ("inside", sign), ("not", f), ("and", *fs), ("step", sign, f) or ("until", sign, f, g).

    The sign is 1 for the future and -1 for the past. "inside" holds where the record goes on in that direction.
    """

    def __init__(self, kind, *parts):
        self.kind, self.parts = kind, parts


# Equal formulas are one object, so they hash in constant time.
make = cache(Formula)
TRUE = make("and")
FALSE = make("not", TRUE)


def no(f):
    return f.parts[0] if f.kind == "not" else make("not", f)


def both(*fs):
    fs = [f for f in dict.fromkeys(fs) if f is not TRUE]
    return FALSE if FALSE in fs else fs[0] if len(fs) == 1 else make("and", *fs)


def either(*fs):
    return no(both(*map(no, fs)))


def step(sign, f):
    return f if f in (TRUE, FALSE) else make("step", sign, f)


def _window(sign, near, far, count, left, right):
    """`right` holds at `count` ticks of the window, and `left` at each tick before the last of them."""
    if count == 0:
        return TRUE
    goes_on = both(left, make("inside", sign)) if far == "edge" else left

    def later(count):
        if far == 0:
            return FALSE
        rest = _window(sign, max(near - 1, 0), far - 1 if isinstance(far, int) else far, count, left, right)
        return both(goes_on, step(sign, rest))

    if near:
        return later(count)
    now = right if count == 1 else both(right, later(count - 1))
    return either(now, later(count)) if isinstance(far, int) else make("until", sign, goes_on, now)


def ground(pattern, selected, domain):
    """The formula for one binding of the selected variables. The others range over the domain."""
    total = occurrences(pattern) + Counter(list(selected))

    def held_by(pattern):
        return {name for name, number in occurrences(pattern).items() if number == total[name]}

    def body(pattern, binding):
        own = sorted(held_by(pattern).difference(*map(held_by, bodies(pattern))))
        choices = itertools.product(domain, repeat=len(own))
        return either(*(part(pattern, binding | dict(zip(own, values, strict=True))) for values in choices))

    def part(pattern, binding):
        kind, *parts = pattern
        if kind in ("triple", "differ"):
            terms = tuple(binding.get(t) or (t.lstrip(":") if isinstance(t, str) else t) for t in parts)
            if kind == "differ":
                return TRUE if terms[0] != terms[1] else FALSE
            return TRUE if terms[2] == "owl:Thing" else make("atom", terms)
        if kind in ("group", "union"):
            return (both if kind == "group" else either)(*(part(one, binding) for one in parts))
        window, first, f = parts[0] or (0, "edge"), parts[1], body(parts[2], binding)
        sign = 1 if kind in AHEAD else -1
        if kind == "NOT":
            return no(f)
        if kind in ("STARTS", "ENDS"):
            return both(f, no(step(sign, f)))
        if kind.endswith(("NEXT", "PREVIOUS")):
            return either(step(sign, f), no(make("inside", sign)) if kind.startswith("WEAK") else FALSE)
        if kind in BINARY:
            return _window(sign, *window, 1, body(first, binding), f)
        if kind in ("ALWAYS", "HISTORICALLY"):
            return no(_window(sign, *window, 1, TRUE, no(f)))
        return _window(sign, *window, 1 if first is None else first, TRUE, f)

    return body(pattern, selected)


def subformulas(*formulas):
    """Each comes after its parts."""
    found = {}

    def visit(f):
        if isinstance(f, Formula) and f not in found:
            for part in f.parts:
                visit(part)
            found[f] = None

    for formula in formulas:
        visit(formula)
    return list(found)


def atoms_in(*formulas):
    return frozenset(f.parts[0] for f in subformulas(*formulas) if f.kind == "atom")


def ticks_read(f, t):
    """The atoms and ticks on which a formula without "until" depends."""
    assert f.kind != "until"
    if f.kind == "atom":
        return frozenset([(f.parts[0], t)])
    t += f.parts[0] if f.kind == "step" else 0
    return frozenset().union(*(ticks_read(part, t) for part in f.parts if isinstance(part, Formula)))


def is_inside(sign, t, last):
    return t < last if sign == 1 else t > 0


def on_words(truth, words, ticks, last, period=1):
    """A function from a formula to its truth at each of the ticks. Truth is an integer with a bit for each word.

    Past both ends of `ticks`, every subformula must repeat with the period.
    """
    everywhere = 2**words - 1

    @cache
    def values(f):
        first = f.parts[0] if f.parts else None
        if f.kind == "atom":
            return [truth(first, t) for t in ticks]
        if f.kind == "inside":
            return [everywhere * is_inside(first, t, last) for t in ticks]
        if f.kind == "not":
            return [everywhere ^ bits for bits in values(first)]
        if f.kind == "and":
            return [reduce(and_, (values(part)[n] for part in f.parts), everywhere) for n in range(len(ticks))]
        # Reversed, the past is a future.
        operands = [values(part)[::first] for part in f.parts[1:]]
        if f.kind == "step":
            return [*operands[0][1:], operands[0][-period]][::first]
        pairs, found = list(zip(*operands, strict=True)), [0]
        for left, right in reversed(pairs + pairs[-period:]):
            found.append(right | left & found[-1])
        return found[:period:-1][::first]

    return values


class Diagrams:
    """Binary decision diagrams, as numbers: 0 is false and 1 is true."""

    def __init__(self):
        self.nodes = [(math.inf, 0, 0), (math.inf, 1, 1)]
        self.node, self.choose, self.exists, self.moved = map(
            cache, (self._node, self._choose, self._exists, self._moved)
        )

    def _node(self, variable, low, high):
        if low == high:
            return low
        if len(self.nodes) > 60_000:
            raise TooLargeError
        self.nodes.append((variable, low, high))
        return len(self.nodes) - 1

    def _choose(self, test, then, otherwise):
        if test < 2 or then == otherwise:
            return then if test else otherwise
        if (then, otherwise) == (1, 0):
            return test
        top = min(self.nodes[u][0] for u in (test, then, otherwise))
        sides = [self.nodes[u][1:] if self.nodes[u][0] == top else (u, u) for u in (test, then, otherwise)]
        return self.node(top, *map(self.choose, *sides))

    def _exists(self, u, variables):
        if u < 2:
            return u
        variable, low, high = self.nodes[u]
        low, high = self.exists(low, variables), self.exists(high, variables)
        return self.any([low, high]) if variable in variables else self.node(variable, low, high)

    def _moved(self, u, by):
        variable, low, high = self.nodes[u]
        return u if u < 2 else self.node(variable + by, self.moved(low, by), self.moved(high, by))

    def all(self, us):
        return reduce(lambda u, v: self.choose(u, v, 0), us, 1)

    def any(self, us):
        return reduce(lambda u, v: self.choose(u, 1, v), us, 0)

    def equals(self, u, value):
        return u if value else self.choose(u, 0, 1)


def _kept(behaviour, f):
    """What holds at every tick if the atom has the behaviour."""
    stays = {sign: either(no(f), step(sign, f)) for sign in (1, -1)}
    between = both(*(make("until", sign, TRUE, f) for sign in (1, -1)))
    rules = {"sometime": stays[1], "once": stays[1], "eventually": stays[-1], "between": either(no(between), f)}
    return both(rules[behaviour], either(f, no(step(1, f))) if behaviour == "sometime" else TRUE)


class Tableau:
    """All words over the integers at once, so no bound on their stems and loops has to be argued.

    A state stands between two ticks, and gives the truth of each formula that is read across that gap. A word with
    its true states is a path that is endless both ways, and on which no "until" waits for ever in its direction.
    Conversely the states on any such path are the true ones, by induction on the formula. The states are finitely
    many and the letters change only within the record, so fixed points find the ends of those paths.
    """

    def __init__(self, formula, behaviours=()):
        rule = both(*(_kept(behaviour, make("atom", atom)) for behaviour, atom in behaviours))
        parts, self.atoms, d = subformulas(formula, rule), atoms_in(formula, rule), Diagrams()
        # Each of these has a variable for the gap before the tick and the next variable for the gap after it.
        read = {f: (f.parts[0], f.parts[1] if f.kind == "step" else f) for f in parts if f.kind in ("step", "until")}
        place, gaps = {make("inside", 1): 0, make("inside", -1): 2}, {}
        for f in parts:
            if f.kind == "atom":
                place[f] = 2 * (len(place) + len(gaps))
            elif f in read:
                gaps.setdefault(read[f], 2 * (len(place) + len(gaps)))
        if len(gaps) > 20:
            raise TooLargeError
        value = {f: d.node(variable, 0, 1) for f, variable in place.items()}
        for f in parts:
            inner = [value[part] for part in f.parts if isinstance(part, Formula)]
            if f in read:
                beyond = d.node(gaps[read[f]] + (f.parts[0] == 1), 0, 1)
                value[f] = beyond if f.kind == "step" else d.any([inner[1], d.all([inner[0], beyond])])
            elif f not in place:
                value[f] = d.equals(d.all(inner), f.kind == "and")
        told = (
            d.choose(d.node(n + (sign == -1), 0, 1), value[f], d.equals(value[f], False))
            for (sign, f), n in gaps.items()
        )
        self.moves, self.goal = d.all([value[rule], *told]), value[formula]
        self.fulfilled = {1: [1], -1: [1]}
        for f in (f for f in parts if f.kind == "until"):
            self.fulfilled[f.parts[0]].append(d.any([d.equals(value[f], False), value[f.parts[2]]]))
        self.d, self.value, self.letter = d, value, frozenset(place.values())
        self.before, self.after = frozenset(gaps.values()), frozenset(n + 1 for n in gaps.values())
        self.allowed, self.endless = cache(self._allowed), cache(self._endless)

    def _allowed(self, letters, ahead, behind):
        d, value = self.d, self.value
        words = d.any(d.all(d.equals(value[make("atom", a)], a in letter) for a in self.atoms) for letter in letters)
        return d.all(
            [words, d.equals(value[make("inside", 1)], ahead), d.equals(value[make("inside", -1)], behind), self.moves]
        )

    def next_to(self, sign, states, moves):
        """The states from which one of the moves, made in this direction, leads to one of `states`."""
        d = self.d
        moves = d.exists(moves, self.letter)
        if sign == 1:
            return d.exists(d.all([moves, d.moved(states, 1)]), self.after)
        return d.moved(d.exists(d.all([moves, states]), self.before), -1)

    def _endless(self, sign, moves):
        """The states from which these moves can go on for ever and fulfil each "until" again and again."""
        states, before = 1, None
        while before != (before := states):
            for fulfilled in self.fulfilled[sign]:
                reached, fewer = self.next_to(sign, states, self.d.all([moves, fulfilled])), None
                while fewer != (fewer := reached):
                    reached = self.d.any([reached, self.next_to(sign, reached, moves)])
                states = self.d.all([states, reached])
        return states

    def possible(self, wanted, letters, last):
        """For each tick, whether some word gives the formula this truth there. The outermost stand for all beyond.

        `letters(t)` gives the sets of atoms that may be the true ones at t. Ticks -1 and last + 1 stand for all beyond.
        """
        d = self.d
        inner = {t: self.allowed(letters(t), t < last, t > 0) for t in range(-1, last + 2)}

        def moves(t):
            return inner[min(max(t, -1), last + 1)]

        # For each tick, the states on that side of it from which the rest of a word exists.
        sides = {}
        for sign, t in ((1, last + 1), (-1, -1)):
            side = sides[sign] = {t: self.endless(sign, moves(t))}
            while -1 <= t <= last + 1 or side[t] != side[t + sign]:
                side[t - sign] = self.next_to(sign, side[t], moves(t))
                t -= sign
        low, high = min(sides[1]), max(sides[-1])
        found = {}
        for t in range(low, high + 1):
            here = d.all([sides[-1][max(t, -1)], d.moved(sides[1][min(t, last + 1)], 1), moves(t)])
            assert here, "the knowledge base has no model"
            found[t] = bool(d.all([here, d.equals(self.goal, wanted)]))
        return found


# Knowledge bases and their repairs


@dataclass(frozen=True)
class Case:
    """A knowledge base whose record runs from 0 to `last`."""

    facts: tuple
    constraints: tuple = ()
    axioms: tuple = ()
    temporal: tuple = ()
    trusted: tuple = ()
    last: int = 4

    @cached_property
    def individuals(self):
        triples = [*self.trusted, *(triple for triple, _, _ in self.facts)]
        return tuple(sorted({*DECLARED, *(x for s, p, o in triples for x in ([s] if p == "a" else [s, o]))}))

    def units(self, beyond=0):
        """The facts that a repair keeps or drops. What lies over `beyond` ticks outside the record stays in a lump."""
        low, high, found = -beyond, self.last + beyond, set()
        for triple, start, end in self.facts:
            if start is None and end is None:
                found.add((triple, None, None))
                continue
            found |= {
                (triple, t, t) for t in range(low if start is None else start, (high if end is None else end) + 1)
            }
            found |= (
                {(triple, None, low - 1)} if start is None else {(triple, high + 1, None)} if end is None else set()
            )
        return frozenset(found)

    def stated(self, facts, t):
        return frozenset(stated_at(facts, t)).union(self.trusted)

    def least_model(self, facts):
        return (OverTime if self.temporal else TickByTick)(self, frozenset(facts))


def is_lump(unit):
    return unit[1] != unit[2]


def spelled(subject, concept, fresh):
    """The triples that say this of the subject, and those that it denies. `fresh` names the other individuals."""
    if isinstance(concept, str):
        return [(subject, "a", concept)] * (concept != "Thing"), []
    kind, first, second = concept
    if kind == "match":
        names = defaultdict(lambda: next(fresh), {"?x": subject})
        return [[tuple(names[t] if t[0] == "?" else t for t in atom) for atom in atoms] for atoms in (first, second)]
    if kind == "and":
        return spelled(subject, first, fresh)[0] + spelled(subject, second, fresh)[0], []
    other = next(fresh)
    link = (other, first[1:], subject) if first[0] == "^" else (subject, first, other)
    return [link, *spelled(other, second, fresh)[0]], []


def witnessed(atom, tag=""):
    """Triples that make a ground atom true and say no more."""
    s, p, o = atom
    return spelled(s, o, (f"_{atom}{tag}{n}" for n in itertools.count()))[0] if p == "a" else [atom]


def _ends(triples):
    return sorted({x for s, p, o in triples for x in ([s] if p == "a" else [s, o])})


@lru_cache(20_000)
def snapshot(axioms, individuals, triples):
    return Model([*individuals, *_ends(triples)], sorted(triples)).chase(axioms, 8)


@lru_cache(2_000)
def _minimal(axioms, individuals, triples):
    return minimal_model(axioms, individuals, sorted(triples), 3)


def holds_in(model, atom):
    s, p, o = atom
    if p != "a":
        return o in model.after(s, p)
    return (s,) in model.answers(o[1], ["?x"], o[2]) if o[0] == "match" else model.has(s, o)


def _breaches(constraints, elements, has, links):
    """Whether each constraint is broken. Truth is a set of ticks, as bits."""
    for (kind, first, *rest), x in itertools.product(constraints, elements):
        if kind == "classes":
            yield has(x, first) & has(x, rest[0])
        elif kind == "roles":
            yield any(ticks & links(x, rest[0]).get(y, 0) for y, ticks in links(x, first).items())
        else:
            yield any(one & other for one, other in itertools.combinations(links(x, first).values(), 2))


def obeys(model, constraints):
    return not any(
        _breaches(constraints, model.depth, model.has, lambda x, role: dict.fromkeys(model.after(x, role), 1))
    )


class TickByTick:
    """The least model where no axiom looks at another tick."""

    margin = 1

    def __init__(self, case, facts):
        self.case, self.facts = case, facts
        named = [0, case.last, *(t for _, *ends in facts for t in ends if t is not None)]
        self.ticks = range(min(named) - 1, max(named) + 2)

    def at(self, t, build=snapshot):
        return build(self.case.axioms, self.case.individuals, self.case.stated(self.facts, t))

    @property
    def is_consistent(self):
        return all(obeys(self.at(t), self.case.constraints) for t in self.ticks)

    def holds(self, atom, t):
        denies = atom[2][0] == "match" and atom[2][2]
        return holds_in(self.at(t, _minimal if denies else snapshot), atom)


@lru_cache(2_000)
def _timeline(axioms, temporal, individuals, facts):
    closed = [(triple, -REACH if a is None else a, REACH if b is None else b) for triple, a, b in facts]
    individuals = sorted({*individuals, *_ends([triple for triple, _, _ in facts])})
    return Timeline(axioms, temporal, closed, individuals, REACH, shared=True)


class OverTime:
    """The least model under temporal axioms."""

    margin = MARGIN

    def __init__(self, case, facts):
        self.case, self.known = case, {}
        facts |= {(triple, None, None) for triple in case.trusted}
        self.timeline = _timeline(case.axioms, case.temporal, case.individuals, facts)

    @property
    def is_consistent(self):
        line = self.timeline
        owners = {*line.elements, *(x for x, _ in line.links)}
        return not any(_breaches(self.case.constraints, owners, line.has, lambda x, role: line.links[x, role]))

    def holds(self, atom, t):
        if atom not in self.known:
            s, p, o = atom
            self.known[atom] = self.timeline.has(s, o if p == "a" else ("value", p, o))
        return self.known[atom] >> t + REACH & 1


def conflicts_and_repairs(units, is_consistent, most=64):
    """The minimal inconsistent subsets and the maximal consistent ones.

    `largest` holds the maximal sets that contain no conflict found so far. Once they are all consistent they are the
    repairs, and no conflict is missing, as it would lie inside one of them.
    """
    conflicts, largest, checked = set(), {frozenset(units)}, set()
    while unchecked := largest - checked:
        candidate = min(unchecked, key=lambda facts: sorted(map(repr, facts)))
        if is_consistent(candidate):
            checked.add(candidate)
            continue
        for unit in sorted(candidate, key=repr):
            if not is_consistent(candidate - {unit}):
                candidate -= {unit}
        conflicts.add(candidate)
        kept = {facts for facts in largest if not candidate <= facts}
        smaller = {facts - {unit} for facts in largest - kept for unit in candidate}
        largest = kept | {facts for facts in smaller if not any(facts < other for other in kept | smaller)}
        if len(largest) > most:
            raise TooLargeError
    return conflicts, sorted(largest, key=lambda facts: sorted(map(repr, facts)))


def conflicts_within(case, beyond):
    """The conflicts that reach no further outside the record. Other facts have no bearing on what is one."""
    units = {unit for unit in case.units(beyond) if not is_lump(unit)}
    return conflicts_and_repairs(units, lambda facts: case.least_model(facts).is_consistent, 200)[0]


@lru_cache(100)
def repairs_of(case, most=32):
    conflicts, repairs = conflicts_and_repairs(case.units(), lambda facts: case.least_model(facts).is_consistent, most)
    # If one tick of a lump were in a conflict, then so would a lump be.
    if any(map(is_lump, frozenset().union(*conflicts))):
        raise TooLargeError
    return repairs


# Answers


class Answers(NamedTuple):
    """For each semantics, the ticks of each row. If `is_settled`, the ends of `ticks` stand for all beyond."""

    ticks: range
    iar: dict
    ar: dict
    brave: dict
    is_settled: bool = True

    @classmethod
    def of(cls, ticks, undisputed, repairs, is_settled=True):
        """From the answers on the facts that are in no conflict, and on each repair."""

        def joined(how, results):
            rows = {row for result in results for row in result}
            return {row: held for row in rows if (held := how(*(result.get(row, set()) for result in results)))}

        every, some = set.intersection, set.union
        return cls(
            ticks, joined(every, [undisputed, *repairs]), joined(every, repairs), joined(some, repairs), is_settled
        )

    def graded(self):
        """Each grade holds what no better one does."""
        grades = {"sure": (self.iar, {}), "likely": (self.ar, self.iar), "possible": (self.brave, self.ar)}
        return {
            grade: {row: rest for row, held in found.items() if (rest := held - better.get(row, set()))}
            for grade, (found, better) in grades.items()
        }


def with_intersection(repairs):
    return [frozenset.intersection(*repairs), *repairs]


def grounded(case, pattern, selected):
    rows = itertools.product(case.individuals, repeat=len(selected))
    return {row: ground(pattern, dict(zip(selected, row, strict=True)), case.individuals) for row in rows}


def minimal_world(case, pattern, selected, repairs=None):
    """Each repair's least model is a word, and the pattern is followed on all of them."""
    models = [case.least_model(facts) for facts in with_intersection(repairs or repairs_of(case))]
    formulas = grounded(case, pattern, selected)
    margin, period = models[0].margin, 1
    low, high = (-SEEN, SEEN) if case.temporal else (-1, case.last + 1)
    seen = {
        atom: {t: sum(model.holds(atom, t) << n for n, model in enumerate(models)) for t in range(low, high + 1)}
        for atom in atoms_in(*formulas.values())
    }
    while case.temporal and any(
        bits[sign * t] != bits[sign * (t + period)]
        for bits in seen.values()
        for sign in (1, -1)
        for t in range(MARGIN, SEEN - period + 1)
    ):
        if (period := period + 1) > 6:
            raise TooLargeError

    def truth(atom, t):
        return seen[atom][low + (t - low) % period if t < low else high - (high - t) % period if t > high else t]

    outside = margin + reach(pattern, period) + 2 * period
    ticks = range(-outside, case.last + outside + 1)
    values = on_words(truth, len(models), ticks, case.last, period)
    undisputed, *each = (
        {row: {t for t, bits in zip(ticks, values(f), strict=True) if bits >> n & 1} for row, f in formulas.items()}
        for n in range(len(models))
    )
    return Answers.of(ticks, undisputed, each, period == 1)


def _padded(results):
    """Results of `Tableau.possible` on one range of ticks, and that range."""
    low, high = min(min(result) for result in results), max(max(result) for result in results)
    ticks = range(low, high + 1)
    ends = [(min(result), max(result), result) for result in results]
    return ticks, [{t for t in ticks if result[min(max(t, first), last)]} for first, last, result in ends]


def independent_ticks(case, pattern, selected):
    """Without temporal axioms and timeless facts, a repair is any choice of a repair for each tick (proposition 3.5
    of Bourgaux, Koopmann and Turhan). So intervals may be long or endless."""

    def model(triples):
        return snapshot(case.axioms, case.individuals, triples.union(case.trusted))

    @cache
    def choices(triples):
        return conflicts_and_repairs(triples, lambda some: obeys(model(some), case.constraints))[1]

    def possible(tableau, wanted, chosen):
        @cache
        def letters(triples):
            models = map(model, chosen(choices(triples)))
            return frozenset(frozenset(a for a in tableau.atoms if holds_in(m, a)) for m in models)

        return tableau.possible(wanted, lambda t: letters(frozenset(stated_at(case.facts, t))), case.last)

    formulas, results = grounded(case, pattern, selected), []
    for tableau in map(Tableau, formulas.values()):
        results.append(possible(tableau, True, lambda repairs: with_intersection(repairs)[:1]))
        results += [possible(tableau, wanted, list) for wanted in (False, True)]
    ticks, found = _padded(results)
    iar, ar, brave = {}, {}, {}
    for row, undisputed, refuted, supported in zip(formulas, found[::3], found[1::3], found[2::3], strict=True):
        iar[row], ar[row], brave[row] = undisputed - refuted, set(ticks) - refuted, supported
    return Answers(ticks, *({row: held for row, held in rows.items() if held} for rows in (iar, ar, brave)))


def closed_sets(candidates, closure, most=300):
    """The sets of candidates that are the true ones of some model.

    `closure` gives those that hold in the least model of some, or None if there is no model. The axioms are Horn, so
    any model agrees on the candidates with the least model of those that it makes true.
    """
    found, waiting = set(), [frozenset()]
    tried = set(waiting)
    while waiting:
        if (closed := closure(waiting.pop())) is not None and closed not in found:
            found.add(closed)
            waiting += (new := {closed | {candidate} for candidate in candidates - closed} - tried)
            tried |= new
        if len(found) > most:
            raise TooLargeError
    return frozenset(found)


def open_world(case, pattern, selected):
    """Certain answers, for any windows, where the temporal axioms are behaviours.

    A model is any word of letters that are each possible at their tick, in which the named individuals keep the
    behaviours. Each tick takes unnamed individuals of its own. At other ticks these have no link to a named one, and
    only some of their classes, so they matter to no rooted atom and break no constraint. That needs a property with a
    behaviour to link only named individuals, and to have no subproperty.
    """
    formulas, versions, results = grounded(case, pattern, selected), with_intersection(repairs_of(case)), []
    for formula in formulas.values():
        links = {*atoms_in(formula), *case.trusted, *(triple for triple, _, _ in case.facts)}
        behaviours = [
            (kind, atom)
            for kind, name, *_ in case.temporal
            for atom in ([(x, "a", name) for x in case.individuals] if name[0].isupper() else sorted(links, key=repr))
            if name in atom[1:]
        ]
        tableau = Tableau(formula, behaviours)
        for facts in versions:
            letters = {t: _letters(case, tableau.atoms, case.stated(facts, t)) for t in range(-1, case.last + 2)}
            results.append(tableau.possible(False, letters.get, case.last))
    ticks, refuted = _padded(results)
    certain = [set(ticks) - some for some in refuted]
    undisputed, *each = (dict(zip(formulas, certain[n :: len(versions)], strict=True)) for n in range(len(versions)))
    return Answers.of(ticks, undisputed, each)


@lru_cache(1_000)
def _letters(case, atoms, stated):
    def closure(chosen):
        model = snapshot(case.axioms, case.individuals, stated.union(*map(witnessed, chosen)))
        return frozenset(a for a in atoms if holds_in(model, a)) if obeys(model, case.constraints) else None

    return closed_sets(atoms, closure)


def open_world_at(case, pattern, selected, tick, most=6):
    """Certain answers at one tick, for bounded windows and any temporal axioms, by listing models: one for each way
    to make true or false the atoms at the ticks that the pattern reads."""

    def is_certain(formula, facts):
        read = ticks_read(formula, tick)
        if len(read) > most:
            raise TooLargeError

        def closure(chosen):
            model = case.least_model(facts | {(triple, t, t) for a, t in chosen for triple in witnessed(a, t)})
            return frozenset(pair for pair in read if model.holds(*pair)) if model.is_consistent else None

        models = list(closed_sets(read, closure))
        ticks = range(tick - reach(pattern), tick + reach(pattern) + 1)
        values = on_words(
            lambda *pair: sum((pair in model) << n for n, model in enumerate(models)), len(models), ticks, case.last
        )
        return values(formula)[ticks.index(tick)] == 2 ** len(models) - 1

    formulas = grounded(case, pattern, selected)
    undisputed, *each = (
        {row: {tick} for row, formula in formulas.items() if is_certain(formula, facts)}
        for facts in with_intersection(repairs_of(case))
    )
    return Answers.of(range(tick, tick + 1), undisputed, each, is_settled=False)
