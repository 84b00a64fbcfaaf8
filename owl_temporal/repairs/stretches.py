"""Two encodings for long and endless stretches, in which nothing starts or ends. They take only a few ticks of each.

One allows fewer choices than there are, so that whatever it finds is real. The other allows more, so that whatever it
rules out is impossible. `marks` are the ticks that both take as they are.
"""

import math
from collections.abc import Hashable, Iterable

from owl_temporal.repairs import formulas as f
from owl_temporal.repairs.budget import Budget
from owl_temporal.repairs.choices import Choices
from owl_temporal.repairs.circuit import FALSE
from owl_temporal.repairs.encoding import Encoder, Search
from owl_temporal.repairs.shapes import Shape
from owl_temporal.timeline.intervals import (
    Interval,
    Intervals,
    complement,
    difference,
    dilated,
    holding,
    size,
    ticks_of,
    union,
    within,
)
from owl_temporal.timeline.windows import Ticks


class Stretched(Encoder):
    """Its circuit is the same for all marks that are at least `distance` apart, or as near as these."""

    distance: float
    # Whether a fact that is no hypothesis turned up in a stretch.
    stretches_facts = False

    def __init__(self, formulas: f.Formulas, choices: Choices, budget: Budget, shape: Shape, marks: Intervals) -> None:
        super().__init__(formulas, choices, budget)
        self.shape, self.marks, self.radius = shape, marks, int(shape.radius + shape.conflict_radius) + 1
        self.stretches: Intervals = []

    def _lay_out(self, margin: int, shortest: int) -> None:
        self.distance = 2 * margin + shortest + 2
        self.stretches = [(a, b) for a, b in complement(dilated(self.marks, -margin, margin)) if b - a >= shortest]

    def _slot(self, fact: int, tick: int) -> Hashable:
        self.stretches_facts |= fact < self.choices.first_hypothesis and bool(holding(self.stretches, tick))
        return tick


class Periodic(Stretched):
    """Further than `margin` from the marks, each fact is kept or dropped with a period. A little further on, every
    formula then has that period too."""

    def lay_out(self, margin: int, period: int) -> "Periodic":
        self.period = period
        self.settling = self.radius + (self.shape.searches + 1) * period * self.shape.most
        self._lay_out(margin, 2 * self.settling + period * self.shape.most)
        self.deep = [(a + self.settling, b - self.settling) for a, b in self.stretches]
        return self

    def _slot(self, fact: int, tick: int) -> Hashable:
        super()._slot(fact, tick)
        stretch = holding(self.stretches, tick)
        return (stretch, tick % self.period) if stretch else tick

    def _ticks_of(self, slot: Hashable) -> Interval:
        assert self.period == 1
        return slot[0] if isinstance(slot, tuple) else super()._ticks_of(slot)

    def _runs(self, first: float, last: float, times: int = 1, anchors: Iterable[float] = ()) -> Intervals:
        near = dilated(((tick, tick) for tick in anchors if abs(tick) < math.inf), -self.settling, self.settling)
        deep, length = difference(within(self.deep, first, last), near), self.period * times
        turns = ((a, min(b, a + length - 1)) if a > -math.inf else (b - length + 1, b) for a, b in deep)
        runs = union([*difference([(first, last)], deep), *turns])
        if size(runs) > self.circuit.budget.left:
            self.circuit.budget.spend(size(runs))
        return runs

    def _alike(self, tick: int) -> Iterable[int]:
        stretch = holding(self.stretches, tick)
        ticks = (t for run in self._runs(*stretch) for t in ticks_of(*run)) if stretch else [tick]
        return [other for other in ticks if (other - tick) % self.period == 0]

    def _exists(self, search: Search, first: float, last: float) -> int:
        runs = self._runs(first, last, 1, search.anchors) if last - first > self.period else [(first, last)]
        return self.circuit.any(self._run(search, int(a), int(b)) for a, b in runs)

    def _counted(self, first: float, last: float, times: int) -> Iterable[int]:
        return [tick for run in self._runs(first, last, times) for tick in ticks_of(*run)]


