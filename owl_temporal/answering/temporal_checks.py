"""What temporal axioms ask of the facts."""

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.errors import InputError, listed, warn
from owl_temporal.facts.fetch import POSITIONS, Fetch
from owl_temporal.ontology.sides import Side
from owl_temporal.terms import RDF, STANDARD_PREFIXES, is_built_in, shorten


def check_facts(model: Model) -> None:
    schema, facts = model.schema, model.facts
    if facts.record.has_times or facts.options.unit:
        schema.set_clock(facts.record.clock)
    names = [name for name, side in schema.sides.items() if side is Side.LEFT]
    for fetch in [Fetch.of(None, [RDF.type], names), Fetch.of(None, names, None)] if names else ():
        for triple in (
            model.stated(fetch, annotations=False).select(POSITIONS).cast(pl.String).sort(pl.all()).head(1).rows()
        ):
            check_fact(model, triple, facts.locate(triple[2 if triple[1] == RDF.type else 1], None))
    operands = (
        {axiom.operand for axiom in schema.temporal if not is_built_in(axiom.operand)}
        - schema.ontology.names
        - schema.operator_names
    )
    unknown = [name for name in sorted(operands) if not (facts.has(None, RDF.type, name) or facts.has(None, name))]
    if unknown and facts.has():
        shown = listed(list(map(schema.ontology.short, unknown)))
        warn(f"Temporal axioms speak of {shown}, which neither the rest of the ontology nor the data has.")


def check_fact(model: Model, triple: tuple[str, str, str], place: str = "") -> None:
    """`once C` at one tick would say that C holds at one of several, which makes reasoning undecidable."""
    schema = model.schema
    name = triple[2] if triple[1] == RDF.type else triple[1]
    if schema.sides.get(name) is Side.LEFT:
        prefixes = STANDARD_PREFIXES | schema.ontology.prefixes | dict(model.facts.prefixes)
        fact = " ".join("a" if term == RDF.type else shorten(term, prefixes) for term in triple)
        text = next(axiom.text for axiom in schema.temporal if axiom.name == name and not axiom.is_behaviour)
        raise InputError(
            f"{place}the fact {fact} asserts a name that may stand only on the left of an axiom ({text}). "
            "Reasoning would be undecidable. State the operand at its time instead."
        )
