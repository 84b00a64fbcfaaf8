"""SPARQL's joins on interval tables. A variable that is unbound on one side is compatible with any value."""

from collections.abc import Iterator, Sequence

import polars as pl

from owl_temporal.timeline.algebra import Algebra
from owl_temporal.timeline.tables import concat, keys_of


def is_key(column: str) -> bool:
    """Whether a column carries a parameter, in which unbound is a value like any other."""
    return column[0] == "#"


def _parts(table: pl.DataFrame, columns: Sequence[str]) -> Iterator[tuple[set[str], pl.DataFrame]]:
    """Split the rows by which of the variables they leave unbound."""
    doubtful = [name for name in columns if not is_key(name) and table[name].has_nulls()]
    if not doubtful:
        yield set(), table
        return
    for unbound, part in table.group_by(pl.col(name).is_null().alias("@" + name) for name in doubtful):
        names = {name for name, is_unbound in zip(doubtful, unbound, strict=True) if is_unbound}
        yield names, part.select(table.columns).drop(names)


def _shared(left: pl.DataFrame, right: pl.DataFrame) -> list[str]:
    return [name for name in keys_of(left) if name in right.columns]


def join(tables: Algebra, left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    shared = _shared(left, right)
    rights = list(_parts(right, shared))
    joined = [tables.join(one, other, _shared(one, other)) for _, one in _parts(left, shared) for _, other in rights]
    return concat([left.clear(), right.clear(), *joined])


def without(
    tables: Algebra, left: pl.DataFrame, right: pl.DataFrame, sharing: Sequence[str] | None = None
) -> pl.DataFrame:
    """The left rows while no right row is compatible. With `sharing`, one of those must be bound in both (MINUS)."""
    shared = _shared(left, right)
    rights = list(_parts(right, shared))
    kept = [left.clear()]
    for _, rows in _parts(left, shared):
        for _, other in rights:
            keys = _shared(rows, other)
            if sharing is None or set(sharing) & set(keys):
                rows = tables.subtract(rows, other, keys)
        kept.append(rows)
    return concat(kept)
