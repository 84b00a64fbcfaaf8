"""The part of an ontology that the vocabulary's shapes are about."""

from pathlib import Path

import polars as pl

from owl_temporal import files
from owl_temporal.facts.fetch import POSITIONS
from owl_temporal.ontology.rdf_vocabulary import DECLARATIONS
from owl_temporal.reasoning.schema import Schema
from owl_temporal.terms import OT, RDF
from owl_temporal.timeline.ticks import ALL_TIME


def shapes_file() -> files.File:
    """In a checkout, the vocabularies' folder lies beside the package."""
    package = Path(files.__file__).parent
    return files.read((package if (package / "vocab").is_dir() else package.parent) / "vocab" / "ot-shapes.ttl")


def temporal_part(schema: Schema) -> pl.DataFrame:
    """The assertions with an ot: term, and the types of what they mention. Loading refuses such a term elsewhere.

    The axioms are left alone, since a cached ontology would have to be read again for them.
    """
    assertions = schema.assertions.select(POSITIONS)
    used = assertions.filter(pl.any_horizontal(pl.col(POSITIONS).str.starts_with("<" + OT.namespace)))
    names, signature = {*used["?s"], *used["?o"]}, schema.ontology.signature
    declared = [(name, RDF.type, type_) for type_, kind in DECLARATIONS.items() for name in names & signature[kind]]
    typed = assertions.filter(pl.col("?p") == RDF.type, pl.col("?s").is_in(list(names)))
    return pl.concat([used, typed, pl.DataFrame(declared, used.schema, orient="row")]).with_columns(ALL_TIME.columns())


def one_of_each(triples: pl.DataFrame) -> pl.DataFrame:
    """Of the names of which the same is said, one stands for all. The shapes tell only W3C's and our own apart."""
    subject = pl.col("?s")
    is_special = subject.is_in(triples["?o"].implode()) | subject.str.contains("^_|w3(id)?[.]org/")
    said = triples.group_by("?s").agg(said=pl.concat_str("?p", "?o").sort().str.join(" "))
    chosen = said.filter(~is_special).group_by("said").agg(subject.min())["?s"]
    return triples.filter(is_special | subject.is_in(chosen.implode()))
