"""Tables as people save them, read into columns of text. Each row knows its line, so that a message can name a cell."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from owl_temporal.errors import InputError
from owl_temporal.files import File
from owl_temporal.rdf import joined

LINE = "@line"
ROUNDED = r"^-?[0-9]([.,][0-9]+[eE]\+?|[eE]\+)[0-9]{1,2}$"
ROUNDED_CURE = "is a long code that was rounded. Export it again, with the column formatted as text."
UNREADABLE = "(a value of an unknown type)"
_SEPARATORS = ",;\t|"
_TITLE_LINES = 50
_SPACES = "\0 \t\r\n\xa0\u202f\u200b\ufeff"


def normal(header: str) -> str:
    """`Visit Date` and `VISIT_DATE` are one name."""
    return re.sub(r"[\s_-]+", "_", header.strip(_SPACES + "#\"'")).lower()


@dataclass
class Evidence:
    """How a cell is read can depend on other cells of its column, which may be in another slice of the table.

    A question is asked about a `topic`: the objects of one predicate, or with "" the other columns.
    """

    elsewhere: frozenset[tuple[str, str]] = frozenset()  # The questions to which some slice says yes.
    here: dict[tuple[str, str], bool] = field(default_factory=dict)
    topic: str = ""
    subjects: pl.Series | None = None
    unlinked: dict[str, pl.Series] = field(default_factory=dict)  # By topic: the texts, if none is a subject here.

    def anywhere(self, question: str, here: object) -> bool:
        self.here[self.topic, question] = bool(here)
        return bool(here) or (self.topic, question) in self.elsewhere


@dataclass(frozen=True)
class Sheet:
    """`rows` has LINE and a column for each `normal` header. Cells are trimmed, and an empty one is null."""

    name: str
    rows: pl.DataFrame
    headers: dict[str, str]  # As they are written.
    separator: str | None = None  # None for a frame.
    evidence: Evidence = field(default_factory=Evidence)

    def place(self, line: int, column: str) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {line}, column {self.headers.get(column, column)}"

    def refuse(self, wrong: pl.Expr, column: str, cause: str) -> None:
        """Raise an error for the first row that is wrong, if any is. The cause follows the cell's text."""
        for line, cell in self.rows.filter(wrong).select(LINE, column).head(1).rows():
            raise InputError(f"{self.place(line, column)}: {'the cell' if cell is None else shown(cell)} {cause}")

    def refuse_among(self, cells: pl.Series, columns: Iterable[str], cause: str) -> None:
        for column in columns if len(cells) else ():
            self.refuse(pl.col(column).is_in(cells.implode()), column, cause)

    def refuse_rounded(self, column: str, among: pl.Expr | None = None) -> None:
        """For codes and identifiers, of which a spreadsheet may have kept only the first digits."""
        wrong = pl.col(column).str.contains(ROUNDED)
        self.refuse(wrong if among is None else wrong & among, column, ROUNDED_CURE)


def shown(cell: str) -> str:
    return f'"{cell[:80]}{"…" * (len(cell) > 80)}"'


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    names: list[str]


def find_header(file: File, fits: Callable[[set[str]], bool]) -> Header | None:
    """The first line near the top whose `normal` names fit. A title may stand above it."""
    for number, line in enumerate(file.content[: 2**20].decode(errors="ignore").split("\n")[:_TITLE_LINES], 1):
        for separator in sorted(_SEPARATORS, key=line.count, reverse=True):
            try:
                [names] = csv.reader([line.rstrip("\r")], delimiter=separator, skipinitialspace=True)
            except csv.Error:
                continue
            if fits(set(map(normal, names))):
                return Header(number, separator, names)
    return None


def read_sheet(file: File, header: Header, wanted: Collection[str] | None = None, quotes: bool = True) -> Sheet:
    """Only the `wanted` columns are kept. Blank rows are passed over, as is the header where it comes again."""
    headers = _headers(file.name, header.names, wanted)
    named = {normal(name): f"cell {n}" for n, name in enumerate(header.names) if normal(name)}
    named = {name: column for name, column in named.items() if wanted is None or name in wanted}
    columns = [f"cell {number}" for number in range(len(header.names))]
    rows = _plain(file, header, columns, quotes)
    is_trimmed = rows is not None and _has_no_spaces(file.content, header.separator)
    rows = _regular(file, header, columns, quotes) if rows is None else rows
    rows = _irregular(file, header, columns, quotes) if rows is None else rows
    rows = rows.select(LINE, **named)
    rows = rows if is_trimmed else _trimmed(rows)
    again = [pl.col(name).eq_missing(headers[name]) for name in named]
    return Sheet(file.name, rows.filter(~pl.all_horizontal(again)) if again else rows, headers, header.separator)


