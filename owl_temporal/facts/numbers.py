"""Numbers as tables spell them, with a decimal point or a decimal comma."""

import polars as pl

from owl_temporal.facts.store import canonical
from owl_temporal.sheets import Sheet

_cell = pl.col("cell")
_GROUP = "[ '\u2019\xa0\u202f]"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"


def _spelling(point: str, group: str) -> str:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?:{group}|{_GROUP})[0-9]{{3}})+"
    return rf"^[+-]?(?:(?:{whole})(?:{point}[0-9]+)?|{point}[0-9]+){_EXPONENT}$"


def read_numbers(sheet: Sheet, column: str, cells: pl.Series) -> pl.DataFrame:
    """Those of the distinct cells that are numbers, each `cell` with its `term`.

    `1,234` means what the other numbers of the column show that it means.
    """
    text = _cell.str.replace("^\u2212", "-")
    table = cells.to_frame("cell").with_columns(
        point=text.str.contains(_spelling(r"\.", ",")), comma=text.str.contains(_spelling(",", r"\."))
    )
    table = table.filter(pl.col("point") | pl.col("comma"))
    by_point, by_comma = table.filter(~pl.col("comma"))["cell"], table.filter(~pl.col("point"))["cell"]
    either = table.filter("point", "comma", _cell.str.contains("[.,]"))["cell"]
    has_points = sheet.evidence.anywhere("decimal points", len(by_point))
    has_commas = sheet.evidence.anywhere("decimal commas", len(by_comma))
    cure = "could have a decimal mark or a thousands separator. Write it without separators, and with a decimal point."
    if has_points and has_commas:
        sheet.refuse_among(either, [column], cure)
    elif not (has_points or has_commas):
        # Nothing shows it. A point is a decimal point, and a comma is one only between semicolons.
        commas = either.filter(either.str.contains(","))
        has_commas = sheet.separator == ";" and len(commas) == len(either)
        sheet.refuse_among(commas.clear() if has_commas else commas, [column], cure)
    is_comma = ~pl.col("point") | (pl.col("comma") & has_commas)
    plain = (
        pl.when(is_comma)
        .then(text.str.replace_all(r"\.", "").str.replace(",", "."))
        .otherwise(text.str.replace_all(",", ""))
    )
    table = table.select("cell", term=plain.str.replace_all(_GROUP, ""))
    is_canonical = pl.col("term").str.contains(r"^(0|-?[1-9][0-9]{0,17}|-?(0|[1-9][0-9]{0,17})\.[0-9]{0,17}[1-9])$")
    return table.with_columns(pl.col("term").replace(canonical(table.filter(~is_canonical)["term"])))
