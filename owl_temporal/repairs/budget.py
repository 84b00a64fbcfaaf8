"""The search budget. It counts steps rather than seconds, so that a question is decided on every machine or on none."""

from owl_temporal.errors import InputError, LimitError

DEFAULT_BUDGET = 2_000_000
# Work that is done once for all rows gets this much more for each.
STEPS_FOR_EACH_FACT = 2_000


def checked(budget: object) -> int | None:
    if budget is not None and (isinstance(budget, bool) or not isinstance(budget, int) or budget < 1):
        raise InputError(f"budget is a number of steps, at least 1, not {budget!r}.")
    return budget


class Spent(LimitError):
    pass


class Budget:
    def __init__(self, steps: int) -> None:
        self.steps = self.left = steps

    def spend(self, steps: float = 1) -> None:
        if steps > self.left:
            self.left = 0
            raise Spent(f"The budget of {self.steps:,} steps is spent. Raise it with --budget.")
        self.left -= int(steps)