def _cells(content: bytes, skipped: int, header: Header, columns: list[str], quotes: bool) -> pl.DataFrame:
    schema = dict.fromkeys(columns, pl.String)
    quote = '"' if quotes else None
    return pl.read_csv(
        content, has_header=False, skip_lines=skipped, separator=header.separator, quote_char=quote, schema=schema
    )


def _plain(file: File, header: Header, columns: list[str], quotes: bool) -> pl.DataFrame | None:
    """For a file with no quote and no blank row, in which each line has all its cells. It is read as it is."""
    content, top = file.content, 0
    for _ in range(header.line):
        top = content.find(b"\n", top) + 1 or len(content)
    if quotes and content.find(b'"', top) >= 0:
        return None
    try:
        rows = _cells(content, header.line, header, columns, quotes=False)
    except pl.exceptions.PolarsError:
        return None
    blank = rows
    for column in columns:  # One by one, as the first seldom leaves a row to look at.
        blank = blank.filter(pl.col(column).str.strip_chars().fill_null("") == "")
    is_whole = blank.is_empty() and _are_whole_lines(rows, content, top, header.separator)
    return rows.with_row_index(LINE, header.line + 1) if is_whole else None


def _are_whole_lines(rows: pl.DataFrame, content: bytes, top: int, separator: str) -> bool:
    """Whether each line from the byte `top` on gave a row, and had no separator too few or too many."""
    is_open = not content.endswith(b"\n")
    # Where no row is short, any line or separator too many shows in the size, which is much quicker than counting.
    if not rows[:, -1].has_nulls():
        cells = rows.select(pl.all().str.len_bytes().cast(pl.Int64).sum()).row(0)
        if sum(cells) + rows.height * rows.width == len(content) - top + is_open:
            return True
    lines = content.count(b"\n", top) + is_open
    return rows.height == lines and content.count(separator.encode(), top) == lines * (rows.width - 1)


def _regular(file: File, header: Header, columns: list[str], quotes: bool) -> pl.DataFrame | None:
    """For a file in which each line is blank, or has all its cells."""
    lines = pl.Series([file.text]).str.split("\n").explode().str.strip_suffix("\r").to_frame("text")
    separator = re.escape(header.separator)
    cell = f'(?:"(?:[^"]|"")*"|[^"\r{separator}]*)' if quotes else f"[^\r{separator}]*"
    filled = lines.with_row_index(LINE, 1)[header.line :].filter(
        ~pl.col("text").str.contains(f'^(?:[{separator}\\s]|"")*$')
    )
    if filled.height and filled["text"].str.contains(f"^{cell}(?:{separator}{cell}){{{len(columns) - 1}}}$").all():
        return _cells(b"\n" + joined(filled["text"]), 1, header, columns, quotes).with_columns(filled[LINE])
    return None


def _headers(name: str, written: list[str], wanted: Collection[str] | None) -> dict[str, str]:
    headers: dict[str, str] = {}
    for text in filter(normal, written):
        if normal(text) in headers and (wanted is None or normal(text) in wanted):
            raise InputError(f"{name} has two columns named {text.strip()}. Rename one.")
        headers[normal(text)] = text.strip(_SPACES)
    return headers


def _has_no_spaces(content: bytes, separator: str) -> bool:
    """Much quicker to tell than it is to trim each cell."""
    spaces = {space.encode() for space in _SPACES if space.isascii()} - {separator.encode(), b"\n"}
    return not any(space in content for space in spaces) and content.isascii()


def _trimmed(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.exclude(LINE).str.strip_chars(_SPACES).replace("", None))


