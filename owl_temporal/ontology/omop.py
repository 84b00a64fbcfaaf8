"""Reads an OMOP vocabulary: its hierarchy, with labels and the IRIs of the codes from CONCEPT."""

from pathlib import Path

import polars as pl

from owl_temporal.clinical.codes import OMOP, concept_iri
from owl_temporal.clinical.omop_tables import SIGNS, VOCABULARY, read_concepts, table_of
from owl_temporal.clinical.tables import Source, present, with_ids
from owl_temporal.errors import InputError, warn
from owl_temporal.ontology.axioms import Construct, Document, Kind, declaration, make
from owl_temporal.terms import RDFS, STANDARD_PREFIXES, quoted

_UPWARD = ["is a", "rxnorm is a"]
_DOWNWARD = ["subsumes", "rxnorm inverse is a"]


def read_omop(path: Path) -> Document | None:
    """None if the folder or file holds no OMOP table."""
    paths = [path]
    if path.is_dir():
        paths = [
            inner
            for inner in sorted(path.rglob("*"))
            if inner.is_file() and not any(part.startswith(".") for part in inner.relative_to(path).parts)
        ]
    sources = [(table_of(source), source) for source in map(Source, paths) if source.is_table]
    if not any(table for table, _ in sources):
        return None
    tables = {name: [source for table, source in sources if name == (table or source.stem)] for name in VOCABULARY}
    if not any(tables.values()):
        raise InputError(
            f"{path} holds OMOP records, but no CONCEPT, CONCEPT_RELATIONSHIP or CONCEPT_ANCESTOR table. "
            "Give it as data (--data), and a vocabulary as the ontology."
        )
    parts = [*map(_relationships, tables["concept_relationship"]), *map(_ancestors, tables["concept_ancestor"])]
    edges = pl.concat([pl.DataFrame(schema={"sub": pl.String, "super": pl.String}), *parts])
    edges = (
        edges.filter(pl.col("sub") != pl.col("super"))
        .unique(maintain_order=True)
        .select(concept_iri(pl.all()).name.keep())
    )
    if edges.is_empty() and path.is_dir():
        warn(f"{path} has no hierarchy in CONCEPT_RELATIONSHIP or CONCEPT_ANCESTOR, so a concept matches only itself.")
    concepts = read_concepts(tables["concept"]).with_columns(concept=concept_iri(pl.col("concept")))
    classes = pl.concat([edges["sub"], edges["super"], concepts["concept"], concepts["iri"]]).drop_nulls()
    labels = concepts.select("concept", quoted(pl.col("label")).alias("label")).drop_nulls()
    axioms = [declaration(Kind.Class, name) for name in classes.unique(maintain_order=True)]
    axioms += [Construct(Kind.SubClassOf, edge) for edge in edges.iter_rows()]
    axioms += [make(Kind.EquivalentClasses, *pair) for pair in concepts["concept", "iri"].drop_nulls().iter_rows()]
    axioms += [Construct(Kind.AnnotationAssertion, (RDFS.label, *row)) for row in labels.iter_rows()]
    return Document(str(path), prefixes={**STANDARD_PREFIXES, "omop": OMOP}, axioms=axioms)


def _relationships(source: Source) -> pl.DataFrame:
    one, other, _ = columns = SIGNS["concept_relationship"].split()
    sheet = with_ids(source.read(columns, ["invalid_reason"], raw_tabs=True), [one, other], integers=True)
    rows, name = sheet.rows.filter(present("invalid_reason").is_null()), pl.col("relationship_id").str.to_lowercase()
    upward = rows.filter(name.is_in(_UPWARD)).select(sub=one, super=other)
    return pl.concat([upward, rows.filter(name.is_in(_DOWNWARD)).select(sub=other, super=one)])


def _ancestors(source: Source) -> pl.DataFrame:
    """The table is transitive. A far ancestor is kept only if no parent leads to it, as in a subset."""
    above, below, steps = columns = [*SIGNS["concept_ancestor"].split(), "min_levels_of_separation"]
    sheet = with_ids(source.read([above, below], [steps], raw_tabs=True), columns, integers=True)
    rows = sheet.rows.select(sub=below, super=above, steps=pl.col(steps).cast(pl.Int32, strict=False).fill_null(1))
    rows = rows.filter(pl.col("sub") != pl.col("super"))
    parents = rows.filter(pl.col("steps") <= 1).select("sub", parent="super")
    implied = (
        rows.filter(pl.col("steps") > 1)
        .join(parents, on="sub")
        .join(rows.select("super", parent="sub", rest="steps"), on=["parent", "super"])
        .filter(pl.col("rest") < pl.col("steps"))
    )
    return rows.join(implied, on=["sub", "super", "steps"], how="anti", maintain_order="left").drop("steps")
