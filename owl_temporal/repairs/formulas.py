"""Formulas that say in which repairs or models a row holds. Each has a truth value at each tick.

They are known by their numbers. A number below `FIRST_FORMULA` is an uncertain fact, or an atom that is derived.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from owl_temporal.timeline.windows import Window

FIRST_FORMULA = 2**31
# From a first to a last tick, under a condition or surely.
Piece = tuple[float, float, int | None]


@dataclass(frozen=True, slots=True)
class AtLeast:
    """Conjunction and disjunction too."""

    number: int
    parts: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Not:
    part: int


@dataclass(frozen=True, slots=True)
class Signal:
    """One row through time. The pieces are in order and do not overlap; between them it is false."""

    pieces: tuple[Piece, ...]


@dataclass(frozen=True, slots=True)
class Some:
    """The signal has this value at so many ticks of the window."""

    window: Window
    signal: int
    value: bool = True
    times: int = 1


@dataclass(frozen=True, slots=True)
class Until:
    window: Window
    ahead: bool
    holding: int
    goal: int


@dataclass(frozen=True, slots=True, eq=False)
class Steps:
    """For each term, by its code, where a step leads and the signal of that step."""

    onward: dict[int, list[tuple[int, int]]]


@dataclass(frozen=True, slots=True)
class Path:
    steps: int
    source: int
    target: int
    repeats: bool


Formula = AtLeast | Not | Signal | Some | Until | Steps | Path


class Formulas:
    def __init__(self) -> None:
        self._formulas: list[Formula] = []
        self._numbers: dict[Formula, int] = {}

    def number(self, formula: Formula) -> int:
        number = self._numbers.setdefault(formula, FIRST_FORMULA + len(self._formulas))
        if number == FIRST_FORMULA + len(self._formulas):
            self._formulas.append(formula)
        return number

    def __getitem__(self, number: int) -> Formula | None:
        return self._formulas[number - FIRST_FORMULA] if number >= FIRST_FORMULA else None

    def at_least(self, number: int, parts: Iterable[int]) -> int:
        some = tuple(sorted(parts))
        return some[0] if len(some) == 1 else self.number(AtLeast(number, some))

    def parts(self, number: int) -> Iterator[int]:
        match self[number]:
            case AtLeast(_, parts):
                yield from parts
            case Not(part) | Some(signal=part) | Path(steps=part):
                yield part
            case Signal(pieces):
                yield from (condition for *_, condition in pieces if condition is not None)
            case Until(holding=holding, goal=goal):
                yield from (holding, goal)
            case Steps(onward):
                yield from (signal for steps in onward.values() for _, signal in steps)
