"""Writes temporal axioms on owlready2 classes and properties.

What is written goes into the ontology of the enclosing `with` block, or else into the operand's own. It is written as
triples, since owlready2's entities for `ot:next` or `ot:distance` would take those names from the user's properties.
"""

import datetime
import hashlib
import numbers
import re
from collections.abc import Iterator
from typing import Any, Literal

import owlready2

from owl_temporal.errors import InputError
from owl_temporal.ontology.sides import SIDES, Side
from owl_temporal.ontology.temporal import BEHAVIOURS, GENERATED, ZERO, Distance, Operator, duration
from owl_temporal.terms import OT, OWL, RDF, RDFS, XSD, is_built_in, local_name

Length = int | datetime.timedelta | str

_BEHAVIOURS = {local_name(term).lower(): term for term in BEHAVIOURS}
_PROPERTIES = (owlready2.ObjectPropertyClass, owlready2.DataPropertyClass)
_ENTITIES = (owlready2.ThingClass, *_PROPERTIES)


def previous(operand: Any, distance: Length = 1) -> Any:
    """What holds exactly when `operand` held `distance` earlier. It may stand on either side of an axiom.

    An operand is an owlready2 class, class expression or property. A distance is a number of ticks, a
    `datetime.timedelta` or an ISO 8601 duration such as "P6M". The same call gives the same class or property.
    """
    return _apply(Operator.PREVIOUS, operand, distance=_distance(distance))


def next_(operand: Any, distance: Length = 1) -> Any:
    """What holds exactly when `operand` holds `distance` later. It may stand on either side of an axiom."""
    return _apply(Operator.NEXT, operand, distance=_distance(distance))


def once(operand: Any, *, min_distance: Length = 0, max_distance: Length | None = None) -> Any:
    """What holds when `operand` held at some time in the window before. For the left of axioms."""
    return _apply(Operator.ONCE, operand, **_window(min_distance, max_distance))


def eventually(operand: Any, *, min_distance: Length = 0, max_distance: Length | None = None) -> Any:
    """What holds when `operand` holds at some time in the window after. For the left of axioms."""
    return _apply(Operator.EVENTUALLY, operand, **_window(min_distance, max_distance))


def sometime(operand: Any) -> Any:
    """What holds when `operand` holds at any time. For the left of axioms."""
    return _apply(Operator.SOMETIME, operand)


def between(operand: Any, *, max_gap: Length | None = None) -> Any:
    """What holds between two times of `operand` that are at most `max_gap` apart. For the left of axioms."""
    return _apply(Operator.BETWEEN, operand, **({} if max_gap is None else {"maxGap": _distance(max_gap)}))


def historically(operand: Any, *, min_distance: Length = 0, max_distance: Length | None = None) -> Any:
    """What makes `operand` true throughout the window before. For the right of axioms."""
    return _apply(Operator.HISTORICALLY, operand, **_window(min_distance, max_distance))


def always(operand: Any, *, min_distance: Length = 0, max_distance: Length | None = None) -> Any:
    """What makes `operand` true throughout the window after. For the right of axioms."""
    return _apply(Operator.ALWAYS, operand, **_window(min_distance, max_distance))


def set_behaviour(
    entity: Any, behaviour: Literal["rigid", "persistent", "retroactive", "convex"] | None, *, subclasses: bool = False
) -> None:
    """Say how a class or a property behaves over time, and whether each named subclass does too. None withdraws it."""
    if behaviour is not None and not (isinstance(behaviour, str) and behaviour in _BEHAVIOURS):
        raise InputError(f"A behaviour is one of {', '.join(_BEHAVIOURS)}, not {behaviour!r}.")
    _set(entity, OT.behaviour, behaviour and _BEHAVIOURS[behaviour], subclasses)


def set_max_gap(entity: Any, gap: Length | None, *, subclasses: bool = False) -> None:
    """Make a class or a property true between any two of its times that are at most `gap` apart. None withdraws it."""
    _set(entity, OT.maxGap, None if gap is None else _distance(gap), subclasses)


