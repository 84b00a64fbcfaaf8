"""What can be chosen: which disputed facts a repair keeps, and which hypotheses a model adds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from owl_temporal.repairs import causes as c
from owl_temporal.repairs.causes import FIRST_FACT, Cause, Stated
from owl_temporal.repairs.provenance import Provenance
from owl_temporal.timeline import zones
from owl_temporal.timeline.intervals import ALWAYS, Intervals, difference


class Choices:
    """Facts from `first_hypothesis` on are hypotheses. A conflict that has one holds back only its hypotheses."""

    def __init__(self, stated: Stated, conflicts: Iterable[Cause], first_hypothesis: int) -> None:
        self.stated, self.first_hypothesis = stated, first_hypothesis
        self.provenance: Provenance | None = None
        self._is_narrowed = False
        self.conflicts: dict[int, list[Cause]] = defaultdict(list)
        for conflict in conflicts:
            facts = conflict.facts
            for fact in [fact for fact in facts if fact >= first_hypothesis] or facts:
                self.conflicts[fact].append(conflict)

    def causes(self, atom: int) -> Sequence[Cause]:
        if atom in self.stated:
            return [c.of_fact(atom, self.stated[atom])]
        found = self.provenance.of(atom) if self.provenance else ()
        return [cause for cause in found if self.stated.keys() >= cause.facts] if self._is_narrowed else found

    def within(self, kept: Mapping[int, Intervals]) -> "Choices":
        """The choices that are left once it is settled that these disputed facts are kept, and no others."""
        hypotheses = {fact: ticks for fact, ticks in self.stated.items() if fact >= self.first_hypothesis}
        stated = {fact: self.stated[fact] and ticks for fact, ticks in kept.items() if ticks} | hypotheses
        return self._narrowed(stated, hypotheses)

    def without_hypotheses(self) -> "Choices":
        stated = {fact: ticks for fact, ticks in self.stated.items() if fact < self.first_hypothesis}
        return self._narrowed(stated, stated)

    def _narrowed(self, stated: Stated, chosen: Iterable[int]) -> "Choices":
        conflicts = dict.fromkeys(one for fact in chosen for one in self.conflicts[fact] if stated.keys() >= one.facts)
        narrowed = Choices(stated, conflicts, self.first_hypothesis)
        narrowed.provenance, narrowed._is_narrowed = self.provenance, True
        return narrowed

    def greedy(self, backwards: bool) -> dict[int, Intervals] | None:
        """The ticks of each fact in one repair, and of as many hypotheses as fit it. Each keeps what the earlier
        ones leave it. None where a fact stands in its own way, since the result might then be no repair."""
        kept: dict[int, Intervals] = {}
        for fact in sorted(self.stated, key=lambda f: (f >= self.first_hypothesis, -f if backwards else f)):
            kept[fact] = self.stated[fact] or [ALWAYS]
            for conflict in self.conflicts.get(fact, ()):
                if conflict.timed.count(fact) > 1 and fact < self.first_hypothesis:
                    return None
                if not all(kept.get(other) for other in conflict.facts):
                    continue
                if values := zones.solutions(conflict.zone, conflict.allowed(kept)):
                    is_timed = fact in conflict.timed
                    kept[fact] = (
                        difference(kept[fact], values[FIRST_FACT - 1 + conflict.timed.index(fact)]) if is_timed else []
                    )
        return kept
