"""The cell magic `%%tsparql`."""

import argparse
import keyword
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from IPython.core.error import UsageError
from IPython.core.magic import Magics, cell_magic, magics_class, no_var_expand

from owl_temporal.answering.naming import prefixes_in
from owl_temporal.errors import InputError, OwlTemporalError, OwlTemporalWarning, listed, printable
from owl_temporal.kb import TemporalKB
from owl_temporal.sparql.checks import doubt_variables
from owl_temporal.sparql.parser import parse


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See %%tsparql?")


def _parser() -> _Parser:
    parser = _Parser("%%tsparql", add_help=False, allow_abbrev=False)
    add = parser.add_argument
    add("kb", nargs="?", metavar="KB", help="The variable with the knowledge base. By default: kb, or the only one.")
    add("--into", metavar="NAME", help="Keep the result, the attrition or the explanation in this variable.")
    add("--world", default="minimal", help="minimal or open")
    add("--repairs", help="iar, ar, brave or all")
    add("--budget", type=int, metavar="N", help="The steps that a search among conflicts or models may take.")
    add("--plot", nargs="?", const="timeline", choices=["timeline", "size"], help="Draw the rows, or the attrition.")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--attrition", action="store_true", help="Count the subjects that remain after each criterion.")
    add("--explain", nargs="*", metavar="VALUE", help="Say why this row is an answer, or is not.")
    add("--history", metavar="NAME", help="Draw this individual's facts, and when it meets each criterion.")
    parser.add_argument("--at", metavar="TIME", help="The time to explain.")
    return parser


@magics_class
class TemporalMagics(Magics):
    @no_var_expand
    @cell_magic
    def tsparql(self, line: str, cell: str) -> Any:
        try:
            with _plain_warnings():
                return self._run(_options(line), cell)
        except OwlTemporalError as error:
            # IPython shows this one without a traceback, and still stops "Run All".
            raise UsageError(printable(error)) from None

    tsparql.__doc__ = (
        "Answer the cell as a Temporal SPARQL query. It may use the prefixes of the loaded files.\n\n"
        + _parser().format_help()
    )

    def _run(self, options: argparse.Namespace, cell: str) -> Any:
        assert self.shell is not None
        kb = _knowledge_base(self.shell.user_ns, options.kb)
        # Lines count from the magic's own, as they do in the editor.
        query = doubt_variables(parse("\n" + cell, "cell", declared=prefixes_in(kb._model)))
        semantics = options.world, options.repairs, options.budget
        found: Any
        if options.history is not None:
            from owl_temporal.plotting.history import history

            found = history(kb._model, options.history, query, semantics)
        elif options.explain is not None:
            from owl_temporal.answering.answer import Prepared

            found = kb._explain(Prepared(query, kb._model), options.explain, options.at, *semantics[1:])
        else:
            found = kb._attrition(query, *semantics) if options.attrition else kb._result(query, *semantics)
        if options.into:
            self.shell.user_ns[options.into] = found
        if not options.plot or options.history is not None:
            return found
        return found.plot() if options.attrition else found.plot(options.plot)


def _options(line: str) -> argparse.Namespace:
    try:
        options = _parser().parse_args(shlex.split(line))
    except ValueError as error:
        raise InputError(f"The options cannot be read: {error}.") from None
    if options.into is not None and (not options.into.isidentifier() or keyword.iskeyword(options.into)):
        raise InputError(f"--into takes the name of a variable, not {options.into!r}.")
    if options.explain is None and options.at is not None:
        raise InputError("--at is the time for --explain. To ask at a time, write AT in the query.")
    if options.explain is not None and (options.plot or options.world.lower() != "minimal"):
        raise InputError("--explain is for the minimal world, and has no picture. --history draws one individual.")
    if options.plot == "size" and (options.attrition or options.history is not None):
        raise InputError("--plot size draws the rows, so it goes with neither --attrition nor --history.")
    return options


def _knowledge_base(variables: dict[str, Any], name: str | None) -> TemporalKB:
    # IPython keeps earlier outputs under names that start with _.
    found = {key: value for key, value in variables.items() if isinstance(value, TemporalKB)}
    own = {key: value for key, value in found.items() if not key.startswith("_")}
    if name is not None and name not in found:
        raise InputError(f"{name} is no knowledge base." + f" These are: {listed(sorted(own), 10)}." * bool(own))
    if name is not None or "kb" in own:
        return found[name or "kb"]
    if not own:
        raise InputError("There is no knowledge base yet. Make one first: kb = TemporalKB.load(ontology, data)")
    if len(set(map(id, own.values()))) > 1:
        raise InputError(
            f"Say which knowledge base to ask, as in %%tsparql {min(own)}. There are {listed(sorted(own), 10)}."
        )
    return own[min(own)]


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Without the file and the line, which would be IPython's own."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if issubclass(category, OwlTemporalWarning):
            print(f"warning: {printable(message)}", file=sys.stderr)
        else:
            usual(message, category, *rest, **named)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield
