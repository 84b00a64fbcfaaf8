"""Decides the rows that the bounds left open, by SAT."""

import itertools
import math
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import TypeVar

from owl_temporal.repairs.budget import Budget
from owl_temporal.repairs.choices import Choices
from owl_temporal.repairs.circuit import FALSE, TRUE
from owl_temporal.repairs.encoding import Encoder, TooLong
from owl_temporal.repairs.formulas import Formulas
from owl_temporal.repairs.shapes import Shape
from owl_temporal.repairs.stretches import Periodic, Sampled, Stretched
from owl_temporal.timeline.intervals import Interval, Intervals, difference, holding, size, ticks_of, union
from owl_temporal.timeline.ticks import MAX_TICK

S = TypeVar("S", bound=Stretched)

# The longest search that is tried tick by tick before the stretches are sampled.
LONGEST = 200
_FEW_TICKS, _TICKS_AT_ONCE, _SMALL_CIRCUIT, _WIDEST = 3, 256, 500, 2_000
_MARGINS_AND_PERIODS = [(2, 1), (8, 1), (8, 2), (12, 6), (32, 1), (32, 12), (64, 60)]


class Question(Enum):
    ALWAYS = auto()  # In every model of every repair.
    SOMETIMES = auto()  # In every model of some repair.


class Decider:
    def __init__(self, formulas: Formulas, choices: Choices, question: Question) -> None:
        self._formulas, self._choices, self._question = formulas, choices, question
        has_models = max(choices.stated, default=-1) >= choices.first_hypothesis
        self._alternates = question is Question.SOMETIMES and has_models
        # The verdict that one real repair or model proves.
        self._by_example = question is Question.SOMETIMES and not has_models
        self._shared: Encoder | None = None
        self._renew_at = 0
        self._known_shape: Shape | None = None

    def where(self, formula: int, first: float, last: float, budget: Budget) -> Intervals:
        """The ticks of this interval at which the answer is yes."""
        self._formula, self._budget, self._known_shape = formula, budget, None
        if last - first < _FEW_TICKS:
            return self._each([(first, last)])
        if self._shape.is_symmetric:
            cuts = [first, *sorted(cut for cut in self._shape.cuts if first < cut <= last), last + 1]
            pieces = [(a, b - 1) for a, b in itertools.pairwise(cuts)]
            return union(itertools.compress(pieces, self._verdicts(list(map(_middle, pieces)))))
        settled = dict(self._steady(first, last)) if last - first > LONGEST and self._can_stretch else {}
        rest = difference([(first, last)], union(settled))
        return union([*(interval for interval, verdict in settled.items() if verdict), *self._each(rest)])

    def example(self, formula: int, tick: int, value: bool, budget: Budget) -> dict[int, Intervals] | None:
        """The uncertain facts of a repair or model in which a formula has this value, as far as they bear on it."""
        self._formula, self._budget, self._known_shape = formula, budget, None

        def encoders() -> Iterator[Encoder]:
            yield Encoder(self._formulas, self._choices, budget, LONGEST)
            for margin in (2, 8, 32) if self._can_stretch else ():
                yield self._stretched(Periodic, [tick]).lay_out(margin, 1)

        for encoder in encoders():
            try:
                [literal] = encoder.encode(formula, [tick])
            except TooLong:
                continue
            if encoder.circuit.solve([*encoder.limits, literal if value else -literal]):
                return encoder.chosen()
        return None

    @property
    def _shape(self) -> Shape:
        self._known_shape = self._known_shape or Shape(self._formulas, self._choices, self._formula)
        return self._known_shape

    @property
    def _can_stretch(self) -> bool:
        return self._shape.radius + self._shape.conflict_radius <= _WIDEST

    @property
    def _fixed_marks(self) -> Intervals:
        """To choose a repair and then try all its models, the repair's facts are taken tick by tick."""
        stated, first = self._choices.stated, self._choices.first_hypothesis
        facts = [i for fact in self._shape.facts if self._alternates and fact < first for i in stated[fact] or ()]
        return union([*self._shape.breaks, *(interval for interval in facts if size([interval]) <= _WIDEST)])

    def _steady(self, first: float, last: float) -> Iterator[tuple[Interval, bool]]:
        """While all that it looks at is far from any break, a formula's circuit is the same at each tick."""
        shape, marks = self._shape, self._fixed_marks
        for stretch in difference([(first, last)], shape.near(marks, 0)):
            if size([stretch]) > LONGEST / 2:
                for _, verdict, distance in self._over_stretches([tick := _middle(stretch)], periodic=False):
                    far = holding(difference([stretch], shape.near(marks, distance)), tick)
                    if far and shape.is_rigid(distance):
                        yield far, verdict

    def _each(self, intervals: Intervals) -> Intervals:
        self._budget.spend(size(intervals))
        ticks, found = [tick for interval in intervals for tick in ticks_of(*interval)], list[int]()
        for start in range(0, len(ticks), _TICKS_AT_ONCE):
            some = ticks[start : start + _TICKS_AT_ONCE]
            found += itertools.compress(some, self._verdicts(some))
        return union((tick, tick) for tick in found)

    def _verdicts(self, ticks: list[int]) -> list[bool]:
        try:
            return self._tick_by_tick(ticks)
        except TooLong:
            known = {t: v for t, v, _ in self._over_stretches(ticks, periodic=True)} if self._can_stretch else {}
        if rest := [tick for tick in ticks if tick not in known]:
            encoder = Encoder(self._formulas, self._choices, self._budget)
            known |= dict(zip(rest, self._solve(encoder, encoder.encode(self._formula, rest)), strict=True))
        return [known[tick] for tick in ticks]

    def _tick_by_tick(self, ticks: list[int]) -> list[bool]:
        """Rows share a solver, so that a large component is encoded once, until the rest has outgrown it."""
        encoder, self._shared = self._shared, None
        if is_new := encoder is None or self._alternates or encoder.circuit.size > self._renew_at:
            encoder = Encoder(self._formulas, self._choices, self._budget, LONGEST)
        assert encoder
        encoder.circuit.budget = self._budget
        verdicts = self._solve(encoder, encoder.encode(self._formula, ticks))
        self._shared = encoder
        self._renew_at = _SMALL_CIRCUIT + 2 * encoder.circuit.size if is_new else self._renew_at
        return verdicts

    def _stretched(self, kind: type[S], ticks: list[int]) -> S:
        marks = union([*self._fixed_marks, *self._shape.looked_at(union((tick, tick) for tick in ticks))])
        return kind(self._formulas, self._choices, self._budget, self._shape, marks)

    def _over_stretches(self, ticks: list[int], periodic: bool) -> Iterator[tuple[int, bool, float]]:
        """The verdicts that either encoding proves, each with the distance between marks that it counted on."""
        sizes = [(margin, period) for margin, period in _MARGINS_AND_PERIODS if periodic or period == 1]
        for size_ in [sizes[0], None, *sizes[1:]]:
            encoder, literals = self._sampled(ticks) if size_ is None else self._periodic(ticks, *size_)
            if self._alternates and encoder.stretches_facts:
                return
            proved = self._by_example == (size_ is not None)
            verdicts = list(zip(ticks, self._solve(encoder, literals), strict=True))
            yield from ((tick, verdict, encoder.distance) for tick, verdict in verdicts if verdict == proved)
            if not (ticks := [tick for tick, verdict in verdicts if verdict != proved]):
                return

    def _periodic(self, ticks: list[int], margin: int, period: int) -> tuple[Stretched, list[int]]:
        encoder = self._stretched(Periodic, ticks).lay_out(margin, period)
        return encoder, encoder.encode(self._formula, ticks)

    def _sampled(self, ticks: list[int]) -> tuple[Stretched, list[int]]:
        samples = max(2, self._shape.most)
        while True:
            encoder = self._stretched(Sampled, ticks).lay_out(samples)
            literals = encoder.encode(self._formula, ticks)
            if encoder.wanted <= samples:
                return encoder, literals
            samples = encoder.wanted

    def _solve(self, encoder: Encoder, literals: Sequence[int]) -> list[bool]:
        circuit = encoder.circuit
        if self._alternates:
            limits = circuit.all(encoder.limits)
            return [_has_repair(encoder, circuit.any([literal, -limits])) for literal in literals]
        while encoder.limits:
            circuit.require(encoder.limits.pop())
        wanted = [literal if self._by_example else -literal for literal in literals]
        found: dict[int, bool] = {}
        for place, literal in enumerate(wanted, 1):
            if literal not in found:
                found[literal] = circuit.solve([literal])
                if found[literal] and place < len(wanted):
                    found |= dict.fromkeys(circuit.model().intersection(wanted), True)
        return [found[literal] == self._by_example for literal in wanted]


def _has_repair(encoder: Encoder, goal: int) -> bool:
    """Whether the goal holds in all models of some repair. Each model that defeats a candidate becomes a test that
    the next must pass."""
    circuit, real, tests = encoder.circuit, set(encoder.real), list[int]()
    while circuit.solve(tests):
        if not circuit.solve([*(literal for literal in circuit.model() if abs(literal) in real), -goal]):
            return True
        model = circuit.model()
        values = {n: TRUE if n in model else FALSE for n in circuit.inputs if n not in real}
        tests.append(circuit.substituted(goal, values))
    return False


def _middle(interval: Interval) -> int:
    first, last = interval
    if last - first < math.inf:
        return int(first + last) // 2
    return int(first) + MAX_TICK // 4 if first > -math.inf else int(last) - MAX_TICK // 4 if last < math.inf else 0
