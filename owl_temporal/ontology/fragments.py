"""The temporal logics of the literature in which an ontology lies, and what keeps it out of the others.

Six are from Gutiérrez-Basulto, Jung and Kontchakov, "Temporalized EL Ontologies for Accessing Temporal Data". The
seventh, with convex diamonds, is from Borgwardt, Forkel and Kovtunova, "Finding New Diamonds". The bounds are theirs:
for atomic queries over consistent facts at single ticks, with the first paper's distances counted in unary.

An ontology counts as in a logic if the following rewriting, which keeps every such answer, puts it there.

- An operator or a behaviour on a class becomes inclusions with next and previous, or with diamonds where its window
  has no end. Persistence is then a cycle through time. A rigid class is not, since temporal acyclicity allows those.
- `A ⊑ C` is the definition `A ≡ A' ⊓ C` with a new A', and equivalent names are one name.
- What is said of a property is copied to its subproperties. That fails where an existential on the right has a
  changing property below a rigid one, since one link would have to be both.
- A domain, or `∃r.⊤` on the left, is added to the facts and to each class that has such an existential on the right.
  A range is added to the facts and to the fillers. Neither these nor the copies are definitions.
- Disjointness, owl:Nothing and a complement on the right change no answer over consistent facts, and are left out.
- Assertions count as facts, and so does whatever only tests or derives from stated data values.

Everything else is in none of them: inverses, chains, nominals and so on. Only the seventh has owl:Thing as a subclass,
and properties that are temporal without being rigid.
"""

import graphlib
import itertools
from collections import defaultdict
from collections.abc import Iterable
from enum import StrEnum
from typing import Any, NamedTuple

from owl_temporal.graphs import reachable
from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.temporal import Operator, TemporalAxiom
from owl_temporal.terms import OWL, is_built_in


class Fragment(StrEnum):
    LOCAL = "local"
    RIGID_ON_LEFT = "rigid-on-left"
    ACYCLIC = "acyclic"
    DL_ACYCLIC = "dl-acyclic"
    TEMPORALLY_ACYCLIC = "temporally-acyclic"
    INFLATIONARY = "inflationary"
    CONVEX_DIAMONDS = "convex-diamonds"


class Complexity(NamedTuple):
    """Of a fragment, not of one ontology. Only DL-acyclic ontologies have a `depth`."""

    data: str
    combined: str
    depth: int | None = None


class Exclusion(NamedTuple):
    """The first thing found that keeps an ontology out. A `cycle` starts with `axiom`, or is empty."""

    fragment: str
    axiom: str
    reason: str
    cycle: list[str]


_TRACTABLE = Complexity("PTIME-complete", "PTIME-complete")
_COMPLEXITIES = {
    Fragment.LOCAL: Complexity("PTIME-complete", "PSPACE-complete"),
    Fragment.RIGID_ON_LEFT: Complexity("PSPACE-complete", "in EXPTIME"),
    Fragment.ACYCLIC: Complexity("in AC0", "in PTIME"),
    # The theorem starts at depth 1. Below it no property matters, so the bound for local properties holds too.
    Fragment.DL_ACYCLIC: Complexity("in NC1", "in PSPACE", 0),
    Fragment.TEMPORALLY_ACYCLIC: _TRACTABLE,
    Fragment.INFLATIONARY: _TRACTABLE,
    Fragment.CONVEX_DIAMONDS: _TRACTABLE,
}
_ALL = tuple(Fragment)
_SIX = _ALL[:-1]
_PASSED_OVER = frozenset(
    map(
        Kind,
        """Declaration AnnotationAssertion SubAnnotationPropertyOf AnnotationPropertyDomain AnnotationPropertyRange
        ObjectPropertyAssertion DataPropertyAssertion DifferentIndividuals SubDataPropertyOf EquivalentDataProperties
        DataPropertyRange FunctionalDataProperty DatatypeDefinition""".split(),
    )
)
_FORWARDS = (Operator.PREVIOUS, Operator.ONCE, Operator.HISTORICALLY)
_UNITS = (None, "second", "month")

_Source = Construct | TemporalAxiom
_Node = str | int  # A class, or the number of a place in an expression.
_Shift = tuple[int, ...]  # In each of the units, since the length of a tick is the data's to say.
_NO_SHIFT = (0, 0, 0)


class _Link(NamedTuple):
    """What holds of `one` bears on `other`, this much later."""

    one: _Node
    other: _Node
    source: _Source
    shift: _Shift = _NO_SHIFT


