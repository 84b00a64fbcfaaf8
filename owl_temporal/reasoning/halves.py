"""The conjunctions that two seeds of one individual can satisfy together."""

from collections.abc import Iterator
from functools import cache

import polars as pl

from owl_temporal.reasoning.rules import Rules
from owl_temporal.reasoning.subsumers import ABOVE, CONCEPT, BySeed, Subsumers


class Halves:
    """Each conjunction among `concepts` is looked up from its rarer half, and only once a seed has that half.

    `lacking` has the commoner `half` and the whole (`both`) of each conjunction of which a seed has only the rarer
    half. `bringing` has each commoner `half` that a seed has.
    """

    def __init__(self, rules: Rules, concepts: frozenset[int], subsumers: Subsumers) -> None:
        conjunctions = rules.conjunctions

        def partners(one: int, are_commoner: bool) -> Iterator[tuple[int, int]]:
            if one in conjunctions and one in concepts:
                rank = len(conjunctions[one]), one
                for other, both in conjunctions[one].items():
                    is_commoner = rank < (len(conjunctions[other]), other)
                    if is_commoner == are_commoner and both in concepts and other in concepts:
                        yield other, both

        commoner = cache(lambda one: list(partners(one, True)))
        as_commoner = cache(lambda one: [(one,)] * any(partners(one, False)))

        def lacking(seeds: set[int]) -> pl.DataFrame:
            rows, known = subsumers.joined(seeds, commoner, "half", "both"), subsumers.of(seeds)[0]
            return rows.join(known.rename({ABOVE: "half"}), on=[CONCEPT, "half"], how="anti") if rows.height else rows

        self.lacking = BySeed(lacking)
        self.bringing = BySeed(lambda seeds: subsumers.joined(seeds, as_commoner, "half"))
        self._exist = any(map(commoner, filter(conjunctions.__contains__, concepts)))

    def __bool__(self) -> bool:
        return self._exist
