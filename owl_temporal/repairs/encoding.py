"""A formula at a tick as a circuit over the uncertain facts, with one input for each fact at each tick.

A fact is in a repair exactly if no conflict is complete without it; a hypothesis is in a model only if none is.

    kept(f, t)  ↔  no conflict with (f, t) has kept(g, u) for each of its other (g, u)

That is stated only for the inputs that turn up, so only the conflict components that bear on a row are encoded.
"""

import bisect
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple

from owl_temporal.graphs import reachable
from owl_temporal.repairs import formulas as f
from owl_temporal.repairs.budget import Budget
from owl_temporal.repairs.causes import FIRST_FACT, NOW, Cause
from owl_temporal.repairs.choices import Choices
from owl_temporal.repairs.circuit import FALSE, TRUE, Circuit
from owl_temporal.timeline.intervals import Interval, Intervals, dilated, holding, intersection, size, ticks_of, union
from owl_temporal.timeline.zones import Zone

_Bounds = dict[int, Interval]


class TooLong(Exception):
    """Too many ticks to take one by one."""


class Search(NamedTuple):
    """For a tick at which `test` holds. Beside the breaks in the facts, it may behave differently near `anchors`.
    Searches of one `family` find the same first and last tick in a stretch that lies beyond their anchors."""

    key: Hashable
    test: Callable[[int], int]
    anchors: tuple[float, ...] = ()
    family: Hashable = None