def fragments(ontology: Ontology, temporal: list[TemporalAxiom]) -> tuple[dict[str, Complexity], list[Exclusion]]:
    """The fragments that the ontology lies in, and why it lies in no other."""
    survey = _Survey(ontology, temporal)
    out, complexities = survey.out, dict(_COMPLEXITIES)
    if Fragment.ACYCLIC not in out:
        _check_definitions(survey, temporal)
    if Fragment.DL_ACYCLIC not in out and (depth := _depth(survey)):
        complexities[Fragment.DL_ACYCLIC] = Complexity("NC1-complete", f"{depth}-EXPSPACE-complete", depth)
    if Fragment.TEMPORALLY_ACYCLIC not in out:
        _check_shifts(survey)
    inside = {fragment.value: complexities[fragment] for fragment in Fragment if fragment not in out}
    return inside, [out[fragment] for fragment in Fragment if fragment in out]


class _Survey:
    """One pass over the axioms. It settles all but the cycles, and links the classes as the normal form would."""

    def __init__(self, ontology: Ontology, temporal: list[TemporalAxiom]) -> None:
        self.ontology = ontology
        self.out: dict[Fragment, Exclusion] = {}
        self.links: list[_Link] = []  # On one individual.
        self.steps: list[_Link] = []  # From an existential to its filler.
        self._places = itertools.count()
        self._rigid: set[str] = set()
        self._changing: set[str] = set()
        self._parents: dict[str, list[str]] = defaultdict(list)
        self._on_right: dict[str, list[_Link]] = defaultdict(list)
        self._domains: dict[str, list[tuple[_Node, Construct]]] = defaultdict(list)
        self._ranges: dict[str, list[tuple[_Node, Construct]]] = defaultdict(list)
        properties = ontology.signature[Kind.ObjectProperty]
        for one in temporal:
            if one.of_class:
                self._of_class(one)
            if one.of_property and not (one.of_class and properties.isdisjoint((one.name, one.operand))):
                self._of_property(one)
        for axiom in ontology.axioms:
            if axiom.kind not in _PASSED_OVER:
                self._axiom(axiom)
        self._through_properties()

    def exclude(self, these: Iterable[Fragment], source: _Source, reason: str, cycle: Iterable[_Source] = ()) -> None:
        for fragment in these:
            if fragment not in self.out:
                shown = [self._show(one) for one in dict.fromkeys(cycle)]
                self.out[fragment] = Exclusion(fragment.value, self._show(source), reason, shown)

    def _show(self, source: _Source) -> str:
        return source.text if isinstance(source, TemporalAxiom) else self.ontology.show(source)

    def _of_class(self, axiom: TemporalAxiom) -> None:
        self._check_window(axiom)
        if axiom.operand == OWL.Thing:
            self.exclude(_SIX, axiom, "The logic has no owl:Thing under a temporal operator.")
        shift = _shift(axiom)
        if shift is None and axiom.operator is not Operator.SOMETIME:
            if axiom.far is None:
                reason = "Written with next and previous, a window without an end is a cycle through time."
                self.exclude([Fragment.TEMPORALLY_ACYCLIC], axiom, reason, [axiom])
            else:
                reason = "It links two classes at several distances, and temporal acyclicity allows only one."
                self.exclude([Fragment.TEMPORALLY_ACYCLIC], axiom, reason)
        if shift is None and (axiom.far is None or axiom.operator not in (Operator.ALWAYS, Operator.HISTORICALLY)):
            self.exclude([Fragment.ACYCLIC], axiom, "Written with next and previous, this is no definition.")
        self.links.append(_Link(axiom.operand, axiom.name, axiom, shift or _NO_SHIFT))

    def _of_property(self, axiom: TemporalAxiom) -> None:
        self._check_window(axiom)
        if not self.ontology.signature[Kind.DataProperty].isdisjoint((axiom.name, axiom.operand)):
            self.exclude(_ALL, axiom, "The logic has no data properties.")
        elif axiom.is_behaviour and axiom.operator is Operator.SOMETIME:
            self._rigid.add(axiom.name)
            self.exclude([Fragment.LOCAL], axiom, "The property is rigid.")
        else:
            self._changing |= {axiom.name, axiom.operand}
            self.exclude(_SIX, axiom, "In this logic a property is rigid, or has no temporal axiom.")

    def _check_window(self, axiom: TemporalAxiom) -> None:
        """The two logics of diamonds. `X ⊑ always C` is `once X ⊑ C`, and strict diamonds nest to a least distance."""
        if _shift(axiom) == _NO_SHIFT:
            return
        if axiom.far:
            self.exclude([Fragment.INFLATIONARY], axiom, "The logic has only windows without an end.")
        if axiom.operator is not Operator.BETWEEN and (axiom.far or axiom.near.amount):
            reason = "The logic has only gaps, and windows that start now and have no end."
            self.exclude([Fragment.CONVEX_DIAMONDS], axiom, reason)

    def _axiom(self, axiom: Construct) -> None:
        match axiom:
            case Construct(Kind.SubClassOf, (_, OWL.Thing) | (OWL.Nothing, _)):
                pass
            case Construct(Kind.SubObjectPropertyOf, (_, OWL.topObjectProperty)):
                pass
            case Construct(Kind.SubClassOf, (left, OWL.Nothing)):
                self._walk(left, None, True, axiom)
            case Construct(Kind.SubClassOf, (left, right)):
                self._walk(right, self._node(left, True, axiom), False, axiom)
            case Construct(Kind.EquivalentClasses, parts):
                for left, right in itertools.permutations(parts, 2):
                    self._walk(right, self._node(left, True, axiom), False, axiom)
            case Construct(Kind.DisjointClasses, parts):
                for part in parts:
                    self._walk(part, None, True, axiom)
            case Construct(Kind.ClassAssertion, (right, _)) | Construct(Kind.DataPropertyDomain, (_, right)):
                self._node(right, False, axiom)
            case Construct(Kind.ObjectPropertyDomain | Kind.ObjectPropertyRange, (name, right)):
                if self._is_plain(name, axiom) and right != OWL.Thing:
                    ends = self._domains if axiom.kind is Kind.ObjectPropertyDomain else self._ranges
                    ends[name].append((self._node(right, False, axiom), axiom))
                    self.exclude([Fragment.ACYCLIC], axiom, "This is no definition of a class.")
            case Construct(Kind.SubObjectPropertyOf | Kind.EquivalentObjectProperties, parts):
                if all(self._is_plain(part, axiom) for part in parts):
                    is_one_way = axiom.kind is Kind.SubObjectPropertyOf
                    for lower, upper in [parts] if is_one_way else itertools.permutations(parts, 2):
                        self._parents[lower].append(upper)
                    self.exclude([Fragment.ACYCLIC], axiom, "This is no definition of a class.")
            case _:
                self.exclude(_ALL, axiom, f"The logic has no {axiom.kind}.")

    def _is_plain(self, name: Part, axiom: Construct) -> bool:
        if isinstance(name, str) and not is_built_in(name):
            return True
        lacking = self.ontology.short(name) if isinstance(name, str) else name.kind
        self.exclude(_ALL, axiom, f"The logic has no {lacking}.")
        return False

    def _node(self, part: Part, is_left: bool, axiom: Construct) -> _Node:
        """Each occurrence of an expression gets a name of its own, which constrains the levels least."""
        if isinstance(part, str) and part not in (OWL.Thing, OWL.Nothing):
            return part
        self._walk(part, node := next(self._places), is_left, axiom)
        return node

    def _walk(self, part: Part, node: _Node | None, is_left: bool, axiom: Construct) -> None:
        """Link the parts of an expression to its node. What can only lead to a contradiction has none."""
        match part:
            case OWL.Thing if is_left and node is not None:
                self.exclude(_SIX, axiom, "The logic has no owl:Thing as a subclass.")
            case str():
                if node is not None and part not in (OWL.Thing, OWL.Nothing):
                    self.links.append(_Link(node, part, axiom))
            case Construct(Kind.ObjectIntersectionOf, parts):
                for inner in [inner for inner in parts if inner != OWL.Thing] or parts:
                    self._walk(inner, node, is_left, axiom)
            case Construct(Kind.ObjectSomeValuesFrom, (name, filler)):
                if not self._is_plain(name, axiom):
                    return
                if node is None:
                    self._walk(filler, None, is_left, axiom)
                elif is_left and filler == OWL.Thing:
                    self._domains[name].append((node, axiom))
                    self.exclude([Fragment.ACYCLIC], axiom, "The logic has no owl:Thing on the left.")
                else:
                    self.steps.append(step := _Link(node, self._node(filler, is_left, axiom), axiom))
                    if not is_left:
                        self._on_right[name].append(step)
            case Construct(Kind.ObjectComplementOf, (inner,)) if not is_left:
                self._walk(inner, None, True, axiom)
            case Construct(Kind.DataSomeValuesFrom | Kind.DataHasValue):
                if not is_left:
                    self.exclude(_ALL, axiom, f"The logic has no {part.kind} on the right.")
            case Construct(kind):
                where = " on the left" * (kind is Kind.ObjectComplementOf)
                self.exclude(_ALL, axiom, f"The logic has no {kind}{where}.")

    def _above(self, names: Iterable[str]) -> set[str]:
        return set(reachable(set(names), lambda name: self._parents.get(name, ())))

    def _through_properties(self) -> None:
        for name in sorted(self._above(self._changing) & self._ranges.keys()):
            reason = "The logic has no range for a property that is temporal without being rigid."
            self.exclude(_ALL, self._ranges[name][0][1], reason)
        for name, steps in self._on_right.items():
            above, source = sorted(self._above([name])), steps[0].source
            if rigid := [upper for upper in above if upper in self._rigid]:
                if not any(name in self._above([upper]) for upper in rigid):
                    lower, upper = map(self.ontology.short, (name, rigid[0]))
                    reason = f"{lower} stands on the right, and is below the rigid {upper} without being rigid."
                    self.exclude(_SIX, source, reason)
                reason = f"The rigid {self.ontology.short(name)} stands in an existential on the right."
                self.exclude([Fragment.RIGID_ON_LEFT], source, reason)
            for end, table in enumerate((self._domains, self._ranges)):
                if ends := [found for upper in above for found in table.get(upper, ())]:
                    # Through one node, so that the links are a sum and not a product.
                    hub = next(self._places)
                    self.links += [_Link(hub, node, axiom) for node, axiom in ends]
                    self.links += [_Link(step.other if end else step.one, hub, step.source) for step in steps]


