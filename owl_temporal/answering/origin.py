"""Where a result came from, for its labels, its pictures and its owlready2 entities."""

from collections.abc import Callable
from typing import Any

from owl_temporal.answering.answer import Answer, Prepared
from owl_temporal.answering.model import Model
from owl_temporal.memory import without_collection
from owl_temporal.sparql.syntax import Query

# The world, the repairs and the budget, as the user gave them.
Options = tuple[str, str | None, int | None]


def answer_to(query: Query, model: Model, options: Options) -> Answer:
    with without_collection():
        if options == ("minimal", None, None):
            return Prepared(query, model).answer()
        from owl_temporal.repairs.semantics import Semantics

        return Semantics.chosen(*options).prepare(query, model).answer()


class Origin:
    """`ontology` gives the knowledge base's owlready2 ontology, which is built on first use."""

    def __init__(self, model: Model, query: Query, options: Options, ontology: Callable[[], Any]) -> None:
        self.model, self.query, self.options, self.ontology = model, query, options, ontology

    def answer(self) -> Answer:
        answer, facts = answer_to(self.query, self.model, self.options), self.model.facts
        # Edits can move the record's ends, and change its unit.
        self.record, self._version = facts.record, facts.version
        return answer

    @property
    def is_current(self) -> bool:
        """Whether the facts are still those that gave the answer."""
        return self._version == self.model.facts.version
