"""Strong entailment. Where plain entailment holds, it fails only by one added inclusion (the paper's Theorem 13).

That inclusion gives an unnamed individual or link of the source something that its hidden names exclude.
"""

from collections import defaultdict
from collections.abc import Iterator

from owl_temporal.modules.canonical import NONE, Named, Numbers, TBox
from owl_temporal.modules.dllite import THING, Fact
from owl_temporal.modules.order import topmost
from owl_temporal.modules.seeds import Signature
from owl_temporal.ontology.axioms import Construct, Kind, make
from owl_temporal.repairs.budget import Budget


def hidden_clashes(
    signature: Signature, source: TBox, target: TBox, budget: Budget
) -> Iterator[tuple[Construct, list[Fact]]]:
    """An axiom and facts that contradict only the source."""
    if not (source.disjoint or source.disjoint_roles or signature.vocabulary.datatypes):
        return
    reaching: dict[int, list[list[Fact]]] = defaultdict(list)
    for facts in ([], *([signature.fact(seed)] for seed in signature.seeds)):
        if target.allows(facts):
            for node in (Named(source, facts) if facts else source.own).nodes:
                reaching[node].append(facts)
    concepts, tried = signature.classes | signature.roles | {THING}, set[object]()
    for node, seeds in sorted(reaching.items()):
        budget.spend(len(concepts) / 10)
        for lower, higher in _of_classes(source.node_type(node), concepts, source, target):
            for facts in (facts for facts in seeds if (lower, higher, *facts) not in tried):
                tried.add((lower, higher, *facts))
                budget.spend()
                if _survives(target, facts, lower, higher):
                    yield make(Kind.SubClassOf, *map(signature.vocabulary.concept, (lower, higher))), facts
                    break
        for axiom in _of_roles(source.label(node), signature, source, target):
            budget.spend(len(target.axioms) / 10)
            extended = TBox(signature.vocabulary, [*target.axioms, axiom])
            yield from [(axiom, facts) for facts in seeds if extended.allows(facts)][:1]


def _of_classes(type_: Numbers, concepts: Numbers, source: TBox, target: TBox) -> Iterator[tuple[int, int]]:
    visible, excluded = type_ & concepts, source.excluded(type_)
    shown = NONE.union(*map(target.type, visible))
    clashing = {concept for concept in concepts if not excluded.isdisjoint(source.type(concept))}
    for higher in topmost(clashing, target.type):
        if target.is_satisfiable(shown | target.type(higher)):
            yield from ((lower, higher) for lower in sorted(visible, reverse=True))


def _of_roles(label: Numbers, signature: Signature, source: TBox, target: TBox) -> Iterator[Construct]:
    visible, excluded = label & signature.roles, source.excluded_roles(label)
    shown = NONE.union(*map(target.label, visible))
    clashing = {role for role in signature.roles if not excluded.isdisjoint(source.label(role))} if excluded else set()
    for higher in topmost(clashing, target.label):
        if target.can_link(shown | target.label(higher)):
            yield from (signature.inclusion(lower, higher) for lower in sorted(visible))


def _survives(tbox: TBox, facts: list[Fact], lower: int, higher: int) -> bool:
    """Whether the facts stay consistent once `lower` ⊑ `higher`, without building the TBox again."""
    named, added = [tbox.own, Named(tbox, facts, tbox.own)], tbox.type(higher)
    types = {type_ for part in named for type_ in (*part.types.values(), *map(tbox.node_type, part.nodes))}
    if not any(lower in type_ for type_ in (*types, tbox.type(THING))):
        return True
    new = tbox.children(added) | ({higher} if tbox.vocabulary.is_role(higher) else NONE)
    types.update(map(tbox.node_type, tbox.below(new)), [tbox.type(THING)])
    return tbox.has_sound(new) and all(tbox.is_satisfiable(type_ | added) for type_ in types if lower in type_)