def _shift(axiom: TemporalAxiom) -> _Shift | None:
    """How much later than its operand the name holds, if that is one distance."""
    near, far = axiom.near, axiom.far
    if far is None:
        return None
    if not far.amount or (axiom.operator is Operator.BETWEEN and far[:2] == (1, None)):
        return _NO_SHIFT
    if near[:2] != far[:2]:
        return None
    return tuple(far.amount * (1 if axiom.operator in _FORWARDS else -1) * (unit == far.unit) for unit in _UNITS)


class _Groups:
    """Union-find."""

    def __init__(self, pairs: Iterable[tuple[Any, ...]]) -> None:
        self._parents: dict[_Node, _Node] = {}
        for one, other, *_ in pairs:
            if (one := self[one]) != (other := self[other]):
                self._parents[one] = other

    def __getitem__(self, node: _Node) -> _Node:
        parents = self._parents
        while node in parents:
            parents[node] = parents.get(parents[node], parents[node])
            node = parents[node]
        return node


def _sorted_or_cycle(edges: dict[_Node, dict[_Node, _Link]]) -> tuple[list[_Node], list[_Link]]:
    """The nodes, each after those that it points to; or else the links of a cycle."""
    try:
        return list(graphlib.TopologicalSorter(edges).static_order()), []
    except graphlib.CycleError as error:
        return [], [edges[one][other] for one, other in itertools.pairwise(reversed(error.args[1]))]


