"""Where in time a formula can change its form, and how far it looks from any one tick."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from owl_temporal.graphs import reachable
from owl_temporal.repairs import formulas as f
from owl_temporal.repairs.causes import Cause
from owl_temporal.repairs.choices import Choices
from owl_temporal.timeline import zones
from owl_temporal.timeline.intervals import Interval, Intervals, dilated, union
from owl_temporal.timeline.ticks import INFINITY, Span
from owl_temporal.timeline.windows import Months, NotAfter, NotBefore, Offset, Ticks, Window

_SHORT_WINDOW = 200


class _Depth(NamedTuple):
    radius: float  # The sum of the finite distances on the way down to a fact.
    searches: int  # How many searches through time lie within each other.


class Shape:
    """`cuts` are the ticks before which something starts or ends. From a tick at which it is asked, the formula looks
    at the `offsets` one by one, and through long windows. Within those, it looks at most `radius` to either side; a
    conflict reaches `conflict_radius` further."""

    def __init__(self, formulas: f.Formulas, choices: Choices, formula: int) -> None:
        self._formulas, self._choices = formulas, choices
        self.cuts: set[float] = set()
        self.facts: set[int] = set()
        self.radius = self.conflict_radius = 0.0
        self.most = 1
        # Whether the ticks between two cuts could be shuffled without changing any answer.
        self.is_symmetric = True
        self._depths: dict[int, _Depth] = {}
        self._seen: set[tuple[int, Interval]] = set()
        self.searches = self._depth(formula).searches
        self._offsets: list[Interval] = [(0, 0)]
        self._in_months: dict[Interval, set[tuple[Months, Interval]]] = defaultdict(set)
        self._visit(formula, (0, 0))
        self.offsets = union(self._offsets)
        conflicts: set[Cause] = set()

        def rivals(fact: int) -> Iterable[int]:
            new = set(choices.conflicts.get(fact, ())) - conflicts
            conflicts.update(new)
            return (other for conflict in new for other in conflict.facts)

        self.facts = reachable(self.facts, rivals)
        depths = [self._of_cause(conflict) for conflict in conflicts]
        self.conflict_radius = max((depth.radius for depth in depths), default=0)
        self.searches += max((depth.searches for depth in depths), default=0)
        self._cut(interval for fact in self.facts for interval in choices.stated[fact] or ())
        self.cuts -= {-math.inf, math.inf}

    @property
    def breaks(self) -> Intervals:
        return union((cut - 1, cut) for cut in self.cuts)

    def looked_at(self, ticks: Intervals) -> Intervals:
        return union(interval for offset in self.offsets for interval in dilated(ticks, *offset))

    def near(self, marks: Intervals, distance: float) -> Intervals:
        """The ticks from which the formula looks at one within this distance of a mark."""
        return union(i for low, high in self.offsets for i in dilated(marks, -high - distance, distance - low))

    def is_rigid(self, distance: float) -> bool:
        """Whether the ticks looked at keep their distances as time goes on, or else stay this far apart."""
        return all(
            all(low == high for _, (low, high) in kinds)
            and len(kinds) == 1
            and all(other == own or max(other[0] - own[1], own[0] - other[1]) > distance for other in self._offsets)
            for own, kinds in self._in_months.items()
        )

    def _cut(self, intervals: Iterable[Interval]) -> None:
        self.cuts.update(cut for first, last in intervals for cut in (first, last + 1))

    def _of_cause(self, cause: Cause) -> _Depth:
        zone = cause.zone
        self.facts |= cause.facts
        self._cut(zones.extent(zone, tick) for tick in range(1, len(zone)))
        links = zones.links(zone)
        self.is_symmetric &= all(zone[i][j] == 0 == zone[j][i] for i, j in links)
        return _Depth(max((abs(zone[i][j]) for i, j in links), default=0) * len(cause.timed), len(cause.timed))

    def _depth(self, number: int) -> _Depth:
        if number not in self._depths:
            formula = self._formulas[number]
            parts = (
                map(self._depth, self._formulas.parts(number))
                if formula
                else map(self._of_cause, self._choices.causes(number))
            )
            depths = [_Depth(0, 0), *parts]
            radius, searches = max(depth.radius for depth in depths), max(depth.searches for depth in depths)
            if isinstance(formula, f.Signal):
                self._cut(piece[:2] for piece in formula.pieces)
            elif isinstance(formula, f.Some | f.Until):
                ends = formula.window.low, formula.window.high
                self._cut(
                    (end.edge, end.edge)
                    for end in ends
                    if isinstance(end, NotAfter | NotBefore) and abs(end.edge) < INFINITY
                )
                self.is_symmetric = False
                self.most = max(self.most, formula.times if isinstance(formula, f.Some) else 1)
                # Months have no one length, so no tick within a long window stands for another.
                radius += max(
                    math.inf if isinstance(end, Months) else abs(end.n) if isinstance(end, Ticks) else 0 for end in ends
                )
                radius, searches = radius + isinstance(formula, f.Until), searches + 1 + isinstance(formula, f.Until)
            self._depths[number] = _Depth(radius, searches)
        return self._depths[number]

    def _visit(self, number: int, offset: Interval) -> None:
        if (number, offset) in self._seen:
            return
        self._seen.add((number, offset))
        formula, parts = self._formulas[number], list(self._formulas.parts(number))
        if isinstance(formula, f.Some | f.Until):
            window = formula.window
            ends = [end.extent(0) for end in (window.low, window.high) if isinstance(end, Offset)]
            ends += [Span(0, 0)] * isinstance(formula, f.Until)
            hull = min((end.start for end in ends), default=0), max((end.end for end in ends), default=0)
            if not _counts_ticks(window) or hull[1] - hull[0] > _SHORT_WINDOW:
                for end in (end for end in (window.low, window.high) if isinstance(end, Months)):
                    low, high = end.extent(0)
                    self._in_months[offset[0] + low, offset[1] + high].add((end, offset))
                self._offsets += ((offset[0] + low, offset[1] + high) for low, high in ends)
                self.radius = max(self.radius, *(self._depths[part].radius + 1 for part in parts))
                return
            self._offsets.append(offset := (offset[0] + hull[0], offset[1] + hull[1]))
        elif formula is None:
            self.radius = max(self.radius, self._depths[number].radius)
        for part in parts:
            self._visit(part, offset)


def _counts_ticks(window: Window) -> bool:
    return isinstance(window.low, Ticks) and isinstance(window.high, Ticks)
