"""The command `watch`."""

import sys
from typing import Annotated

from typer import Argument, Option

from owl_temporal.cli import options as o
from owl_temporal.cli.inputs import Inputs, with_inputs
from owl_temporal.cli.querying import QueryText, ResultFormat, World, _read_query
from owl_temporal.errors import InputError
from owl_temporal.memory import prompt_collection

_NAME = "standard input"


@with_inputs
def watch(
    inputs: Inputs,
    file: Annotated[str | None, Argument(metavar="FILE", help="The query.", show_default=False)] = None,
    text: QueryText = None,
    delay: Annotated[
        int, Option(metavar="TICKS", min=0, help="How late a fact may be. Answers wait that much longer.")
    ] = 0,
    world: Annotated[World, Option(case_sensitive=False, help="As for query.")] = World.MINIMAL,
    repairs: o.RepairsName = None,
    budget: o.Budget = None,
    format_: Annotated[
        ResultFormat | None, Option("--format", help="[default: table, or ntriples for a graph]")
    ] = None,
) -> None:
    """Read facts in time order from standard input, and print each answer once it is settled.

    The input is TriG, N-Quads or a fact table. --data gives the facts that are known beforehand.
    A late fact gets a warning, or with --strict an error.
    """
    from owl_temporal import files
    from owl_temporal.answering import formats
    from owl_temporal.repairs.semantics import Semantics
    from owl_temporal.watching.pieces import chunks_of
    from owl_temporal.watching.printing import Printer
    from owl_temporal.watching.streams import follow
    from owl_temporal.watching.watch import Monitor

    if file == "-" or sys.stdin is None:
        raise InputError("watch reads its facts from standard input. Give the query as a FILE or with -e TEXT.")
    source = _read_query(file, text, inputs.encoding)
    kb = inputs.load()
    query = kb._parse(source.text, source.name, source.base)
    monitor = Monitor(kb._model, query, Semantics.chosen(world, repairs, budget), delay, inputs.strict)
    nothing = monitor.rounds.nothing
    chosen = format_ or ("ntriples" if nothing.is_graph else "table")
    printer = Printer(nothing, chosen, formats.labels(kb._model), lambda content: o.write(content, None))
    if sys.stdin.isatty():
        print("Reading facts from the terminal. Ctrl-D ends them.", file=sys.stderr)
    printer.begin()
    with files.code_page(inputs.encoding), prompt_collection():
        follow(monitor, chunks_of(sys.stdin.fileno(), _NAME), _NAME, printer.add)
    printer.end()
