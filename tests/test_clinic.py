"""A cohort over a Synthea export and the SNOMED CT hierarchy, against a day-by-day count from the export's CSV."""

import csv
import datetime

import rdflib
from support import DATA, needs_data, rows

from owl_temporal import TemporalKB

pytestmark = [needs_data("clinic"), needs_data("synthea")]


def test_cohort_with_index_dates():
    hierarchy = rdflib.Graph().parse(DATA / "clinic/snomed-isa.ttl")
    with open(DATA / "synthea/conditions.csv", encoding="utf-8") as file:
        conditions = list(csv.DictReader(file))
    day = lambda text: datetime.date.fromisoformat(text).toordinal()  # noqa: E731
    last = max(day(row["STOP"] or row["START"]) for row in conditions)

    def days_with(code):
        top = rdflib.URIRef(f"http://snomed.info/id/{code}")
        codes = {name.split("/")[-1] for name in hierarchy.transitive_subjects(rdflib.RDFS.subClassOf, top)}
        return {
            (row["PATIENT"], t)
            for row in conditions
            if row["CODE"] in codes
            for t in range(day(row["START"]), (day(row["STOP"]) if row["STOP"] else last) + 1)
        }

    respiratory, cardiovascular = days_with(50043002), days_with(49601007)
    expected = [
        f"urn:patient:{patient},{datetime.date.fromordinal(t)}"
        for patient, t in respiratory
        if (patient, t - 1) not in respiratory and all((patient, t - k) in cardiovascular for k in range(366))
    ]
    kb = TemporalKB.load(DATA / "clinic/snomed-isa.ttl", DATA / "clinic/conditions.trig")
    query = """SELECT ?p ?validFrom {
      STARTS { ?p clin:condition [ a sct:50043002 ] }
      HISTORICALLY [0, 365 DAYS] { ?p clin:condition [ a sct:49601007 ] }
    }"""
    assert len(expected) > 50
    assert rows(kb, query) == sorted(expected)
