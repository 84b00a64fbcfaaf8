"""The ontology's terms by the words that people use for them: local names, labels and synonyms."""

from functools import cached_property

import polars as pl

from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.merged import Ontology
from owl_temporal.terms import RDFS, SKOS, value_of

_LABELS = (RDFS.label, SKOS.prefLabel)
_SYNONYMS = (SKOS.altLabel, "<http://www.geneontology.org/formats/oboInOwl#hasExactSynonym>")
EXACT, LOOSE, SYNONYM = range(3)


def loosely(text: pl.Expr) -> pl.Expr:
    return text.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")


class Lexicon:
    def __init__(self, ontology: Ontology, assertions: pl.DataFrame) -> None:
        self.ontology, self.assertions = ontology, assertions

    @cached_property
    def kinds(self) -> pl.DataFrame:
        """Each `term` with its `kind`."""
        parts = (
            pl.DataFrame({"term": list(terms)}, {"term": pl.String}).with_columns(kind=pl.lit(kind.value))
            for kind, terms in self.ontology.signature.items()
        )
        return pl.concat([pl.DataFrame(schema={"term": pl.String, "kind": pl.String}), *parts])

    @cached_property
    def _words(self) -> pl.DataFrame:
        labels = self.assertions.select(property="?p", term="?s", word="?o").filter(
            pl.col("property").is_in([*_LABELS, *_SYNONYMS])
        )
        labels = labels.with_columns(value_of(pl.col("word")).str.strip_chars())
        is_label, word = pl.col("property").is_in(_LABELS), pl.col("word")
        local = self.kinds.select("term", word=pl.col("term").str.extract(r"([^<#/:]+)>$"))
        # OBO's HP_0000118 is written HP:0000118.
        curies = local.filter(word.str.contains(r"^[A-Za-z]+_[0-9]+$")).with_columns(word.str.replace("_", ":"))
        exact = pl.concat([local, curies, labels.filter(is_label).select("term", "word")])
        untagged = labels.filter(is_label).select("term", word.str.extract(r"^(.*) \([a-z /]+\)$"))
        synonyms = pl.concat([labels.filter(~is_label).select("term", "word"), untagged])
        parts = [
            exact.with_columns(word.str.normalize("NFC")),
            exact.with_columns(loosely(word)),
            synonyms.with_columns(loosely(word)),
        ]
        return pl.concat(part.with_columns(rank=rank) for rank, part in enumerate(parts)).join(self.kinds, on="term")

    def find(self, cells: pl.Series, kinds: list[Kind], worst: int = SYNONYM) -> pl.DataFrame:
        """Each `cell` that names terms of these kinds, with the list of the `terms` that it fits best."""
        asked = cells.to_frame("cell")
        if asked.is_empty():
            return asked.with_columns(terms=pl.lit([], pl.List(pl.String)))
        words = self._words.filter(pl.col("kind").is_in([kind.value for kind in kinds]), pl.col("rank") <= worst)
        exact = asked.with_columns(word=pl.col("cell").str.normalize("NFC")).join(words.filter(rank=EXACT), on="word")
        loose = asked.with_columns(word=loosely(pl.col("cell"))).join(words.filter(pl.col("rank") > EXACT), on="word")
        best = pl.concat([exact, loose]).filter(pl.col("rank") == pl.col("rank").min().over("cell"))
        return best.group_by("cell").agg(terms=pl.col("term").unique().sort())
