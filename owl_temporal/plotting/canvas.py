"""What all pictures share: Altair itself, the look, users' text, and the time axis."""

import base64
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import polars as pl

from owl_temporal.errors import InputError, LimitError
from owl_temporal.explaining.printing import one_line
from owl_temporal.plotting.files import PNG_SCALE, renderer
from owl_temporal.timeline.calendar import DAY_SECONDS, first_day
from owl_temporal.timeline.clock import MONTHS, SECONDS, Clock, Unit
from owl_temporal.timeline.ticks import END, START, Span, end, is_finite, start

try:
    import altair as alt
except ImportError:
    raise InputError("Pictures need Altair. In a clone of owl-temporal: pip install '.[plot]'") from None

__all__ = ["alt"]

WIDTH = 620
# From the palette of Okabe and Ito, which readers with any colour vision can tell apart.
BLUE, SKY, ORANGE, GREEN, RED, GREY, INK = "#0072b2", "#56b4e9", "#e69f00", "#009e73", "#d55e00", "#b4b4b4", "#333333"
_FARTHEST_DAY = 90_000_000  # JavaScript's dates end a little further on.
_TITLE_WIDTH, _LONGEST_NAME = 115, 52


def plain(text: str, longest: int = 400) -> str:
    """Altair writes a chart into a page's <script> as it is, so no text may close that."""
    text = one_line(text if len(text) <= longest else text[: longest - 1] + "…")
    return re.sub(r"<(?=[/!]|(?i:script))", "<\u2060", text)


def lane_name(text: str) -> str:
    """Cut in the middle, since IRIs and specific labels often differ only at the end."""
    half = _LONGEST_NAME // 2
    return plain(text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}")


def title(text: str, notes: Sequence[str] = ()) -> alt.TitleParams:
    lines = [line for note in notes if note for line in textwrap.wrap(plain(note), _TITLE_WIDTH)]
    return alt.TitleParams(plain(text, 90), subtitle=lines or alt.Undefined, anchor="start", frame="group")


class Picture(alt.VConcatChart):
    def _repr_mimebundle_(self, *arguments: Any, **named: Any) -> Any:
        """An image, unless the user has chosen a renderer: Altair's default one downloads its scripts."""
        if alt.renderers.active != "default" or not find_spec("vl_convert"):
            return super()._repr_mimebundle_(*arguments, **named)
        image = renderer(Path("picture.png"))(self)
        width = int.from_bytes(image[16:20]) // PNG_SCALE
        bundle = {"image/png": base64.b64encode(image).decode(), "text/plain": repr(self)}
        return bundle, {"image/png": {"width": width}}


def figure(*panels: Any) -> alt.VConcatChart:
    """Panels above one another. The menu offers no editor, since that would send the data to another site."""
    actions = {"export": True, "source": False, "compiled": False, "editor": False}
    chart: alt.VConcatChart = (
        Picture(vconcat=list(panels), spacing=24, usermeta={"embedOptions": {"actions": actions}})
        .resolve_scale(color="independent", opacity="independent")
        .configure(background="white", padding=12)
        .configure_view(stroke=None)
        .configure_axis(labelFontSize=11, titleFontSize=11, titleFontWeight="normal", gridColor="#e8e8e8")
        .configure_title(fontSize=13, subtitleFontSize=11, subtitleColor="#666666", offset=8)
        .configure_legend(orient="bottom", title=None, labelFontSize=11, symbolType="square", offset=10, labelLimit=300)
    )
    return chart


