"""RDF terms as text, in Turtle without prefixes: `<iri>`, `_:label`, `"text"@en`, `"1e3"^^<iri>`, `42`.

This is the spelling of SPARQL's TSV results, so terms pass from the store to columns and into queries unchanged.
"""

import re
from collections.abc import Mapping

import polars as pl
import pyoxigraph

from owl_temporal.errors import InputError


class Vocabulary:
    """`OWL.Class` is the term `<http://www.w3.org/2002/07/owl#Class>`."""

    def __init__(self, namespace: str) -> None:
        self.namespace = namespace

    def __getattr__(self, name: str) -> str:
        if name.startswith("_"):
            raise AttributeError(name)
        term = f"<{self.namespace}{name}>"
        setattr(self, name, term)
        return term

    def __contains__(self, term: str) -> bool:
        return term.startswith(self.namespace, 1) and term[0] == "<"


RDF = Vocabulary("http://www.w3.org/1999/02/22-rdf-syntax-ns#")
RDFS = Vocabulary("http://www.w3.org/2000/01/rdf-schema#")
OWL = Vocabulary("http://www.w3.org/2002/07/owl#")
XSD = Vocabulary("http://www.w3.org/2001/XMLSchema#")
OT = Vocabulary("https://w3id.org/owl-temporal#")
CLIN = Vocabulary("https://w3id.org/owl-temporal/clinical#")
PROV = Vocabulary("http://www.w3.org/ns/prov#")
TIME = Vocabulary("http://www.w3.org/2006/time#")
TIME_ROLES = {OT.at: "at", getattr(OT, "from"): "from", OT.to: "to"}
SKOS = Vocabulary("http://www.w3.org/2004/02/skos/core#")

STANDARD_PREFIXES = {
    name: vocabulary.namespace
    for name, vocabulary in {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD, "ot": OT}.items()
}

# The labels of individuals that the ontology only says exist. They never reach a user.
UNNAMED = "_:unnamed-"
# Those among them that a model could do without, which therefore must not decide a negation.
DOUBTFUL = UNNAMED + "doubtful-"
# An individual or a value that one model of the open world has, and that no axiom asks for.
FRESH, FRESH_VALUE = "_:fresh-", '"^^<urn:owl-temporal:fresh>'
# How the label of an unnamed literal ends.
VALUE = "-value"

# IRIs that are valid without asking a parser.
PLAIN_IRI = r"(?:https?://[a-zA-Z0-9.-]+/|urn:[a-zA-Z0-9])[A-Za-z0-9._~:/=+,-]*(?:#[A-Za-z0-9._~:/=+,-]*)?"

_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}
# N-Quads, which an ontology's axioms are spelt in, has more of them.
_UNESCAPED = {escape: character for character, escape in _ESCAPES.items()} | {r"\b": "\b", r"\f": "\f"}
_UNESCAPED |= {rf"\u{code:04X}": chr(code) for code in (*range(0x20), 0x7F, 0xFFFE, 0xFFFF)}
_ESCAPING = str.maketrans(_ESCAPES)
_BARE = {
    XSD.integer: r"^[+-]?[0-9]+$",
    XSD.decimal: r"^[+-]?[0-9]*\.[0-9]+$",
    XSD.boolean: r"^(true|false)$",
    XSD.double: r"^[+-]?[0-9.]+[eE][+-]?[0-9]+$",
}


def is_built_in(term: str) -> bool:
    return term in RDF or term in RDFS or term in OWL or term in XSD


def literal(text: str, datatype: str | None = None, language: str | None = None) -> str:
    is_plain = text.isprintable() and '"' not in text and "\\" not in text
    quoted = f'"{text if is_plain else text.translate(_ESCAPING)}"'
    if language:
        return f"{quoted}@{language.lower()}"
    return quoted if datatype in (None, XSD.string) else f"{quoted}^^{datatype}"


def in_full(term: str) -> str:
    """As N-Triples and OWL's functional syntax have it, with no bare number."""
    return next((literal(term, datatype) for datatype, shape in _BARE.items() if re.match(shape, term)), term)


def quoted(text: pl.Expr) -> pl.Expr:
    return '"' + text.str.replace_many(_ESCAPES) + '"'


def is_iri(term: pl.Expr) -> pl.Expr:
    return term.str.starts_with("<")


def is_blank(term: pl.Expr) -> pl.Expr:
    return term.str.starts_with("_")


def is_unnamed(term: pl.Expr) -> pl.Expr:
    return term.str.starts_with(UNNAMED)


def is_fresh(term: pl.Expr) -> pl.Expr:
    return term.str.starts_with(FRESH) | term.str.ends_with(FRESH_VALUE)


def is_literal(term: pl.Expr) -> pl.Expr:
    return ~(is_iri(term) | is_blank(term))


def value_of(term: pl.Expr) -> pl.Expr:
    """An IRI without its brackets, or a literal's lexical form."""
    # Here and below, a pattern with a group would take several times as long.
    text = term.str.slice(1).str.replace('"[^"]*$', "").str.replace_many(_UNESCAPED)
    iri = term.str.slice(1).str.strip_suffix(">")
    return pl.when(is_iri(term)).then(iri).when(term.str.starts_with('"')).then(text).otherwise(term)


def datatype_of(term: pl.Expr) -> pl.Expr:
    """The datatype's term; null for what is no literal."""
    return pl.coalesce(
        term.str.extract(r'"\^\^<[^"]*>$', 0).str.slice(3),
        pl.when(term.str.ends_with('"')).then(pl.lit(XSD.string)),
        pl.when(term.str.starts_with('"')).then(pl.lit(RDF.langString)),
        *(pl.when(term.str.contains(shape)).then(pl.lit(datatype)) for datatype, shape in _BARE.items()),
    )


def language_of(term: pl.Expr) -> pl.Expr:
    return term.str.extract(r'"@([a-zA-Z0-9-]+)$')


def local_name(term: str) -> str:
    return term[max(term.rfind(mark, 0, -2) for mark in "<#/:") + 1 : -1]


def shorten(term: str, prefixes: Mapping[str, str]) -> str:
    """An IRI as a prefixed name, where a prefix fits."""
    for name, namespace in sorted(prefixes.items(), key=lambda item: -len(item[1])):
        if term.startswith("<" + namespace) and not {"/", "#"} & set(rest := term[len(namespace) + 1 : -1]):
            return f"{name}:{rest}"
    return term


def resolve_iri(iri: str, base: str) -> str:
    """The store's own parser resolves and checks IRIs, so that it accepts each one that we send. Raises ValueError."""
    try:
        return str(pyoxigraph.NamedNode(iri))
    except ValueError:
        if set(iri) & set("<>\\"):
            raise
    try:
        [triple] = pyoxigraph.parse(f"<{iri}> a <urn:x> .", pyoxigraph.RdfFormat.TURTLE, base_iri=base)
    except SyntaxError as error:
        raise ValueError(error.msg) from None
    return str(triple.subject)


def expand(name: str, prefixes: Mapping[str, str]) -> str:
    """The term for an IRI or a prefixed name that a user gives as an option."""
    prefix, colon, local = name.partition(":")
    iri = prefixes[prefix] + local if colon and prefix in prefixes else name.removeprefix("<").removesuffix(">")
    try:
        return str(pyoxigraph.NamedNode(iri))
    except ValueError:
        raise InputError(f"{name!r} is neither a full IRI nor a name with a prefix of the files.") from None