def _irregular(file: File, header: Header, columns: list[str], quotes: bool) -> pl.DataFrame:
    """For cells with line breaks or stray quotes, and rows of other lengths. Slower, but it tells where it fails."""
    body = file.text.split("\n", header.line)[header.line :]
    text = re.sub(r'(?m)(?<=")[ ]+(?=' + re.escape(header.separator) + r"|\r?$)", "", "".join(body))
    stream = io.StringIO(text, newline="")
    reader = csv.reader(
        stream, delimiter=header.separator, skipinitialspace=True, strict=True, quotechar='"' if quotes else None
    )
    rows: list[tuple[Any, ...]] = []
    line, size = header.line + 1, len(columns)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells[size:]):
                cure = f"Put quotes around a cell that has a {header.separator!r} in it."
                raise InputError(f"{file.name}, line {line}: {len(cells)} cells, where the header has {size}. {cure}")
            if any(
                "\n" in cell and cell.count(header.separator) >= max(size - 1, 1) * cell.count("\n") for cell in cells
            ):
                cure = "If the quote is part of the text, put the cell in quotes and write that quote twice."
                raise InputError(f"{file.name}, line {line}: a quote here runs on over what look like rows. {cure}")
            if any(cell.strip() for cell in cells):
                is_last = stream.tell() == len(text) and not text.endswith(("\n", "\r"))
                if is_last and len(cells) < size and all(row[-1] is not None for row in rows[-9:] or [(None,)]):
                    raise InputError(f"{file.name}, line {line}: the last row is short. The file may be cut off.")
                rows.append((line, *cells[:size], *[None] * (size - len(cells))))
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a quote is not closed, or text follows it"
        raise InputError(f"{file.name}, line {line}: {cause}. Inside a quoted cell, write a quote twice.") from None
    return pl.DataFrame(rows, {LINE: pl.UInt32, **dict.fromkeys(columns, pl.String)}, orient="row")


def is_frame(source: object) -> bool:
    return isinstance(source, pl.DataFrame | pl.LazyFrame) or any(
        kind.__name__ == "DataFrame" and kind.__module__.startswith("pandas") for kind in type(source).__mro__
    )


def from_parquet(content: bytes | Path, name: str, first: int = 0, size: int | None = None) -> Sheet:
    try:
        sheet = from_frame(pl.scan_parquet(content, glob=False).slice(first, size).collect(), name)
        return replace(sheet, rows=sheet.rows.with_columns(pl.col(LINE) + first))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file: {str(error).splitlines()[0]}") from None


def from_frame(frame: Any, name: str) -> Sheet:
    """A pandas or Polars frame. Its rows count from 0."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        columns = frame.lazy().collect().get_columns()
    else:
        frame = frame.reset_index(drop=not any(frame.index.names) or bool({*frame.index.names} & {*frame.columns}))
        columns = [_from_pandas(column).alias(str(header)) for header, column in frame.items()]
    headers = _headers(name, [column.name for column in columns], None)
    cells = [_as_text(column).alias(normal(column.name)) for column in columns if normal(column.name)]
    rows = _trimmed(pl.DataFrame(cells).with_row_index(LINE))
    return Sheet(name, rows.filter(pl.any_horizontal(False, pl.exclude(LINE).is_not_null())), headers)


def _from_pandas(column: Any) -> pl.Series:
    if column.dtype.kind in "biufM" or str(column.dtype) in ("str", "string"):
        try:
            return pl.Series(pl.from_pandas(column))
        except (ImportError, TypeError, ValueError, pl.exceptions.PolarsError):
            pass
    texts = column.map(lambda value: str(getattr(value, "iri", value))).astype(object)
    return pl.Series(texts.where(column.notna(), None).tolist(), dtype=pl.String)


def _as_text(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + "%:z" * bool(column.dtype.time_zone))
    if column.dtype.is_float():
        # pandas turns integers into floats where one is missing. Past 2⁵³ that has rounded them.
        exact = (pl.first() == pl.first().round()) & (
            pl.first().abs() < 2 ** (24 if column.dtype == pl.Float32 else 53)
        )
        whole = pl.when(exact).then(pl.first().cast(pl.Int64, strict=False).cast(pl.String))
        # So a larger one keeps its value, but is written as a spreadsheet writes what it has rounded.
        text = pl.first().cast(pl.String).str.replace("e([0-9])", "e+${1}")
        first, rest = (text.str.extract(r"^(-?[0-9])([0-9]{7,})\.0$", group) for group in (1, 2))
        rounded = first + "." + rest + "e+" + rest.str.len_chars().cast(pl.String)
        return column.fill_nan(None).to_frame().select(pl.coalesce(whole, rounded, text)).to_series()
    if column.dtype == pl.Object or column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        return pl.Series([None if value is None else str(value) for value in column.to_list()], dtype=pl.String)
    try:
        return column.cast(pl.String)
    except pl.exceptions.PolarsError:
        return pl.repeat(UNREADABLE, len(column), eager=True)
