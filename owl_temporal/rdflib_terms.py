"""Columns of terms as rdflib's objects."""

import polars as pl
import rdflib
from rdflib.term import Identifier

from owl_temporal.terms import XSD, datatype_of, language_of, value_of


def to_rdflib(terms: pl.Series) -> list[Identifier | None]:
    term = pl.col("term")
    parts = terms.unique().drop_nulls().to_frame("term").cast(pl.String)
    parts = parts.with_columns(text=value_of(term), datatype=datatype_of(term), language=language_of(term))
    nodes: dict[str | None, Identifier] = {}
    for spelling, text, datatype, language in parts.iter_rows():
        if datatype is None:
            nodes[spelling] = rdflib.URIRef(text) if spelling[0] == "<" else rdflib.BNode(text[2:])
        else:
            plain = language or datatype == XSD.string
            nodes[spelling] = rdflib.Literal(text, language, None if plain else datatype[1:-1])
    return list(map(nodes.get, terms.to_list()))
