"""Paths with `*`, `+` and `?` at each tick: a path holds while all of its steps do."""

import polars as pl

from owl_temporal.timeline.tables import concat, join, keys_of, merge, subtract

FROM, TO = "_:step from", "_:step to"
_MIDDLE = "@middle"


def closure(steps: pl.DataFrame, starts: pl.DataFrame, repeat: str) -> pl.DataFrame:
    """The pairs FROM, TO that paths from `starts` connect. Any other column names the graph."""
    graph = [name for name in keys_of(steps) if name not in (FROM, TO)]
    keys = [*graph, FROM, TO]
    onward = steps.rename({FROM: _MIDDLE})

    def extended(paths: pl.DataFrame) -> pl.DataFrame:
        return merge(join(paths.rename({TO: _MIDDLE}), onward, [*graph, _MIDDLE]), keys)

    stays = starts.with_columns(pl.col(FROM).alias(TO))
    found = new = extended(stays)
    while repeat != "?" and new.height:
        new = subtract(extended(new), found, keys)
        found = concat([found, new]).rechunk()
    return merge(found if repeat == "+" else concat([found, stays]), keys)
