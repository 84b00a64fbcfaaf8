"""Works out the causes of atoms, by running the part of a ground program that leads to them on causes."""

import heapq
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

import polars as pl

from owl_temporal.repairs import causes as c
from owl_temporal.repairs.budget import Budget
from owl_temporal.repairs.causes import NOW, Cause, Causes, Stated
from owl_temporal.timeline import periodic, zones
from owl_temporal.timeline.intervals import ALWAYS, Interval, of_span, ticks_of
from owl_temporal.timeline.program import ATOM, GAP, HEAD, HIGH, LOW, OTHER, Program
from owl_temporal.timeline.ticks import END, START

# The ends of a row, and its beat if it repeats.
_Row = tuple[float, float, int | None, int, int]
_WIDEN_AFTER, _LONGEST_CYCLE = 20, 6
# Making a cause costs about as much as this many gates of a formula.
_STEPS = 10


def leading_to(program: Program, atoms: pl.Series) -> Program:
    """The rules from which these atoms can follow."""
    rules = program.tables
    edges = pl.concat([table.select(HEAD, ATOM) for table in rules])
    heads, level = atoms.clear(), atoms.unique()
    while len(level):
        used = edges.filter(pl.col(HEAD).is_in(level.implode()))
        heads = pl.concat([heads, used[HEAD].unique()])
        level = used.select(pl.col(ATOM).unique()).filter(~pl.col(ATOM).is_in(heads.implode()))[ATOM]
    return Program(*(table.filter(pl.col(HEAD).is_in(heads.implode())) for table in rules))


