"""The picture of attrition: a bar for each criterion."""

import re

import polars as pl

from owl_temporal.explaining.attrition import Attrition
from owl_temporal.plotting.canvas import BLUE, INK, ORANGE, WIDTH, alt, figure, plain, title

_STEP = 38
# A note's last sentence may be about a count that has no bar.
_OF_REMOVED_ALONE = re.compile("(Without it|Leaving it out).*")


def picture(attrition: Attrition) -> alt.VConcatChart:
    rows, bars = [], []
    for lane, row in enumerate(attrition.criteria):
        text, remaining, removed = attrition._naming.text(row.criterion), row.remaining or 0, max(row.removed or 0, 0)
        counts = "nobody to count" if row.remaining is None else f"{remaining:,} remain" + "s" * (remaining == 1)
        counts += f", {abs(row.removed):,} {'removed' if row.removed > 0 else 'added'}" if row.removed else ""
        about = {"lane": lane, "criterion": plain(text), "remaining": row.remaining, "removed": row.removed}
        about["removed alone"] = row.removed_alone
        rows.append(
            about | {"number": row.number, "caption": plain(text, 112), "counts": counts, "x": remaining + removed}
        )
        bars.append(about | {"kind": "remaining", "x": 0, "x2": remaining})
        bars += [about | {"kind": "removed", "x": remaining, "x2": remaining + removed}] * bool(removed)
    most = max((row.remaining or 0 for row in attrition.criteria), default=0) or 1
    x = alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, most], nice=False))
    y = alt.Y("lane:O", axis=None)
    tips = ["criterion:N", "remaining:Q", "removed:Q", "removed alone:Q"]
    colour = alt.Color("kind:N", scale=alt.Scale(domain=["remaining", "removed"], range=[BLUE, ORANGE]))
    each = alt.Chart(pl.DataFrame(rows, infer_schema_length=None)).encode(y, tooltip=tips)
    layers = [
        alt.Chart(pl.DataFrame(bars, infer_schema_length=None))
        .mark_bar(height=14, yOffset=8)
        .encode(x, alt.X2("x2"), y, colour, tooltip=tips),
        each.mark_text(align="left", dy=-8, fontSize=11, color=INK).encode(x=alt.value(0), text="caption:N"),
        each.mark_text(align="right", dx=-10, dy=8, fontSize=11, color=INK).encode(x=alt.value(0), text="number:N"),
        each.mark_text(align="left", dx=5, dy=8, fontSize=11, fontWeight="bold", color=INK).encode(x, text="counts:N"),
    ]
    said = {row.number: _OF_REMOVED_ALONE.sub("", row.note).strip() for row in attrition.criteria}
    notes = [f"{number}: {note}" for number, note in said.items() if note]
    heading = title(f"The distinct ?{attrition.subject} that remain after each criterion", notes)
    return figure(alt.layer(*layers, width=WIDTH, height=_STEP * max(len(rows), 1), title=heading))
