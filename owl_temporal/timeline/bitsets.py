"""A short cut for a cycle of rules whose period is long, such as a counter's.

A round on tables costs milliseconds however little it derives, and such a cycle needs thousands of them. So a cycle
that still moves after many rounds is run by itself, near its front, with each atom's ticks as the bits of an integer.
Its period is proved as in `induction`. What comes out only has to be true, since the rounds go on from it.
"""

import bisect
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from owl_temporal.graphs import reachable
from owl_temporal.timeline import periodic
from owl_temporal.timeline.program import ATOM, GAP, HEAD, HIGH, LOW, OTHER, Program
from owl_temporal.timeline.tables import clip, concat, merge
from owl_temporal.timeline.ticks import END, INFINITY, MAX_TICK, START, Span, end, start

_MOST_RULES, _MOST_CYCLES, _MOST_ROWS = 300_000, 64, 200_000
_FEWEST_CELLS, _MOST_CELLS = 2**10, 2**24
# In cells that are looked at, where a step counts as at least `_STEP` of them.
_MOST_WORK, _STEP = 2**37, 2**14

_Bits = dict[int, int]
_Row = tuple[int, int, int, int | None, int | None, int | None]


def run_cycles(program: Program, known: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Facts that follow from the known ones, on the cycles that have new facts."""
    rules = concat([table.select(HEAD, ATOM) for table in (program.shifts, program.meets, program.bridges)])
    heads, bodies = defaultdict(list), defaultdict(list)
    for head, body in rules.iter_rows() if rules.height <= _MOST_RULES else ():
        heads[body].append(head)
        bodies[head].append(body)
    found, seen, work, tries = [known.clear()], set[int](), [_MOST_WORK], itertools.count()
    fronts = (
        new.filter((start > -INFINITY) | (end < INFINITY))
        .sort(ATOM, START)
        .unique(ATOM, keep="last", maintain_order=True)
    )
    for atom, first, last in fronts.select(ATOM, START, END).rows():
        if atom in seen or atom not in heads or next(tries) >= _MOST_CYCLES:
            continue
        cycle = reachable(heads[atom], heads.__getitem__) & reachable([atom], bodies.__getitem__)
        seen |= cycle
        front = first if first > -INFINITY else last
        if cycle:
            found.append(_Cycle(program, known, cycle, front, work).run())
            found.append(periodic.mirror(_Cycle(program.mirrored(), periodic.mirror(known), cycle, -front, work).run()))
    return periodic.merge(concat(found), [ATOM])


class _Cycle:
    """Ticks that no fact and no rule tells apart share a *cell*, so that the scale of time costs nothing."""

    def __init__(self, program: Program, known: pl.DataFrame, atoms: set[int], front: int, work: list[int]) -> None:
        self.atoms, self.work = atoms, work
        shifts, meets, bridges = (
            t.filter(pl.col(HEAD).is_in(list(atoms))) for t in (program.shifts, program.meets, program.bridges)
        )
        needed = {*atoms, *shifts[ATOM], *meets[ATOM], *bridges[ATOM]}
        self.known = periodic.with_beat(known.filter(pl.col(ATOM).is_in(list(needed))))
        distances = {n for n in (*shifts[LOW], *shifts[HIGH], *bridges[GAP]) if abs(n) < INFINITY}
        self.stride = math.gcd(*distances, *periodic.periods(self.known)) or 1
        edges = [
            start.filter(start > -INFINITY),
            end.filter(end < INFINITY) + 1,
            periodic.phase,
            periodic.phase + periodic.width,
        ]
        self.cuts = sorted(
            {0}.union(*(self.known.select((edge % self.stride).unique().drop_nulls()).to_series() for edge in edges))
        )
        self.front = self.cell(front)
        self.longest = self.cells(max(map(abs, distances), default=1))
        self.shifts, self.meets, self.bridges = defaultdict(list), defaultdict(list), defaultdict(list)
        for head, body, low, high in shifts.select(HEAD, ATOM, LOW, HIGH).rows():
            self.shifts[body].append((head, self.cells(low), self.cells(high)))
        for head, body, other in meets.select(HEAD, ATOM, OTHER).rows():
            self.meets[body].append((head, other))
        for head, body, gap in bridges.select(HEAD, ATOM, GAP).rows():
            self.bridges[body].append((head, self.cells(gap)))

    def cells(self, distance: int) -> int:
        return distance // self.stride * len(self.cuts) if abs(distance) < INFINITY else distance

    def cell(self, tick: int) -> int:
        return tick // self.stride * len(self.cuts) + bisect.bisect_right(self.cuts, tick % self.stride) - 1

    def tick(self, cell: int) -> int:
        """The first of the cell."""
        return cell // len(self.cuts) * self.stride + self.cuts[cell % len(self.cuts)]

    def run(self) -> pl.DataFrame:
        """On ever larger windows, until the wave has died or its period is proved."""
        rows: list[_Row] = []
        size = max(_FEWEST_CELLS, 32 * self.longest)
        while size <= _MOST_CELLS:
            origin = self.front - size // 4
            window = Span(self.tick(origin), self.tick(origin + size) - 1)
            bits = self._bits(self.known, window, size) if max(map(abs, window)) < MAX_TICK else None
            if bits is None or not self._close(bits, size):
                break
            # The known facts that go on past the window stand still for the proof.
            lasting = self.known.filter(start <= self.tick(origin + size // 2), end >= window.end)
            given = self._bits(lasting, window, size) or {}
            is_alive = any((bits[atom] & ~given.get(atom, 0)) >> size // 2 for atom in self.atoms)
            proved = is_alive and self._proved(bits, given, lasting, origin, size)
            found = proved or [row for atom in self.atoms for row in self._rows(atom, bits[atom], origin)]
            rows = found if len(found) <= _MOST_ROWS else rows
            if proved or not is_alive:
                break
            size *= 4
        return periodic.tidy(
            pl.DataFrame(rows, self.known.select(ATOM, START, END, *periodic.BEAT).schema, orient="row")
        )

    def _bits(self, facts: pl.DataFrame, window: Span, size: int) -> _Bits | None:
        facts = clip(facts, window)
        if facts.select(((end - start) // periodic.period).cast(pl.Float64).sum()).item() > 10 * _MOST_ROWS:
            return None
        texts: dict[int, bytearray] = defaultdict(lambda: bytearray(b"0" * size))
        origin = self.cell(window.start)
        for atom, first, last in merge(periodic.unroll(facts), [ATOM]).rows():
            low, high = self.cell(first) - origin, self.cell(last) - origin + 1
            texts[atom][low:high] = b"1" * (high - low)
        return defaultdict(int, {atom: int(text[::-1], 2) for atom, text in texts.items()})

    def _close(self, bits: _Bits, size: int) -> bool:
        """Apply the rules within the window. False if the work is spent first."""
        window, pending = (1 << size) - 1, dict(bits)
        while pending:
            self.work[0] -= len(pending) * max(size, _STEP)
            if self.work[0] < 0:
                return False
            fresh, pending = pending, {}
            for atom, new in fresh.items():
                found = [(head, _dilated(new, low, high, size) & window) for head, low, high in self.shifts[atom]]
                found += [(head, new & bits[other]) for head, other in self.meets[atom]]
                found += [(head, _bridged(bits[atom], min(gap, size), size)) for head, gap in self.bridges[atom]]
                for head, cells in found:
                    if cells := cells ^ (cells & bits[head]):
                        bits[head] |= cells
                        pending[head] = pending.get(head, 0) | cells
        return True

    def _proved(self, bits: _Bits, given: _Bits, lasting: pl.DataFrame, origin: int, size: int) -> list[_Row]:
        """If an eighth of the window gives the eighth after it, which looks the same a period later, so does that."""
        middle, eighth = size // 2, size // 8
        own = {
            atom: _period(bits[atom] >> middle & (1 << 2 * eighth) - 1, 2 * eighth, len(self.cuts))
            for atom in self.atoms
        }
        step = math.lcm(*own.values(), *map(self.cells, periodic.periods(lasting)))
        if not 0 < step <= eighth:
            return []
        assumed = ((1 << eighth) - 1) << middle
        again = defaultdict(int, {atom: cells >> middle << middle for atom, cells in given.items()})
        for atom in self.atoms:
            again[atom] |= bits[atom] & assumed
        following = ((1 << step) - 1) << middle + eighth
        if not self._close(again, size) or any(bits[atom] & following & ~again[atom] for atom in self.atoms):
            return []
        limit = min(lasting[END], default=INFINITY)
        if limit < INFINITY:
            limit = self.tick(self.cell(limit) - (size - middle) + 1) - 1
            if limit < self.tick(origin + size):
                return []
        rows: list[_Row] = []
        for atom, period in own.items():
            since = ((bits[atom] ^ bits[atom] >> period) & (1 << middle) - 1).bit_length()
            rows += self._rows(atom, bits[atom] & (1 << since) - 1, origin)
            ticks = period // len(self.cuts) * self.stride
            for _, first, last, *_ in self._rows(atom, bits[atom] >> since & (1 << period) - 1, origin + since):
                rows.append((atom, first, limit, ticks, first % ticks, last - first + 1))
        return rows

    def _rows(self, atom: int, cells: int, origin: int) -> Iterator[_Row]:
        for run in re.finditer("1+", f"{cells:b}"[::-1]):
            yield atom, self.tick(origin + run.start()), self.tick(origin + run.end()) - 1, None, None, None


def _dilated(cells: int, low: int, high: int, size: int) -> int:
    low, high = max(low, -size), min(high, size)
    reached = 1
    while reached <= high - low:
        more = min(reached, high - low + 1 - reached)
        cells, reached = cells | cells << more, reached + more
    return cells << low if low >= 0 else cells >> -low


def _bridged(cells: int, gap: int, size: int) -> int:
    holes = ((1 << size + gap) - 1) ^ _dilated(cells, 0, gap - 1, size)
    return ((1 << size) - 1) & ~_dilated(holes, 1 - gap, 0, size)


def _period(cells: int, size: int, multiple: int) -> int:
    """The least period that is a multiple of this number, if the cells go round twice; else 0."""
    text = f"{cells:0{size}b}"
    least = text.find(text[: size // 2], 1)
    period = math.lcm(least, multiple)
    return period if least > 0 and text[least:] == text[:-least] and 2 * period <= size else 0
