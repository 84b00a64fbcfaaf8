"""The order of terms (SPARQL 1.1, section 15.1), made total so that rows come in the same order on every run."""

import polars as pl

from owl_temporal.answering.joins import is_key
from owl_temporal.answering.plan import Arrange
from owl_temporal.terms import XSD, datatype_of, is_blank, is_iri, is_literal, value_of
from owl_temporal.timeline.clock import plain_dates, read_times
from owl_temporal.timeline.tables import split
from owl_temporal.timeline.ticks import END, START

_NUMBERS = [XSD.integer, XSD.decimal, XSD.double, XSD.float]
_TIMES = [XSD.dateTime, XSD.date, XSD.gYearMonth, XSD.gYear]
_DATE = f'"^^{XSD.date}'
_DURATION = r"^(-)?P(?:([0-9]+)Y)?(?:([0-9]+)M)?(?:([0-9]+)D)?(?:T(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?)?$"
_DURATION_SECONDS = (31_556_952, 2_629_746, 86_400, 3600, 60, 1)
_DURATIONS = [XSD.duration, XSD.dayTimeDuration, XSD.yearMonthDuration]


def ranks(column: pl.Series) -> pl.Series:
    """For each term its place in the order; unbound comes first."""
    terms = column.unique().drop_nulls().to_frame("code").with_columns(term=pl.col("code").cast(pl.String))
    term = pl.col("term")
    nodes = terms.filter(~is_literal(term)).sort(
        is_iri(term), pl.when(is_blank(term)).then(term).otherwise(term.str.head(-1))
    )
    ordered = pl.concat([nodes, _sort_literals(terms.filter(is_literal(term)))]).with_row_index("rank", 1)
    return column.to_frame("code").join(ordered, on="code", how="left", maintain_order="left")["rank"].fill_null(0)


def _sort_literals(terms: pl.DataFrame) -> pl.DataFrame:
    if terms.height <= 1:
        return terms
    # The usual ?validFrom and ?validTo are in order as text.
    if plain_dates(terms["term"].str.strip_suffix(_DATE).str.strip_prefix('"')) is not None:
        return terms.sort("term")
    table = terms.with_columns(text=value_of(pl.col("term")), datatype=datatype_of(pl.col("term")))
    text, datatype = pl.col("text"), pl.col("datatype")
    is_number = datatype.is_in(_NUMBERS)
    size: pl.Expr = pl.when(is_number).then(text.cast(pl.Float64, strict=False))
    # Past 2⁵³ a float cannot tell neighbours apart.
    exact = pl.when(is_number).then(text.cast(pl.Decimal(38, 18), strict=False))
    if table["datatype"].is_in(_TIMES).any():
        times = read_times(table["text"], pl.repeat(False, table.height, eager=True))
        table = table.with_columns(instant=times["seconds"] + times["fraction"])
        size = pl.coalesce(size, pl.when(datatype.is_in(_TIMES)).then("instant"))
    if table["datatype"].is_in(_DURATIONS).any():
        parts = text.str.extract_groups(_DURATION).struct
        seconds = pl.sum_horizontal(
            parts[i].cast(pl.Float64, strict=False) * n for i, n in enumerate(_DURATION_SECONDS, 1)
        )
        size = pl.coalesce(
            size, pl.when(datatype.is_in(_DURATIONS)).then(pl.when(parts[0] == "-").then(-seconds).otherwise(seconds))
        )
    kind = (
        pl.when(is_number).then(pl.lit("0"))
        .when(datatype.is_in(_TIMES)).then(pl.lit("1"))
        .when(datatype.is_in(_DURATIONS)).then(pl.lit("2"))
        .when(pl.col("term").str.contains(r'"(@[\w-]+)?$')).then(pl.lit("3"))
        .otherwise(datatype)
    )  # fmt: skip
    keys = [kind, size, exact, text, pl.col("term")]
    return table.sort([key.alias(str(number)) for number, key in enumerate(keys)]).select(terms.columns)


def arrange(table: pl.DataFrame, step: Arrange) -> pl.DataFrame:
    """Sort, project and slice the rows of each tick. Ties go by the projected columns, from left to right."""
    parameters = [name for name in table.columns if is_key(name)]
    table = split(table, parameters)
    order = [*step.order, *((name, False) for name in step.columns)]
    if order and table.height > 1:
        rank = {name: ranks(table[name]) for name in dict(order)}
        keys = [pl.lit(rank[name]).alias(f"@{number}") for number, (name, _) in enumerate(order)]
        table = table.sort(keys, descending=[descending for _, descending in order])
    table = table.select(*parameters, *step.columns, START, END)
    if step.distinct:
        table = table.unique(keep="first", maintain_order=True)
    if step.offset or step.limit is not None:
        stop = table.height if step.limit is None else min(step.offset + step.limit, table.height)
        place = pl.int_range(pl.len()).over(*parameters, START)
        table = table.filter(place >= min(step.offset, table.height), place < stop)
    return table
