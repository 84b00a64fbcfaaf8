"""Causes: the sets of uncertain facts from which an atom follows, with the ticks at which they are needed.

A fact that is stated over an interval counts once for each tick. So one `Cause` stands for many sets: one for each
choice of ticks within its zone at which its facts are stated.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from owl_temporal.repairs.budget import Budget
from owl_temporal.timeline import zones
from owl_temporal.timeline.intervals import ALWAYS, Interval, Intervals
from owl_temporal.timeline.zones import Zone

# The tick of the conclusion in a cause's zone. Those of the facts follow it.
NOW, FIRST_FACT = 1, 2
# When each fact is stated. None is a timeless fact.
Stated = Mapping[int, Intervals | None]
_NONE: frozenset[int] = frozenset()


class Cause(NamedTuple):
    """`timed` is sorted. Where it names a fact again, that is for a later tick."""

    timeless: frozenset[int]
    timed: tuple[int, ...]
    zone: Zone
    is_bridged: bool = False

    @property
    def size(self) -> int:
        return len(self.timeless) + len(self.timed)

    @property
    def facts(self) -> frozenset[int]:
        return self.timeless.union(self.timed)

    def allowed(self, stated: Stated) -> list[Intervals]:
        return [[ALWAYS], *(stated[fact] or [] for fact in self.timed)]


def given(interval: Interval) -> Cause:
    return Cause(_NONE, (), zones.of_ticks(*interval))


def of_fact(fact: int, ticks: Intervals | None) -> Cause:
    if ticks is None:
        return Cause(frozenset([fact]), (), zones.of_ticks(*ALWAYS))
    return Cause(_NONE, (fact,), zones.of_ticks(ticks[0][0], ticks[-1][1], 2))


def shifted(cause: Cause, low: float, high: float) -> Cause:
    return Cause(cause.timeless, cause.timed, zones.moved(cause.zone, NOW, low, high)) if low or high else cause


def together(one: Cause, other: Cause) -> Iterator[Cause]:
    """A at t,  B at t   ⊢   both at t"""
    overlap = one.zone[0][NOW] + other.zone[NOW][0] >= 0 and other.zone[0][NOW] + one.zone[NOW][0] >= 0
    if overlap and (zone := zones.glued(one.zone, other.zone, FIRST_FACT)):
        timed = list(enumerate(one.timed + other.timed, FIRST_FACT))
        yield from _sorted(one.timeless | other.timeless, timed, zone, NOW, is_bridged=False)


def between(earlier: Cause, later: Cause, gap: float) -> Iterator[Cause]:
    """A at u and at v,  u < t < v,  v − u ≤ gap   ⊢   A at t"""
    second = len(earlier.zone)
    now = second + len(later.zone) - 1
    zone = zones.glued(earlier.zone, later.zone, 1)
    zone = zone and zones.bounded(zone, NOW, second, 2, gap)
    zone = zone and zones.glued(zone, zones.of_ticks(*ALWAYS), 1)
    zone = zone and zones.bounded(zone, NOW, now, 1, math.inf)
    if zone := zone and zones.bounded(zone, now, second, 1, math.inf):
        timed = [*enumerate(earlier.timed, FIRST_FACT), *enumerate(later.timed, second + 1)]
        yield from _sorted(earlier.timeless | later.timeless, timed, zone, now, is_bridged=True)


def _sorted(
    timeless: frozenset[int], timed: list[tuple[int, int]], zone: Zone, now: int, is_bridged: bool
) -> Iterator[Cause]:
    """`timed` pairs ticks of the zone with facts. Two uses of one fact are at the same tick, or one comes first."""
    for (i, fact), (j, other) in itertools.combinations(timed, 2):
        if fact == other and zone[i][j] >= 0 and zone[j][i] >= 0:
            for low, high in ((0, 0), (1, math.inf), (-math.inf, -1)):
                if part := zones.bounded(zone, i, j, low, high):
                    rest = timed if high else [use for use in timed if use[0] != j]
                    yield from _sorted(timeless, rest, part, now, is_bridged)
            return
    uses = sorted((fact, sum(zone[i][j] < 0 for j, other in timed if other == fact), i) for i, fact in timed)
    zone = zones.projected(zone, [0, now, *(i for *_, i in uses)])
    yield Cause(timeless, tuple([fact for fact, *_ in uses]), zone, is_bridged)


def can_occur(cause: Cause, stated: Stated) -> bool:
    """A zone knows only the first and the last tick of each fact."""
    allowed = cause.allowed(stated)
    return all(len(some) == 1 for some in allowed) or zones.supported(cause.zone, allowed) is not None


def embeddings(part: Cause, whole: Cause) -> Iterator[list[int]]:
    """The ways in which the facts of one cause are among those of another, as ticks of the other's zone."""
    if part.timeless <= whole.timeless:
        choices = (
            itertools.combinations([i for i, f in enumerate(whole.timed, FIRST_FACT) if f == fact], len(list(uses)))
            for fact, uses in itertools.groupby(part.timed)
        )
        for chosen in itertools.product(*choices):
            yield [0, NOW, *itertools.chain(*chosen)]


class Causes:
    """Those of one atom, but for any that an earlier one with no more facts makes redundant."""

    __slots__ = ("_by_fact", "all")

    def __init__(self) -> None:
        self.all: list[Cause] = []
        self._by_fact: dict[int, list[Cause]] = defaultdict(list)

    def candidates(self, cause: Cause) -> list[Cause]:
        """All whose facts could be among those of this cause."""
        return [other for fact in (-1, *cause.facts) for other in self._by_fact.get(fact, ())]

    def covers(self, cause: Cause, budget: Budget) -> bool:
        others = self.candidates(cause) if self.all else []
        budget.spend(len(others))
        return any(zones.includes(o.zone, cause.zone, ticks) for o in others for ticks in embeddings(o, cause))

    def keep(self, cause: Cause) -> None:
        self.all.append(cause)
        # Under its least used fact, so that a fact with many partners does not make every search long.
        facts = cause.timed or cause.timeless or (-1,)
        self._by_fact[min(facts, key=lambda fact: len(self._by_fact[fact]))].append(cause)
