"""How data ranges bear on each other, which matters for values that are only said to exist."""

import itertools
import math
from collections.abc import Callable

import polars as pl

from owl_temporal.facts.store import canonical
from owl_temporal.graphs import reachable
from owl_temporal.ontology.axioms import Construct, Kind, Part, make
from owl_temporal.ontology.datatypes import BOUNDS, FAMILIES, TIMES, ancestors, lies_in, values_of
from owl_temporal.ontology.roles import inverse
from owl_temporal.reasoning.rules import LITERAL, NOTHING, THING, Rules
from owl_temporal.terms import XSD, literal


def relate_data_ranges(rules: Rules) -> None:
    def number(range_: Part) -> int:
        concept = rules.concept(("data", range_))
        if concept != LITERAL and concept not in rules.data_ranges:
            rules.data_ranges[concept] = range_
            pending.append(concept)
        return concept

    _exclude_individuals(rules)
    if not rules.unnamed_values:
        return
    pending = list(rules.data_ranges)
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
    families = [concept for concept, range_ in rules.data_ranges.items() if range_ in FAMILIES or range_ in TIMES]
    for one, other in itertools.combinations(families, 2):
        rules.include(rules.conjunction(one, other), NOTHING)
    _relate_integers(rules)
    _name_only_values(rules, number)
    if singles := {concept: value for concept, range_ in rules.data_ranges.items() if (value := _single(range_))}:
        values = values_of(pl.Series(list(singles.values()))).with_columns(concept=pl.Series(list(singles)))
        for concept, range_ in rules.data_ranges.items():
            for single in values.filter(lies_in(range_))["concept"]:
                rules.include(single, concept)


def _single(range_: Part) -> str | None:
    match range_:
        case Construct(Kind.DataOneOf, (str(value),)):
            return value
    return None


def _shared(ranges: list[Part]) -> tuple[float, float]:
    """The least and the greatest number that the integer datatypes among these ranges all have."""
    bounds = [(-math.inf, math.inf), *(BOUNDS[range_] for range_ in ranges if range_ in BOUNDS)]
    return max(low for low, _ in bounds), min(high for _, high in bounds)


def _exclude_individuals(rules: Rules) -> None:
    """An individual given as a value is outside every data range. No link leads back from a literal."""
    for concept, range_ in rules.data_ranges.items():
        if isinstance(range_, Construct) and range_.kind is Kind.DataComplementOf:
            for role, _ in rules.existentials_by_filler.get(concept, ()):
                rules.include(rules.existential(inverse(role), THING), concept)


def _relate_integers(rules: Rules) -> None:
    """They are intervals, so what any number of them share is what two of them share."""
    integers = {
        concept: range_ for concept, range_ in rules.data_ranges.items() if isinstance(range_, str) and range_ in BOUNDS
    }
    for one, other in itertools.combinations_with_replacement(integers, 2):
        both, (low, high) = rules.conjunction(one, other), _shared([integers[one], integers[other]])
        if low > high:
            rules.include(both, NOTHING)
        for concept, datatype in integers.items():
            if BOUNDS[datatype][0] <= low <= high <= BOUNDS[datatype][1]:
                rules.include(both, concept)


def _name_only_values(rules: Rules, number: Callable[[Part], int]) -> None:
    """A ⊑ ∃p.integer,  the range of p is {1}   ⊢   A ⊑ ∃p.{1}"""
    for owner, generator in rules.generators.items():
        if generator.value is None and generator.start in rules.unnamed_values:
            told = sorted(reachable([generator.start], lambda concept: rules.supers.get(concept, ())))
            ranges = [rules.data_ranges[concept] for concept in told if concept in rules.data_ranges]
            low, high = _shared(ranges)
            only = literal(str(low), XSD.integer) if low == high else None
            if value := next(filter(None, map(_single, ranges)), only):
                is_outside = values_of(pl.Series([value])).filter(~pl.all_horizontal(map(lies_in, ranges))).height
                rules.include(generator.start, NOTHING if is_outside else number(make(Kind.DataOneOf, value)))
                rules.generators[owner] = generator._replace(value=canonical([value])[value])
