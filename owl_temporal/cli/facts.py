"""The commands `load` and `export`."""

import sys
from enum import StrEnum
from typing import Annotated

from typer import Option

from owl_temporal.cli import options as o
from owl_temporal.cli.inputs import Inputs, with_inputs
from owl_temporal.errors import InputError, counted


class RdfFormat(StrEnum):
    TRIG = "trig"
    NQUADS = "nquads"
    TURTLE = "turtle"
    NTRIPLES = "ntriples"


_BY_SUFFIX = {".trig": "trig", ".nq": "nquads", ".nquads": "nquads", ".ttl": "turtle", ".nt": "ntriples"}


@with_inputs
def load(inputs: Inputs) -> None:
    """Add --data to --store, all or nothing. Tables need the --ontology that their cells refer to."""
    if inputs.store is None or not inputs.data:
        raise InputError("Give the facts with --data, and the folder to keep them in with --store.")
    facts = inputs.load(into_store=True)._model.facts
    triples = counted(facts.count(), "triple")
    print(o.printable(f"{inputs.store} holds {triples}, with the unit {facts.record.clock.unit}."), file=sys.stderr)


@with_inputs
def export(
    inputs: Inputs,
    at: Annotated[
        str | None, Option(metavar="TIME", help="Write what is entailed then, rather than the facts.")
    ] = None,
    repairs: Annotated[
        o.Repairs | None,
        Option(metavar="iar", case_sensitive=False, help="Leave out the facts that are in a conflict."),
    ] = None,
    budget: o.Budget = None,
    format_: Annotated[
        RdfFormat | None, Option("--format", help="[default: by the name of --output; else trig, or turtle with --at]")
    ] = None,
    output: o.Output = None,
) -> None:
    """Write the facts with their times as RDF, or the entailed snapshot at a time."""
    from owl_temporal import exporting

    o.check_output(output, *inputs.paths)
    chosen = format_ or _BY_SUFFIX.get(output.suffix.lower() if output else "", "trig" if at is None else "turtle")
    if at is None and chosen in ("turtle", "ntriples"):
        raise InputError(
            f"The facts' times need named graphs, which {chosen} lacks. Write trig or nquads, or give --at."
        )
    if repairs not in (None, o.Repairs.IAR):
        raise InputError(
            f"No one set of facts gives the answers of --repairs {repairs}, which depend on each repair in turn. "
            f"Export with --repairs iar, or query with --repairs {repairs}."
        )
    model, note = inputs.load()._model, None
    if repairs:
        quads, note = exporting.without_conflicts(model, at, budget)
    else:
        quads = exporting.timed_facts(model.facts) if at is None else exporting.snapshot(model, at)
    o.write(exporting.serialize(quads, chosen, model.schema.ontology.prefixes | dict(model.facts.prefixes)), output)
    if note:
        print(note, file=sys.stderr)
