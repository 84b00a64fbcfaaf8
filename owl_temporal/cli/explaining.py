"""The command `explain`."""

import json
import os
import re
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from owl_temporal.cli import options as o
from owl_temporal.cli.inputs import Inputs, with_inputs
from owl_temporal.cli.querying import QueryFile, QueryText, _read_query
from owl_temporal.errors import InputError

_OPTION = re.compile(r"-(?![0-9.])")


class ExplainCommand(TyperCommand):
    """Lets one --answer take all the values up to the next option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelt: list[str] = []
        for argument in args:
            if spelt[-1:] == ["--answer"] and _OPTION.match(argument):
                raise InputError(f"--answer needs a value before {argument}.")
            follows_value = spelt[-2:-1] == ["--answer"] or (spelt and spelt[-1].startswith("--answer="))
            spelt += ["--answer", argument] if follows_value and not _OPTION.match(argument) else [argument]
        return super().parse_args(ctx, spelt)


@with_inputs
def explain(
    inputs: Inputs,
    file: QueryFile = None,
    text: QueryText = None,
    answer: Annotated[
        list[str] | None,
        Option(metavar="VALUE…", help="The row: IRIs, names, labels or literals, in column order or as name=value."),
    ] = None,
    at: Annotated[
        str | None,
        Option(metavar="TIME", help="[default: the query's AT; else the latest time at which the row holds, or LAST]"),
    ] = None,
    repairs: o.RepairsName = None,
    budget: o.Budget = None,
    format_: Annotated[
        o.TextFormat | None, Option("--format", help="[default: json where --output ends in .json; else text]")
    ] = None,
    output: o.Output = None,
) -> None:
    """Say why a row is an answer or is not: operator steps, facts and axioms."""
    values = list(answer or ())
    if file is None and text is None and values and os.path.isfile(values[-1]):
        file = values.pop()
    o.check_output(output, file, *inputs.paths)
    source = _read_query(file, text, inputs.encoding)
    kb = inputs.load()
    found = kb._explain(kb._prepare(source.text, source.name, source.base), values, at, repairs, budget)
    is_json = format_ is o.TextFormat.JSON or (not format_ and output and output.suffix.lower() == ".json")
    shown = json.dumps(found.to_dict(), indent=2, ensure_ascii=False) if is_json else str(found)
    o.write(f"{shown}\n".encode(), output)
