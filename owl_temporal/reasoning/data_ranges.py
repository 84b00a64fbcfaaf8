"""How data ranges bear on each other, which matters for values that are only said to exist."""

import itertools

import polars as pl

from owl_temporal.ontology.axioms import Construct, Kind, Part
from owl_temporal.ontology.datatypes import FAMILIES, ancestors, lies_in, values_of
from owl_temporal.reasoning.rules import LITERAL, NOTHING, THING, Rules


def relate_data_ranges(rules: Rules) -> None:
    def number(range_: Part) -> int:
        concept = rules.concept(("data", range_))
        if concept != LITERAL and concept not in rules.data_ranges:
            rules.data_ranges[concept] = range_
            pending.append(concept)
        return concept

    pending = list(rules.data_ranges) if rules.unnamed_values else []
    singles = {}
    for concept in pending:
        match rules.data_ranges[concept]:
            case str(datatype):
                for higher in ancestors(datatype)[1:2]:
                    rules.include(concept, number(higher))
            case Construct(Kind.DataIntersectionOf, parts):
                whole = THING
                for part in map(number, parts):
                    rules.include(concept, part)
                    whole = rules.conjunction(whole, part)
                rules.include(whole, concept)
            case Construct(Kind.DatatypeRestriction, (datatype, *_)):
                rules.include(concept, number(datatype))
            case Construct(Kind.DataOneOf, (value,)):
                singles[concept] = value
    families = [concept for concept, range_ in rules.data_ranges.items() if range_ in FAMILIES]
    for one, other in itertools.combinations(families if pending else (), 2):
        rules.include(rules.conjunction(one, other), NOTHING)
    if singles:
        values = values_of(pl.Series(list(singles.values()))).with_columns(concept=pl.Series(list(singles)))
        for concept, range_ in rules.data_ranges.items():
            for single in values.filter(lies_in(range_))["concept"]:
                rules.include(single, concept)