@dataclass(frozen=True)
class TimeAxis:
    """A tick is as wide as it lasts. Its label stands under its middle, so that a bar ends at its last tick's."""

    clock: Clock
    span: Span

    def __post_init__(self) -> None:
        days = (abs(edge) / 1000 / DAY_SECONDS for edge in self.domain)
        if self.clock.calendar and max(days) > _FARTHEST_DAY:
            raise LimitError("A picture cannot show dates that are more than 200,000 years away. Ask DURING less.")

    @property
    def ticks(self) -> int:
        return self.span.end - self.span.start + 1

    def place(self, tick: pl.Expr) -> pl.Expr:
        """Where a tick starts."""
        return (self._label(tick - 1) + self._label(tick)) / 2

    def _label(self, tick: pl.Expr) -> pl.Expr:
        if not self.clock.calendar:
            return tick.cast(pl.Float64)
        if self.clock.unit in MONTHS:
            return first_day(tick * MONTHS[self.clock.unit]).cast(pl.Float64) * (DAY_SECONDS * 1000)
        return tick.cast(pl.Float64) * (SECONDS[self.clock.unit] * 1000)

    def places(self) -> dict[str, pl.Expr]:
        return {"x": self.place(start), "x2": self.place(end + 1)}

    def texts(self) -> dict[str, pl.Expr]:
        """What lies beyond the picture may not have been asked for."""
        return {
            "from": pl.when(start < self.span.start).then(pl.lit("earlier")).otherwise(self.clock.write(start)),
            "to": pl.when(end > self.span.end).then(pl.lit("later")).otherwise(self.clock.write(end)),
        }

    @property
    def domain(self) -> tuple[float, float]:
        first, last = pl.select(self.span.columns()).select(**self.places()).row(0)
        return first, last

    def x(self, field: str = "x") -> alt.X:
        if not self.clock.calendar:
            axis = alt.Axis(format=",d", tickMinStep=1, tickCount=min(10, self.ticks), grid=True, labelOverlap=True)
            name = "time" if self.clock.unit is Unit.TICK else f"time in {self.clock.unit}s"
            return alt.X(
                f"{field}:Q", title=name, axis=axis, scale=alt.Scale(domain=self.domain, nice=False, zero=False)
            )
        first, last = self.domain
        days = (last - first) / 1000 / DAY_SECONDS
        # A label always says its year, and never names a time finer than the unit.
        if self.clock.unit is Unit.YEAR or days > 6 * 365:
            form = "%Y"
        elif self.clock.unit is Unit.MONTH or days > 200:
            form = "%b %Y"
        else:
            form = "%Y-%m-%d" if self.clock.unit is Unit.DAY or days > 7 else "%Y-%m-%d %H:%M" + ":%S" * (days < 0.005)
        count: Any = min(7 if len(form) < 10 else 4, self.ticks)
        if self.ticks <= 8 and self.clock.unit in (Unit.DAY, Unit.MONTH, Unit.YEAR):
            count = {"interval": self.clock.unit.value, "step": 1}
        axis = alt.Axis(format=form, tickCount=count, grid=True, labelFlush=False, labelOverlap=True, labelSeparation=8)
        return alt.X(
            f"{field}:T",
            title="UTC" if "%H" in form else None,
            axis=axis,
            scale=alt.Scale(type="utc", domain=self.domain, nice=False),
        )

    def cells(self, most: int) -> pl.DataFrame:
        """The span in at most so many intervals of one length."""
        length = -(-self.ticks // most)
        starts = pl.int_range(self.span.start, self.span.end + 1, length, dtype=pl.Int64).alias(START)
        return pl.select(starts).with_columns(pl.min_horizontal(start + length - 1, self.span.end).alias(END))

    def marker(self, span: Span | None) -> list[alt.Chart]:
        """A line at the time that a query asks about, or at both ends of a longer one."""
        if span is None:
            return []
        row = pl.select(span.columns()).select(**self.places(), **self.texts())
        middle = row.with_columns(x=(pl.col("x") + pl.col("x2")) / 2)
        rows = middle if span.start == span.end else pl.concat([row, row.with_columns(x="x2")])
        return [alt.Chart(rows).mark_rule(color=INK, strokeDash=[4, 3]).encode(self.x())]

    def said(self, span: Span | None) -> str:
        if span is None:
            return ""
        first, last = map(self.clock.show, span)
        return f"The dashed line is at {first}." if first == last else f"The dashed lines are at {first} and {last}."


def hull(table: pl.DataFrame, *spans: Span | None) -> Span | None:
    """From the first to the last tick that an end of these intervals names."""
    ticks = [tick for span in spans if span for tick in span]
    ends = (
        pl.concat([table[START], table[END], pl.Series(ticks, dtype=pl.Int64)]).to_frame(START).filter(is_finite(start))
    )
    return Span(*ends.select(first=start.min(), last=start.max()).row(0)) if ends.height else None


def padded(span: Span) -> Span:
    margin = (span.end - span.start) // 30 + 1
    return Span(span.start - margin, span.end + margin)
