"""An ontology with the query and the facts that it is used for, where those are given."""

from collections.abc import Sequence
from dataclasses import dataclass

from owl_temporal.errors import InputError, report, warn
from owl_temporal.kb import TemporalKB, _each
from owl_temporal.modules.names import read_signature, study_signature
from owl_temporal.modules.release import Release
from owl_temporal.ontology.loading import load_ontology
from owl_temporal.sparql.parser import parse
from owl_temporal.sparql.syntax import Query

# A query's text, its name in messages, and its base IRI.
Source = tuple[str, str | None, str | None]


@dataclass(frozen=True)
class Study:
    release: Release
    kb: TemporalKB | None
    query: Query | None

    @classmethod
    def of(
        cls,
        ontology: object,
        data: object = None,
        query: str | Source | None = None,
        unit: str | None = None,
        fetch_imports: bool = False,
        strict: bool = False,
    ) -> "Study":
        if not isinstance(query, str | tuple | None):
            raise InputError(f"A query is a string, not {type(query).__name__}.")
        source = (query, None, None) if isinstance(query, str) else query
        if isinstance(ontology, TemporalKB) and data is not None:
            raise InputError("A knowledge base brings its own facts. Leave `data` out.")
        if isinstance(ontology, TemporalKB) or data is not None:
            kb = ontology if isinstance(ontology, TemporalKB) else TemporalKB.load(ontology, data, unit)
            release, facts = Release(kb._model.schema.ontology), kb._model.facts
            return cls(
                release, kb if data is not None or facts.batches or facts.has() else None, source and kb._parse(*source)
            )
        # Without facts there is no need to compile it.
        release = Release(load_ontology(_each(ontology), fetch_imports))
        report(release.ontology.missing_imports, strict)
        return cls(release, None, source and parse(*source, release.ontology.prefixes))


def signature_for(studies: Sequence[Study], given: object) -> set[str] | None:
    """None where nothing names one."""
    if given is None and not any(study.kb or study.query for study in studies):
        return None
    names = set() if given is None else read_signature(given, [study.release for study in studies])
    if given is None and not any(study.kb for study in studies):
        warn("The signature has only the query's names. Facts with other classes or properties need --data too.")
    return names.union(*(study_signature(s.query, s.kb._model.facts if s.kb else None, s.release) for s in studies))
