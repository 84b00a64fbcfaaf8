"""Times a clinic as it is, and with every time, distance and window a million times larger, in one run:

python benchmarks/time_scale.py [PATIENTS]
"""

import random
import re
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from owl_temporal import TemporalKB

PATIENTS = int(sys.argv[1]) if len(sys.argv) > 1 else 3_000
TICKS, SCALE, REPEATS = 1_000, 1_000_000, 3

PREFIXES = """PREFIX : <http://example.org/> PREFIX ot: <https://w3id.org/owl-temporal#>
PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
# Each number after a ~ is multiplied.
ONTOLOGY = """
:Diabetic a owl:Class ; ot:behaviour ot:Persistent .
:Flaring a owl:Class ; ot:maxGap ~14 .
:RecentSteroid a owl:Class ; ot:once :OnSteroid ; ot:maxDistance ~30 .
[ owl:intersectionOf ( :Diabetic :RecentSteroid ) ] rdfs:subClassOf :AtRisk .
:Protected a owl:Class .
:Vaccinated a owl:Class ; ot:always :Protected ; ot:minDistance ~14 ; ot:maxDistance ~180 .

# A test recurs while the patient is enrolled, which for some is for ever.
:TestedLastTime a owl:Class ; ot:previous :Tested ; ot:distance ~30 .
[ owl:intersectionOf ( :Enrolled :TestedLastTime ) ] rdfs:subClassOf :Tested .

# Nobody names the implant, but it stays the same one, and it ages.
:hasImplant a owl:ObjectProperty ; ot:behaviour ot:Persistent .
:hasTumour a owl:ObjectProperty ; ot:behaviour ot:Rigid .
:Operated rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :hasImplant ; owl:someValuesFrom :New ] .
:Worn a owl:Class ; ot:once :New ; ot:minDistance ~365 .
[ a owl:Restriction ; owl:onProperty :hasImplant ; owl:someValuesFrom :Worn ] rdfs:subClassOf :NeedsRevision .

# The same goes for the tumour, which is due for a scan some time after it was found.
:Biopsied rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :hasTumour ; owl:someValuesFrom :Found ] .
:DueForScan a owl:Class ; ot:previous :Found ; ot:distance ~90 .
[ a owl:Restriction ; owl:onProperty :hasTumour ; owl:someValuesFrom :DueForScan ] rdfs:subClassOf :Recalled .
"""
QUERIES = {
    "persistence and a window": "{ ?p a :AtRisk } DURING [*, *]",
    "gaps, bounded window": "{ HISTORICALLY [~0, ~10] { ?p a :Flaring } } DURING [*, *]",
    "unbounded window": "{ ?p a :Protected ONCE [~100, *] { ?p a :Flaring } } DURING [*, *]",
    "recurrence": "{ ?p a :Tested } DURING [~0, ~1500]",
    "recurrence, bounded window": "{ ?p a :Flaring EVENTUALLY [~0, ~7] { ?p a :Tested } } DURING [*, *]",
    "recurrence, unbounded windows": "{ ALWAYS [~0, *] { EVENTUALLY [~0, *] { ?p a :Tested } } } AT ~0",
    "recurrence, far away": "{ ONCE [~0, ~5] { ?p a :Tested } } AT ~1000000000",
    "unnamed, rigid": "{ ?p a :Recalled ; :hasTumour [ a :DueForScan ] } DURING [*, *]",
    "unnamed, far away": "{ ?p a :NeedsRevision NOT { ?p a :Diabetic } } AT ~1000000000",
}


def clinic() -> str:
    random.seed(0)
    held: defaultdict[str, list[str]] = defaultdict(list)
    for patient in range(PATIENTS):
        start = random.randrange(TICKS)
        events = [(name, random.randrange(TICKS)) for name in ("OnSteroid", "OnSteroid", "Vaccinated")]
        events += [(name, start) for name in ("Diabetic", "Operated", "Biopsied") if random.random() < 0.4]
        events += [("Flaring", start + random.randrange(80)) for _ in range(6)]
        for name, tick in [*events, ("Tested", start)]:
            held[f"ot:at ~{tick}"].append(f":p{patient} a :{name} .")
        end = f"; ot:to ~{start + random.randrange(400)}" if random.random() < 0.8 else ""
        held[f"ot:from ~{start} {end}"].append(f":p{patient} a :Enrolled .")
    return "\n".join(f":g{n} {when} . :g{n} {{ {' '.join(facts)} }}" for n, (when, facts) in enumerate(held.items()))


def scaled(text: str, scale: int) -> str:
    return PREFIXES + re.sub(r"~(\d+)", lambda number: str(int(number[1]) * scale), text)


def run(data: str, scale: int) -> tuple[dict[str, float], dict[str, list[tuple[str, ...]]]]:
    """Each run loads anew, so that no reasoning is left over from the last."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "clinic.ttl").write_text(scaled(ONTOLOGY, scale))
        Path(folder, "facts.trig").write_text(scaled(data, scale))
        start = time.process_time()
        kb = TemporalKB.load(Path(folder, "clinic.ttl"), Path(folder, "facts.trig"), strict=True)
        seconds, answers = {"load": time.process_time() - start}, {}
    for name, query in QUERIES.items():
        start = time.process_time()
        result = kb.query(scaled(f"SELECT ?p {query}", scale))
        seconds[name] = time.process_time() - start
        answers[name] = [tuple("" if cell is None else str(cell) for cell in row) for row in result]
    return {**seconds, "total": sum(seconds.values())}, answers


def coarsened(rows: list[tuple[str, ...]], scale: int) -> list[tuple[str, ...]]:
    """The answer at the multiples of the scale. Only there must the runs agree, as scaling parts adjacent ticks."""
    if len(rows[0]) == 1:
        return sorted(rows)
    spans = sorted(
        (patient, -(-int(first) // scale) if first else -sys.maxsize, int(last) // scale if last else sys.maxsize)
        for patient, first, last in rows
    )
    merged: list[tuple[str, int, int]] = []
    for patient, first, last in spans:
        if merged and merged[-1][0] == patient and merged[-1][2] + 1 >= first:
            merged[-1] = (patient, merged[-1][1], last)
        elif first <= last:
            merged.append((patient, first, last))
    return [tuple(map(str, row)) for row in merged]


def main() -> None:
    data = clinic()
    # Taking turns spreads the machine's noise over both.
    plain, large = zip(*((run(data, 1), run(data, SCALE)) for _ in range(REPEATS)), strict=True)
    answers, large_answers = plain[0][1], large[0][1]
    print(f"{PATIENTS} patients, median CPU seconds of {REPEATS} runs")
    print(f"{'':30} {'rows':>7} {'as is':>7} {'scaled':>7} {'ratio':>6}")
    for name in plain[0][0]:
        before, after = (statistics.median(seconds[name] for seconds, _ in runs) for runs in (plain, large))
        count = len(answers[name]) if name in answers else ""
        print(f"{name:30} {count:7} {before:7.3f} {after:7.3f} {after / before:6.2f}")
    for name, rows in answers.items():
        if not (rows and large_answers[name] and coarsened(rows, 1) == coarsened(large_answers[name], SCALE)):
            sys.exit(f"The answers are empty or do not correspond: {name}")
    print("The answers correspond.")


if __name__ == "__main__":
    main()
