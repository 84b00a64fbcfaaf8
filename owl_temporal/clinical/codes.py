"""The IRIs of clinical codes. Each export spells a code system in its own way, and all must meet in one namespace."""

import polars as pl

from owl_temporal.facts.batch import iris_under

SNOMED = "http://snomed.info/id/"
LOINC = "http://loinc.org/rdf/"
OMOP = "urn:omop:"
OTHER = "urn:code:"
_BIOPORTAL = "http://purl.bioontology.org/ontology/"
_CVX = "http://hl7.org/fhir/sid/cvx/"

# Names, FHIR's URIs and OIDs.
_SPELLINGS = {
    SNOMED: "snomed snomed-ct sct snomed-ct-us snomed.info/sct snomed.info/id 2.16.840.1.113883.6.96",
    LOINC: "loinc ln loinc.org 2.16.840.1.113883.6.1",
    _CVX: "cvx hl7.org/fhir/sid/cvx 2.16.840.1.113883.12.292",
    _BIOPORTAL + "RXNORM/": "rxnorm nlm.nih.gov/research/umls/rxnorm 2.16.840.1.113883.6.88",
    _BIOPORTAL + "ICD10/": "icd10 hl7.org/fhir/sid/icd-10 2.16.840.1.113883.6.3",
    _BIOPORTAL + "ICD10CM/": "icd10cm hl7.org/fhir/sid/icd-10-cm 2.16.840.1.113883.6.90",
    _BIOPORTAL + "ICD10PCS/": "icd10pcs cms.gov/Medicare/Coding/ICD10 2.16.840.1.113883.6.4",
    _BIOPORTAL + "ICD9CM/": "icd9 icd9cm hl7.org/fhir/sid/icd-9-cm 2.16.840.1.113883.6.103",
    _BIOPORTAL + "CPT/": "cpt cpt4 ama-assn.org/go/cpt 2.16.840.1.113883.6.12",
    _BIOPORTAL + "ATC/": "atc whocc.no/atc 2.16.840.1.113883.6.73",
    "http://hl7.org/fhir/sid/ndc/": "ndc hl7.org/fhir/sid/ndc 2.16.840.1.113883.6.69",
    OTHER + "CDT:": "cdt ada.org/cdt 2.16.840.1.113883.6.13",
}
_NAMESPACES = {
    "".join(filter(str.isalnum, spelling.lower())): namespace
    for namespace, spellings in _SPELLINGS.items()
    for spelling in spellings.split()
}


def known_namespace(system: pl.Expr) -> pl.Expr:
    """Null for a system that is not listed. A SNOMED CT edition counts as SNOMED CT."""
    key = system.str.to_lowercase().str.replace(r"^(https?://(www\.)?|urn:oid:)", "").str.replace(r"/sct/.*", "/sct")
    return key.str.replace_all("[^a-z0-9]", "").replace_strict(_NAMESPACES, default=None, return_dtype=pl.String)


def with_iris(rows: pl.DataFrame) -> pl.DataFrame:
    """Add the `iri` of each row's `system` and `code`: null where there is no code."""
    system, code = pl.col("system"), pl.col("code").str.strip_chars()
    namespace = pl.coalesce(known_namespace(system), OTHER + system.fill_null("unknown") + ":")
    # Spreadsheets drop the zero of vaccine 08.
    text = namespace + pl.when(namespace == _CVX).then(code.str.zfill(2)).otherwise(code)
    pairs = rows.select("system", "code").unique().filter(code != "")
    pairs = pairs.with_columns(iri=iris_under("", pairs.select(text).to_series()))
    return rows.join(pairs, on=["system", "code"], how="left", nulls_equal=True, maintain_order="left")


def concept_iri(concept: pl.Expr) -> pl.Expr:
    return f"<{OMOP}" + concept + ">"
