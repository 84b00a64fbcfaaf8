"""The conjunctions that two seeds of one individual can satisfy together."""

from collections.abc import Iterator
from functools import cache

from owl_temporal.reasoning.rules import Rules
from owl_temporal.reasoning.saturation import Context


class Halves:
    """Each conjunction among `concepts` is looked up from its rarer half, and only once a seed has that half."""

    def __init__(self, rules: Rules, concepts: frozenset[int]) -> None:
        conjunctions = self._conjunctions = rules.conjunctions

        def partners(one: int, are_commoner: bool) -> Iterator[tuple[int, int]]:
            rank = len(conjunctions[one]), one
            for other, both in conjunctions[one].items() if one in concepts else ():
                if (
                    both in concepts
                    and other in concepts
                    and (rank < (len(conjunctions[other]), other)) == are_commoner
                ):
                    yield other, both

        self._commoner = cache(lambda one: list(partners(one, True)))
        self._has_rarer = cache(lambda one: any(partners(one, False)))
        self._exist = any(map(self._commoner, filter(conjunctions.__contains__, concepts)))

    def __bool__(self) -> bool:
        return self._exist

    def lacking(self, context: Context) -> list[tuple[int, int]]:
        """The commoner half and the whole of each conjunction of which the context has only the rarer half."""
        known = context.concepts
        found = map(self._commoner, self._conjunctions.keys() & known)
        return [rule for rules in found for rule in rules if rule[0] not in known]

    def bringing(self, context: Context) -> Iterator[tuple[int]]:
        """The commoner halves that the context has."""
        return zip(filter(self._has_rarer, self._conjunctions.keys() & context.concepts), strict=True)
