"""Terms as people read them: labels in place of codes."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.errors import InputError
from owl_temporal.facts.fetch import Fetch
from owl_temporal.reasoning.schema import Schema
from owl_temporal.terms import RDFS, SKOS, STANDARD_PREFIXES, expand, language_of, shorten, value_of

LABELS = (RDFS.label, SKOS.prefLabel)

# A string, an IRI or a prefixed name, in a pattern or an axiom. Strings are matched so that they are passed over.
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|<[^<>\s"]*>|(?<![\w.-])(?:\w[\w.-]*+)?:\w(?:[\w.:-]*\w)?')


def best_labels(triples: pl.DataFrame) -> pl.DataFrame:
    """One `label` for each `term`: English or untagged, then preferred, then the first by spelling."""
    rows = triples.select("?s", "?p", "?o").cast(pl.String)
    foreign = ~language_of(pl.col("?o")).fill_null("en").str.starts_with("en")
    rows = rows.sort(foreign.alias("foreign"), pl.col("?p") != SKOS.prefLabel, "?o").unique("?s", keep="first")
    return rows.select(term="?s", label=value_of(pl.col("?o")))


def prefixes_in(model: Model, own: Mapping[str, str] | None = None) -> dict[str, str]:
    return STANDARD_PREFIXES | model.schema.ontology.prefixes | dict(model.facts.prefixes) | dict(own or {})


@dataclass(frozen=True)
class Naming:
    """`labels` are by term, and by name as a text spells it."""

    prefixes: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        model: Model,
        terms: Iterable[str | None],
        texts: Iterable[str] = (),
        prefixes: Mapping[str, str] | None = None,
    ) -> "Naming":
        """For these terms, and for the names in these texts."""
        known = prefixes_in(model, prefixes)
        wanted = _named(texts, known) | {term: term for term in terms if term and term[0] in "<_"}
        if not wanted:
            return cls(known)
        # A query cannot name a blank node.
        subjects = None if any(term[0] == "_" for term in wanted.values()) else set(wanted.values())
        return cls._from(model.stated(Fetch.of(subjects, LABELS, None)), wanted, known)

    @classmethod
    def in_ontology(cls, schema: Schema, texts: Iterable[str]) -> "Naming":
        known = STANDARD_PREFIXES | schema.ontology.prefixes
        return cls._from(schema.assertions.filter(pl.col("?p").is_in(LABELS)), _named(texts, known), known)

    @classmethod
    def given(cls, labels: Mapping[str, str], prefixes: Mapping[str, str], texts: Iterable[str] = ()) -> "Naming":
        """From labels by term."""
        known = told_apart({term: label for term, label in labels.items() if label.strip()}, prefixes)
        return cls(prefixes, known | {name: known[t] for name, t in _named(texts, prefixes).items() if t in known})

    @classmethod
    def _from(cls, triples: pl.DataFrame, wanted: dict[str, str], prefixes: dict[str, str]) -> "Naming":
        found = best_labels(triples.filter(pl.col("?s").cast(pl.String).is_in(list(wanted.values()))))
        labels = told_apart({term: label for term, label in found.rows() if label.strip()}, prefixes)
        return cls(prefixes, {spelling: labels[term] for spelling, term in wanted.items() if term in labels})

    def name(self, term: str) -> str:
        """A prefixed name where a prefix fits, and a literal's lexical form."""
        if term[0] == '"':
            return str(pl.select(value_of(pl.lit(term))).item())
        return shorten(term, self.prefixes)

    def term(self, term: str) -> str:
        return self.labels.get(term) or self.name(term)

    def parts(self, text: str) -> Iterator[tuple[str, str | None]]:
        """A pattern or an axiom in pieces. A name comes with its label, where that says more than the name."""
        done = 0
        for token in _TOKEN.finditer(text):
            label = self.labels.get(token[0])
            if label and (token[0][0] == "<" or _letters(label) != _letters(token[0].partition(":")[2])):
                yield from ((text[done : token.start()], None), (token[0], label))
                done = token.end()
        yield text[done:], None

    def text(self, text: str) -> str:
        return "".join(f"«{label}»" if label else part for part, label in self.parts(text))


def told_apart(labels: Mapping[str, str], prefixes: Mapping[str, str]) -> dict[str, str]:
    """Two things with one label must not read as one."""
    uses = Counter(labels.values())
    return {t: label if uses[label] == 1 else f"{label} ({shorten(t, prefixes)})" for t, label in labels.items()}


def _letters(text: str) -> str:
    return re.sub(r"[\s_-]", "", text).casefold()


def _named(texts: Iterable[str], prefixes: Mapping[str, str]) -> dict[str, str]:
    """The term of each name in the texts."""
    found = {}
    for token in {token for text in texts for token in _TOKEN.findall(text)}:
        if token[0] == "<" or token.partition(":")[0] in prefixes:
            try:
                found[token] = expand(token, prefixes)
            except InputError:
                continue  # It only looks like one.
    return found
