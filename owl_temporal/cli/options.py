"""The options and the output that commands share."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from owl_temporal.errors import InputError
from owl_temporal.errors import printable as printable
from owl_temporal.output import write as write


class TextFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class Repairs(StrEnum):
    IAR = "iar"
    AR = "ar"
    BRAVE = "brave"
    ALL = "all"


RepairsName = Annotated[
    Repairs | None,
    Option("--repairs", case_sensitive=False, help="Answer despite contradictions. all grades each row."),
]
Budget = Annotated[
    int | None,
    Option(metavar="N", min=1, help="The steps that a search among conflicts or models may take.", show_default=False),
]
FetchImports = Annotated[bool, Option("--fetch-imports", help="Download the imports that no local file provides.")]
NoCache = Annotated[bool, Option("--no-cache", help="Neither read nor write the cache of compiled ontologies.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The code page of files that are not UTF-8, like cp1251.")]
UnitName = Annotated[
    str | None,
    Option(
        "--unit",
        metavar="UNIT",
        help="The length of a tick: tick, second, minute, hour, day, month or year. [default: the data's coarsest]",
    ),
]
Strict = Annotated[bool, Option("--strict", help="Refuse where an axiom goes unused or an import is missing.")]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Write here instead of to standard output.")
]

_NEVER_WRITTEN = ".parquet .arrow .feather .xlsx .xls .ods .pdf .gz .bz2 .xz .zst .zip".split()


def check_output(output: Path | None, *inputs: str | None) -> None:
    """Fail before the work rather than after it, and never write over an input."""
    if output is None:
        return
    if os.path.isdir(output) or not os.path.isdir(output.parent):
        raise InputError(f"Cannot write {output}: it is a folder, or its folder does not exist.")
    if (suffix := output.suffix.lower()) in _NEVER_WRITTEN:
        raise InputError(f"Cannot write {output}: the output is text, not {suffix}. Choose another name, like .csv.")
    if os.path.isfile(output) and any(
        path
        and os.path.exists(path)
        and (output.samefile(path) or output.resolve().is_relative_to(Path(path).resolve()))
        for path in inputs
    ):
        raise InputError(f"Cannot write {output}: it is one of the inputs.")