class Sampled(Stretched):
    """Each search through a stretch needs only its first and its last find there. So a few *samples* stand for those
    ticks, in their order, wherever they really lie; each comes with its neighbours. An endless stretch has further
    samples for what is found again and again, and each of those lies both before and after the others.

    What the samples cannot tell is left open. The encoding is sound only if there are `wanted` of them.
    """

    def lay_out(self, samples: int) -> "Sampled":
        self.spacing = spacing = 4 * self.radius
        self._lay_out(self.radius, (samples + 1) * spacing)
        self._samples: dict[Interval, list[int]] = {}
        self._recurring: dict[Interval, list[int]] = {}
        self._sides: dict[Hashable, set[bool]] = {}
        for stretch in self.stretches:
            first, last = stretch
            edge, way = (first - 1, 1) if first > -math.inf else (last + 1, -1)
            ticks = [int(edge) + way * spacing * n for n in range(1, 2 * samples + 1)]
            self._samples[stretch] = sorted(ticks[:samples])
            self._recurring[stretch] = ticks[samples:] if last - first == math.inf else []
        return self

    @property
    def wanted(self) -> int:
        return sum(max(1, len(sides)) for sides in self._sides.values())

    def _nearest(self, stretch: Interval, tick: float) -> int:
        edges = [int(edge) for edge in (stretch[0] - 1, stretch[1] + 1) if abs(edge) < math.inf]
        return min([*edges, *self._samples[stretch], *self._recurring[stretch]], key=lambda sample: abs(sample - tick))

    def _alike(self, tick: int) -> Iterable[int]:
        stretch = holding(self.stretches, tick)
        is_near = not stretch or abs(self._nearest(stretch, tick) - tick) <= self.radius - self.shape.conflict_radius
        return [tick] * is_near

    def _stretch_of(self, tick: float) -> Interval | None:
        return holding(self.stretches, tick) if abs(tick) < math.inf else None

    def _open(self, key: Hashable) -> tuple[int, bool]:
        """An input for what cannot be told, and whether it is new."""
        if is_new := key not in self._known:
            self._known[key] = self.circuit.input()
        return self._known[key], is_new

    def _exists(self, search: Search, first: float, last: float) -> int:
        if last - first <= 2 * self.radius:
            return self._run(search, int(first), int(last))
        early, late = self._stretch_of(first), self._stretch_of(last)
        is_within = last - first < math.inf and (early or late) and not within(self.marks, first, last)
        if is_within or any(map(self._stretch_of, search.anchors)):
            return self._open((search.key, "within", first, last))[0]
        if within(self.stretches, first, last):
            sides = self._sides.setdefault(search.family or search.key, set())
            sides |= {side for side, stretch in ((True, early), (False, late)) if stretch}
        if early or late:
            return self._from(search, early or late or (0, 0), int(first if early else last), last if early else first)
        return self._among(search, first, last)

    def _among(self, search: Search, first: float, last: float) -> int:
        """The ticks outside the stretches, and the samples."""
        if first > last:
            return FALSE
        runs = difference([(first, last)], self.stretches)
        stretches = [stretch for stretch in self.stretches if stretch[0] <= last and stretch[1] >= first]
        samples = [t for s in stretches for t in (*self._samples[s], *self._recurring[s]) if first <= t <= last]
        self.circuit.budget.spend(
            len(samples) + len(runs) + (size(runs) if size(runs) > self.circuit.budget.left else 0)
        )
        return self.circuit.any([*(self._run(search, int(a), int(b)) for a, b in runs), *map(search.test, samples)])

    def _from(self, search: Search, stretch: Interval, tick: int, far: float) -> int:
        """From a tick in a stretch to one beyond it."""
        circuit, sample, way = self.circuit, self._nearest(stretch, tick), 1 if far > tick else -1
        edge = stretch[way > 0]
        beyond = self._exists(search, *sorted((edge + way, far))) if abs(edge) < math.inf else FALSE
        recurring = circuit.any(map(search.test, self._recurring[stretch]))
        if sample in self._recurring[stretch]:
            nearer = self._samples[stretch] if abs(edge) < math.inf else []
            return circuit.any([recurring, beyond, search.test(tick), *map(search.test, nearer)])
        beyond = beyond if abs(edge) < math.inf else recurring
        later = circuit.any([beyond, *(search.test(t) for t in self._samples[stretch] if (t - sample) * way > 0)])
        if abs(tick - sample) > self.radius:
            return self._open((search.key, "from", tick, far))[0]
        if (tick - sample) * way <= 1:
            return circuit.any([later, *map(search.test, range(tick, sample + way, way))])
        # The next sample may really lie among the neighbours that are skipped.
        found, is_new = self._open((search.key, "from", tick, far))
        if is_new:
            skipped = circuit.any(map(search.test, range(sample + way, tick, way)))
            self.limits.append(circuit.same(later, circuit.any([skipped, found])))
            self.limits.append(circuit.any([found, -circuit.any([search.test(tick), beyond])]))
        return found

    def _often(self, signal: int, times: int, first: float, last: float) -> int:
        if last - first <= 2 * self.radius or not within(self.stretches, first, last):
            return super()._often(signal, times, first, last)
        found, is_new = self._open((signal, "often", times, first, last))
        if is_new and not (self._stretch_of(first) or self._stretch_of(last)):
            self.limits.append(self.circuit.any([found, -super()._often(signal, times, first, last)]))
            self.limits.append(self.circuit.any([-found, self._some(signal, True, first, last)]))
        return found

    def _counted(self, first: float, last: float, times: int) -> Iterable[int]:
        if last - first <= 2 * self.radius:
            return ticks_of(first, last)
        self.circuit.budget.spend(size(runs := difference([(first, last)], self.stretches)))
        samples = (t for ticks in self._samples.values() for t in ticks if first <= t <= last)
        return [*(tick for run in runs for tick in ticks_of(*run)), *samples]

    def _until(self, number: int, until: f.Until, now: int) -> int:
        window = until.window
        if not self._stretch_of(now) or (isinstance(window.low, Ticks) and isinstance(window.high, Ticks)):
            return super()._until(number, until, now)
        circuit, (first, last) = self.circuit, window.at(now)
        found = circuit.input()
        goal, holds = self.at(until.goal, now), self.at(until.holding, now)
        at_once = goal if first <= now <= last else FALSE
        somewhere = self._some(until.goal, True, first, last)
        throughout = -self._some(until.holding, False, min(first, now), max(last, now))
        enough, needed = [at_once, circuit.all([somewhere, throughout])], [somewhere, circuit.any([at_once, holds])]
        self.limits += [circuit.any([found, -circuit.any(enough)]), circuit.any([-found, circuit.all(needed)])]
        return found
