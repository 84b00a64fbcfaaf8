"""The errors and the warning that users meet."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class OwlTemporalError(Exception):
    """The base of every error that the library raises on purpose."""


class InputError(OwlTemporalError):
    """A file, a query or an argument is wrong. The message gives the place and the cause."""


class QuerySyntaxError(InputError):
    """A query is not Temporal SPARQL. `line` and `column` count from 1."""

    def __init__(self, message: str, line: int = 1, column: int = 1) -> None:
        super().__init__(message)
        self.line = line
        self.column = column


class InconsistentError(OwlTemporalError):
    """The facts contradict the ontology."""


class LimitError(OwlTemporalError):
    """The exact answer lies past a stated limit, so none is given."""


class OwlTemporalWarning(UserWarning):
    """Something that can change what an answer means."""


_given = [0]


def warnings_given() -> int:
    return _given[0]


@contextmanager
def quietly() -> Iterator[None]:
    """For variants of a query that gives its own warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OwlTemporalWarning)
        yield


def warn(message: str) -> None:
    """Warn at the user's own line, and every time: a rerun cell must not look clean."""
    _given[0] += 1
    package = str(Path(__file__).parent)
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith((package, "<frozen", "<string>")):
        frame = frame.f_back
    warnings.warn_explicit(message, OwlTemporalWarning, frame.f_code.co_filename, frame.f_lineno)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(names: list[str], most: int = 3) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def report(doubts: list[str], strict: bool) -> None:
    for doubt in doubts:
        if strict:
            raise InputError(f"Refused in strict mode. {doubt}")
        warn(doubt)


def printable(message: object) -> str:
    """Messages quote users' files, which must not be able to steer the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in str(message))
