"""The least model of a program, in which a fact may lead to itself at another time, again and again.

Rules are applied in rounds. Where a wave of facts keeps moving, a period is guessed from its pattern and then *proved*,
which settles all its later turns at once. Nothing unproved is ever added, and the rounds end only when no rule adds
anything, so the result is the least model exactly.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable

import polars as pl

from owl_temporal.errors import LimitError
from owl_temporal.timeline import periodic
from owl_temporal.timeline.bitsets import run_cycles
from owl_temporal.timeline.induction import extrapolate
from owl_temporal.timeline.program import ATOM, HEAD, HIGH, LOW, Program
from owl_temporal.timeline.tables import concat, having, merge
from owl_temporal.timeline.ticks import MAX_TICK, end, is_finite, start

_FIRST_TRY, _NEXT_TRY, _FIRST_RUN, _FEW_ROUNDS = 9, 4, 16, 100
_FEW_FACTS, _STEADY = 20_000, 0.9
_SAMPLED_ATOMS, _SAMPLED_ROWS, _MOST_GUESSES = 64, 20_000, 5


def least_model(program: Program, facts: pl.DataFrame, budget: Callable[[], int]) -> pl.DataFrame:
    """`budget` gives the most rounds to spend. It is asked only when they have become many."""
    known = new = periodic.merge(facts, [ATOM])
    history: list[pl.DataFrame] = []
    next_try, wait = _FIRST_TRY, _NEXT_TRY
    next_run = pause = _FIRST_RUN
    for number in itertools.count(1):
        if new.is_empty():
            break
        known, new = _extended(known, program.consequences(new, known))
        if not program.can_recur:
            continue
        if number > _FEW_ROUNDS and number > budget():
            raise LimitError(f"The budget of {budget():,} rounds is spent, so the question is undecided.")
        history = [*history[len(history) > max(_FIRST_TRY, number // 2) :], new]
        # A proof costs as much as many rounds, so at first it is tried only where it is likely to succeed.
        is_late = number > _FEW_ROUNDS
        if new.height and number >= next_try and (is_late or _is_steady(history)):
            known, proved = _extended(known, _proved(program, known, history))
            new = concat([new, proved])
            wait = _NEXT_TRY if proved.height else wait + wait // 2
            next_try = number + wait
        elif number >= next_try:
            next_try = number + number // _FIRST_TRY
        if new.height and number >= next_run and (is_late or known.height < _FEW_FACTS):
            known, settled = _extended(known, run_cycles(program, known, concat([*history[-3:], new])))
            new = concat([new, settled])
            pause = _FIRST_RUN // 2 if settled.height else 4 * pause
            next_run, next_try = number + pause, max(next_try, number + _NEXT_TRY)
    return known


def with_more(program: Program, model: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    """The least model with some more facts, for a program that cannot recur."""
    known, new = _extended(model, facts)
    while new.height:
        known, new = _extended(known, program.consequences(new, known))
    return known


def _extended(known: pl.DataFrame, found: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """All facts, and those that are new."""
    if found.is_empty():
        return known, found
    is_touched = known[ATOM].is_in(found[ATOM].implode())
    together, new = periodic.extend(known.filter(is_touched), found, [ATOM])
    return (concat([known.filter(~is_touched), together]).rechunk() if new.height else known), new


def _is_steady(history: list[pl.DataFrame]) -> bool:
    """Whether nearly the same atoms got new facts in the later half of these rounds as in the earlier half."""
    half = len(history) // 2
    earlier, later = (concat(part)[ATOM].unique() for part in (history[:half], history[half:]))
    return later.is_in(earlier.implode()).sum() >= _STEADY * max(len(earlier), len(later))


def _proved(program: Program, known: pl.DataFrame, history: list[pl.DataFrame]) -> pl.DataFrame:
    rounds = concat([facts.select(pl.col(ATOM).unique()) for facts in history])
    moving = rounds.filter(pl.col(ATOM).is_duplicated()).unique()
    recent = periodic.merge(concat(history), [ATOM])
    found = [known.clear()]
    backwards = program.mirrored(), periodic.mirror(known), periodic.mirror(recent)
    for step in _guesses(program, known, having(periodic.parts(recent)[0], moving, [ATOM])):
        found.append(extrapolate(program, known, recent, moving, step, len(history)))
        found.append(periodic.mirror(extrapolate(*backwards, moving, step, len(history))))
        if any(table.height for table in found):
            break
    return periodic.merge(concat(found), [ATOM])


def _guesses(program: Program, known: pl.DataFrame, waves: pl.DataFrame) -> list[int]:
    """Likely periods, from a sample of the waves. A wrong guess costs only time."""
    atoms = waves[ATOM].unique().sort()
    sample = atoms.gather_every(len(atoms) // _SAMPLED_ATOMS + 1).to_frame()
    votes = Counter[int]()
    for _, rows in merge(having(waves, sample, [ATOM]).filter(is_finite(start), is_finite(end))).group_by(ATOM):
        # The front of a wave may be ragged, and it may be either end.
        for front in (periodic.mirror(rows.tail(_SAMPLED_ROWS).reverse()), rows.head(_SAMPLED_ROWS)):
            votes.update({periodic.period_of(front[skipped:]) for skipped in (0, front.height // 4)})
    seen = sorted(votes.keys() - {0}, key=lambda step: (-votes[step], step))[:_MOST_GUESSES]
    shifts = program.shifts.join(atoms.to_frame(HEAD), on=HEAD, how="semi")
    distances = sorted({abs(n) for column in (LOW, HIGH) for n in shifts[column].unique()} - {0})[:_MOST_GUESSES]
    others = periodic.periods(known)
    together = [math.lcm(step, other) for step in (*seen[:1], *distances[:1]) for other in others[:_MOST_GUESSES]]
    steps = [1, *seen, *distances, math.lcm(*seen), *together, math.lcm(*seen, *others), *others[:_MOST_GUESSES]]
    return [step for step in dict.fromkeys(steps) if step <= MAX_TICK // 4] if len(atoms) else []