def _check_definitions(survey: _Survey, temporal: list[TemporalAxiom]) -> None:
    classes = survey.ontology.signature[Kind.Class]
    axioms = [axiom for axiom in survey.ontology.axioms if axiom.kind in (Kind.SubClassOf, Kind.EquivalentClasses)]
    synonyms = {
        a: None for a in axioms if a.kind is Kind.EquivalentClasses and all(isinstance(p, str) for p in a.parts)
    }
    groups = _Groups(pair for axiom in synonyms for pair in itertools.pairwise(axiom.parts))
    # Each with whether it is the whole of a definition, its subject, and the classes that it uses.
    definitions: list[tuple[_Source, bool, Part, list[str]]] = [
        (axiom, axiom.operator not in (Operator.ALWAYS, Operator.HISTORICALLY), axiom.name, [axiom.operand])
        for axiom in temporal
        if axiom.of_class and not axiom.is_behaviour
    ]
    for axiom in axioms:
        left, right = axiom.parts[0], axiom.parts[-1]
        is_whole = axiom.kind is Kind.EquivalentClasses
        is_idle = right in (OWL.Thing, OWL.Nothing) or (right[0] is Kind.ObjectComplementOf) or left == OWL.Nothing
        if axiom not in synonyms and (is_whole or not is_idle):
            definitions.append((axiom, is_whole, left, [leaf for leaf in leaves(right) if leaf in classes]))
    uses: dict[_Node, dict[_Node, _Link]] = defaultdict(dict)
    has_whole: dict[_Node, bool] = {}
    for source, is_whole, name, used in definitions:
        if not isinstance(name, str):
            return survey.exclude([Fragment.ACYCLIC], source, "Its left side is no name, so it is no definition.")
        if (group := groups[name]) in has_whole and (is_whole or has_whole[group]):
            reason = f"{survey.ontology.short(name)} has a definition, and a second axiom beside it."
            return survey.exclude([Fragment.ACYCLIC], source, reason)
        has_whole[group] = is_whole
        uses[group].update((groups[other], _Link(name, other, source)) for other in used)
    if cycle := [link.source for link in _sorted_or_cycle(uses)[1]]:
        survey.exclude([Fragment.ACYCLIC], cycle[0], "A class is defined in terms of itself.", cycle)


