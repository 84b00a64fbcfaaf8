"""The commonest blank nodes of an ontology in RDF, picked out as columns. They are most of a large one's triples."""

from typing import NamedTuple

import polars as pl

from owl_temporal.terms import OWL, RDF

_subject = pl.col("subject")


class Pieces(NamedTuple):
    """Blank nodes of which nothing else is said, so that none of their triples is an axiom."""

    cells: dict[str, tuple[str, ...]]  # The first member of a list, and the rest.
    existentials: dict[str, tuple[str, ...]]  # The property and the filler.
    intersections: dict[str, tuple[str, ...]]  # The list of the operands.

    def about(self, node: str) -> dict[str, list[str]]:
        """The objects of its triples, by their predicates."""
        for pieces, (type_, predicates) in zip(self, _SHAPES, strict=True):
            if objects := pieces.get(node):
                about = {predicate: [object_] for predicate, object_ in zip(predicates, objects, strict=True)}
                return about | {RDF.type: [type_]} if type_ else about
        return {}


# The type and the other predicates of each kind.
_SHAPES = [
    (None, [RDF.first, RDF.rest]),
    (OWL.Restriction, [OWL.onProperty, OWL.someValuesFrom]),
    (OWL.Class, [OWL.intersectionOf]),
]
# With fewer triples, to look for pieces takes longer than to read them like other nodes.
FEWEST = 2_000


def pieces_of(triples: pl.DataFrame) -> tuple[Pieces, pl.DataFrame]:
    """The pieces, and all other triples. No triple may come twice."""
    if triples.height < FEWEST:
        return Pieces({}, {}, {}), triples
    blank = triples.filter(_subject.str.starts_with("_"))
    sizes = blank.group_by("subject").len()
    found, taken = [], []
    for type_, predicates in _SHAPES:
        nodes = sizes.filter(pl.col("len") == len(predicates) + bool(type_)).drop("len")
        if type_:
            nodes = nodes.join(blank.filter(predicate=RDF.type, object=type_), on="subject", how="semi")
        for name in predicates:
            nodes = nodes.join(
                blank.filter(predicate=name).select("subject", pl.col("object").alias(name)), on="subject"
            )
        subjects, *objects = (column.to_list() for column in nodes)
        found.append(dict(zip(subjects, zip(*objects, strict=True), strict=True)))
        taken.append(nodes["subject"])
    return Pieces(*found), triples.filter(~_subject.is_in(pl.concat(taken).implode()))
