"""The same 109 people, as Synthea wrote them and as an OMOP database holds them."""

import warnings

import polars as pl
import pytest
from support import DATA, needs_data, rows

from owl_temporal import TemporalKB

pytestmark = [needs_data(name) for name in ("synthea", "omop", "clinic", "fhir")]
HEART = {"synthea": "sct:49601007", "omop": "<urn:omop:134057>"}


def load(ontology, data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return TemporalKB.load(DATA / ontology, DATA / data)


@pytest.fixture(scope="module")
def cohorts():
    """The cohort of a pattern in each form, by Synthea's ids."""
    bases = {"synthea": load("clinic/snomed-isa.ttl", "synthea"), "omop": load("omop", "omop")}
    people = pl.read_csv(DATA / "omop" / "person.csv", infer_schema=False)
    names = dict(people.select("person_id", "person_source_value").rows())

    def ask(pattern):
        for form, kb in bases.items():
            found = rows(kb, "SELECT ?p " + pattern.replace("HEART", HEART[form]))
            yield {names.get(name, name) for name in (row.removeprefix("urn:patient:") for row in found)}

    return ask


@pytest.mark.parametrize(
    ("pattern", "size"),
    [
        ("{ ?p a clin:Patient } AT ANY", 109),
        ("{ ?p a clin:Female } AT ANY", 66),
        ('{ ?p a clin:Alive } AT "2020-01-01"', 92),
        ("{ ?p a clin:Died } AT ANY", 9),
        ("{ ?p clin:condition [ a HEART ] } AT ANY", 51),
    ],
)
def test_both_forms_agree(cohorts, pattern, size):
    synthea, omop = cohorts(pattern)
    assert synthea == omop and len(synthea) == size


@pytest.mark.parametrize(
    ("pattern", "sizes"),
    [
        # OMOP has no end, or ends on the start day, where Synthea goes on.
        ('{ ?p clin:condition [ a HEART ] } AT "2020-01-01"', [37, 0]),
        ('{ ?p clin:medication [] } AT "2020-01-01"', [59, 44]),
        # Its conditions lack social findings, and its drugs include vaccines.
        ("{ ?p clin:condition [] } AT ANY", [109, 106]),
        ("{ ?p clin:medication [] } AT ANY", [105, 108]),
    ],
)
def test_known_differences(cohorts, pattern, sizes):
    assert list(map(len, cohorts(pattern))) == sizes


def test_fhir():
    kb = load("clinic/snomed-isa.ttl", "fhir")
    assert len(rows(kb, "SELECT ?p { ?p clin:condition [ a sct:49601007 ] } AT ANY")) == 3
