"""Small sets of ticks as plain lists, for what is worked out case by case. An endless end is ±math.inf."""

import bisect
import math
from collections.abc import Iterable

from owl_temporal.timeline.ticks import INFINITY, Span

Interval = tuple[float, float]
Intervals = list[Interval]  # In order, and no two touch.
ALWAYS: Interval = (-math.inf, math.inf)


def of_span(first: int, last: int) -> Interval:
    return -math.inf if first <= -INFINITY else first, math.inf if last >= INFINITY else last


def to_span(first: float, last: float) -> Span:
    return Span(int(max(first, -INFINITY)), int(min(last, INFINITY)))


def union(intervals: Iterable[Interval]) -> Intervals:
    found: Intervals = []
    for first, last in sorted(intervals):
        if found and first <= found[-1][1] + 1:
            found[-1] = found[-1][0], max(found[-1][1], last)
        else:
            found.append((first, last))
    return found


def within(intervals: Intervals, first: float, last: float) -> Intervals:
    found = []
    for index in range(max(bisect.bisect_left(intervals, (first,)) - 1, 0), len(intervals)):
        low, high = intervals[index]
        if low > last:
            break
        if high >= first and first <= last:
            found.append((max(low, first), min(high, last)))
    return found


def intersection(one: Intervals, other: Intervals) -> Intervals:
    few, many = (one, other) if len(one) <= len(other) else (other, one)
    return [part for interval in few for part in within(many, *interval)]


def complement(intervals: Intervals) -> Intervals:
    ends = zip(
        [-math.inf, *(last + 1 for _, last in intervals)],
        [*(first - 1 for first, _ in intervals), math.inf],
        strict=True,
    )
    return [(first, last) for first, last in ends if first < math.inf and last > -math.inf]


def difference(one: Intervals, other: Intervals) -> Intervals:
    return intersection(one, complement(other))


def dilated(intervals: Iterable[Interval], low: float, high: float) -> Intervals:
    return union((first + low, last + high) for first, last in intervals)


def holding(intervals: Intervals, tick: float) -> Interval | None:
    """The interval that the tick lies in."""
    index = bisect.bisect_right(intervals, (tick, math.inf)) - 1
    return intervals[index] if index >= 0 and intervals[index][1] >= tick else None


def size(intervals: Iterable[Interval]) -> float:
    return sum(last - first + 1 for first, last in intervals)


def ticks_of(first: float, last: float) -> range:
    return range(int(first), int(last) + 1)
