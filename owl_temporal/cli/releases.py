"""The commands `diff` and `module`."""

import dataclasses
import json
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from owl_temporal.cli import options as o
from owl_temporal.cli.inputs import Inputs, with_inputs
from owl_temporal.cli.querying import World, _read_query
from owl_temporal.errors import InputError

if TYPE_CHECKING:
    from owl_temporal.modules.study import Study

SignatureFile = Annotated[str | None, Option(metavar="FILE", help="Classes and properties, with one IRI on each line.")]
StudyQuery = Annotated[str | None, Option(metavar="FILE", help="A study's query, whose names join the signature.")]
Steps = Annotated[
    int | None, Option(metavar="N", min=1, help="The steps that a check of entailment may take.", show_default=False)
]


class DiffFormat(StrEnum):
    TEXT = "text"
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    TSV = "tsv"


class Method(StrEnum):
    BOTTOM = "bottom"
    STAR = "star"
    MQM = "mqm"
    MSQM = "msqm"
    MDQM = "mdqm"


def _studies(inputs: Inputs, query: str | None, *ontologies: list[str]) -> list["Study"]:
    """What --ontology names is merged into each."""
    from owl_temporal.files import code_page
    from owl_temporal.modules.study import Study

    file = None if query is None else _read_query(query, None, inputs.encoding)
    source, studies = (file.text, file.name, file.base) if file else None, []
    for paths in ontologies:
        own = dataclasses.replace(inputs, ontology=[*paths, *(inputs.ontology or ())])
        with code_page(inputs.encoding):
            loaded = own.load() if own.data else own.ontology
            studies.append(Study.of(loaded, None, source, fetch_imports=own.fetch_imports, strict=own.strict))
    return studies


@with_inputs
def diff(
    inputs: Inputs,
    old: Annotated[str, Argument(metavar="OLD", help="The ontology as it was.")],
    new: Annotated[str, Argument(metavar="NEW", help="The ontology as it is. --ontology adds to both.")],
    signature: SignatureFile = None,
    strong: Annotated[
        bool, Option("--strong", help="Also under any axioms that are added over the signature.")
    ] = False,
    query: StudyQuery = None,
    world: Annotated[World, Option(case_sensitive=False, help="What NOT means in the query.")] = World.MINIMAL,
    repairs: o.RepairsName = None,
    budget: Steps = None,
    format_: Annotated[
        DiffFormat | None,
        Option("--format", help="csv and tsv are for rows. [default: by the name of --output; else text]"),
    ] = None,
    output: o.Output = None,
) -> None:
    """Say whether two ontologies give the same answers. Exit with 1 if not, and with 3 if that is undecided.

    With --query and --data, list the rows that are gained and lost, and exit with 1 if there is any.
    """
    from owl_temporal.files import code_page
    from owl_temporal.modules.diffing import compare
    from owl_temporal.repairs.semantics import Semantics

    o.check_output(output, old, new, signature, query, *inputs.paths)
    chosen = format_ or (output.suffix.lower()[1:] if output else "")
    if chosen in ("csv", "tsv") and not (query and inputs.data):
        raise InputError(f"The format {chosen} is for the rows that are gained and lost. Give --query and --data.")
    studies = _studies(inputs, query, [old], [new])
    with code_page(inputs.encoding):
        found = compare(studies, signature, strong, inputs.unit, Semantics.chosen(world, repairs, budget))
    if found._change and chosen in ("csv", "tsv"):
        o.write(found._change.as_table(chosen), output)
    else:
        o.write(f"{json.dumps(found.as_json(), indent=2) if chosen == 'json' else found}\n".encode(), output)
    if not (is_same := found._change.is_empty if found._change else found.inseparable):
        raise Exit(3 if is_same is None else 1)


@with_inputs
def module(
    inputs: Inputs,
    files: Annotated[list[str] | None, Argument(metavar="FILE...", help="Ontologies, which are merged.")] = None,
    signature: SignatureFile = None,
    method: Annotated[Method, Option(case_sensitive=False, help="mqm, msqm and mdqm are for OWL 2 QL.")] = Method.STAR,
    query: StudyQuery = None,
    budget: Steps = None,
    format_: Annotated[
        str | None,
        Option(
            "--format",
            metavar="FORMAT",
            help="functional, turtle, ntriples, nquads, trig, xml or jsonld. [default: by the name of --output]",
        ),
    ] = None,
    output: o.Output = None,
) -> None:
    """Cut an ontology down to what a signature needs, or a study's --query and --data."""
    from owl_temporal.files import code_page
    from owl_temporal.modules.extraction import extract
    from owl_temporal.modules.writing import format_for

    if not (files or inputs.ontology):
        raise InputError("Give the ontology as a FILE.")
    o.check_output(output, *(files or ()), signature, query, *inputs.paths)
    chosen = format_for(output, format_)
    [study] = _studies(inputs, query, files or [])
    with code_page(inputs.encoding):
        found = extract(study, signature, method, budget)
    o.write(found.serialize(chosen).encode(), output)
    if output or inputs.verbose:
        print(found, file=sys.stderr)
