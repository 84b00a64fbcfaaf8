"""The conjunctions that two seeds of one individual can satisfy together."""

import polars as pl

from owl_temporal.reasoning.subsumers import ABOVE, CONCEPT, BySeed, Subsumers


class Halves:
    """Each of the `conjunctions` is looked up from its rarer half, and only once a seed has that half.

    `lacking` has the commoner `half` and the whole (`both`) of each conjunction of which a seed has only the rarer
    half. `bringing` has each commoner `half` that a seed has.
    """

    def __init__(self, conjunctions: pl.DataFrame, subsumers: Subsumers) -> None:
        self._conjunctions = conjunctions

        def lacking(seeds: set[int]) -> pl.DataFrame:
            rows = subsumers.joined(seeds, conjunctions.rename({"one": ABOVE, "other": "half"}))
            known = subsumers.of(seeds).rename({ABOVE: "half"})
            return rows.join(known, on=[CONCEPT, "half"], how="anti") if rows.height else rows

        def bringing(seeds: set[int]) -> pl.DataFrame:
            halves = conjunctions["other"].unique()
            return subsumers.joined(seeds, pl.DataFrame({ABOVE: halves, "half": halves}))

        self.lacking, self.bringing = BySeed(lacking), BySeed(bringing)

    def __bool__(self) -> bool:
        return not self._conjunctions.is_empty()
