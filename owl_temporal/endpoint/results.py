"""SPARQL's JSON results as columns of terms. It is the one format that all servers write alike."""

import polars as pl
import pyoxigraph

from owl_temporal.errors import InputError
from owl_temporal.facts.store import canonical
from owl_temporal.terms import XSD, is_literal, quoted

# Virtuoso writes six digits of a double. Its STR has sixteen, and what those lack is asked for too.
DIGITS, REST = "?digits", "?rest"
_VARIABLES = ("s", "p", "o", "graph", "n", DIGITS[1:], REST[1:])
_TERM = pl.Struct(dict.fromkeys(("type", "value", "datatype", "xml:lang"), pl.String))
_RESULT = {"results": pl.Struct({"bindings": pl.List(pl.Struct(dict.fromkeys(_VARIABLES, _TERM)))})}
_PLAIN_IRI = r"^<(https?://[a-zA-Z0-9.-]+/|urn:)[A-Za-z0-9._~:/=+,-]*(#[A-Za-z0-9._~:/=+,-]*)?>$"
_PLAIN_LITERAL = r'^"[^\x00-\x1f\x7f]*"$'
_UNKNOWN = "?"


def bindings_of(body: bytes) -> pl.DataFrame | None:
    """A column for each variable that our queries use, as the server spells it. None if this is no whole result."""
    try:
        found = pl.read_json(body, schema=_RESULT)["results"].struct.field("bindings")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, RuntimeError, ValueError):
        return None
    if len(found) != 1 or found[0] is None:
        return None
    bindings: pl.Series = found[0]
    return bindings.struct.unnest().select(_term(pl.col(name)).alias(f"?{name}") for name in _VARIABLES)


def _term(cell: pl.Expr) -> pl.Expr:
    kind, value, datatype, language = (cell.struct.field(field.name) for field in _TERM.fields)
    suffix = pl.coalesce(
        pl.when(language != "").then("@" + language.str.to_lowercase()),
        pl.when(datatype != XSD.string[1:-1]).then("^^<" + datatype + ">"),
        pl.lit(""),
    )
    # A server's label need not be one that Turtle allows.
    label = pl.coalesce(
        "_:s" + value.str.extract("^([A-Za-z0-9]+)$"),
        "_:v" + value.str.extract("^nodeID://([A-Za-z0-9]+)$"),
        "_:x" + value.str.encode("hex"),
    )
    return pl.coalesce(
        pl.when(kind == "uri").then("<" + value + ">"),
        pl.when(kind == "bnode").then(label),
        pl.when(kind.is_in(["literal", "typed-literal"])).then(quoted(value) + suffix),
        pl.when(cell.is_not_null()).then(pl.lit(_UNKNOWN)),
    )


def spelt(rows: pl.DataFrame, columns: list[str], server: str) -> pl.DataFrame:
    """These columns, in the spelling that all other terms have."""
    if rows[DIGITS].is_not_null().any():
        digits, rest = (pl.col(name).str.extract('^"(.*)"').cast(pl.Float64, strict=False) for name in (DIGITS, REST))
        exact = '"' + (digits + rest.fill_null(0)).cast(pl.String) + pl.col("?o").str.extract(r'("\^\^.*)$')
        rows = rows.with_columns(
            pl.when((digits + rest.fill_null(0)).is_finite()).then(exact).otherwise("?o").alias("?o")
        )
    rows = rows.select(columns)
    terms = pl.concat(column.unique().drop_nulls() for column in rows).unique().to_frame("term")
    term = pl.col("term")
    literals = terms.filter(is_literal(term), ~term.str.contains(_PLAIN_LITERAL))["term"]
    if _UNKNOWN in literals:
        raise InputError(f"{server} holds RDF 1.2 triple terms, which SPARQL 1.1 and OWL 2 have no meaning for.")
    for number in literals.filter(literals.str.contains(rf'^"[-0-9.e+]+"\^\^<{XSD.namespace}\w*[dD]uration>$')).head(1):
        raise InputError(f"{server} gives a duration as the number {number}, from which it cannot be told.")
    iris = pl.concat([terms.filter(term.str.starts_with("<"))["term"], literals.str.extract(r'"\^\^(<[^"]*>)$')])
    for iri in iris.filter(~iris.str.contains(_PLAIN_IRI)).unique():
        try:
            pyoxigraph.NamedNode(iri[1:-1])
        except ValueError as error:
            raise InputError(f"{server} holds {iri}, which is no valid IRI: {error}.") from None
    try:
        spelling = canonical(literals)
    except SyntaxError:
        raise InputError(f"{server} holds a literal whose language tag or datatype is not valid.") from None
    return rows.with_columns(pl.col("?o").replace(spelling)) if spelling else rows
