"""The paper's minimal modules of an OWL 2 QL ontology, each found inside the star module."""

import bisect
from collections import Counter
from collections.abc import Sequence
from collections.abc import Set as AbstractSet

from owl_temporal.errors import LimitError
from owl_temporal.modules.canonical import Named, TBox
from owl_temporal.modules.dllite import THING, BeyondQL, Fact, Sort, Vocabulary, facts_among
from owl_temporal.modules.entailment import Entailment
from owl_temporal.modules.locality import names_in, star_module
from owl_temporal.modules.release import Release
from owl_temporal.modules.seeds import Signature
from owl_temporal.ontology.axioms import Construct, Kind
from owl_temporal.ontology.signature import signature_of
from owl_temporal.ontology.temporal import Operator, TemporalAxiom
from owl_temporal.reasoning.conflicts import Axiom, minimal
from owl_temporal.repairs.budget import Budget


def minimal_module(release: Release, names: AbstractSet[str], method: str, steps: int) -> list[Axiom]:
    """`steps` is the budget of each check of entailment."""
    star = release.module(names)
    temporal = [axiom for axiom in star if isinstance(axiom, TemporalAxiom)]
    axioms = [axiom for axiom in star if isinstance(axiom, Construct)]
    # A temporal axiom acts on the others like an inclusion that is added to them.
    names, is_strong = set(names).union(*map(names_in, temporal)), method != "mqm" or bool(temporal)
    try:
        vocabulary = Vocabulary(axioms)
        if any(axiom.is_inherited for axiom in temporal):
            names |= _heirs(vocabulary, axioms, temporal)
        signature = Signature(vocabulary, axioms, names, is_strong)
        (whole := TBox(vocabulary, axioms)).check_scope(is_strong)
        if method != "mdqm" and _could_join(temporal) and whole.generators and whole.disjoint:
            raise BeyondQL("ot:between beside an operator that leads to other ticks")
    except BeyondQL as beyond:
        [what] = beyond.args
        shown = what if isinstance(what, str) else release.ontology.show(what)[:300]
        cure = "Choose star, which takes any axiom."
        raise LimitError(f"{method} is for OWL 2 QL, and this bears on the signature: {shown}. {cure}") from None
    if method == "mdqm":
        found = _Depleting(vocabulary, steps).module([a for a in axioms if a.kind is not Kind.Declaration], names)
    else:
        found = _smallest(signature, whole, steps)
    kept: list[Axiom] = [*found, *temporal]
    return [*kept, *release.individuals(kept, names)]


def _smallest(signature: Signature, whole: TBox, steps: int) -> list[Construct]:
    """Entailment is monotone in the axioms, so a part from which no one axiom can go is minimal."""
    needed, spare = _sorted_assertions(signature, whole)
    fixed = [axiom for axiom in whole.axioms if axiom.kind is Kind.Declaration or axiom in needed]
    rest = [a for a in whole.axioms if a.kind is not Kind.Declaration and a not in needed and a not in spare]
    entailment = Entailment(signature, TBox(whole.vocabulary, fixed + rest))
    # Assertions come last, where the search drops many at once.
    rest.sort(key=lambda axiom: "Assertion" in axiom.kind)
    needed.update(minimal(rest, lambda some: entailment.holds(TBox(whole.vocabulary, [*fixed, *some]), Budget(steps))))
    return [axiom for axiom in whole.axioms if axiom in needed]


def _sorted_assertions(signature: Signature, tbox: TBox) -> tuple[set[Construct], set[Construct]]:
    """Most are settled by counting: those that alone give an answer, and those that add nothing that could matter."""
    visible, general = signature.classes | signature.roles, tbox.type(THING)
    concepts = visible.union(tbox.generators, tbox.disjoint) - general
    roles = signature.roles.union(tbox.disjoint_roles, tbox.functional)
    gives: dict[Construct, list[Fact]] = {}
    for axiom in tbox.axioms if tbox.own.is_consistent else ():
        if "Assertion" in axiom.kind:
            named = Named(tbox, facts_among(tbox.vocabulary.clauses(axiom)))
            gives[axiom] = [(concept, x) for x, type_ in named.types.items() for concept in type_ & concepts]
            gives[axiom] += ((role, x, y) for x, y, label in named.edges() for role in label & roles)
    givers, spare = Counter(fact for facts in gives.values() for fact in facts), set()
    for axiom in reversed(gives):
        if all(givers[fact] > 1 for fact in gives[axiom]):
            givers.subtract(gives[axiom])
            spare.add(axiom)

    def is_answer(fact: Fact) -> bool:
        return fact[0] in visible and not (fact[0] in tbox.loop and fact[1] == fact[-1])

    return {a for a in gives.keys() - spare if any(givers[f] == 1 and is_answer(f) for f in gives[a])}, spare


def _heirs(vocabulary: Vocabulary, axioms: list[Construct], temporal: list[TemporalAxiom]) -> set[str]:
    """The classes that may inherit a behaviour."""
    timed = {vocabulary.name(Sort.CLASS, name) for axiom in temporal for name in names_in(axiom)}
    classes = signature_of(axioms)[Kind.Class]
    tbox = TBox(vocabulary, axioms)
    return {name for name in classes if timed & tbox.type(vocabulary.name(Sort.CLASS, name))}


def _could_join(temporal: list[TemporalAxiom]) -> bool:
    """Then two classes of one tick can together give a third, which no inclusion of QL does."""
    return any(a.operator is Operator.BETWEEN for a in temporal) and any(a.near.amount for a in temporal)


class _Depleting:
    """An axiom belongs to the module if, with some of the rest, it says something of the module's names."""

    def __init__(self, vocabulary: Vocabulary, steps: int) -> None:
        self._vocabulary, self._steps = vocabulary, steps
        self._silent: set[tuple[Construct, frozenset[str]]] = set()

    def module(self, axioms: list[Construct], signature: AbstractSet[str]) -> list[Construct]:
        names, found = set(signature), set[Construct]()
        while rest := star_module([axiom for axiom in axioms if axiom not in found], names):
            if not (new := [axiom for axiom in rest if self._says_alone(axiom, names)]):
                if not self._says(rest, names):
                    break
                new = [rest[bisect.bisect_left(range(len(rest)), True, key=lambda n: self._says(rest[: n + 1], names))]]
            found.update(new)
            names.update(*map(names_in, new))
        return [axiom for axiom in axioms if axiom in found]

    def _says_alone(self, axiom: Construct, names: set[str]) -> bool:
        if (key := (axiom, frozenset(names.intersection(names_in(axiom))))) in self._silent:
            return False
        if not (says := self._says([axiom], names)):
            self._silent.add(key)
        return says

    def _says(self, axioms: Sequence[Construct], names: set[str]) -> bool:
        vocabulary = self._vocabulary
        entailment = Entailment(Signature(vocabulary, axioms, names, is_strong=True), TBox(vocabulary, axioms))
        return not entailment.holds(TBox(vocabulary, []), Budget(self._steps))
