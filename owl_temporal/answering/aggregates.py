"""GROUP BY and the set functions (SPARQL 1.1, section 18.5), at each tick."""

import polars as pl

from owl_temporal.answering.expressions import values_clause
from owl_temporal.answering.ordering import ranks
from owl_temporal.answering.plan import Aggregation, GroupBy
from owl_temporal.errors import warn
from owl_temporal.facts.store import compute
from owl_temporal.sparql.syntax import VALID_FROM, VALID_TO
from owl_temporal.terms import is_blank, quoted, value_of
from owl_temporal.timeline.tables import concat, count, join, keys_of, merge, split, subtract
from owl_temporal.timeline.ticks import END, START

_OF_NOTHING = {"COUNT": "0", "SUM": "0", "AVG": "0", "GROUP_CONCAT": '""'}
_VALUE, _RANK, _GROUP = "@value", "@rank", "@set"


def group_by(table: pl.DataFrame, step: GroupBy, seed: pl.DataFrame, codes: pl.DataType) -> pl.DataFrame:
    """Without keys there is one group for each row of the seed, even while it is empty."""
    keys = [*keys_of(seed), *step.keys]
    result = groups = merge(table, keys) if step.keys else seed
    for aggregation in step.aggregations:
        values = _aggregate(table, keys, aggregation).cast({aggregation.result: pl.String})
        if values[aggregation.result].has_nulls() and not {VALID_FROM, VALID_TO} & set(aggregation.columns):
            warn(
                f"{aggregation.function} is unbound for some rows: a value is unbound or of a type that it "
                "cannot take. FILTER(BOUND(…)) leaves out unbound ones."
            )
        default = pl.lit(_OF_NOTHING.get(aggregation.function), pl.String).alias(aggregation.result)
        values = concat([values, subtract(groups, values, keys).with_columns(default)])
        result = join(result, values.cast({aggregation.result: codes}), keys)
    return result


def _aggregate(table: pl.DataFrame, keys: list[str], aggregation: Aggregation) -> pl.DataFrame:
    function, name = aggregation.function, aggregation.result
    if aggregation.star:
        distinct = list(dict.fromkeys([*keys, *aggregation.columns]))
        return count(merge(table, distinct) if aggregation.distinct else table, keys, name)
    table = table.select(*keys, START, END, pl.col(aggregation.columns[0]).alias(_VALUE))
    if function in ("COUNT", "SAMPLE"):
        table = table.drop_nulls(_VALUE)
    if aggregation.distinct or function in ("MIN", "MAX", "SAMPLE"):
        table = merge(table)
    if function == "COUNT":
        return count(table, keys, name)
    # Sorted, so that sums of floats and concatenations are the same on every run.
    table = split(table.with_columns(ranks(table[_VALUE]).alias(_RANK)), keys).sort(_RANK)
    sets = table.group_by(*keys, START, END)
    value = pl.col(_VALUE)
    if function in ("SUM", "AVG"):
        numbered = sets.agg(value).with_row_index(_GROUP)
        members = values_clause(numbered.select(_GROUP, _VALUE).explode(_VALUE))
        found = compute(f"SELECT ?v0 ({function}(?v1) AS ?result) {{ {members} }} GROUP BY ?v0")
        return numbered.drop(_GROUP, _VALUE).with_columns(
            found.sort(pl.col("?v0").cast(pl.UInt32))["?result"].alias(name)
        )
    # An error in one value, which leaves it unbound, is an error of the whole.
    is_sound = value.null_count() == 0
    if function == "GROUP_CONCAT":
        text = value.cast(pl.String)
        result = quoted(value_of(text).str.join(aggregation.separator))
        is_sound &= ~is_blank(text).any()
    else:
        result = value.last() if function == "MAX" else value.first()
    return sets.agg(pl.when(is_sound).then(result).alias(name))
