"""`diff`: whether a new ontology changes any answer, and whether it changes those of a study."""

import re
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from owl_temporal.answering import formats
from owl_temporal.answering.answer import Answer
from owl_temporal.errors import InconsistentError, warn
from owl_temporal.memory import without_collection
from owl_temporal.modules.cohorts import Change
from owl_temporal.modules.comparison import Comparison, Surplus
from owl_temporal.modules.difference import Difference, Witness
from owl_temporal.modules.release import Release, model_of
from owl_temporal.modules.study import Study, signature_for
from owl_temporal.ontology.axioms import functional
from owl_temporal.reasoning.schema import Schema
from owl_temporal.repairs.budget import DEFAULT_BUDGET
from owl_temporal.repairs.semantics import Semantics
from owl_temporal.terms import STANDARD_PREFIXES
from owl_temporal.timeline.clock import Unit

_WORDS = ("old", "new")
_OUTCOMES = {True: "true", False: "false", None: "inconsistent"}


def diff(
    old: object,
    new: object,
    signature: object = None,
    *,
    strong: bool = False,
    query: str | None = None,
    data: object = None,
    unit: str | None = None,
    world: str = "minimal",
    repairs: str | None = None,
    budget: int | None = None,
) -> Difference:
    """Whether two ontologies give the same answers, for all facts and conjunctive queries over a signature.

    Args:
        old, new: each as for `TemporalKB.load`, or a TemporalKB with its facts.
        signature: a file's path, or a list of classes and properties. By default, the names that both have.
        strong: whether they do so whatever axioms over the signature are added to both.
        query, data: a study. Its names make the signature, and the result has the rows that it gains and loses.
        unit: the length of a tick, for the data and the temporal axioms.
        world, repairs: how the study's query is answered.
        budget: how many steps each direction may take.
    """
    with without_collection():
        studies = [Study.of(ontology, data, query, unit) for ontology in (old, new)]
        return compare(studies, signature, strong, unit, Semantics.chosen(world, repairs, budget))


def compare(
    studies: Sequence[Study], signature: object, strong: bool, unit: str | None, semantics: Semantics
) -> Difference:
    old, new = releases = [study.release for study in studies]
    names, chosen = signature_for(studies, signature), Unit.named(unit) if unit else None
    removed, added = old.names - new.names, new.names - old.names
    if names is None:
        names = old.names & new.names
        if removed and added and not names:
            warn("The ontologies share no class and no property. Has the namespace changed?")
    else:
        removed, added = removed & names, added & names
    change = _change(studies, semantics)
    if kb := studies[1].kb:
        chosen = chosen or (kb._model.facts.record.clock.unit if kb._model.facts.record.has_times else None)
    comparison = Comparison(releases, names, bool(strong), semantics.budget or DEFAULT_BUDGET, chosen)
    lost, gained = comparison.surpluses()
    witnesses = [*_witnesses("old", lost, comparison), *_witnesses("new", gained, comparison)]
    verdicts = {lost.is_empty, gained.is_empty}
    shown = {f"<{name}>" for name in re.findall(r"<([^<>\s]*)>", " ".join(w.statement for w in witnesses))}
    shown |= removed | added | {name for pair in (*lost.subsumptions, *gained.subsumptions) for name in pair}
    return Difference(
        False if False in verdicts else None if None in verdicts else True,
        gained.is_empty,
        lost.is_empty,
        bool(strong),
        _iris(names),
        witnesses,
        [(low[1:-1], high[1:-1]) for low, high in gained.subsumptions],
        [(low[1:-1], high[1:-1]) for low, high in lost.subsumptions],
        gained.temporal,
        lost.temporal,
        _iris(added),
        _iris(removed),
        [_note(word, side) for word, side in (("lost", lost), ("gained", gained)) if side.doubt],
        change,
        _prefixes(releases),
        {term: label for release in releases for term, label in _labels(release, shown).iter_rows()},
    )


def _note(word: str, surplus: Surplus) -> str:
    return f"{'It is open whether anything is' if surplus.is_empty is None else 'More may be'} {word}. {surplus.doubt}"


def _iris(names: Iterable[str]) -> list[str]:
    return sorted(name[1:-1] for name in names)


def _witnesses(word: str, surplus: Surplus, comparison: Comparison) -> Iterator[Witness]:
    is_timed, unit = comparison.is_timed, comparison.clock.unit
    for separation, outcome in surplus.separations:
        outcomes = _OUTCOMES[outcome], _OUTCOMES[not separation.asked]
        yield Witness(
            word,
            separation.statement,
            separation.trig(is_timed),
            separation.query(is_timed),
            *(outcomes if word == "old" else outcomes[::-1]),
            list(map(functional, separation.added)),
            unit.value if is_timed and unit is not Unit.TICK else None,
        )


def _change(studies: Sequence[Study], semantics: Semantics) -> Change | None:
    answers, labels = list[Answer](), []
    for word, study in zip(_WORDS, studies, strict=True):
        if not (study.kb and study.query):
            return None
        try:
            answers.append(semantics.prepare(study.query, study.kb._model).answer())
        except InconsistentError as error:
            raise InconsistentError(f"Under the {word} ontology: {error}") from None
        labels.append(formats.labels(study.kb._model))
    return Change.between(answers[0], answers[1], pl.concat(labels).unique("term", keep="last"))


def _labels(release: Release, names: set[str]) -> pl.DataFrame:
    return formats.labels(model_of(Schema.of(release.whole([], names))))


def _prefixes(releases: Sequence[Release]) -> dict[str, str]:
    """Where releases give one prefix to two namespaces, the new one has it."""
    prefixes = STANDARD_PREFIXES | releases[0].ontology.prefixes | releases[1].ontology.prefixes
    return {"example" if "ex" in prefixes else "ex": "urn:example:"} | prefixes
