"""Temporal axioms as rules: a concept or a role at one tick gives another over a window from that tick."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from owl_temporal.errors import InputError, LimitError
from owl_temporal.ontology.temporal import Distance, Operator, TemporalAxiom
from owl_temporal.timeline.clock import SECONDS, Clock, Unit
from owl_temporal.timeline.ticks import INFINITY
from owl_temporal.timeline.windows import Ticks, offset

# For each rule of an operator: whether it leads from the operand to the name, and which way in time.
#     X ≡ previous C        C(t) ⊢ X(t + n)                 X(t) ⊢ C(t − n)
#     X ⊒ once C            C(t) ⊢ X(t + near … t + far)
#     X ⊑ always C          X(t) ⊢ C(t + near … t + far)
#     X ⊒ between C         C(t),  C(u),  u − t ≤ far  ⊢  X(t … u)
_RULES = {
    Operator.PREVIOUS: [(True, 1), (False, -1)],
    Operator.NEXT: [(True, -1), (False, 1)],
    Operator.ONCE: [(True, 1)],
    Operator.EVENTUALLY: [(True, -1)],
    Operator.SOMETIME: [(True, 0)],
    Operator.BETWEEN: [(True, 0)],
    Operator.ALWAYS: [(False, 1)],
    Operator.HISTORICALLY: [(False, -1)],
}


class Timed(NamedTuple):
    body: int
    head: int
    of_roles: bool
    direction: int
    axiom: TemporalAxiom

    @property
    def is_reflexive(self) -> bool:
        """Whether the head holds at the body's own tick, so that the rule includes body ⊑ head."""
        return self.axiom.near.amount == 0

    def window(self, clock: Clock) -> tuple[int | None, int | None, int | None]:
        """The offsets `low` and `high`, or else a `gap`."""
        near, far = distances(self.axiom, clock)
        if self.axiom.operator is Operator.BETWEEN:
            return (None, None, far) if far > 1 else (0, 0, None)
        return {1: (near, far, None), -1: (-far, -near, None), 0: (-far, far, None)}[self.direction]


def directions(axiom: TemporalAxiom) -> Iterator[tuple[str, str, int]]:
    """The body, the head and the direction of each rule."""
    for to_name, direction in _RULES[axiom.operator]:
        yield (axiom.operand, axiom.name, direction) if to_name else (axiom.name, axiom.operand, direction)


def distances(axiom: TemporalAxiom, clock: Clock) -> tuple[int, int]:
    """The near and the far end of the window, in ticks."""
    near, far = (INFINITY if d is None else _ticks(d, axiom, clock) for d in (axiom.near, axiom.far))
    if near > far:
        raise InputError(f"{axiom.text}: ot:minDistance is greater than ot:maxDistance where the unit is {clock.unit}.")
    return near, far


def fitting_unit(temporal: Sequence[TemporalAxiom]) -> Unit | None:
    """Without facts, durations choose the unit: the longest that fits, unless ticks are counted beside them."""
    given = [distance for axiom in temporal for distance in (axiom.near, axiom.far) if distance and distance.amount]
    kinds = {distance.unit for distance in given}
    if kinds == {"second"}:
        return next(unit for unit in reversed(SECONDS) if all(d.amount % SECONDS[unit] == 0 for d in given))
    return Unit.MONTH if kinds == {"month"} else None


def _ticks(distance: Distance, axiom: TemporalAxiom, clock: Clock) -> int:
    try:
        found = offset(distance.amount, distance.unit, clock)
    except LimitError as error:
        raise LimitError(f"{axiom.text}: {str(error).split('. ')[0]}.") from None
    except InputError:
        found = None
    if isinstance(found, Ticks):
        return found.n
    cure = "Set the unit (--unit) to month" if distance.unit == "month" else "Set a unit that fits (--unit)"
    cause = "has no length" if clock.unit is Unit.TICK else "is no whole number of ticks"
    raise InputError(
        f"{axiom.text}: {distance.text} {cause} where the unit is {clock.unit}. {cure}, or write another distance."
    )
