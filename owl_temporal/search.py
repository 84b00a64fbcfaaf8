"""Finds classes by the words that people use for them."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.answering.naming import LABELS, best_labels, prefixes_in
from owl_temporal.display import SHOWN, Displayed
from owl_temporal.errors import InputError, counted
from owl_temporal.explaining.printing import one_line
from owl_temporal.facts.fetch import Fetch
from owl_temporal.terms import RDF, SKOS, Vocabulary, is_built_in, is_iri, shorten, value_of

_OBO = Vocabulary("http://www.geneontology.org/formats/oboInOwl#")
_SYNONYMS = (
    SKOS.altLabel,
    SKOS.hiddenLabel,
    *(getattr(_OBO, f"has{scope}Synonym") for scope in ("Exact", "Related", "Broad", "Narrow")),
)
_word, _plain = pl.col("word"), pl.col("plain")


class Match(NamedTuple):
    """`facts` state the class or one below it, and `direct_facts` the class itself. `name` is for use in a query."""

    iri: str
    name: str
    label: str | None
    synonym: str | None  # The one that was found, where the label does not have the words.
    facts: int
    direct_facts: int


class Matches(tuple[Match, ...], Displayed):
    """The classes that `search` found: those called just so, and then those with the most facts."""

    def __str__(self) -> str:
        lines = [
            f"{match.name}  {match.label or ''}{f' = {match.synonym}' * bool(match.synonym)}  "
            f"({counted(match.facts, 'fact')})"
            for match in self[:SHOWN]
        ]
        count = f"The first {SHOWN} of " * (len(self) > SHOWN) + counted(len(self), "class", "classes")
        return "\n".join([*map(one_line, lines), count])


def _plainly(text: pl.Expr) -> pl.Expr:
    """Without accents, case and punctuation, so that `sjogren` finds Sjögren, and `HP:0001369` finds HP_0001369."""
    letters = text.str.normalize("NFKD").str.replace_all(r"\p{Mn}", "").str.to_lowercase()
    return letters.str.replace_all(r"[\s\p{P}]+", " ").str.strip_chars()


def search(model: Model, text: str) -> Matches:
    if not isinstance(text, str) or not text.isprintable():
        text = " ".join(text.split()) if isinstance(text, str) else ""
    asked = pl.select(_plainly(pl.lit(text.encode(errors="replace").decode()))).item()
    if not asked:
        raise InputError('search takes the words to look for, as in kb.search("arthritis").')
    types = (
        model.stated(Fetch.of(None, [RDF.type], None), annotations=False)["?o"].value_counts().cast({"?o": pl.String})
    )
    direct = {term: number for term, number in types.filter(is_iri(pl.col("?o"))).rows() if not is_built_in(term)}
    classes = pl.Series("term", list(model.schema.classes | direct.keys()), pl.String)
    said = model.stated(Fetch.of(None, [*LABELS, *_SYNONYMS], None)).select("?s", "?p", "?o").cast(pl.String)
    said = said.filter(pl.col("?s").is_in(classes.implode()))
    words = pl.concat(
        [
            said.select(term="?s", word=value_of(pl.col("?o")), is_name=False),
            classes.to_frame().with_columns(word=pl.col("term").str.extract(r"([^<#/:]+)>$"), is_name=True),
        ]
    ).with_columns(plain=_plainly(_word))
    prefixes = prefixes_in(model)
    prefix, colon, local = text.strip().partition(":")
    iri = prefixes[prefix] + local if colon and prefix in prefixes else text.strip().strip("<>")
    is_it = (pl.col("term") == f"<{iri}>") & pl.col("is_name")
    words = words.filter(is_it | pl.all_horizontal(_plain.str.contains(part, literal=True) for part in asked.split()))
    labels = best_labels(said.filter(pl.col("?p").is_in(LABELS), pl.col("?s").is_in(words["term"].implode())))
    is_label = _word.eq_missing(pl.col("label"))
    found = (
        words.join(labels, on="term", how="left")
        .with_columns(exact=is_it | (_plain == asked))
        .sort(~pl.col("exact"), ~is_label, "is_name", _word.str.len_chars(), _word)
        .unique("term", keep="first", maintain_order=True)
        .select("term", "label", pl.when(~is_label, ~pl.col("is_name")).then(_word), "exact")
    )
    facts = _below(model, direct, found["term"])
    rows = sorted(found.rows(), key=lambda row: (not row[3], -facts[row[0]], len(row[1] or row[0]), row[0]))
    return Matches(
        Match(term[1:-1], shorten(term, prefixes), label, synonym, facts[term], direct.get(term, 0))
        for term, label, synonym, _ in rows
    )


def _below(model: Model, direct: dict[str, int], terms: Iterable[str]) -> Counter[str]:
    """Only the classes that the data uses are saturated, as for a query."""
    wanted, facts = set(terms), Counter[str]()
    for term, number in direct.items() if wanted else ():
        facts.update(dict.fromkeys((model.schema.reasoner.superclasses(term) | {term}) & wanted, number))
    return facts
