"""What the evaluation does about rows that hold unnamed individuals."""

from collections.abc import Iterable

import polars as pl

from owl_temporal.errors import LimitError
from owl_temporal.sparql.scopes import Names, mentioned
from owl_temporal.sparql.syntax import Call, Expression, Operation, Term
from owl_temporal.terms import DOUBTFUL, is_unnamed
from owl_temporal.timeline.algebra import Algebra
from owl_temporal.timeline.tables import concat, keys_of


def _unnamed(column: str) -> pl.Expr:
    return is_unnamed(pl.col(column).cast(pl.String)).fill_null(False)


def only_named(table: pl.DataFrame, columns: Iterable[str]) -> pl.DataFrame:
    return table.filter(~pl.any_horizontal(False, *map(_unnamed, columns)))


def negated(condition: Expression) -> Names:
    """The variables of a filter, but for those that it only asks to be bound or equal."""
    match condition:
        case Operation("&&" | "||", operands):
            return frozenset().union(*map(negated, operands))
        case Operation("=", parts) | Call("BOUND" | "SAMETERM", parts) if all(isinstance(p, Term) for p in parts):
            return frozenset()
    return mentioned(condition)


def refuse_doubtful(table: pl.DataFrame, columns: Iterable[str]) -> None:
    """For rows that passed a negation: they must not owe that to an individual which a model could do without."""
    for column in set(columns).intersection(keys_of(table)):
        if table[column].unique().cast(pl.String).str.starts_with(DOUBTFUL).any():
            raise LimitError(
                "The answer depends on what is not true of an unnamed individual that is reached through a temporal "
                "property, an inverse or a chain, or from no named one. No minimal model is defined there. "
                "Select its variable, so that it stands for named individuals."
            )


def count_named(tables: Algebra, table: pl.DataFrame, variables: Iterable[str]) -> pl.DataFrame:
    """Forget which unnamed individual matched, and drop a row while another agrees with it and names more."""
    columns = sorted(set(variables).intersection(table.columns))
    if not columns or table.is_empty():
        return table
    groups = table.group_by(_unnamed(name).alias("@" + name) for name in columns)
    parts = {frozenset(n for n, flag in zip(columns, flags, strict=True) if flag): part for flags, part in groups}
    kept = [table.clear()]
    for unnamed, part in parts.items():
        keys = [name for name in keys_of(table) if name not in unnamed]
        part = tables.merge(part, keys) if unnamed else part.select(table.columns)
        for better in (other for fewer, other in parts.items() if fewer < unnamed):
            part = tables.subtract(part, better, keys)
        kept.append(part)
    return concat(kept)
