"""Parsing RDF files with Oxigraph, for facts and ontologies alike."""

import io
import re
from collections.abc import Callable, Iterator
from typing import IO, TypeVar
from xml.etree import ElementTree

import polars as pl
import pyoxigraph
from pyoxigraph import RdfFormat

from owl_temporal.errors import InputError
from owl_temporal.files import File, Syntax, streamed

T = TypeVar("T")

_LINE_BASED = re.compile(rb"(?:\s|#[^\n]*\n)*+(?:<[^>]*>|_:\S+)\s*<[^>]*>\s*[<_\"]")
_QUAD = r'^(?<subject>[^ ]+) (?<predicate>[^ ]+) (?<object>".*"[^ ]*|[^ ]+)(?: (?<graph>[^ ]+))? \.$'
_POSITIONS = ("subject", "object", "graph")


def consume(file: File, reader: Callable[[IO[bytes], RdfFormat], T]) -> T:
    """Hand the file to a reader in its format, and turn a syntax error into a message with its place."""
    content = file.content
    if file.syntax is Syntax.RDF_XML:
        content, formats = _plain_xml(file), [RdfFormat.RDF_XML]
    elif file.syntax is Syntax.JSON_LD:
        formats = [RdfFormat.JSON_LD]
    else:
        formats = [RdfFormat.N_QUADS, RdfFormat.TRIG] if _LINE_BASED.match(content) else [RdfFormat.TRIG]
    errors = []
    for format_ in formats:
        try:
            with streamed(content, f"Reading {file.name}") as stream:
                return reader(stream, format_)
        except SyntaxError as error:
            errors.append(error)
    furthest = max(errors, key=lambda error: (error.lineno or 0, error.offset or 0))
    cause = re.sub(r"^Parser error (at|between) .*?\d: ", "", furthest.msg)
    if "LoadDocumentCallback" in cause:
        cause = "its @context is a link, and nothing is fetched. Put the context in the file"
    if furthest.lineno:
        raise file.error(furthest.lineno, furthest.offset or 1, cause)
    quoted = re.search(r"'([^']+)'", cause)
    found = file.content.find(quoted[1].encode()) if quoted else -1
    line = file.content.count(b"\n", 0, found) + 1
    raise InputError(f"{file.name}{f', line {line}' if found >= 0 else ''}: not valid {file.syntax}: {cause}")


def xml_error(file: File, error: ElementTree.ParseError) -> InputError:
    line, column = error.position
    return file.error(line, column + 1, f"not well-formed XML: {str(error).rsplit(':', 1)[0]}")


def _plain_xml(file: File) -> bytes:
    """Expat goes first: it places errors, notices a cut-off file, bounds entity expansion and loads no entity."""
    try:
        return ElementTree.canonicalize(file.text.lstrip()).encode()
    except ElementTree.ParseError as error:
        raise xml_error(file, error) from None


def to_nquads(file: File) -> tuple[bytes, dict[str, str]]:
    """The file as N-Quads, and its prefixes."""

    def reader(stream: IO[bytes], format_: RdfFormat) -> tuple[bytes, dict[str, str]]:
        parser = pyoxigraph.parse(stream, format_, base_iri=file.base)
        return pyoxigraph.serialize(parser, format=RdfFormat.N_QUADS) or b"", parser.prefixes

    nquads, prefixes = consume(file, reader)
    is_newer = r'^[^ ]+ [^ ]+ <<\(|"@[\w-]+--(ltr|rtl)( [^ "]+)? \.$'
    if any(sign in nquads for sign in (b" <<( ", b"--ltr", b"--rtl")) and lines_of(nquads).str.contains(is_newer).any():
        raise InputError(
            f"{file.name} uses RDF 1.2 triple terms or text directions, which SPARQL 1.1 and OWL 2 have no meaning for."
        )
    return nquads, prefixes_of(file) if file.syntax is Syntax.RDF_XML else prefixes


def prefixes_of(file: File) -> dict[str, str]:
    """The prefixes declared near the top. They only shorten what is shown."""
    head = file.content[: 2**16].decode(errors="ignore")
    if file.syntax is Syntax.RDF_XML:
        return dict(re.findall(r"""xmlns:?([\w.-]*)\s*=\s*["'](\w[^"'&]*)["']""", head))
    return dict(re.findall(r"(?i)prefix\s+([\w.-]*):\s*<(\w+:[^>\s]*)>", head))


def lines_of(text: bytes) -> pl.Series:
    return pl.Series([text.decode()]).str.split("\n").explode().head(-1)


def joined(lines: pl.Series) -> bytes:
    output = io.BytesIO()
    lines.to_frame().write_csv(output, include_header=False, quote_style="never")
    return output.getvalue()


def quads_of(lines: pl.Series, blank_prefix: str) -> pl.DataFrame:
    """Split lines of N-Quads into columns, numbering the blank nodes as they appear.

    A parser's own labels are random, and would make the order of rows differ from run to run.
    """
    quads = lines.str.extract_groups(_QUAD).struct.unnest()
    terms = quads.select(pl.concat_list(_POSITIONS).explode()).to_series()
    blanks = terms.filter(terms.str.starts_with("_:")).unique(maintain_order=True)
    labels = f"_:{blank_prefix}" + pl.int_range(1, len(blanks) + 1, eager=True).cast(pl.String)
    return quads.with_columns(pl.col(_POSITIONS).replace(blanks, labels))


def nquads_of(quads: pl.DataFrame) -> bytes:
    return joined(quads.select(pl.concat_str(pl.all(), pl.lit("."), separator=" ", ignore_nulls=True)).to_series())


def parse_terms(quads: pl.DataFrame) -> Iterator[pyoxigraph.Quad]:
    """From the columns subject, predicate, object and graph. Terms are spelt as in Turtle, so they go through TriG."""
    *triple, graph = map(pl.col, quads.columns)
    lines = quads.select(pl.concat_str(graph, pl.lit("{"), *triple, pl.lit("}"), separator=" ", ignore_nulls=True))
    return pyoxigraph.parse(joined(lines.to_series()), RdfFormat.TRIG)


def from_rdflib(graph: object, name: str) -> tuple[bytes, dict[str, str]] | None:
    """An rdflib Graph or Dataset as N-Quads, and its prefixes; None for any other object."""
    import rdflib

    if not isinstance(graph, rdflib.Graph):
        return None
    try:
        text = graph.serialize(format="nquads" if graph.context_aware else "nt", encoding="utf-8")
    except Exception as error:  # rdflib raises plain Exception for a term that it cannot write.
        raise InputError(f"{name} holds a term that is not RDF: {error}") from None
    if isinstance(graph, rdflib.ConjunctiveGraph) and not isinstance(graph, rdflib.Dataset):
        # Unlike a Dataset, it writes a name for its default graph.
        name_pattern = re.escape(graph.default_context.identifier.n3().encode())
        text = re.sub(rb"(?m)^(\S+ \S+ .+) " + name_pattern + rb" \.$", rb"\1 .", text)
    return text, {prefix: str(namespace) for prefix, namespace in graph.namespaces()}
