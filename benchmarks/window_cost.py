"""Times one query with a short, a huge and an endless window, in one run: python benchmarks/window_cost.py"""

import random
import statistics
import tempfile
import timeit
from pathlib import Path

from owl_temporal import TemporalKB

FACTS, SUBJECTS, TICKS = 200_000, 5_000, 4_000

random.seed(0)
lines = ["PREFIX : <http://example.org/> PREFIX ot: <https://w3id.org/owl-temporal#>"]
for tick in range(TICKS):
    facts = " ".join(f":p{random.randrange(SUBJECTS)} a :A ." for _ in range(FACTS // TICKS))
    lines.append(f":g{tick} ot:at {tick} . :g{tick} {{ {facts} }}")
with tempfile.TemporaryDirectory() as folder:
    Path(folder, "facts.trig").write_text("\n".join(lines))
    kb = TemporalKB.load(data=Path(folder, "facts.trig"))

seconds = {}
for far in ("30", "1000000000000", "*"):
    query = f"SELECT (COUNT(*) AS ?n) {{ ONCE [0, {far}] {{ ?p a <http://example.org/A> }} }} DURING [*, *]"
    seconds[far] = statistics.median(timeit.repeat(lambda query=query: kb.query(query), number=1, repeat=9))
    print(f"[0, {far}]: {seconds[far]:.3f} s, {seconds[far] / seconds['30']:.2f} of the short window's time")
