"""Zones: the tuples of ticks that meet bounds on their differences, as difference bound matrices.

`zone[i][j]` is the most that tick j may lie after tick i, and tick 0 is zero. Every bound is as tight as the others
imply, so that inclusion and projection can be read off.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

from owl_temporal.timeline.intervals import Interval, Intervals, dilated, intersection, union, within

Zone = tuple[tuple[float, ...], ...]


def of_ticks(first: float, last: float, number: int = 1) -> Zone:
    """So many ticks, all equal, in one interval."""
    return ((0, *[last] * number), *[(-first, *[0] * number)] * number)


def extent(zone: Zone, tick: int) -> Interval:
    return -zone[tick][0], zone[0][tick]


def closed(bounds: list[list[float]], through: Iterable[int]) -> Zone | None:
    """Tighten the bounds along the paths through these ticks. None if they contradict each other."""
    for middle in through:
        onward = bounds[middle]
        for index, row in enumerate(bounds):
            if (there := row[middle]) != math.inf:
                bounds[index] = [
                    old if old <= there + more else there + more for old, more in zip(row, onward, strict=True)
                ]
    return None if any(row[index] < 0 for index, row in enumerate(bounds)) else tuple(map(tuple, bounds))


def bounded(zone: Zone, one: int, other: int, low: float, high: float) -> Zone | None:
    """With  low ≤ other − one ≤ high."""
    if zone[one][other] <= high and zone[other][one] <= -low:
        return zone
    if zone[one][other] < low or zone[other][one] < -high:
        return None
    bounds = list(map(list, zone))
    bounds[one][other], bounds[other][one] = min(zone[one][other], high), min(zone[other][one], -low)
    return closed(bounds, (one, other))


def moved(zone: Zone, tick: int, low: float, high: float) -> Zone:
    """With this tick anywhere from `low` to `high` after where it was."""
    return tuple(
        tuple(0 if j == tick else bound - low for j, bound in enumerate(row))
        if i == tick
        else (*row[:tick], row[tick] + high, *row[tick + 1 :])
        for i, row in enumerate(zone)
    )


def is_one_tick(zone: Zone) -> bool:
    """Whether all its ticks are equal, as they are wherever no temporal rule is involved."""
    return len(zone) > 1 and zone == of_ticks(*extent(zone, 1), len(zone) - 1)


def glued(one: Zone, other: Zone, shared: int) -> Zone | None:
    """Both at once. They have their first ticks in common, and the other's remaining ticks come last."""
    if shared > 1 and is_one_tick(one) and is_one_tick(other):
        first, last = -min(one[1][0], other[1][0]), min(one[0][1], other[0][1])
        return of_ticks(first, last, len(one) + len(other) - shared - 1) if first <= last else None
    own, more = len(one) - shared, len(other) - shared
    bounds = [[*map(min, a[:shared], b), *a[shared:], *b[shared:]] for a, b in zip(one[:shared], other, strict=False)]
    bounds += [[*row, *[math.inf] * more] for row in one[shared:]]
    bounds += [[*row[:shared], *[math.inf] * own, *row[shared:]] for row in other[shared:]]
    return closed(bounds, range(shared))


def projected(zone: Zone, ticks: Sequence[int]) -> Zone:
    return tuple(tuple([zone[i][j] for j in ticks]) for i in ticks)


def includes(zone: Zone, other: Zone, ticks: Sequence[int]) -> bool:
    """Whether it holds all that `other` allows for these of its ticks."""
    return all(
        bound >= other[i][j] for row, i in zip(zone, ticks, strict=True) for bound, j in zip(row, ticks, strict=True)
    )


def without(zone: Zone, other: Zone, ticks: Sequence[int]) -> list[Zone]:
    """The disjoint parts in which these ticks do not lie in `other`."""
    parts, rest = [], zone
    for (a, i), (b, j) in itertools.permutations(enumerate(ticks), 2):
        if other[a][b] < rest[i][j]:
            if (inside := bounded(rest, i, j, -math.inf, other[a][b])) is None:
                return [zone]
            parts.append(bounded(rest, i, j, other[a][b] + 1, math.inf))
            rest = inside
    return [part for part in parts if part]


def links(zone: Zone) -> list[tuple[int, int]]:
    """The pairs of ticks with a bound that does not follow from the extents of the two."""
    return [(i, j) for i, j in itertools.permutations(range(1, len(zone)), 2) if zone[i][j] < zone[i][0] + zone[0][j]]


def supported(zone: Zone, allowed: Sequence[Intervals]) -> list[Intervals] | None:
    """Arc consistency: for each tick from 1 on, the allowed values that fit some value of each other tick.

    Bounds on differences are closed under minimum, so None means exactly that there is no solution.
    """
    if is_one_tick(zone):
        shared = reduce(intersection, allowed, [extent(zone, 1)])
        return [shared] * len(allowed) if shared else None
    values = [within(some, *extent(zone, tick)) for tick, some in enumerate(allowed, 1)]
    pairs = {(a - 1, b - 1) for i, j in links(zone) for a, b in ((i, j), (j, i))}
    pending = set(pairs)
    while pending and all(values):
        i, j = pending.pop()
        fitting = intersection(values[j], dilated(values[i], -zone[j + 1][i + 1], zone[i + 1][j + 1]))
        if fitting != values[j]:
            values[j] = fitting
            pending |= {pair for pair in pairs if pair[0] == j and pair[1] != i}
    return values if all(values) else None


def instances(zone: Zone, allowed: Sequence[Intervals], tick: int = 1) -> Iterator[Zone]:
    """The parts of the zone in which each tick from 1 on lies in one of its allowed intervals."""
    if tick == len(zone):
        yield zone
        return
    for interval in within(allowed[tick - 1], *extent(zone, tick)):
        if part := bounded(zone, 0, tick, *interval):
            yield from instances(part, allowed, tick + 1)


def solutions(zone: Zone, allowed: Sequence[Intervals]) -> list[Intervals] | None:
    """For each tick from 1 on, the values that it has in some solution."""
    if all(
        len(some) == 1 and some[0][0] <= -zone[t][0] and zone[0][t] <= some[0][1] for t, some in enumerate(allowed, 1)
    ):
        return [[extent(zone, tick)] for tick in range(1, len(zone))]
    if (values := supported(zone, allowed)) is None or is_one_tick(zone):
        return values
    loose = {frozenset(pair) for pair in links(zone) if zone[pair[0]][pair[1]] + zone[pair[1]][pair[0]]}
    if len(loose) <= 1:
        return values
    parts = list(instances(zone, values))
    return [union(extent(part, tick) for part in parts) for tick in range(1, len(zone))]
