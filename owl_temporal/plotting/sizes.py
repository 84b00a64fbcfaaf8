"""How many subjects there are at each time."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from owl_temporal.plotting.canvas import WIDTH, TimeAxis, alt, title
from owl_temporal.plotting.lanes import KIND
from owl_temporal.timeline.tables import clip, concat, count, join, merge, subtract, throughout
from owl_temporal.timeline.ticks import END, START, Span, end, start

SUBJECT, SIZE = "subject", "size"
_MOST_STEPS = 1200


def steps(table: pl.DataFrame, span: Span, ticks: pl.DataFrame | None = None) -> pl.DataFrame:
    """The SIZE throughout the span, or at these ticks, with its zeros. A subject counts once, whatever its rows."""
    found = count(clip(merge(table.drop_nulls(SUBJECT), [SUBJECT]), span).select(START, END), [], SIZE)
    none = subtract(throughout(span), found.drop(SIZE), []).with_columns(pl.lit(0, pl.Int64).alias(SIZE))
    sizes = concat([found, none])
    return (merge(sizes, [SIZE]) if ticks is None else join(sizes, ticks, [])).sort(START)


def sizes(
    series: Mapping[str, pl.DataFrame],
    colours: Mapping[str, str],
    axis: TimeAxis,
    heading: str,
    notes: Sequence[str] = (),
    asked: Span | None = None,
    at_ticks: bool = False,
    height: int = 200,
) -> Any:
    """Each series is a table of `steps`, and includes those before it. A long one is drawn by short stretches."""
    is_long = max(table.height for table in series.values()) > _MOST_STEPS
    tables = {
        kind: _summed_up(table, axis, is_long).with_columns(kind=pl.lit(kind), **axis.places(), **axis.texts())
        for kind, table in series.items()
    }
    most = max(max(table["most"], default=0) for table in tables.values())
    scale = alt.Scale(domain=[0, max(most, 1) * 1.05], nice=False)
    ticks = alt.Axis(format=",d", tickCount=max(1, min(most, height // 35)), tickMinStep=1)
    y = alt.Y(f"{SIZE}:Q", title=None, stack=None, scale=scale, axis=ticks)
    legend = alt.Legend(symbolOpacity=1) if len(series) > 1 else None
    colour = alt.Color(f"{KIND}:N", scale=alt.Scale(domain=list(colours), range=list(colours.values())), legend=legend)
    tips: list[Any] = [alt.Tooltip(f"{SIZE}:Q", format=",.1~f"), *["least:Q", "most:Q"] * is_long, "from:N", "to:N"]
    layers = []
    for table in reversed(tables.values()):
        rows = table.drop(START, END)
        if at_ticks and not is_long:
            dots = alt.Chart(rows.with_columns(x=(pl.col("x") + pl.col("x2")) / 2)).mark_circle(size=36, opacity=1)
            layers.append(dots.encode(axis.x(), y, colour, tooltip=tips))
            continue
        # The last step needs a point to end at.
        chart = alt.Chart(concat([rows, rows.tail(1).with_columns(x="x2")])).encode(axis.x(), y, colour, tooltip=tips)
        if len(series) > 1:
            layers.append(chart.mark_area(interpolate="step-after", opacity=1))
            continue
        area = chart.mark_area(interpolate="step-after", opacity=0.25 if is_long else 0.13)
        layers.append(
            area.encode(alt.Y("most:Q", title=None, scale=scale, axis=ticks), y2="least:Q") if is_long else area
        )
        layers.append(chart.mark_line(interpolate="step-after", strokeWidth=1.4))
    band = ", and the band goes from the least to the most" * (len(series) == 1)
    said = [axis.said(asked), f"Each step is the mean of a short stretch{band}." * is_long]
    notes = [*notes, " ".join(filter(None, said))]
    return alt.layer(*layers, *axis.marker(asked), width=WIDTH, height=height, title=title(heading, notes))


def _summed_up(table: pl.DataFrame, axis: TimeAxis, is_long: bool) -> pl.DataFrame:
    size, length = pl.col(SIZE), (end - start + 1).cast(pl.Float64)
    if not is_long:
        return table.select(START, END, SIZE, least=size, most=size)
    cells = axis.cells(WIDTH // 2).with_row_index("cell")
    mean = ((size * length).sum() / length.sum()).alias(SIZE)
    ranges = (
        join(table, cells, []).group_by("cell").agg(start.min(), end.max(), mean, least=size.min(), most=size.max())
    )
    return ranges.drop("cell").sort(START)
