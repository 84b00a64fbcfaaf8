"""The tables of the OMOP CDM, told by their columns, and the CONCEPT table that both facts and ontologies use."""

import polars as pl

from owl_temporal.clinical.codes import with_iris
from owl_temporal.clinical.tables import Source, with_ids

# A dump may be named in any way, as in `cdm.PERSON_202401.csv`, but these columns are the table's alone.
SIGNS = {
    "person": "person_id year_of_birth",
    "death": "person_id death_date",
    "observation_period": "person_id observation_period_start_date",
    "condition_occurrence": "person_id condition_concept_id condition_start_date",
    "drug_exposure": "person_id drug_concept_id drug_exposure_start_date",
    "procedure_occurrence": "person_id procedure_concept_id procedure_date",
    "visit_occurrence": "person_id visit_concept_id visit_start_date",
    "measurement": "person_id measurement_concept_id measurement_date",
    "observation": "person_id observation_concept_id observation_date",
    "concept": "concept_id concept_code vocabulary_id",
    "concept_relationship": "concept_id_1 concept_id_2 relationship_id",
    "concept_ancestor": "ancestor_concept_id descendant_concept_id",
}
VOCABULARY = {"concept", "concept_relationship", "concept_ancestor"}
READ = set(SIGNS) - VOCABULARY
CLINICAL = {
    *"condition_era device_exposure dose_era drug_era episode episode_event note note_nlp specimen visit_detail".split()
}
OTHER = VOCABULARY | {
    *"attribute_definition care_site cdm_source cohort cohort_attribute cohort_definition concept_class".split(),
    *"concept_cpt4 concept_synonym cost domain drug_strength fact_relationship location metadata".split(),
    *"payer_plan_period provider relationship source_to_concept_map vocabulary".split(),
}


def table_of(source: Source) -> str | None:
    fitting = [table for table, columns in SIGNS.items() if source.has(columns.split())]
    # A join of several tables is someone's own extract.
    return source.stem if source.stem in fitting else fitting[0] if len(fitting) == 1 else None


def read_concepts(sources: list[Source], only: pl.Series | None = None) -> pl.DataFrame:
    """Each `concept` with its `label`, `system` and `code`, and the code's `iri` if no other concept has that code."""
    parts = [pl.DataFrame(schema=dict.fromkeys(["concept", "label", "system", "code"], pl.String))]
    for source in sources:
        sheet = source.read(SIGNS["concept"].split(), ["concept_name"], raw_tabs=True)
        sheet.refuse_rounded("concept_code", pl.col("vocabulary_id").is_in(["SNOMED", "RxNorm"]))
        rows = with_ids(sheet, ["concept_id"], integers=True).rows
        parts.append(
            rows.select(concept="concept_id", label="concept_name", system="vocabulary_id", code="concept_code")
        )
    rows = pl.concat(parts).filter(pl.col("concept") != "0").unique("concept", keep="first", maintain_order=True)
    is_own = pl.struct("system", "code").is_unique() & (pl.col("code") != "OMOP generated")
    rows = rows.with_columns(code=pl.when(is_own).then("code"))
    return with_iris(rows if only is None else rows.filter(pl.col("concept").is_in(only.implode())))
