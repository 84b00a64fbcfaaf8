"""Intervals as bars, with a lane for each thing."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from owl_temporal.plotting.canvas import INK, WIDTH, TimeAxis, alt, lane_name, plain, title
from owl_temporal.timeline.tables import clip, join, merge
from owl_temporal.timeline.ticks import END, START, Span, end, start

LANE, KIND = "lane", "kind"
MOST_MARKS = 4000
_THINNEST = 3  # Pixels.
_BAR, _STEP, _CAPTIONED_STEP = 12, 18, 34
_LONGEST_CAPTION = 112


def lanes(
    table: pl.DataFrame,
    names: Sequence[str],
    colours: Mapping[str, str],
    axis: TimeAxis,
    heading: str,
    notes: Sequence[str] = (),
    asked: Span | None = None,
    captions: Sequence[str] = (),
    legend: bool = True,
) -> Any:
    """`table` has intervals by the number of their LANE and their KIND. A lane's caption stands above its bars."""
    table = merge(table, [LANE, KIND])
    bars, is_shaded = _bars(table, axis, len(names))
    step = _CAPTIONED_STEP if captions else _STEP
    # A lane is placed by its number, since two can have one name.
    shift = (step - _BAR) / 2 - 2 if captions else 0
    y = alt.Y(f"{LANE}:O", axis=None, scale=alt.Scale(domain=list(range(len(names)))))
    kinds = [kind for kind in colours if kind in bars[KIND]] or list(colours)[:1]
    colour = alt.Color(
        f"{KIND}:N",
        scale=alt.Scale(domain=kinds, range=[colours[kind] for kind in kinds]),
        legend=alt.Legend() if legend else None,
    )
    whole = [plain(text) for text in captions or names]
    bars = bars.with_columns(what=pl.lit(pl.Series(whole, dtype=pl.String)).gather(pl.col(LANE)))
    tips = ["what:N", *[f"{KIND}:N"] * legend, "from:N", "to:N", *[alt.Tooltip("share:Q", format=".0%")] * is_shaded]
    marks = alt.Chart(bars).mark_bar(height=_BAR, yOffset=shift, opacity=1)
    marks = marks.encode(axis.x(), alt.X2("x2"), y, colour, tooltip=tips)
    if is_shaded:
        marks = marks.encode(alt.Opacity("share:Q", scale=alt.Scale(domain=[0, 1], range=[0.15, 1]), legend=None))
    rows = [
        {LANE: number, "name": lane_name(name), "what": text, "caption": plain(text, _LONGEST_CAPTION)}
        for number, (name, text) in enumerate(zip(names, whole, strict=True))
    ]
    each = alt.Chart(
        pl.DataFrame(rows, {LANE: pl.Int64} | dict.fromkeys(("name", "what", "caption"), pl.String))
    ).encode(y, tooltip=["what:N"])
    layers = [
        each.mark_bar(height=_BAR, yOffset=shift, color="#000000", opacity=0.045).encode(
            x=alt.value(0), x2=alt.value(WIDTH)
        ),
        marks,
        *axis.marker(asked),
        each.mark_text(align="right", dx=-12, dy=shift, fontSize=11, color=INK).encode(x=alt.value(0), text="name:N"),
    ]
    if captions:
        layers.append(
            each.mark_text(align="left", dy=-7, fontSize=11, color=INK).encode(x=alt.value(0), text="caption:N")
        )
    edges = [
        (table.filter(start < axis.span.start, end >= axis.span.start), "triangle-left", -4),
        (table.filter(end > axis.span.end, start <= axis.span.end), "triangle-right", WIDTH + 4),
    ]
    for beyond, shape, x in edges:
        if beyond.height:
            arrows = alt.Chart(beyond.select(LANE, KIND)).encode(y, colour, x=alt.value(x))
            layers.append(arrows.mark_point(shape=shape, filled=True, size=70, opacity=1, yOffset=shift))
    # Lanes with captions stand below others, which have said what the line and the arrows mean.
    said = [
        axis.said(asked),
        "A pointed end means that it goes on." * any(beyond.height for beyond, *_ in edges),
        "A lane with too many intervals to draw is shaded: the darker, the more of that time." * is_shaded,
    ]
    height = step * max(len(names), 1)
    return alt.layer(
        *layers,
        width=WIDTH,
        height=height,
        title=title(heading, [*notes, " ".join(filter(None, said[2:] if captions else said))]),
    )


def _bars(table: pl.DataFrame, axis: TimeAxis, lanes: int) -> tuple[pl.DataFrame, bool]:
    """A crowded lane is shaded, since its bars would hide their gaps and read as one."""
    seen = table.filter(end >= axis.span.start, start <= axis.span.end)
    most = WIDTH // _THINNEST
    if seen.height > MOST_MARKS:
        most = max(1, min(most, MOST_MARKS // max(lanes, seen.select(LANE, KIND).n_unique())))
    is_crowded = pl.len().over(LANE, KIND) > most
    crowded, exact = seen.filter(is_crowded), _exact(seen.filter(~is_crowded), axis)
    if crowded.is_empty():
        return exact, False
    return pl.concat([_shaded(crowded, axis, most), exact.with_columns(share=1.0)], how="diagonal"), True


def _shaded(table: pl.DataFrame, axis: TimeAxis, most: int) -> pl.DataFrame:
    """Each lane in cells, with the `share` of each that the intervals cover."""
    cells = axis.cells(most).with_columns(first=start, last=end)
    covered = join(table, cells, []).group_by(LANE, KIND, "first", "last").agg(ticks=(end - start + 1).sum())
    covered = covered.rename({"first": START, "last": END}).sort(LANE, KIND, START)
    return covered.select(LANE, KIND, share=pl.col("ticks") / (end - start + 1), **axis.places(), **axis.texts())


def _exact(table: pl.DataFrame, axis: TimeAxis) -> pl.DataFrame:
    seen = clip(table.with_columns(**axis.texts()), axis.span)
    # A single day among years must still show, and on top of its neighbours.
    first, last = axis.domain
    width = pl.col("x2") - pl.col("x")
    lack = ((last - first) * _THINNEST / WIDTH - width).clip(lower_bound=0) / 2
    bars = seen.select(LANE, KIND, "from", "to", **axis.places()).sort(-width, LANE, "x")
    return bars.with_columns(x=pl.col("x") - lack, x2=pl.col("x2") + lack)
