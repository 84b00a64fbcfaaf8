"""The `owl-temporal` command. Results go to standard output, and everything else to standard error."""

import gc
import sys
import warnings
from typing import Annotated

import typer

from owl_temporal.cli import checking, explaining, facts, ontologies, options, querying, releases, serving, watching
from owl_temporal.errors import LimitError, OwlTemporalError, OwlTemporalWarning
from owl_temporal.memory import without_collection

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(querying.query)
app.command()(querying.rewrite)
app.command(cls=explaining.ExplainCommand)(explaining.explain)
app.command()(ontologies.profile)
app.command()(ontologies.classify)
app.command()(checking.check)
app.command()(releases.diff)
app.command()(releases.module)
app.command()(facts.load)
app.command()(facts.export)
app.command()(watching.watch)
app.command()(serving.serve)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("owl-temporal", version("owl-temporal"))
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Ask questions about time over OWL ontologies and RDF data.

    Exit status: 0 done, 1 the verdict is no, 2 bad input, 3 a stated limit was reached.
    """


def _say(kind: str, message: object) -> None:
    print(f"{kind}: {options.printable(message)}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings(), without_collection():
        warnings.simplefilter("always", OwlTemporalWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            app(arguments, prog_name="owl-temporal")
        except OwlTemporalError as error:
            _say("error", error)
            sys.exit(3 if isinstance(error, LimitError) else 2)
        except MemoryError:
            _say("error", "The machine's memory is spent.")
            sys.exit(3)
        finally:
            if arguments is None:
                # The process ends here, and collecting a large ontology first would take seconds.
                gc.freeze()
