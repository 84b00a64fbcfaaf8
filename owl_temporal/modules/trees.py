"""A smallest tree-shaped query that holds in one canonical model and not in the other."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from owl_temporal.modules.canonical import TBox
from owl_temporal.modules.dllite import Fact, Vocabulary
from owl_temporal.modules.embedding import Step, bits
from owl_temporal.ontology.axioms import Kind, Part, make
from owl_temporal.reasoning.conflicts import minimal
from owl_temporal.repairs.budget import Budget
from owl_temporal.terms import OWL

_EDGE, _ROLE, _CLASS = range(3)
_DEEPEST_SHOWN = 8


class _Atom(NamedTuple):
    """A role or a class of a node, or an edge to another node."""

    kind: int
    node: int
    number: int


def smallest(
    source: Sequence[Step], start: int, fails: Callable[[Sequence[Step]], bool], tbox: TBox, budget: Budget
) -> list[Step]:
    """`fails` says of a finite query, whose root comes first, that it does not embed, as holds of the result."""

    def reduced(steps: list[Step]) -> list[Step]:
        # The most specific names come first, and are kept where there is a choice.
        atoms = [
            atom
            for node, step in enumerate(steps)
            for atom in (
                *(_Atom(_ROLE, node, r) for r in sorted(step.label, key=lambda r: (-len(tbox.label(r)), r % 2, r))),
                *(_Atom(_CLASS, node, c) for c in sorted(step.type, key=lambda c: (-len(tbox.type(c)), c))),
                *(_Atom(_EDGE, node, child) for child in bits(step.children)),
            )
        ]
        return _steps(minimal(atoms, lambda some: fails(_steps(some, len(steps)))), len(steps))

    def fails_at(depth: int) -> bool:
        return fails(_unfolded(source, start, depth, budget, shares=True))

    enough = next(2**power for power in itertools.count() if fails_at(2**power))
    depth = bisect.bisect_left(range(enough), True, key=fails_at)
    layered = reduced(_unfolded(source, start, depth, budget, shares=True))
    return reduced(_unfolded(layered, 0, depth, budget, shares=False))


def _steps(atoms: Sequence[_Atom], size: int) -> list[Step]:
    said: dict[tuple[int, int], set[int]] = defaultdict(set)
    for kind, node, number in atoms:
        said[kind, node].add(number)
    return [
        Step(
            frozenset(said[_ROLE, node]),
            frozenset(said[_CLASS, node]),
            sum(1 << child for child in said[_EDGE, node] if said[_ROLE, child]),
        )
        for node in range(size)
    ]


def _unfolded(source: Sequence[Step], start: int, depth: int, budget: Budget, shares: bool) -> list[Step]:
    """With `shares`, the copies of a node at one depth are one."""
    queue, steps, numbers = [(start, 0)], [], dict[tuple[int, int], int]()
    for node, level in queue:
        budget.spend()
        children = 0
        for child in bits(source[node].children if level < depth else 0):
            if not shares or (child, level + 1) not in numbers:
                numbers[child, level + 1] = len(queue)
                queue.append((child, level + 1))
            children |= 1 << numbers[child, level + 1]
        steps.append(source[node]._replace(children=children))
    return steps


def expression_of(
    tree: Sequence[Step], vocabulary: Vocabulary, is_step: bool, node: int = 0, depth: int = 0
) -> Part | None:
    """What the node is, or with `is_step` what its parent is. None where OWL cannot say it, or nobody could read it."""
    label, type_, children = tree[node]
    below = [
        expression_of(tree, vocabulary, True, child, depth + 1) for child in bits(children * (depth < _DEEPEST_SHOWN))
    ]
    parts = [*map(vocabulary.concept, type_), *filter(None, below)]
    if len(parts) < len(type_) + children.bit_count() or (is_step and len(label) > 1):
        return None
    filler = make(Kind.ObjectIntersectionOf, *parts) if len(parts) > 1 else parts[0] if parts else OWL.Thing
    if not is_step:
        return filler
    [role] = label
    return make(Kind.ObjectSomeValuesFrom, vocabulary.expression(role), filler) if parts else vocabulary.concept(role)


def atoms_of(tree: Sequence[Step], parent: str | None) -> Iterator[Fact]:
    queue = [(0, parent)]
    for number, (node, above) in enumerate(queue, 1):
        variable = f"?x{number}"
        yield from ((role, above, variable) for role in sorted(tree[node].label) if above)
        yield from ((concept, variable) for concept in sorted(tree[node].type))
        queue += ((child, variable) for child in bits(tree[node].children))
