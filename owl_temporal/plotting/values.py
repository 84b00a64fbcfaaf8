"""Rows that end in a number: measurements over time, and the totals of groups."""

from collections.abc import Callable
from typing import Any

import polars as pl

from owl_temporal.errors import counted
from owl_temporal.plotting.canvas import BLUE, INK, WIDTH, TimeAxis, alt, lane_name, plain, title
from owl_temporal.plotting.lanes import LANE, MOST_MARKS
from owl_temporal.plotting.timing import Timed
from owl_temporal.terms import XSD, datatype_of, value_of
from owl_temporal.timeline.tables import join
from owl_temporal.timeline.ticks import END, START

Names = Callable[[pl.DataFrame], list[str]]
_MOST_SERIES = 10
_value = pl.col("value")


def _number(column: str) -> pl.Expr:
    return value_of(pl.col(column)).cast(pl.Float64, strict=False).alias("value")


def are_numbers(terms: pl.Series) -> bool:
    is_number = datatype_of(pl.col(terms.name)).is_in([XSD.integer, XSD.decimal, XSD.double, XSD.float])
    known = terms.unique().to_frame()
    return bool(
        known.height and known.select((is_number & _number(terms.name).is_finite()).fill_null(False).all()).item()
    )


def _axis(rows: pl.DataFrame) -> alt.Axis:
    """Counts get no ticks between them."""
    is_whole, most = rows.select((_value % 1 == 0).all(), most=_value.abs().max()).row(0)
    return alt.Axis(format="d", tickCount=max(1, int(most))) if is_whole and (most or 10) < 10 else alt.Axis()


def points(found: Timed, keys: list[str], measure: str, names_of: Names) -> Any:
    """A series for each value of the keys."""
    rows, axis, notes = found.rows.with_columns(_number(measure)), TimeAxis(found.clock, found.span), []
    names = [measure]
    if keys:
        distinct = rows.select(keys).unique(maintain_order=True)
        names = names_of(shown := distinct.head(_MOST_SERIES))
        rows = rows.join(shown.with_row_index(LANE), on=keys, nulls_equal=True)
        if distinct.height > _MOST_SERIES:
            notes.append(f"The first {_MOST_SERIES} of {distinct.height:,} series. ORDER BY chooses which.")
    else:
        rows = rows.with_columns(pl.lit(0).alias(LANE))
    rows = rows.select(LANE, "value", START, END)
    if rows.height > MOST_MARKS:
        cells = axis.cells(min(WIDTH, MOST_MARKS // 2 // len(names))).with_row_index("cell")
        rows = join(rows, cells, [])
        extremes = (
            rows.sort(_value, START, descending=side).unique([LANE, "cell"], keep="first") for side in (False, True)
        )
        rows = pl.concat(extremes).unique().drop("cell")
        notes.append("There are too many values to draw: these are the least and the most within each short stretch.")
    labels = pl.Series([plain(name, 200) for name in names])
    rows = rows.sort(LANE, START, _value).with_columns(**axis.places(), name=pl.lit(labels).gather(pl.col(LANE)))
    rows = rows.select(LANE, "name", "value", x=(pl.col("x") + pl.col("x2")) / 2, time=axis.texts()["from"])
    chart = alt.Chart(rows).encode(axis.x(), alt.Y("value:Q", title=None, axis=_axis(rows)), detail=f"{LANE}:O")
    if keys:
        chart = chart.encode(alt.Color("name:N", sort=None, legend=alt.Legend(columns=5, symbolOpacity=1)))
    dots = chart.mark_circle(size=30 if rows.height < 500 else 8, opacity=1, color=BLUE)
    layers = [
        chart.mark_line(strokeWidth=1, opacity=0.4, color=BLUE),
        dots.encode(tooltip=["name:N", "time:N", "value:Q"]),
    ]
    heading = f"{measure} of each {' · '.join(keys)}" if keys else f"{measure} over time"
    return alt.layer(*layers, width=WIDTH, height=220, title=title(heading, notes))


def bars(rows: pl.DataFrame, keys: list[str], measure: str, names_of: Names, most: int) -> Any:
    """A bar for each group."""
    shown = rows.head(most)
    names = names_of(shown.select(keys)) if keys else ["all"] * shown.height
    table = shown.select(_number(measure), name=pl.Series(list(map(lane_name, names)))).with_row_index(LANE)
    chart = alt.Chart(table).encode(alt.Y(f"{LANE}:O", axis=None), tooltip=["name:N", "value:Q"])
    x = alt.X("value:Q", title=None, axis=_axis(table))
    layers = [
        chart.mark_bar(height=12, color=BLUE).encode(x),
        chart.mark_text(align="left", dx=4, fontSize=11, color=INK).encode(x, text=alt.Text("value:Q", format=",.6~r")),
        chart.mark_text(align="right", dx=-8, fontSize=11, color=INK).encode(x=alt.value(0), text="name:N"),
    ]
    notes = [f"The first {most:,} of {counted(rows.height, 'group')}. ORDER BY chooses which."] * (rows.height > most)
    heading = f"{measure} of each {' · '.join(keys)}" if keys else measure
    return alt.layer(*layers, width=WIDTH, height=18 * table.height, title=title(heading, notes))