class Encoder:
    """`limits` are the literals that any model meets, and `real` the inputs for facts that are no hypotheses."""

    def __init__(self, formulas: f.Formulas, choices: Choices, budget: Budget, longest: float = math.inf) -> None:
        self.formulas, self.choices, self.circuit, self.longest = formulas, choices, Circuit(budget), longest
        self.limits: list[int] = []
        self.real: list[int] = []
        self.inputs: dict[tuple[int, Hashable], int] = {}
        self._pending: list[tuple[int, int, int]] = []
        self._known: dict[Hashable, int] = {}
        self._reached: dict[tuple[int, int], dict[int, int]] = {}

    def encode(self, formula: int, ticks: Iterable[int]) -> list[int]:
        found, lengths = [self.at(formula, tick) for tick in ticks], Counter[int]()
        while self._pending:
            fact, tick, literal = self._pending.pop()
            lengths[fact] += 1
            if lengths[fact] > 10 * self.longest:
                raise TooLong
            for each in self._alike(tick) if self.choices.stated[fact] else [tick]:
                blocked = self.circuit.any(self._completed(fact, each))
                if fact < self.choices.first_hypothesis:
                    self.circuit.require(literal, blocked)
                    self.circuit.require(-literal, -blocked)
                else:
                    self.limits.append(self.circuit.any([-literal, -blocked]))
        return found

    def _slot(self, fact: int, tick: int) -> Hashable:
        """Ticks with the same slot share an input."""
        return tick

    def _alike(self, tick: int) -> Iterable[int]:
        """The ticks at which the conflicts of this one's input must be stated."""
        return [tick]

    def _kept(self, fact: int, tick: int) -> int:
        ticks = self.choices.stated[fact]
        if ticks is not None and not holding(ticks, tick):
            return FALSE
        key = fact, None if ticks is None else self._slot(fact, tick)
        if (literal := self.inputs.get(key)) is None:
            literal = self.inputs[key] = self.circuit.input()
            self._pending.append((fact, tick, literal))
            self.real += [literal] * (fact < self.choices.first_hypothesis)
        return literal

    def _completed(self, fact: int, tick: int) -> Iterator[int]:
        for conflict in self.choices.conflicts.get(fact, ()):
            if fact in conflict.timeless:
                yield self._occurs(conflict._replace(timeless=conflict.timeless - {fact}), NOW, 0)
            for place, other in enumerate(conflict.timed, FIRST_FACT):
                if other == fact:
                    yield self._occurs(conflict, place, tick)

    def _occurs(self, cause: Cause, place: int, tick: int) -> int:
        """Whether the facts of a cause are kept, given one tick of its zone."""
        zone = cause.zone
        self.circuit.budget.spend()
        if not -zone[place][0] <= tick <= zone[0][place]:
            return FALSE
        bounds = _pinned(zone, {i: (-zone[i][0], zone[0][i]) for i in range(FIRST_FACT, len(zone))}, place, tick)
        return self.circuit.all([*[self._kept(fact, 0) for fact in cause.timeless], self._placed(cause, bounds)])

    def _placed(self, cause: Cause, bounds: _Bounds) -> int:
        zone, facts = cause.zone, (0, 0, *cause.timed)
        if all(first == last for first, last in bounds.values()):
            return self.circuit.all([self._kept(facts[i], int(tick)) for i, (tick, _) in bounds.items()])

        def linked(i: int) -> Iterator[int]:
            return (j for j in bounds if any(zone[a][b] < bounds[b][1] - bounds[a][0] for a, b in ((i, j), (j, i))))

        groups = sorted({tuple(sorted(reachable([i], linked))) for i in bounds})
        return self.circuit.all(self._group(cause, {i: bounds[i] for i in group}) for group in groups)

    def _group(self, cause: Cause, bounds: _Bounds) -> int:
        zone, facts, stated = cause.zone, (0, 0, *cause.timed), self.choices.stated
        place = min(bounds, key=lambda i: bounds[i][1] - bounds[i][0])
        in_step = tuple((facts[i], int(zone[place][i])) for i in bounds if zone[place][i] + zone[i][place] == 0)
        ticks = [bounds[place]]
        for fact, later in in_step:
            some = stated[fact] or []
            ticks = intersection(ticks, dilated(some, -later, -later) if later else some)

        def test(tick: int) -> int:
            rest = self._placed(cause, _pinned(zone, bounds, place, tick))
            return self.circuit.all([self._kept(facts[place], tick), rest])

        if len(in_step) == len(bounds):
            search = Search(in_step, lambda tick: self.circuit.all([self._kept(f, tick + n) for f, n in in_step]))
        else:
            search = Search((cause, *bounds.items()), test, tuple(end for ends in bounds.values() for end in ends))
        return self.circuit.any(self._exists(search, *interval) for interval in ticks)

    def at(self, formula: int, tick: int) -> int:
        if (literal := self._known.get((formula, tick))) is None:
            self.circuit.budget.spend()
            literal = self._known[formula, tick] = self._value(formula, tick)
        return literal

    def _value(self, number: int, tick: int) -> int:
        circuit, formula = self.circuit, self.formulas[number]
        if formula is None:
            if number in self.choices.stated:
                return self._kept(number, tick)
            return circuit.any(self._occurs(cause, NOW, tick) for cause in self.choices.causes(number))
        match formula:
            case f.AtLeast(1, parts):
                return circuit.any(self.at(part, tick) for part in parts)
            case f.AtLeast(least, parts):
                literals = [self.at(part, tick) for part in parts]
                return circuit.all(literals) if least == len(parts) else circuit.at_least(least, literals)
            case f.Not(part):
                return -self.at(part, tick)
            case f.Some(window, signal, value, 1):
                return self._some(signal, value, *window.at(tick))
            case f.Some(window, signal, _, times):
                return self._often(signal, times, *window.at(tick))
            case f.Until():
                return self._until(number, formula, tick)
            case f.Path(target=target):
                if (formula.steps, tick) not in self._reached:
                    self._reached[formula.steps, tick] = self._walk(formula, tick)
                return self._reached[formula.steps, tick].get(target, FALSE)
        return self._some(number, True, tick, tick)

    def _pieces(self, number: int, first: float, last: float) -> list[f.Piece]:
        signal = self.formulas[number]
        assert isinstance(signal, f.Signal)
        low = bisect.bisect_left(signal.pieces, first, key=lambda piece: piece[1])
        high = bisect.bisect_right(signal.pieces, last, key=lambda piece: piece[0])
        self.circuit.budget.spend(max(high - low, 0))
        return [(max(a, first), min(b, last), c) for a, b, c in signal.pieces[low:high] if first <= last]

    def _search(self, formula: int, value: bool = True) -> Search:
        return Search((formula, "is", value), lambda tick: self.at(formula, tick) * (1 if value else -1))

    def _some(self, signal: int, value: bool, first: float, last: float) -> int:
        if first > last:
            return FALSE
        pieces = self._pieces(signal, first, last)
        if any(c is None for *_, c in pieces) if value else union(p[:2] for p in pieces) != [(first, last)]:
            return TRUE
        return self.circuit.any(self._exists(self._search(c, value), a, b) for a, b, c in pieces if c is not None)

    def _often(self, signal: int, times: int, first: float, last: float) -> int:
        pieces = self._pieces(signal, first, last)
        lacking = times - size(piece[:2] for piece in pieces if piece[2] is None)
        if lacking <= 0:
            return TRUE
        ticks = ((c, tick) for a, b, c in pieces if c is not None for tick in self._counted(a, b, int(lacking)))
        return self.circuit.at_least(int(lacking), [self.at(c, tick) for c, tick in ticks])

    def _until(self, number: int, until: f.Until, now: int) -> int:
        def leads_to(tick: float) -> int:
            return -self._some(until.holding, False, *((now, tick - 1) if until.ahead else (tick + 1, now)))

        def search(goal: int) -> Search:
            def test(tick: int) -> int:
                return self.circuit.all(step(tick) for step in (leads_to, lambda tick: self.at(goal, tick)))

            return Search((number, goal, "from", now), test, (now,), (number, goal))

        first, last = until.window.at(now)
        before = self._pieces(until.holding, *((now, last) if until.ahead else (first, now)))
        low, high = holding(union(piece[:2] for piece in before), now) or (now + 1, now - 1)
        first, last = (first, min(last, high + 1)) if until.ahead else (max(first, low - 1), last)
        found: list[int] = []
        for a, b, goal in self._pieces(until.goal, first, last)[:: 1 if until.ahead else -1]:
            if goal is None:
                return self.circuit.any([*found, leads_to(a if until.ahead else b)])
            found.append(self._exists(search(goal), a, b))
        return self.circuit.any(found)

    def _walk(self, path: f.Path, tick: int) -> dict[int, int]:
        """Bellman and Ford. After a round for each step in doubt, every path without a loop has been followed."""
        circuit, steps = self.circuit, self.formulas[path.steps]
        assert isinstance(steps, f.Steps)
        onward = {one: [(other, self.at(signal, tick)) for other, signal in some] for one, some in steps.onward.items()}

        def surely(one: int) -> Iterator[int]:
            return (other for other, literal in onward.get(one, ()) if literal == TRUE)

        if not path.repeats:
            return dict(onward.get(path.source, ()))
        doubted = [
            (one, other, literal) for one, some in onward.items() for other, literal in some if abs(literal) > TRUE
        ]
        beyond = {other: sorted(reachable([other], surely)) for _, other, _ in doubted}
        reached = dict.fromkeys(reachable(list(surely(path.source)), surely), TRUE)
        for _ in range(min(len(doubted), len(beyond))):
            ways: dict[int, list[int]] = {}
            for one, other, literal in doubted:
                circuit.budget.spend(len(beyond[other]))
                way = circuit.all([literal, TRUE if one == path.source else reached.get(one, FALSE)])
                for place in beyond[other]:
                    ways.setdefault(place, []).append(way)
            further = reached | {place: circuit.any(some) for place, some in ways.items() if reached.get(place) != TRUE}
            if further == reached:
                break
            reached = further
        return reached

    def _exists(self, search: Search, first: float, last: float) -> int:
        if last - first > self.longest:
            raise TooLong
        if last - first > self.circuit.budget.left:
            self.circuit.budget.spend(last - first)
        return self._run(search, int(first), int(last))

    def _counted(self, first: float, last: float, times: int) -> Iterable[int]:
        """Enough of these ticks to count up to `times` on."""
        if last - first > self.longest:
            raise TooLong
        self.circuit.budget.spend(last - first)
        return ticks_of(first, last)

    def _run(self, search: Search, first: int, last: int) -> int:
        """Cut at powers of two, so that overlapping windows share their gates."""
        if last - first < 4:
            self.circuit.budget.spend()
            return self.circuit.any(map(search.test, range(first, last + 1)))
        if (literal := self._known.get(key := (search.key, first, last))) is None:
            bit = (first ^ last).bit_length() - 1
            middle = 0 if first < 0 <= last else last >> bit << bit
            halves = (self._run(search, *half) for half in ((first, middle - 1), (middle, last)))
            literal = self._known[key] = self.circuit.any(halves)
        return literal

    def chosen(self) -> dict[int, Intervals]:
        """The ticks at which the last solution keeps each fact that turned up."""
        model, found = self.circuit.model(), dict[int, list[Interval]]()
        for (fact, slot), literal in self.inputs.items():
            if literal in model:
                found.setdefault(fact, []).append((-math.inf, math.inf) if slot is None else self._ticks_of(slot))
        return {fact: union(intervals) for fact, intervals in found.items()}

    def _ticks_of(self, slot: Hashable) -> Interval:
        assert isinstance(slot, int)
        return slot, slot


def _pinned(zone: Zone, bounds: _Bounds, place: int, tick: int) -> _Bounds:
    return {
        i: (max(first, tick - zone[i][place]), min(last, tick + zone[place][i]))
        for i, (first, last) in bounds.items()
        if i != place
    }
