"""Which temporal rules apply to a concept, and which existentials need a trace.

Most need none. A rule that holds at its body's own tick teaches a newborn individual nothing that saturation has not,
and its parent never sees it again unless their link lasts.
"""

from collections import defaultdict
from collections.abc import Iterable

from owl_temporal.reasoning.relevance import Relevant
from owl_temporal.reasoning.saturation import Context, Saturation


class Tracing:
    """`with_world`: a query can see an unnamed individual at any age, even where nothing links to it."""

    def __init__(self, saturation: Saturation, relevant: Relevant, with_world: bool = False) -> None:
        self.saturation, self.rules, self.relevant = saturation, saturation.rules, relevant
        self.timed, self.with_world = relevant.timed, with_world
        rules = self.rules
        self._by_body: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for number, rule in enumerate(self.timed):
            if not rule.of_roles:
                self._by_body[rule.body].append((number, rule.head))
        self._inherited = [
            (n, rule.body) for n, rule in enumerate(self.timed) if rule.axiom.is_inherited and not rule.of_roles
        ]
        telling = [rule for rule in self.timed if with_world or not rule.is_reflexive]
        self._lasting = self._roles_below(rule.body for rule in self.timed if rule.of_roles)
        moving = self._roles_below(rule.body for rule in telling if rule.of_roles)
        # The concepts that make an individual's other ticks matter.
        self.signs = {rule.body for rule in telling if not rule.of_roles}
        self.signs |= {loop for loop, role in rules.loops.items() if role in moving}
        self.signs |= {o for o, g in rules.generators.items() if g.role in (self._lasting if g.value else moving)}
        self.is_needed = bool(self.signs or self._lasting) and not relevant.concepts.isdisjoint(rules.generators)
        self._marked: tuple[int, set[Context]] = (0, set())

    def _roles_below(self, roles: Iterable[int]) -> set[int]:
        return {lower ^ flip for role in roles for lower in self.rules.roles.below(role) for flip in (0, 1)}

    def rules_of(self, concept: int) -> list[tuple[int, int]]:
        """The number and the head of each rule with this body."""
        found = self._by_body.get(concept, [])
        if self._inherited and concept in self.relevant.concepts and self.rules.can_inherit(concept):
            above = self.saturation.of(concept).concepts | self.rules.ancestors.get(concept, set())
            return found + [(number, concept) for number, body in self._inherited if body != concept and body in above]
        return found

    def is_traced(self, owner: int) -> bool:
        generator = self.rules.generators.get(owner)
        if not (self.is_needed and generator and generator.value is None and owner in self.relevant.concepts):
            return False
        return generator.role in self._lasting or self.depends_on_time(generator.start)

    def depends_on_time(self, concept: int) -> bool:
        context = self.saturation.of(concept)
        if self._marked[0] != len(self.saturation.contexts):
            self._marked = len(self.saturation.contexts), self.saturation.reaching(self.signs)
        return context in self._marked[1]

    def can_teach(self, owner: int, gained: int) -> bool:
        """Whether a trace can give an owner more of a concept than saturation does."""
        return self.rules.generators[owner].role in self._lasting or gained not in self.saturation.of(owner).concepts