def _depth(survey: _Survey) -> int:
    """Linked classes share a level, and an existential lies above its filler."""
    groups = _Groups(survey.links if survey.steps else ())
    below: dict[_Node, dict[_Node, _Link]] = defaultdict(dict)
    for step in survey.steps:
        below[groups[step.one]].setdefault(groups[step.other], step)
    order, steps = _sorted_or_cycle(below)
    if steps:
        neighbours, cycle = _neighbours(survey.links), []
        for step, following in zip(steps, [*steps[1:], steps[0]], strict=True):
            cycle += [step.source, *_path(neighbours, step.other, following.one)]
        reason = "An existential must lie on a level above its filler, and these axioms lead back to the same level."
        survey.exclude([Fragment.DL_ACYCLIC], cycle[0], reason, cycle)
    levels: dict[_Node, int] = {}
    for group in order:
        levels[group] = max((levels[lower] + 1 for lower in below.get(group, ())), default=0)
    return max(levels.values(), default=0)


def _check_shifts(survey: _Survey) -> None:
    """Each class must have one offset in time, which the classes of an axiom share and which a shift moves."""
    shifts = [link for link in survey.links if link.shift != _NO_SHIFT]
    neighbours = _neighbours([*survey.links, *survey.steps] if shifts else [])
    offsets: dict[_Node, _Shift] = {}
    tree: dict[_Node, list[_Link]] = defaultdict(list)
    for start in (link.one for link in shifts if link.one not in offsets):
        offsets[start], pending = _NO_SHIFT, [start]
        for node in pending:
            for link in neighbours[node]:
                other, sign = (link.other, 1) if link.one == node else (link.one, -1)
                offset = offsets[node]
                if link.shift != _NO_SHIFT:
                    offset = tuple(at + sign * by for at, by in zip(offset, link.shift, strict=True))
                if other not in offsets:
                    offsets[other] = offset
                    pending.append(other)
                    tree[node].append(link)
                    tree[other].append(link)
                elif offsets[other] != offset:
                    cycle = [link.source, *_path(tree, other, node)]
                    first = next(n for n, source in enumerate(cycle) if isinstance(source, TemporalAxiom))
                    cycle = cycle[first:] + cycle[:first]
                    reason = (
                        "The distances around this cycle do not cancel out, so a class lies at two offsets in time."
                    )
                    return survey.exclude([Fragment.TEMPORALLY_ACYCLIC], cycle[0], reason, cycle)


def _neighbours(links: list[_Link]) -> dict[_Node, list[_Link]]:
    found = defaultdict(list)
    for link in links:
        found[link.one].append(link)
        found[link.other].append(link)
    return found


def _path(neighbours: dict[_Node, list[_Link]], start: _Node, end: _Node) -> list[_Source]:
    """The axioms along a shortest path."""
    towards: dict[_Node, tuple[_Node, _Source] | None] = {end: None}
    pending = [end]
    for node in pending:
        if start in towards:
            break
        for link in neighbours[node]:
            if (other := link.other if link.one == node else link.one) not in towards:
                towards[other] = node, link.source
                pending.append(other)
    path = []
    while onward := towards[start]:
        start = onward[0]
        path.append(onward[1])
    return path
