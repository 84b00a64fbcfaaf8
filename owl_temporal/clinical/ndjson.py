"""JSON with one object on each line, read into columns. Only the fields asked for are kept, or need to have a shape."""

import json
from collections.abc import Mapping

import polars as pl

from owl_temporal.errors import InputError
from owl_temporal.files import File
from owl_temporal.rdf import joined

Shape = Mapping[str, pl.DataType]
_CHUNK = 20_000


def lines_of(file: File) -> pl.DataFrame:
    """The `text` of each line that is not blank, with its `file` and `line`."""
    lines = pl.Series([file.text]).str.split("\n").explode().str.strip_chars(" \t\r\ufeff").to_frame("text")
    return lines.with_row_index("line", 1).filter(pl.col("text") != "").with_columns(file=pl.lit(file.name))


def decode(lines: pl.DataFrame, shape: Shape) -> pl.DataFrame:
    """The lines with their fields. Where the shape asks for a string, any value is taken."""
    parts = [_decoded(chunk, shape) for chunk in lines.iter_slices(_CHUNK)]
    return lines.hstack(pl.concat([pl.DataFrame(schema=shape), *parts], rechunk=True))


def _attempt(lines: pl.DataFrame, shape: Shape) -> pl.DataFrame | None:
    try:
        rows = pl.read_ndjson(joined(lines["text"]), schema=dict(shape))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    return rows if rows.height == lines.height else None


def _decoded(lines: pl.DataFrame, shape: Shape) -> pl.DataFrame:
    if (rows := _attempt(lines, shape)) is not None:
        return rows
    # Polars does not say which line it failed on, so halve them until one is left.
    while lines.height > 1:
        half = lines.height // 2
        lines = lines[:half] if _attempt(lines[:half], shape) is None else lines[half:]
    raise InputError(f"{lines['file'][0]}, line {lines['line'][0]}{_fault(lines, shape)}")


def _fault(line: pl.DataFrame, shape: Shape) -> str:
    cure = "NDJSON has one whole resource on each line."
    try:
        value = json.loads(line["text"][0])
    except json.JSONDecodeError as error:
        return f", column {error.colno}: this is not JSON ({error.msg.removesuffix(' at').lower()}). {cure}"
    except (RecursionError, ValueError):
        return ": the JSON is nested too deeply, or has a number that is too long."
    if not isinstance(value, dict):
        return f": this is no JSON object. {cure}"
    for name, kind in shape.items():
        if name in value and kind != pl.String and _attempt(line, {name: kind}) is None:
            return f': "{name}" does not have the shape that FHIR R4 gives it. Other versions of FHIR are not read.'
    return ": the JSON is nested too deeply, or has a number or an escape that JSON does not allow."
