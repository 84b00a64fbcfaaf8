"""Times as RDF literals."""

import datetime
import numbers

import polars as pl

from owl_temporal.errors import InputError
from owl_temporal.terms import XSD, datatype_of, literal, value_of
from owl_temporal.timeline.clock import Clock, Unit, read_times

_DATATYPES = {
    Unit.TICK: XSD.integer,
    Unit.SECOND: XSD.dateTime,
    Unit.MINUTE: XSD.dateTime,
    Unit.HOUR: XSD.dateTime,
    Unit.DAY: XSD.date,
    Unit.MONTH: XSD.gYearMonth,
    Unit.YEAR: XSD.gYear,
}
_INTEGER_NAMES = """integer long int short byte nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger
    unsignedLong unsignedInt unsignedShort unsignedByte"""
_INTEGERS = [getattr(XSD, name) for name in _INTEGER_NAMES.split()]
EXAMPLES = 'an integer, or a time such as "2024-03-01"^^xsd:date or "2024-03-01T09:30:00"^^xsd:dateTime'


def parse_times(terms: pl.Series) -> pl.DataFrame:
    """`read_times` for literals. A plain string is read by its shape, but digits alone could be a tick or a year."""
    table = terms.to_frame("term").select(text=value_of(pl.col("term")), datatype=datatype_of(pl.col("term")))
    times = read_times(table["text"], table["datatype"].is_in(_INTEGERS)).hstack(table)
    precision, datatype = pl.col("precision"), pl.col("datatype")
    fits = (
        (precision == Unit.TICK.value)
        | (datatype.replace(XSD.dateTimeStamp, XSD.dateTime) == precision.replace(_DATATYPES))
        | ((datatype == XSD.string) & (precision != Unit.YEAR.value))
    )
    return times.with_columns(pl.when(fits).then(precision).alias("precision")).drop("datatype")


def write_times(ticks: pl.Expr, clock: Clock) -> pl.Expr:
    text = clock.write(ticks)
    return '"' + text + f'"^^{_DATATYPES[clock.unit]}' if clock.calendar else text


def literals_of(iso: pl.Series, precision: pl.Series) -> pl.Series:
    """Times that `read_times` has read, as literals of their datatypes."""
    text = iso.str.strip_chars().str.replace(" ", "T").str.replace(r"(T..:..)([Z+-]|$)", "${1}:00${2}")
    return '"' + text + '"^^' + precision.replace_strict(_DATATYPES, default=None, return_dtype=pl.String)


def time_literal(time: object, calendar: bool = False) -> str:
    """A time given in Python or in a query, as a literal. A string of digits is a year where time is the calendar's."""
    datatype = getattr(time, "datatype", None)
    if isinstance(time, datetime.date):
        term = literal(time.isoformat())
    elif isinstance(time, numbers.Integral) and not isinstance(time, bool):
        term = str(time)
    elif isinstance(time, str) and datatype and f"<{datatype}>" != XSD.string:
        term = literal(str(time), f"<{datatype}>")
    elif isinstance(time, str) and time.strip().lstrip("-").isdigit():
        term = literal(str(time).strip(), XSD.gYear if calendar else XSD.integer)
    elif isinstance(time, str):
        term = literal(str(time))
    else:
        raise InputError(f"{time!r} is not a time. Give an integer, a date, a datetime or a string like '2024-03-01'.")
    precision, text = parse_times(pl.Series([term])).select("precision", "text").row(0)
    if precision is None:
        raise InputError(f"{str(time)!r} is not a time. Give {EXAMPLES}.")
    return str(literals_of(pl.Series([text]), pl.Series([precision]))[0])


def graph_names(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """The name of the graph for facts that come with these time literals and no graph of their own."""
    texts = (value_of(time).fill_null("*") for time in (first, last))
    return pl.format("<urn:owl-temporal:graph:{}/{}>", *texts)


def graph_name(first: str | None, last: str | None) -> str:
    return str(pl.select(graph_names(pl.lit(first, pl.String), pl.lit(last, pl.String))).item())
