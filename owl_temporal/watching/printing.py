"""Prints an answer part by part, so that the parts together are one document."""

import re
from collections.abc import Callable

import polars as pl

from owl_temporal.answering import formats
from owl_temporal.answering.answer import Answer
from owl_temporal.errors import InputError, counted
from owl_temporal.rdf import joined
from owl_temporal.sparql.syntax import Form

# What opens the rows, what stands between two parts, and what closes them.
_FRAMES = {"json": (b'"bindings":[', b",", b"]}}\n"), "xml": (b"<results>", b"", b"</results></sparql>\n")}


class Printer:
    """`nothing` is the answer without rows."""

    def __init__(self, nothing: Answer, format_: str, labels: pl.DataFrame, write: Callable[[bytes], None]) -> None:
        if nothing.is_graph and format_ in _FRAMES:
            raise InputError(f"A graph cannot be written as {format_} part by part. Choose turtle or ntriples.")
        self.format, self.labels, self.write = format_, labels, write
        self._nothing, self._count = nothing, 0
        self._widths = [0] * nothing.rows.width
        self._head = b"" if format_ == "table" else formats.serialize(nothing, format_)
        if format_ in _FRAMES and nothing.form is not Form.ASK:
            self._head = b"".join(self._head.rpartition(_FRAMES[format_][0])[:2])

    def begin(self) -> None:
        if self._nothing.form is not Form.ASK:
            self.write(self._head + b"\n" * (self.format in _FRAMES))

    def add(self, answer: Answer) -> None:
        if not answer.height or (answer.form is Form.ASK and self._count):
            return
        if answer.form is Form.ASK:
            self.write(self._whole(answer))
        elif self.format == "table":
            self.write(self._aligned(answer))
        elif self.format in _FRAMES:
            _, between, tail = _FRAMES[self.format]
            self.write(between * bool(self._count) + self._whole(answer)[len(self._head) : -len(tail)] + b"\n")
        else:
            self.write(self._whole(answer).removeprefix(self._head))
        self._count += answer.height

    def end(self) -> None:
        if self._nothing.form is Form.ASK:
            self.write(b"" if self._count else self._whole(self._nothing))
        elif self.format == "table":
            noun = "triple" if self._nothing.is_graph else "row"
            self.write(f"{counted(self._count, noun)}\n".encode() if self._count else self._whole(self._nothing))
        elif self.format in _FRAMES:
            self.write(_FRAMES[self.format][2])

    def _whole(self, answer: Answer) -> bytes:
        if self.format == "table":
            return formats.table(answer, self.labels).encode()
        return formats.serialize(answer, self.format)

    def _aligned(self, answer: Answer) -> bytes:
        """A column is as wide as its widest cell so far."""
        if not answer.rows.width:
            return b""
        lines = pl.Series("line", formats.table(answer, self.labels).split("\n")[:-2])
        places = [rule.span() for rule in re.finditer("─+", lines[1])]
        self._widths = [max(width, last - first) for width, (first, last) in zip(self._widths, places, strict=True)]
        cells = (
            pl.col("line").str.slice(first, last - first).str.pad_end(width)
            for width, (first, last) in zip(self._widths, places, strict=True)
        )
        shown = lines[2 if self._count else 0 :].to_frame()
        return joined(shown.select(pl.concat_str(cells, separator="  ").str.strip_chars_end(" ")).to_series())
