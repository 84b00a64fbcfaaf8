import contextlib
import os
import tempfile
import warnings
from pathlib import Path

import pytest
import rdflib
from hypothesis import settings

from owl_temporal import OwlTemporalWarning, TemporalKB

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("OWL_TEMPORAL_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
BASE = "http://example.org/"
EX = rdflib.Namespace(BASE)
PREFIXES = "".join(
    f"PREFIX {name}: <{iri}> "
    for name, iri in {
        "": BASE,
        "ot": "https://w3id.org/owl-temporal#",
        "clin": "https://w3id.org/owl-temporal/clinical#",
        "sct": "http://snomed.info/id/",
        "owl": "http://www.w3.org/2002/07/owl#",
        "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
        "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
        "xsd": "http://www.w3.org/2001/XMLSchema#",
        "prov": "http://www.w3.org/ns/prov#",
        "time": "http://www.w3.org/2006/time#",
    }.items()
)


def fewer(share):
    """For a random test whose cases are slow."""
    return settings(max_examples=max(1, int(settings().max_examples * share)))


@contextlib.contextmanager
def own_warnings():
    """Records the product's warnings. Those of libraries, from any thread, say nothing about an answer."""
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", OwlTemporalWarning)
        yield caught


def needs_data(folder):
    reason = f"the public data set {folder} is absent: set OWL_TEMPORAL_TEST_DATA"
    return pytest.mark.skipif(not (DATA / folder).exists(), reason=reason)


def write(path, text):
    Path(path).write_text(PREFIXES + text, encoding="utf-8")
    return path


def load(data="", ontology="", **options):
    """A knowledge base from TriG and Turtle without their prefixes."""
    with tempfile.TemporaryDirectory() as folder:
        return TemporalKB.load(write(Path(folder, "o.ttl"), ontology), write(Path(folder, "d.trig"), data), **options)


def ordered_rows(kb, query, **options):
    cells = (["" if cell is None else str(cell) for cell in row] for row in kb.query(PREFIXES + query, **options))
    return [",".join(row).replace(BASE, "") for row in cells]


def rows(kb, query, **options):
    return sorted(ordered_rows(kb, query, **options))


def intervals(ticks):
    """The maximal runs of a set of integers."""
    ticks = set(ticks)
    return list(
        zip(sorted(t for t in ticks if t - 1 not in ticks), sorted(t for t in ticks if t + 1 not in ticks), strict=True)
    )
