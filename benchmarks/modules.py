"""Modules for 20 signatures of 5 classes and 5 properties, as in Konev et al., and one of a large ontology."""

import random
import statistics
import time
import warnings
from pathlib import Path

from generate import SCT, write_large_ontology
from harness import Bench, say
from support import DATA

from owl_temporal import LimitError, OwlTemporalWarning, TemporalKB, module
from owl_temporal.ontology.axioms import Kind

ONTOLOGIES = {"NPD": "npd-v2-ql.owl", "Movie": "movieontology.owl", "LUBM": "LUBM-ex-20.owl"}
SECONDS = {"bottom": None, "star": None, "mqm": 10, "msqm": 60, "mdqm": 60}


def run(bench: Bench) -> None:
    for name, file in ONTOLOGIES.items():
        if (path := DATA / "ontologies" / file).exists():
            with warnings.catch_warnings(action="ignore", category=OwlTemporalWarning):
                _minimal(bench, name, path)
        else:
            bench.unmeasured(f"{name} modules", "skipped: set OWL_TEMPORAL_TEST_DATA")
    findings = write_large_ontology(large := bench.folder / "large.ofn", bench.scaled(360_000, least=3_000))
    codes = random.Random(0).sample(findings, min(3_000, len(findings) // 10))
    (signature := bench.folder / "codes.txt").write_text(
        "\n".join(code if ":" in code else SCT + code for code in codes)
    )
    done = bench.command("module", large, "--signature", signature, "--output", bench.folder / "module.ofn")
    bench.under(f"Star module for {len(codes):,} codes of the large ontology, whole process", done.seconds, 30, "s")


def _minimal(bench: Bench, name: str, path: Path) -> None:
    kb, chance = TemporalKB.load(path), random.Random(0)
    used = kb._model.schema.ontology.signature
    classes, properties = (
        sorted(term[1:-1] for term in terms if "www.w3.org/2002/07/owl#" not in term)
        for terms in (used[Kind.Class], used[Kind.ObjectProperty] | used[Kind.DataProperty])
    )
    signatures = [chance.sample(classes, 5) + chance.sample(properties, 5) for _ in range(bench.scaled(20, least=2))]
    for method, target in SECONDS.items():
        sizes, seconds = [], []
        for signature in signatures:
            start = time.perf_counter()
            try:
                sizes.append(len(module(kb, signature, method)))
            except LimitError as error:
                bench.failures.append(f"{name}, {method}: {error}")
            seconds.append(time.perf_counter() - start)
        size = f"{statistics.mean(sizes):.1f} axioms on average" if sizes else "no module"
        say(f"{name}, {method}: {size}, {statistics.mean(seconds):.2f} s on average, {max(seconds):.2f} s at most")
        if target:
            bench.under(f"{name}, {method}: the slowest signature ({size})", max(seconds), target, "s")
