"""What the readers of clinical tables share: a look at a file's top, and columns of days, ids and numbers."""

import re
import zlib
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import polars as pl

from owl_temporal import files
from owl_temporal.errors import InputError
from owl_temporal.facts.dates import CELL, ISO, MISSING, as_days, read_dates
from owl_temporal.facts.numbers import read_numbers
from owl_temporal.files import File
from owl_temporal.sheets import LINE, Sheet, find_header, from_parquet, normal, read_sheet

_TOP = 2**16
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".parquet"}
_TIMESTAMP = r"^([0-9]{4}-[0-9]{2}-[0-9]{2})[T ][0-2][0-9]:[0-9:.]+(?:Z|[+-][0-9:]+)?$"


class Source:
    """A file that may be part of an export. Only its top is read until that is settled."""

    def __init__(self, path: Path) -> None:
        self.path = path
        plain = Path(path.name.lower().removesuffix(".gz"))
        self.suffix, self.stem = plain.suffix, normal(plain.stem)
        self.is_table = self.suffix in _TABLES

    @cached_property
    def top(self) -> str:
        """Headers and JSON keys are ASCII, so this need not know the encoding, nor warn of it."""
        content = files.read_bytes(self.path, _TOP)
        if content.startswith(b"\x1f\x8b"):
            try:
                content = zlib.decompressobj(wbits=31).decompress(content, _TOP)
            except zlib.error as error:
                raise InputError(f"{self.path} is a damaged gzip file: {error}.") from None
        return re.sub(r"\r\n?", "\n", content.replace(b"\0", b"").decode("ascii", "ignore"))

    @cached_property
    def headers(self) -> list[set[str]]:
        """Each reading of a line near the top as `normal` names."""
        if not self.is_table:
            return []
        if self.top.startswith(files.PARQUET.decode()):
            try:
                return [set(map(normal, pl.read_parquet_schema(self.path)))]
            except (pl.exceptions.PolarsError, OSError):
                return []
        found: list[set[str]] = []

        def collect(names: set[str]) -> bool:
            found.append(names)
            return False

        find_header(File(str(self.path), self.top.encode(), ""), collect)
        return found

    def has(self, columns: Collection[str]) -> bool:
        return any(names.issuperset(columns) for names in self.headers)

    def read(self, required: list[str], optional: Collection[str] = (), raw_tabs: bool = False) -> Sheet:
        """`a|b` requires either column. Those that are absent are null. With `raw_tabs`, tabs mean no quoting."""
        choices = [column.split("|") for column in required]
        wanted = {name for names in choices for name in names} | set(optional)

        def lacks(names: set[str]) -> list[str]:
            return [" or ".join(choice).upper() for choice in choices if names.isdisjoint(choice)]

        sheet = self._sheet(lambda names: not lacks(names), wanted, raw_tabs)
        if sheet is None:
            missing = min(map(lacks, self.headers or [set()]), key=len) or lacks(set())
            raise InputError(f"{self.path}: the header lacks the column {', and '.join(missing)}.")
        absent = [pl.lit(None, pl.String).alias(name) for name in sorted(wanted - set(sheet.rows.columns))]
        return replace(sheet, rows=sheet.rows.with_columns(absent))

    def _sheet(self, fits: Callable[[set[str]], bool], wanted: set[str], raw_tabs: bool) -> Sheet | None:
        if self.top.startswith(files.PARQUET.decode()):
            sheet = from_parquet(files.unpacked(files.read_bytes(self.path), str(self.path)), str(self.path))
            return sheet if fits(set(sheet.rows.columns)) else None
        file = files.read(self.path)
        if not (header := find_header(file, fits)):
            return None
        is_raw = raw_tabs and header.separator == "\t" and '"' not in self.top.split("\n")[header.line - 1]
        return read_sheet(file, header, wanted, quotes=not is_raw)


def changed(sheet: Sheet, *columns: pl.Expr, **named: pl.Expr) -> Sheet:
    return replace(sheet, rows=sheet.rows.with_columns(*columns, **named))


def present(column: str) -> pl.Expr:
    """Null where a database or a data frame has written its word for nothing."""
    return pl.when(~pl.col(column).str.to_lowercase().is_in([*MISSING, '""'])).then(column)


def with_days(sheet: Sheet, columns: list[str], date_format: str | None) -> Sheet:
    """Each date as `2024-03-01`, or as `2024-03` or `2024` where it says no more."""
    # Timestamps are all distinct, and their days are few.
    sheet = changed(sheet, pl.col(columns).str.replace(_TIMESTAMP, "$1"))
    times = as_days(read_dates(sheet, sheet.rows.select(columns), date_format))
    times = times.select(CELL, pl.col(ISO).str.extract(r"^([0-9]{4}(?:-[0-9]{2}){0,2})(?:Z|[+-][0-9]{2}:[0-9]{2})?$"))
    sheet.refuse_among(times.filter(pl.col(ISO).is_null())[CELL], columns, "is no date with a year of four digits.")
    return changed(sheet, pl.col(columns).replace_strict(times[CELL], times[ISO], default=None, return_dtype=pl.String))


def with_ids(sheet: Sheet, columns: list[str], integers: bool = False) -> Sheet:
    """Ids and codes stay text, so that none is too long. A data frame writes `7.0` in a column that has gaps."""
    for column in columns:
        sheet.refuse_rounded(column)
        sheet = changed(sheet, present(column).str.replace(r"^(-?[0-9]+)[.,]0+$", "$1"))
        if integers:
            sheet.refuse(~pl.col(column).str.contains("^-?[0-9]+$"), column, "is no whole number.")
    return sheet


def numbers(sheet: Sheet, column: str, among: pl.Expr) -> pl.Expr:
    """The term of each cell that is a number, in the rows that are `among` those meant."""
    found = read_numbers(sheet, column, sheet.rows.filter(among)[column].drop_nulls().unique())
    terms = pl.col(column).replace_strict(found["cell"], found["term"], default=None, return_dtype=pl.String)
    return pl.when(among).then(terms)


def place(sheet: Sheet) -> pl.Expr:
    return f"{sheet.name}, {'line' if sheet.separator else 'row'} " + pl.col(LINE).cast(pl.String)
