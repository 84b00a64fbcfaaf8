"""Times the pictures of 100,000 rows beside plain Altair: python benchmarks/plot_cost.py [FOLDER for the images]"""

import random
import sys
import time
from pathlib import Path

import altair as alt
import polars as pl

from owl_temporal import TemporalKB
from owl_temporal.plotting.files import renderer

ROWS, DAYS = 100_000, 10_000
QUERY = "PREFIX : <http://example.org/> SELECT ?p { ?p a :A NOT { ?p a :B } }"
png = renderer(Path("picture.png"))


def facts(subjects: int) -> TemporalKB:
    """Intervals that never touch, so that each is a row."""
    each = ROWS // subjects
    slot = DAYS // each
    starts = ((p, n * slot + random.randrange(slot // 2)) for p in range(subjects) for n in range(each))
    rows = [(f"p{p}", "A", first, first + random.randrange(slot // 2)) for p, first in starts]
    table = pl.DataFrame([*rows, ("other", "B", 0, 0)], ["subject", "object", "from", "to"], orient="row")
    return TemporalKB.load(data=table.cast({"from": pl.Date, "to": pl.Date}), base="http://example.org/")


def seconds(name: str, draw) -> float:
    start = time.perf_counter()
    image = png(draw())
    taken = time.perf_counter() - start
    for folder in sys.argv[1:]:
        Path(folder, f"{name}.png").write_bytes(image)
    return taken


def measure(subjects: int) -> None:
    kb = facts(subjects)
    result = kb.query(QUERY)
    assert len(result) == ROWS
    rows = result.to_polars().with_columns(pl.col("p").rank("dense"))
    plain = alt.Chart(rows, width=620, height=720).mark_rule().encode(x="validFrom:T", x2="validTo:T", y="p:Q")
    peer = seconds(f"plain-{subjects}", lambda: plain)
    print(f"{subjects:,} subjects, a line for each row in plain Altair: {peer:.2f} s")
    pictures = {
        "timeline": result.plot,
        "size": lambda: result.plot("size"),
        "history": lambda: kb.plot_history("p1", QUERY),
        "attrition": lambda: kb.attrition(QUERY).plot(),
    }
    for name, draw in pictures.items():
        ours = seconds(f"{name}-{subjects}", draw)
        print(f"  {name}: {ours:.2f} s, {peer / ours:.1f} times as fast")


random.seed(0)
alt.data_transformers.disable_max_rows()
png(alt.Chart().mark_point())  # Starts the renderer.
measure(20_000)
measure(40)
