"""Parsing RDF files with Oxigraph, for facts and ontologies alike."""

import graphlib
import io
import itertools
import json
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar
from xml.etree import ElementTree
from xml.parsers import expat

import polars as pl
import pyoxigraph
from pyoxigraph import RdfFormat

from owl_temporal.codes import looked_up, new_codes
from owl_temporal.errors import InputError, LimitError
from owl_temporal.files import File, Syntax, streamed
from owl_temporal.terms import PLAIN_IRI

T = TypeVar("T")

# Oxigraph and expat recurse in native code, where too deep an input ends the process.
MAX_XML_DEPTH = 5000
MAX_JSON_DEPTH = 500
MAX_TERM_DEPTH = 200
MAX_ENTITIES = 1000
MAX_EXPANSION = 10
ANY_EXPANSION_UP_TO = 4 * 2**20

_NEWER = "RDF 1.2 triple terms or text directions, which SPARQL 1.1 and OWL 2 have no meaning for"
_STRING = rb'"(?:[^"\\]++|\\.)*+"?'
_TURTLE_TOKEN = re.compile(
    rb"<<\(?|<[^<>\s]*+>|#[^\n\r]*|\\.|"
    rb"""(?P<long>"{3}|'{3})(?:[^"'\\]++|\\.|(?!(?P=long))["'])*+(?P=long)?|"""
    rb"'(?:[^'\\]++|\\.)*+'?|" + _STRING,
    re.DOTALL,
)
_JSON_STEPS = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_CONTEXT = re.compile('"' + "".join(rf"(?:{c}|\\u(?i:{ord(c):04x}))" for c in "@context") + r'"\s*:\s*')
_REFERENCE = re.compile(r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<\?.*?(?:\?>|\Z)|&([^\s#&;<]++);", re.DOTALL)
_BUILT_IN_ENTITIES = ("amp", "lt", "gt", "quot", "apos")
_LINE_BASED = re.compile(rb"(?:\s|#[^\n]*\n)*+(?:<[^>]*>|_:\S+)\s*<[^>]*>\s*[<_\"]")
_PLAIN_NODE = f"(?:<{PLAIN_IRI}>|_:[A-Za-z0-9]+)"
_PLAIN_QUAD = rf"^{_PLAIN_NODE} <{PLAIN_IRI}> {_PLAIN_NODE}(?: {_PLAIN_NODE})? \.$"
_LARGE, _MANY_LINES = 2**20, 10_000
_POSITIONS = ("subject", "object", "graph")


def consume(file: File, reader: Callable[[IO[bytes], RdfFormat], T]) -> T:
    """Hand the file to a reader in its format, and turn a syntax error into a message with its place."""
    content = file.content
    if file.syntax is Syntax.RDF_XML:
        content, formats = _plain_xml(file), [RdfFormat.RDF_XML]
    elif file.syntax is Syntax.JSON_LD:
        _check_json(file)
        formats = [RdfFormat.JSON_LD]
    else:
        _refuse_triple_terms(file)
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


def _refuse_triple_terms(file: File) -> None:
    """Before parsing, since Oxigraph does not survive deeply nested ones."""
    for token in _TURTLE_TOKEN.finditer(file.content) if b"<<(" in file.content else ():
        if token[0] == b"<<(":
            raise file.error(*file.place(token.start()), f"the file uses {_NEWER}")


def _check_json(file: File) -> None:
    others = bytes(set(range(256)) - _JSON_STEPS.keys())
    brackets = re.sub(_STRING, b"", file.content, flags=re.DOTALL).translate(None, others)
    if max(itertools.accumulate(map(_JSON_STEPS.__getitem__, brackets)), default=0) > MAX_JSON_DEPTH:
        depth = 0
        for token in re.finditer(_STRING + rb"|[][{}]", file.content, re.DOTALL):
            depth += _JSON_STEPS.get(token[0][0], 0)
            if depth > MAX_JSON_DEPTH:
                raise file.too_deep(*file.place(token.start()), MAX_JSON_DEPTH)
    text, decoder = file.text, json.JSONDecoder(parse_int=str)
    for key in _CONTEXT.finditer(text):
        try:
            contexts = decoder.raw_decode(text, key.end())[0]
        except ValueError:
            return  # Oxigraph stops there too, and says why.
        for context in contexts if isinstance(contexts, list) else [contexts]:
            if isinstance(context, dict) and _has_long_chain(context):
                cause = f"terms are defined by one another in a circle, or deeper than the limit of {MAX_TERM_DEPTH}"
                raise file.past_limit(*file.place(len(text[: key.start()].encode())), cause)


def _has_long_chain(context: dict[str, Any]) -> bool:
    def used(term: str) -> set[str]:
        value = context[term]
        names = [term, *map(value.get, ("@id", "@type", "@reverse", "@index"))] if isinstance(value, dict) else [term]
        iris = [name for name in (*names, value) if isinstance(name, str)]
        return {*iris, *(iri.partition(":")[0] for iri in iris if not iri.partition(":")[2].startswith("//"))} - {term}

    if len(context) <= MAX_TERM_DEPTH:
        return False
    terms = {term for term in context if not term.startswith("@")}
    order = graphlib.TopologicalSorter({term: used(term) & terms for term in terms})
    try:
        order.prepare()
    except graphlib.CycleError:
        return True
    for _ in range(MAX_TERM_DEPTH):
        order.done(*order.get_ready())
    return order.is_active()


def check_xml(file: File) -> None:
    """Refuse XML that is not well-formed, is nested too deeply, or has entities that cannot or must not be expanded."""
    _XmlCheck(file).run()


class _XmlCheck:
    """Entities are measured when the DOCTYPE ends, before expat expands any in the body."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.content = file.content.lstrip()
        self.parser = expat.ParserCreate("utf-8")
        self.entities: dict[str, str] = {}
        self.declared = self.depth = self.added = 0
        self.defaults = Counter[str]()
        self.allowed = max(ANY_EXPANSION_UP_TO, MAX_EXPANSION * len(self.content))

    def run(self) -> None:
        parser = self.parser
        parser.EntityDeclHandler, parser.AttlistDeclHandler = self._entity, self._attribute
        parser.EndDoctypeDeclHandler = self._measure
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        try:
            parser.Parse(self.content, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if "amplification" in cause:  # Expat's own limit covers what is expanded within the DOCTYPE.
                raise self._too_large() from None
            line = error.lineno + self.file.content.count(b"\n", 0, len(self.file.content) - len(self.content))
            raise self.file.error(line, error.offset + 1, f"not well-formed XML: {cause}") from None

    def _place(self, ahead: int = 0) -> tuple[int, int]:
        return self.file.place(len(self.file.content) - len(self.content) + self.parser.CurrentByteIndex + ahead)

    def _too_large(self) -> LimitError:
        cause = f"the DOCTYPE expands the file past the limit of {MAX_EXPANSION} times its size"
        return self.file.past_limit(*self._place(), cause)

    def _entity(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        self.declared += 1
        if self.declared > MAX_ENTITIES:
            raise self.file.past_limit(*self._place(), f"more XML entities than the limit of {MAX_ENTITIES:,}")
        if value is not None and not is_parameter:
            self.entities[name] = value

    def _attribute(self, element: str, _name: str, _type: str, default: str | None, _required: int) -> None:
        self.defaults[element] += len(default or "")

    def _measure(self) -> None:
        sizes = dict.fromkeys(_BUILT_IN_ENTITIES, 1)
        pending = {name: Counter(filter(None, _REFERENCE.findall(text))) for name, text in self.entities.items()}
        while ready := [name for name, uses in pending.items() if uses.keys() <= sizes.keys()]:
            for name in ready:
                inner = sum(sizes[other] * times for other, times in pending.pop(name).items())
                sizes[name] = min(len(self.entities[name]) + inner, self.allowed + 1)
        body = self.content[self.parser.CurrentByteIndex :].decode()
        for reference in _REFERENCE.finditer(body):
            if (name := reference[1]) and name not in sizes:
                # In an attribute, expat would drop it without a word if the DOCTYPE names another file.
                cause = f"the entity &{name}; is not defined in full in this file, and no other is read"
                raise self.file.error(*self._place(len(body[: reference.start()].encode())), cause)
            self.added += sizes.get(name, 0)
            if self.added > self.allowed:
                raise self._too_large()

    def _start(self, name: str, _: object) -> None:
        self.depth += 1
        if self.depth > MAX_XML_DEPTH:
            raise self.file.too_deep(*self._place(), MAX_XML_DEPTH)
        if name in self.defaults:
            self.added += self.defaults[name]
            if self.added > self.allowed:
                raise self._too_large()

    def _end(self, _: str) -> None:
        self.depth -= 1


def xml_error(file: File, error: ElementTree.ParseError) -> InputError:
    line, column = error.position
    return file.error(line, column + 1, f"not well-formed XML: {str(error).rsplit(':', 1)[0]}")


def _plain_xml(file: File) -> bytes:
    """Expat goes first: it places errors, notices a cut-off file and loads no entity."""
    check_xml(file)
    try:
        return ElementTree.canonicalize(file.text.lstrip()).encode()
    except ElementTree.ParseError as error:
        raise xml_error(file, error) from None


def to_lines(file: File) -> tuple[pl.Series, dict[str, str]]:
    """The file as lines of N-Quads, and its prefixes."""
    if len(file.content) >= _LARGE and (lines := _as_written(file)) is not None:
        return lines, {}
    nquads, prefixes = to_nquads(file)
    return lines_of(nquads), prefixes


def _as_written(file: File) -> pl.Series | None:
    """For valid N-Quads. Most of its lines are already as Oxigraph would write them, so it sees only the others."""
    if file.syntax is not Syntax.TURTLE or not _LINE_BASED.match(file.content) or b"\r" in file.content:
        return None
    lines = lines_of(file.content)
    lines = lines.filter(~lines.str.contains(r"^[ \t]*(#|$)"))
    is_other = ~pl.first().str.contains(_PLAIN_QUAD)
    others = lines.to_frame().lazy().select(is_other).collect(engine="streaming").to_series().arg_true()
    text = joined(lines.gather(others))
    if any(sign in text for sign in (b"<<", b"--ltr", b"--rtl")):
        return None
    try:
        written = pyoxigraph.serialize(pyoxigraph.parse(text, RdfFormat.N_QUADS), format=RdfFormat.N_QUADS)
    except SyntaxError:
        return None
    rewritten = lines_of(written or b"")
    return lines.scatter(others, rewritten) if len(rewritten) == len(others) else None


def to_nquads(file: File) -> tuple[bytes, dict[str, str]]:
    """The file as N-Quads, and its prefixes."""

    def reader(stream: IO[bytes], format_: RdfFormat) -> tuple[bytes, dict[str, str]]:
        parser = pyoxigraph.parse(stream, format_, base_iri=file.base)
        return pyoxigraph.serialize(parser, format=RdfFormat.N_QUADS) or b"", parser.prefixes

    nquads, prefixes = consume(file, reader)
    is_newer = r'^[^ ]+ [^ ]+ <<\(|"@[\w-]+--(ltr|rtl)( [^ "]+)? \.$'
    if any(sign in nquads for sign in (b" <<( ", b"--ltr", b"--rtl")) and lines_of(nquads).str.contains(is_newer).any():
        raise InputError(f"{file.name} uses {_NEWER}.")
    return nquads, prefixes_of(file) if file.syntax is Syntax.RDF_XML else prefixes


def prefixes_of(file: File) -> dict[str, str]:
    """The prefixes declared near the top. They only shorten what is shown."""
    head = file.content[: 2**16].decode(errors="ignore")
    if file.syntax is Syntax.RDF_XML:
        return dict(re.findall(r"""xmlns:?([\w.-]*)\s*=\s*["'](\w[^"'&]*)["']""", head))
    return dict(re.findall(r"(?i)prefix\s+([\w.-]*):\s*<(\w+:[^>\s]*)>", head))


def valid_xml(text: bytes) -> bytes:
    """Oxigraph writes these without a word."""
    if re.search(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|<oxprefix:[ />]", text):
        raise InputError(
            "XML cannot hold a control character, or a predicate that ends in digits. Choose another format."
        )
    return text


def lines_of(text: bytes) -> pl.Series:
    return pl.read_lines(text).to_series()


def joined(lines: pl.Series) -> bytes:
    output = io.BytesIO()
    lines.to_frame().write_csv(output, include_header=False, quote_style="never")
    return output.getvalue()


def quads_of(lines: pl.Series, blank_prefix: str) -> pl.DataFrame:
    """Split lines of N-Quads into columns, numbering the blank nodes as they appear.

    A parser's own labels are random, and would make the order of rows differ from run to run.
    """
    # Much quicker than a pattern with groups. A literal's last word has a quote, so it is not taken for a graph.
    rest = pl.col("rest").str.strip_suffix(" .")
    three = pl.first().str.splitn(" ", 3).struct.rename_fields(["subject", "predicate", "rest"]).struct.unnest()
    words = lines.to_frame().lazy().select(three).with_columns(rest, graph=rest.str.extract(r' [^ "]+$', 0))
    object_ = pl.col("rest").str.strip_suffix(pl.col("graph").fill_null(""))
    words = words.select("subject", "predicate", object=object_, graph=pl.col("graph").str.slice(1))
    # Each label is hashed once.
    codes, terms = new_codes(), pl.col(_POSITIONS)
    words = words.with_columns(pl.when(terms.str.starts_with("_:")).then(terms).cast(codes).name.prefix("blank "))
    quads = words.collect(engine="streaming" if len(lines) > _MANY_LINES else "in-memory")
    coded = [quads.drop_in_place(f"blank {position}") for position in _POSITIONS]
    numbers = pl.select(pl.concat_list(column.to_physical() for column in coded).explode().drop_nulls()).to_series()
    blanks = numbers.unique(maintain_order=True)
    labels = f"_:{blank_prefix}" + pl.int_range(1, len(blanks) + 1, eager=True).cast(pl.String)
    return quads.with_columns(
        looked_up(column.to_physical(), blanks, labels).fill_null(quads[position]).alias(position)
        for position, column in zip(_POSITIONS, coded, strict=True)
    )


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
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # rdflib's, about its own code
            text = graph.serialize(format="nquads" if graph.context_aware else "nt", encoding="utf-8")
    except Exception as error:  # rdflib raises plain Exception for a term that it cannot write.
        raise InputError(f"{name} holds a term that is not RDF: {error}") from None
    if isinstance(graph, rdflib.ConjunctiveGraph) and not isinstance(graph, rdflib.Dataset):
        # Unlike a Dataset, it writes a name for its default graph.
        name_pattern = re.escape(graph.default_context.identifier.n3().encode())
        text = re.sub(rb"(?m)^(\S+ \S+ .+) " + name_pattern + rb" \.$", rb"\1 .", text)
    return text, {prefix: str(namespace) for prefix, namespace in graph.namespaces()}
