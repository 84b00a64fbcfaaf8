"""The commands `query` and `rewrite`."""

import json
import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from owl_temporal.cli import options as o
from owl_temporal.cli.inputs import Inputs, with_inputs
from owl_temporal.errors import InputError

if TYPE_CHECKING:
    from owl_temporal.files import File

QueryFile = Annotated[
    str | None, Argument(metavar="FILE", help="The query; - reads standard input.", show_default=False)
]
QueryText = Annotated[str | None, Option("-e", metavar="TEXT", help="The query itself, in place of a file.")]


class ResultFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    TSV = "tsv"
    JSON = "json"
    XML = "xml"
    TURTLE = "turtle"
    NTRIPLES = "ntriples"


class RewritingFormat(StrEnum):
    TEXT = "text"
    JSON = "json"
    DATALOG = "datalog"


class PlotKind(StrEnum):
    TIMELINE = "timeline"
    SIZE = "size"


class World(StrEnum):
    MINIMAL = "minimal"
    OPEN = "open"


_BY_SUFFIX = {f".{name}": name for name in ("csv", "tsv", "json", "xml")}
_BY_SUFFIX |= {".srj": "json", ".srx": "xml", ".jsonld": "json", ".rdf": "xml", ".ttl": "turtle", ".nt": "ntriples"}


def _read_query(file: str | None, text: str | None, encoding: str | None) -> "File":
    from owl_temporal import files

    base = Path.cwd().as_uri() + "/"
    if (file is None) == (text is None):
        raise InputError("Give the query either as a FILE or with -e TEXT.")
    with files.code_page(encoding):
        if text is not None:
            return files.from_bytes(text.encode(errors="surrogateescape"), "query", base)
        return files.from_bytes(sys.stdin.buffer.read(), "query", base) if file == "-" else files.read(str(file))


@with_inputs
def query(
    inputs: Inputs,
    file: QueryFile = None,
    text: QueryText = None,
    world: Annotated[
        World,
        Option(case_sensitive=False, help='What NOT means: "does not follow", or in the open world "is ruled out".'),
    ] = World.MINIMAL,
    repairs: o.RepairsName = None,
    budget: o.Budget = None,
    format_: Annotated[
        ResultFormat | None,
        Option("--format", help="[default: by the name of --output; else table, or turtle for a graph]"),
    ] = None,
    output: o.Output = None,
    attrition: Annotated[
        bool, Option("--attrition", help="In place of the rows: how many subjects remain after each criterion.")
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the rows or the attrition, as .html, .svg or .png.")
    ] = None,
    plot_kind: Annotated[
        PlotKind | None, Option(help="When each row holds, or the number of subjects over time. [default: timeline]")
    ] = None,
    plot_history: Annotated[
        str | None, Option(metavar="NAME", help="Draw this individual's facts, and when it meets each criterion.")
    ] = None,
) -> None:
    """Answer a Temporal SPARQL query."""
    o.check_output(output, file, *inputs.paths)
    render = _renderer(plot, output, [plot_kind, plot_history], attrition)
    o.check_output(plot, file, *inputs.paths)
    source = _read_query(file, text, inputs.encoding)
    kb = inputs.load()
    parsed = kb._parse(source.text, source.name, source.base)
    suffix = output.suffix.lower() if output else ""
    if attrition:
        counts = kb._attrition(parsed, world, repairs, budget)
        o.write(counts.serialize(format_ or _BY_SUFFIX.get(suffix, "table")), output)
    else:
        from owl_temporal.answering import formats

        origin = kb._origin(parsed, world, repairs, budget)
        answer = origin.answer()
        chosen = format_ or _BY_SUFFIX.get(suffix, "turtle" if answer.is_graph else "table")
        if chosen == ResultFormat.TABLE:
            o.write(formats.table(answer, formats.labels(origin.model)).encode(), output)
        else:
            o.write(formats.serialize(answer, chosen), output)
    if render:
        from owl_temporal.plotting import answers, history

        if plot_history is not None:
            chart = history.history(kb._model, plot_history, parsed, (world, repairs, budget))
        else:
            chart = counts.plot() if attrition else answers.picture(answer, origin, plot_kind or PlotKind.TIMELINE)
        o.write(render(chart), plot)


def _renderer(
    plot: Path | None, output: Path | None, choices: list[str | None], attrition: bool
) -> Callable[[Any], bytes] | None:
    """Whatever can be wrong with the options of a picture is found before the work."""
    given = sum(choice is not None for choice in choices)
    if plot is None:
        if given:
            raise InputError("--plot-kind and --plot-history say what --plot FILE draws. Give that too.")
        return None
    if given > 1 or (attrition and choices[0]):
        raise InputError("--plot draws one picture. Choose one of --plot-kind, --plot-history and --attrition.")
    if output and output.resolve() == plot.resolve():
        raise InputError(f"--output and --plot both name {plot}.")
    from owl_temporal.plotting.files import renderer

    return renderer(plot)


@with_inputs
def rewrite(
    inputs: Inputs,
    file: QueryFile = None,
    text: QueryText = None,
    format_: Annotated[
        RewritingFormat, Option("--format", help="datalog is for a query like ?x a :A.")
    ] = RewritingFormat.TEXT,
    output: o.Output = None,
) -> None:
    """Print the plain SPARQL queries that answer a query, and the temporal plan over them."""
    from owl_temporal.answering.description import as_datalog, describe

    o.check_output(output, file, *inputs.paths)
    source = _read_query(file, text, inputs.encoding)
    kb = inputs.load()
    prepared = kb._prepare(source.text, source.name, source.base)
    if format_ is RewritingFormat.DATALOG:
        shown = as_datalog(prepared)
    elif format_ is RewritingFormat.JSON:
        shown = json.dumps(vars(describe(prepared)), indent=2, ensure_ascii=False)
    else:
        shown = str(describe(prepared))
    o.write(f"{shown}\n".encode(), output)