def _distance(given: object) -> Distance:
    """In one spelling, so that equal distances give the same class."""
    if isinstance(given, numbers.Integral) and not isinstance(given, bool) and 0 <= int(given) < 10**30:
        return Distance(int(given), None, str(int(given)))
    found = None
    if isinstance(given, datetime.timedelta) and not given % datetime.timedelta(seconds=1):
        found = duration(f"PT{given // datetime.timedelta(seconds=1)}S")
    elif isinstance(given, str):
        found = duration(re.sub(r"^P([0-9]{1,30})W$", lambda weeks: f"P{7 * int(weeks[1])}D", given))
    if not found:
        raise InputError(
            f"{given!r} is no distance. Give a number of ticks, a timedelta in whole seconds, or a duration like "
            '"P3D" or "P6M". It cannot be negative, or have both months and days.'
        )
    if not found.amount:
        return ZERO
    sizes = {"P{}M": 1} if found.unit == "month" else {"P{}D": 86400, "PT{}H": 3600, "PT{}M": 60, "PT{}S": 1}
    return found._replace(text=next(f.format(found.amount // n) for f, n in sizes.items() if not found.amount % n))


def _window(least: Length, most: Length | None) -> dict[str, Distance]:
    near = _distance(least)
    window = {"minDistance": near} if near.amount else {}
    if most is not None:
        far = window["maxDistance"] = _distance(most)
        if near.exceeds(far):
            raise InputError(f"min_distance ({least}) is greater than max_distance ({most}).")
    return window


class _Writer:
    """The triples of one ontology. A node is owlready2's number for it, and a predicate is a term."""

    def __init__(self, operand: Any) -> None:
        blocks = owlready2.CURRENT_NAMESPACES.get()
        entities = [entity for entity in _entities(operand) if not is_built_in(f"<{entity.iri}>")]
        if not (blocks or entities):
            raise InputError(f"{operand} belongs to no ontology. Make the call inside `with ontology:`.")
        self.ontology = (blocks[-1] if blocks else entities[0].namespace).ontology
        for entity in (entity for entity in entities if entity.namespace.world is not self.ontology.world):
            raise InputError(f"{entity} is in another owlready2 World than {self.ontology.base_iri}.")

    def number(self, term: str) -> int:
        return int(self.ontology._abbreviate(term[1:-1]))

    def has(self, node: int, predicate: str) -> bool:
        about = node, self.number(predicate)
        return bool(self.ontology._has_obj_triple_spo(*about) or self.ontology._has_data_triple_spod(*about))

    def remove(self, node: int, predicate: str) -> None:
        self.ontology._del_obj_triple_spo(node, self.number(predicate), None)
        self.ontology._del_data_triple_spod(node, self.number(predicate), None, None)

    def add(self, node: int, predicate: str, value: int | str | Distance | bool) -> None:
        about = node, self.number(predicate)
        if predicate in OT and not self.has(about[1], RDF.type):
            self.add(about[1], RDF.type, OWL.AnnotationProperty)
        if isinstance(value, Distance):
            datatype = XSD.duration if value.unit else XSD.integer
            self.ontology._add_data_triple_spod(*about, value.text, self.number(datatype))
        elif isinstance(value, bool):
            self.ontology._add_data_triple_spod(*about, str(value).lower(), self.number(XSD.boolean))
        else:
            self.ontology._add_obj_triple_spo(*about, self.number(value) if isinstance(value, str) else value)

    def declare(self, words: list[str], meaning: str, type_: str) -> tuple[int, bool]:
        """A name that depends on its meaning alone, and whether it is new to this ontology."""
        readable = "_".join(re.sub(r"_[0-9a-f]{16}$|[^A-Za-z0-9_]", "", word)[:60] for word in words)
        node = self.number(f"<{GENERATED.namespace}{readable}_{hashlib.sha256(meaning.encode()).hexdigest()[:16]}>")
        if is_new := not self.has(node, RDF.type):
            self.add(node, RDF.type, type_)
        return node, is_new

    def entity(self, node: int) -> Any:
        return self.ontology.world[self.ontology._unabbreviate(node)]


def _apply(operator: Operator, operand: Any, **settings: Distance) -> Any:
    if not isinstance(operand, (*_ENTITIES, owlready2.ClassConstruct)) or isinstance(operand, owlready2.Inverse):
        raise InputError(f"{operator} takes an owlready2 class, class expression or named property, not {operand!r}.")
    writer = _Writer(operand)
    sides = set(_sides(operand))
    if len(sides) > 1:
        raise InputError(f"{operand} can stand on neither side of an axiom: its parts need opposite sides.")
    side = SIDES.get(operator)
    if side and sides - {side}:
        raise InputError(f"{operator} is for the {side} of an axiom, and {operand} only for the {sides.pop()}.")
    if not isinstance(operand, _ENTITIES):
        operand = _name(writer, operand, side or next(iter(sides), None))
        if sides and not side:
            # A window of no length changes nothing, but keeps the name to the side on which it means the expression.
            operand = _apply(Operator.ONCE if Side.LEFT in sides else Operator.ALWAYS, operand, maxDistance=ZERO)
    type_ = OWL.Class
    if isinstance(operand, _PROPERTIES):
        type_ = OWL.ObjectProperty if isinstance(operand, _PROPERTIES[0]) else OWL.DatatypeProperty
    meaning = " ".join([operator, type_, _key(operand), *(f"{name}={value.text}" for name, value in settings.items())])
    node, is_new = writer.declare([operator, operand.name, *(d.text for d in settings.values())], meaning, type_)
    if is_new:
        writer.add(node, getattr(OT, operator), operand.storid)
        for name, value in settings.items():
            writer.add(node, getattr(OT, name), value)
    return writer.entity(node)


def _name(writer: _Writer, expression: Any, side: Side | None) -> Any:
    """A class for an expression, tied to it only in the direction that the side needs."""
    node, is_new = writer.declare(["expression"], f"{side} {_key(expression)}", OWL.Class)
    if is_new:
        # An expression is a blank node, which two axioms must not share.
        copy = expression.__deepcopy__()
        copy._set_ontology(writer.ontology)
        one, other = (copy.storid, node) if side is Side.LEFT else (node, copy.storid)
        writer.add(one, RDFS.subClassOf if side else OWL.equivalentClass, other)
    return writer.entity(node)


def _set(entity: Any, predicate: str, value: str | Distance | None, subclasses: bool) -> None:
    if not isinstance(entity, _ENTITIES):
        raise InputError(f"A behaviour or a gap goes on a named owlready2 class or property, not on {entity!r}.")
    if subclasses and isinstance(entity, _PROPERTIES):
        raise InputError(f"subclasses=True is for classes, and {entity} is a property.")
    if side := next(_sides(entity), None):
        raise InputError(f"{entity} may stand only on the {side} of an axiom, so it has no behaviour or gap.")
    writer, node = _Writer(entity), entity.storid
    has_other = writer.has(node, OT.maxGap if predicate == OT.behaviour else OT.behaviour)
    flag = writer.ontology._get_data_triple_sp_od(node, writer.number(OT.appliesToSubclasses))
    if has_other and value and bool(subclasses) != bool(flag and str(flag[0]).lower() in ("true", "1")):
        raise InputError(f"The behaviour and the gap of {entity} apply to its subclasses both, or neither.")
    writer.remove(node, predicate)
    if value:
        writer.add(node, predicate, value)
    if not has_other:
        writer.remove(node, OT.appliesToSubclasses)
        if value and subclasses:
            writer.add(node, OT.appliesToSubclasses, True)


def _parts(expression: Any) -> list[Any]:
    match expression:
        case owlready2.LogicalClassConstruct():
            return list(expression.Classes)
        case owlready2.Not():
            return [expression.Class]
        case owlready2.Inverse():
            return [expression.property]
        case owlready2.OneOf():
            return list(expression.instances)
        case owlready2.Restriction():
            return [expression.property, expression.value]
    return []


def _entities(expression: Any) -> Iterator[Any]:
    if isinstance(expression, (*_ENTITIES, owlready2.Thing)):
        yield expression
    for part in _parts(expression):
        yield from _entities(part)


def _key(part: Any) -> str:
    """The same text for the same expression, in any order of its operands and in any session."""
    if isinstance(part, (owlready2.EntityClass, owlready2.Thing)):
        return f"<{part.iri}>"
    inner = [_key(one) for one in _parts(part)]
    if isinstance(part, owlready2.Restriction):
        return f"Restriction({part.type} {part.cardinality} {' '.join(inner)})"
    if inner:
        return f"{type(part).__name__}({' '.join(sorted(set(inner)))})"
    return f"{part!r}{getattr(part, 'lang', '')}"


def _sides(part: Any) -> Iterator[Side]:
    """The side to which each one-sided name in it keeps the whole."""
    seen = set()
    if isinstance(part, _ENTITIES):
        world, node = part.namespace.world, part.storid
        while node and node not in seen:
            seen.add(node)
            numbers = {operator: world._abbreviate(OT.namespace + operator, False) for operator in Operator}
            said = {o: inner for o, n in numbers.items() if n and (inner := world._get_obj_triple_sp_o(node, n))}
            yield from (SIDES[operator] for operator in said if operator in SIDES)
            node = said.get(Operator.PREVIOUS) or said.get(Operator.NEXT)
    type_ = part.type if isinstance(part, owlready2.Restriction) else None
    for number, inner in enumerate(_parts(part)):
        flips = isinstance(part, owlready2.Not) or type_ == owlready2.MAX or (type_ == owlready2.ONLY and not number)
        for side in _sides(inner):
            yield from Side if type_ == owlready2.EXACTLY else [s for s in Side if (s is not side) == flips]
