"""The command `check`."""

import json
from enum import StrEnum
from typing import Annotated

from typer import Exit, Option

from owl_temporal.cli import options as o
from owl_temporal.cli.inputs import Inputs, with_inputs
from owl_temporal.errors import InputError


class ReportFormat(StrEnum):
    TABLE = "table"
    JSON = "json"


@with_inputs
def check(
    inputs: Inputs,
    shapes: Annotated[
        list[str] | None, Option(metavar="FILE", help="SHACL shapes that must hold at every time. Repeatable.")
    ] = None,
    budget: o.Budget = None,
    format_: Annotated[ReportFormat | None, Option("--format", help="[default: table, or json for a .json]")] = None,
    output: o.Output = None,
) -> None:
    """List the conflicts among the facts and the violations of SHACL shapes. Exit with 1 if there is any."""
    from owl_temporal.checking import check as checking
    from owl_temporal.files import code_page

    if not inputs.paths:
        raise InputError("There is nothing to check. Give --ontology or --data.")
    o.check_output(output, *inputs.paths, *(shapes or ()))
    with code_page(inputs.encoding):
        read = checking.read_shapes(shapes or ())
    report = checking.check(inputs.load()._model, read, budget)
    is_json = format_ is ReportFormat.JSON or (format_ is None and output and output.suffix.lower() == ".json")
    o.write(f"{json.dumps(report.as_json(), indent=2) if is_json else report}\n".encode(), output)
    if not report:
        raise Exit(1)
