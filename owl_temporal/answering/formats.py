"""Answers as text: the W3C result formats, RDF for graphs, and a table for people."""

import io

import polars as pl
import pyoxigraph
from pyoxigraph import QueryResultsFormat, RdfFormat

from owl_temporal.answering.answer import Answer
from owl_temporal.answering.model import Model
from owl_temporal.answering.naming import LABELS, best_labels
from owl_temporal.errors import InputError, counted
from owl_temporal.facts.fetch import Fetch
from owl_temporal.rdf import joined, nquads_of, valid_xml
from owl_temporal.sparql.syntax import Form
from owl_temporal.terms import STANDARD_PREFIXES, is_iri, value_of

_RESULT_FORMATS = {
    "csv": QueryResultsFormat.CSV,
    "tsv": QueryResultsFormat.TSV,
    "json": QueryResultsFormat.JSON,
    "xml": QueryResultsFormat.XML,
}
_GRAPH_FORMATS = {
    "turtle": RdfFormat.TURTLE,
    "ntriples": RdfFormat.N_TRIPLES,
    "xml": RdfFormat.RDF_XML,
    "json": RdfFormat.JSON_LD,
}
_CONTROL = r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"


def serialize(answer: Answer, format_: str) -> bytes:
    text = _serialize(answer, format_)
    return valid_xml(text) if format_ == "xml" else text


def _serialize(answer: Answer, format_: str) -> bytes:
    if answer.is_graph and format_ in _GRAPH_FORMATS:
        text = nquads_of(answer.rows)
        prefixes = {name: iri for name, iri in answer.prefixes.items() if f"<{iri}".encode() in text}
        triples = pyoxigraph.parse(text, RdfFormat.TURTLE)
        return _line(pyoxigraph.serialize(triples, format=_GRAPH_FORMATS[format_], prefixes=prefixes))
    if format_ not in _RESULT_FORMATS:
        raise InputError(f"The format {format_} is for the graphs that CONSTRUCT and DESCRIBE give.")
    if format_ == "csv" and answer.form is not Form.ASK and answer.rows.width:
        return _csv(answer.rows)
    if answer.form is Form.ASK:
        tsv = b"true" if answer.holds else b"false"
    else:
        header = "\t".join("?" + name for name in answer.rows.columns).encode() + b"\n"
        cells = pl.concat_str(pl.all().fill_null(""), separator="\t")
        tsv = header + (joined(answer.rows.select(cells).to_series()) if answer.rows.width else b"\n" * answer.height)
    return _line(pyoxigraph.parse_query_results(tsv, QueryResultsFormat.TSV).serialize(format=_RESULT_FORMATS[format_]))


def _csv(rows: pl.DataFrame) -> bytes:
    """Oxigraph would leave an IRI with a comma unquoted, which shifts the cells after it."""
    values = rows.select(value_of(pl.col(name)).alias(name) for name in rows.columns)
    values.select(pl.when(pl.all() != "").then(pl.all())).write_csv(output := io.BytesIO(), line_terminator="\r\n")
    return output.getvalue()


def _line(text: bytes | None) -> bytes:
    return text + b"\n" if text and not text.endswith(b"\n") else text or b""


def labels(model: Model) -> pl.DataFrame:
    """One `label` for each `term` that has any."""
    return best_labels(model.stated(Fetch.of(None, LABELS, None)))


def table(answer: Answer, known_labels: pl.DataFrame) -> str:
    """Aligned columns with prefixed names and labels. Nothing is cut short, and no control character gets through."""
    if answer.form is Form.ASK:
        return "true\n" if answer.holds else "false\n"
    term = pl.col("term")
    prefixes = sorted((STANDARD_PREFIXES | answer.prefixes).items(), key=lambda item: -len(item[1]))
    rests = ((name, term.str.strip_prefix("<" + iri).str.head(-1), iri) for name, iri in prefixes)
    name = pl.coalesce(
        *(
            pl.when(term.str.starts_with("<" + iri), ~rest.str.contains("[/#]")).then(f"{p}:" + rest)
            for p, rest, iri in rests
        ),
        pl.when(is_iri(term)).then(term).otherwise(value_of(term)),
    )
    shown = pl.concat_str(name, "(" + pl.col("label") + ")", separator=" ", ignore_nulls=True).str.replace_all(
        _CONTROL, " "
    )
    columns = []
    for column in answer.rows.iter_columns():
        cells = column.to_frame("term").join(known_labels, on="term", how="left", maintain_order="left")
        texts = pl.concat([pl.Series([column.name, ""]), cells.select(shown.fill_null("")).to_series()])
        width = texts.str.len_chars().sort()[-1]
        columns.append(texts.scatter(1, "─" * width).str.pad_end(width).alias(column.name))
    count = counted(answer.height, "triple" if answer.is_graph else "row") + "\n"
    if not columns:
        return count
    lines = pl.DataFrame(columns).select(pl.concat_str(pl.all(), separator="  ").str.strip_chars_end(" "))
    return joined(lines.to_series()).decode() + count