class Provenance:
    """`sure` is the periodic table of what follows without uncertain facts, which are the atoms that `stated` has.
    The `other` of each sum is sure. `goals` has the ticks at which each atom is asked about."""

    def __init__(
        self, program: Program, sure: pl.DataFrame, stated: Stated, goals: Mapping[int, Interval], budget: Budget
    ) -> None:
        self._stated, self._budget = stated, budget
        self._shifts: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
        for head, atom, low, high in program.shifts.select(HEAD, ATOM, LOW, HIGH).rows():
            self._shifts[atom].append((head, *of_span(low, high)))
        self._meets, self._sums, self._bridges = (
            _by_atom(table.select(ATOM, HEAD, column).rows())
            for table, column in ((program.meets, OTHER), (program.sums, OTHER), (program.bridges, GAP))
        )
        atoms = {*goals, *self._shifts, *self._meets, *self._sums, *self._bridges}
        offsets = set(program.sums[OTHER])
        self._sure: dict[int, list[_Row]] = defaultdict(list)
        rows = periodic.with_beat(sure.filter(pl.col(ATOM).is_in(atoms | offsets)))
        for atom, first, last, period, phase, width in rows.select(ATOM, START, END, *periodic.BEAT).rows():
            self._sure[atom].append((*of_span(first, last), period, phase, width))
        # Only where distances add up must the search be kept from running on through time.
        self._needed = self._needs(goals) if program.can_recur or periodic.periods(rows) else {}
        self._runs: dict[int, list[Interval]] = defaultdict(list)
        if self._needed:
            self._close_runs()
        self._found: dict[int, Causes] = defaultdict(Causes)
        self._queue: list[tuple[int, int, int, Cause]] = []
        self._order = itertools.count()
        for atom in sorted(atoms):
            if atom in stated:
                self._push(atom, c.of_fact(atom, stated[atom]))
            for interval in self._unrolled(self._sure.get(atom, ()), *self._needed.get(atom, ALWAYS)):
                self._push(atom, c.given(interval))
        while self._queue:
            *_, atom, cause = heapq.heappop(self._queue)
            if not self._found[atom].covers(cause, budget):
                self._found[atom].keep(cause)
                self._follow(atom, cause)

    def of(self, atom: int) -> list[Cause]:
        return self._found[atom].all

    def _push(self, atom: int, cause: Cause) -> None:
        for window in self._runs.get(atom, ()):
            cause = c.shifted(cause, *window)
        first, last = self._needed.get(atom, ALWAYS)
        if cause.zone[0][NOW] >= first and -cause.zone[NOW][0] <= last:
            self._budget.spend(_STEPS)
            # Small causes first, so that they make larger ones redundant.
            heapq.heappush(self._queue, (cause.size, next(self._order), atom, cause))

    def _follow(self, atom: int, cause: Cause) -> None:
        """What follows from sure facts alone is in `sure` already."""
        for head, low, high in self._shifts.get(atom, ()) if cause.size else ():
            self._push(head, c.shifted(cause, low, high))
        for head, other in self._sums.get(atom, ()) if cause.size else ():
            (first, last), (early, late) = self._needed.get(head, ALWAYS), zones.extent(cause.zone, NOW)
            for window in self._unrolled(self._sure[other], first - late, last - early):
                self._push(head, c.shifted(cause, *window))
        for head, other in self._meets.get(atom, ()):
            for partner in self._partners(other, cause):
                self._push_possible(head, c.together(cause, partner))
        for head, gap in self._bridges.get(atom, ()):
            self._push(head, cause)
            # The two ends of a bridge come this way too, and reach as far as any tick between them.
            for partner in () if cause.is_bridged else self._partners(atom, cause):
                for ends in () if partner.is_bridged else dict.fromkeys([(cause, partner), (partner, cause)]):
                    self._push_possible(head, c.between(*ends, of_span(0, gap)[1]))

    def _partners(self, atom: int, cause: Cause) -> list[Cause]:
        self._budget.spend(len(found := self._found[atom].all))
        return [partner for partner in found if partner.size or cause.size]

    def _push_possible(self, atom: int, found: Iterable[Cause]) -> None:
        for cause in found:
            self._budget.spend(cause.size**2)
            if c.can_occur(cause, self._stated):
                self._push(atom, cause)

    def _unrolled(self, rows: Iterable[_Row], first: float, last: float) -> Iterator[Interval]:
        for start, end, period, phase, width in rows:
            low, high = max(start, first), min(end, last)
            if low <= high and period is None:
                yield start, end
            elif low <= high and period:
                self._budget.spend((high - low) / period)
                for turn in ticks_of((low - phase) // period, (high - phase) // period):
                    beat = max(start, phase + turn * period), min(end, phase + turn * period + width - 1)
                    if beat[0] <= beat[1]:
                        yield beat

    def _needs(self, goals: Mapping[int, Interval]) -> dict[int, Interval]:
        """For each atom, an interval outside which it cannot bear on a goal."""
        premises: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
        for atom, shifts in self._shifts.items():
            for head, low, high in shifts:
                premises[head].append((atom, low, high))
        windows: list[Callable[[int], Interval]] = [lambda _: (0, 0), lambda gap: of_span(-gap, gap), self._hull]
        for table, window in zip((self._meets, self._bridges, self._sums), windows, strict=True):
            for atom, rules in table.items():
                for head, detail in rules:
                    premises[head].append((atom, *window(detail)))
        needed, changes = dict(goals), Counter[tuple[int, bool]]()
        pending = sorted(goals)
        for head in pending:
            for atom, low, high in premises[head]:
                first, last = needed[head][0] - high, needed[head][1] - low
                old = needed.get(atom)
                if old:
                    changes.update([(atom, False)] * (first < old[0]) + [(atom, True)] * (last > old[1]))
                    first = -math.inf if changes[atom, False] > _WIDEN_AFTER else min(first, old[0])
                    last = math.inf if changes[atom, True] > _WIDEN_AFTER else max(last, old[1])
                if (first, last) != old:
                    needed[atom] = first, last
                    pending.append(atom)
        return needed

    def _close_runs(self) -> None:
        """A at t gives A at t + 1   ⊢   A at t gives A ever after.  So no cause is needed for each distance."""
        for atom in list(self._shifts):
            level = seen = set[tuple[int, float, float]]([(atom, 0, 0)])
            for _ in range(_LONGEST_CYCLE):
                level = {
                    (h, low + a, high + b) for at, low, high in level for h, a, b in self._shifts.get(at, ())
                } - seen
                seen = seen | level
                self._budget.spend(len(level))
            for step, window in ((1, (0, math.inf)), (-1, (-math.inf, 0))):
                if any(at == atom and low <= step <= high for at, low, high in seen):
                    self._runs[atom].append(window)

    def _hull(self, atom: int) -> Interval:
        rows = self._sure[atom]
        return min((row[0] for row in rows), default=0), max((row[1] for row in rows), default=0)


def _by_atom(rows: Iterable[tuple[int, ...]]) -> dict[int, list[tuple[int, int]]]:
    found = defaultdict(list)
    for atom, head, detail in sorted(rows):
        found[atom].append((head, detail))
    return found
