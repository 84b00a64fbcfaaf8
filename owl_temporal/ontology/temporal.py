"""Temporal axioms, read from the `ot:` annotations. Every mistake in one is an error that names it."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, NoReturn

import polars as pl

from owl_temporal.errors import InputError
from owl_temporal.ontology.axioms import Construct, Kind, leaves
from owl_temporal.ontology.merged import Ontology
from owl_temporal.ontology.names import MisplacedAnnotation
from owl_temporal.ontology.places import locate
from owl_temporal.terms import OT, OWL, RDF, XSD, Vocabulary, datatype_of, is_built_in, local_name, value_of


class Operator(StrEnum):
    PREVIOUS = "previous"
    NEXT = "next"
    ONCE = "once"
    EVENTUALLY = "eventually"
    SOMETIME = "sometime"
    BETWEEN = "between"
    HISTORICALLY = "historically"
    ALWAYS = "always"


class Distance(NamedTuple):
    """`unit` is "second", "month", or None for ticks."""

    amount: int
    unit: str | None
    text: str

    def exceeds(self, other: "Distance") -> bool:
        """Whether it is the greater, however long a tick is."""
        return (self.unit == other.unit or not other.amount) and self.amount > other.amount


# The names that the Python helpers make up. They stand for expressions, and are none of the user's classes.
GENERATED = Vocabulary("https://w3id.org/owl-temporal/generated#")
ZERO = Distance(0, None, "0")
BEHAVIOURS = {
    OT.Rigid: Operator.SOMETIME,
    OT.Persistent: Operator.ONCE,
    OT.Retroactive: Operator.EVENTUALLY,
    OT.Convex: Operator.BETWEEN,
}
_WINDOW = ("minDistance", "maxDistance")
_SETTINGS = {
    Operator.PREVIOUS: ("distance",),
    Operator.NEXT: ("distance",),
    Operator.ONCE: _WINDOW,
    Operator.EVENTUALLY: _WINDOW,
    Operator.HISTORICALLY: _WINDOW,
    Operator.ALWAYS: _WINDOW,
}
_PROPERTIES = {"behaviour", "maxGap", "appliesToSubclasses", "distance", *_WINDOW, *Operator}
_OF_GRAPHS = {"at", "from", "to"}
_TERMS = {*_PROPERTIES, *_OF_GRAPHS, *map(local_name, BEHAVIOURS)}
_ASSERTIONS = (Kind.AnnotationAssertion, Kind.ObjectPropertyAssertion, Kind.DataPropertyAssertion)
_LIKE_BEHAVIOUR = ("behaviour>", "behavior>")
_MARK = "w3id.org/owl"
_NEAR_NAMESPACE = re.compile(r"<https?://(www\.)?w3id\.org/owl[-_]?temporal[/#]*")
_INTEGERS = re.compile(r"#(\w*[iI]nteger|(unsigned)?([lL]ong|[iI]nt|[sS]hort|[bB]yte))>")
_DURATION = re.compile(r"P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.0+)?S)?)?")
_OPERANDS_OF_OWL = {
    **dict.fromkeys((OWL.Thing, OWL.Nothing), (True, False)),
    **dict.fromkeys((OWL.topObjectProperty, OWL.bottomObjectProperty), (False, True)),
}


@dataclass(frozen=True)
class TemporalAxiom:
    """`name` stands for the operator applied to `operand`. A behaviour or a gap has the name as its own operand.

    The window runs from `near` to `far`, and no `far` means no bound. For previous and next both are the distance,
    and for between `far` is the gap. A name that the ontology does not know may be a class or a property.
    """

    name: str
    operator: Operator
    operand: str
    near: Distance
    far: Distance | None
    of_class: bool
    of_property: bool
    text: str  # As it is shown to users.
    is_behaviour: bool = False
    is_inherited: bool = False


def is_temporal(axiom: Construct) -> bool:
    return axiom.kind in _ASSERTIONS and isinstance(axiom.parts[0], str) and axiom.parts[0] in OT


def misspelt(term: str) -> str | None:
    """What to say of a term that is nearly one of the vocabulary."""
    name = term[len(OT.namespace) + 1 : -1] if term in OT else local_name(term)
    if term not in OT:
        is_near = name in _TERMS and _NEAR_NAMESPACE.fullmatch(term.removesuffix(f"{name}>"))
        return f"{term} is not in the vocabulary, whose namespace is {OT.namespace}." if is_near else None
    if name in _TERMS:
        return None
    by_lower = {known.lower(): known for known in _TERMS}
    nearest = difflib.get_close_matches(name.lower(), by_lower, 1)
    return f"ot:{name} is not in the vocabulary." + (f" Nearest: ot:{by_lower[nearest[0]]}." if nearest else "")


def duration(text: str) -> Distance | None:
    """The distance of an xsd:duration, if it is a whole number of months or of seconds, and not negative."""
    if not (len(text) < 100 and text.isascii() and (parts := _DURATION.fullmatch(text))):
        return None
    years, months, days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
    months, seconds = 12 * years + months, ((24 * days + hours) * 60 + minutes) * 60 + seconds
    if months and seconds:
        return None
    return Distance(months or seconds, "month" if months else "second", text) if months or seconds else ZERO


def temporal_axioms(ontology: Ontology) -> list[TemporalAxiom]:
    values: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    _refuse_on_axioms(ontology)
    is_used = any(_MARK in name or name.endswith(_LIKE_BEHAVIOUR) for name in ontology.names)
    for axiom in ontology.axioms if is_used else ():
        for term in (term for term in leaves(axiom) if term[0] == "<" and _MARK in term):
            cause = misspelt(term) if term[1:-1] != OT.namespace else None
            if term in OT and not (is_temporal(axiom) or axiom.kind is Kind.Declaration or "Annotation" in axiom.kind):
                cause = cause or f"{ontology.short(term)} belongs in an annotation, like :A ot:behaviour ot:Rigid."
            if term in BEHAVIOURS and not is_temporal(axiom) and str(axiom.parts[0]).endswith(_LIKE_BEHAVIOUR):
                cause = f"{ontology.short(term)} is a value of ot:behaviour, not of {ontology.short(axiom.parts[0])}."
            if cause:
                subject = axiom.parts[1:2] if axiom.kind is Kind.AnnotationAssertion else ()
                raise InputError(f"{locate(ontology, *subject, term)}{cause} It stands in {ontology.show(axiom)}.")
        if is_temporal(axiom):
            values[axiom.parts[1]][local_name(axiom.parts[0])].append(axiom.parts[2])
    kinds = _kinds(ontology, values)
    return [axiom for name in sorted(values) for axiom in _Annotated(ontology, name, values[name], kinds).axioms()]


def _refuse_on_axioms(ontology: Ontology) -> None:
    """The readers of OWL's own syntaxes refuse these as they meet them."""
    for document in ontology.documents:
        if (triples := document.triples).height:
            nodes = triples.filter(pl.col("object").is_in([OWL.Axiom, OWL.Annotation]), predicate=RDF.type)["subject"]
            temporal = triples.filter(pl.col("predicate").str.starts_with(f"<{OT.namespace}"))
            for subject, predicate, _ in temporal.filter(pl.col("subject").is_in(nodes.implode())).head(1).rows():
                raise InputError(f"{locate(ontology, subject, predicate)}{MisplacedAnnotation(predicate)}")


def _kinds(ontology: Ontology, values: dict[str, dict[str, list[str]]]) -> dict[str, tuple[bool, bool]]:
    """Whether a name can be a class, and a property. One that only operators mention takes after those around it."""
    neighbours: dict[str, list[str]] = {name: [] for name in values}
    for name, said in values.items():
        for operand in (operand for operator in Operator for operand in said.get(operator, ())):
            neighbours[name].append(operand)
            neighbours.setdefault(operand, []).append(name)
    signature, kinds = ontology.signature, dict(_OPERANDS_OF_OWL)
    for name in (name for name in neighbours if name in ontology.names):
        is_property = name in signature[Kind.ObjectProperty] or name in signature[Kind.DataProperty]
        kinds[name] = name in signature[Kind.Class], is_property
    pending = sorted(name for name in neighbours if name in kinds and sum(kinds[name]) == 1)
    for name in pending:
        for other in (other for other in neighbours[name] if other not in kinds):
            kinds[other] = kinds[name]
            pending.append(other)
    return kinds


class _Annotated:
    """One class or property with the values of its `ot:` properties."""

    def __init__(
        self, ontology: Ontology, name: str, values: dict[str, list[str]], kinds: dict[str, tuple[bool, bool]]
    ) -> None:
        self.ontology, self.name, self.values, self.known_kinds = ontology, name, values, kinds

    def refuse(self, cause: str, *shown: str) -> NoReturn:
        place = locate(self.ontology, self.name, getattr(OT, shown[-1]))
        raise InputError(f"{place}{self.text(*shown)}: {cause}")

    def text(self, *properties: str) -> str:
        short = self.ontology.short
        said = (f"ot:{p} {', '.join(map(short, self.values[p]))}" for p in properties if p in self.values)
        return re.sub(r'"([^"]*)"\^\^xsd:(integer|boolean)', r"\1", f"{short(self.name)} {' ; '.join(said)}")

    def axioms(self) -> Iterator[TemporalAxiom]:
        values = self.values
        operators = [operator for operator in Operator if operator in values]
        for stray in sorted(values.keys() - _PROPERTIES):
            if stray not in _OF_GRAPHS:
                self.refuse(f"this is a value, as in :A ot:behaviour ot:{stray}.", stray)
            self.refuse("this says when a named graph of the data holds, and has no meaning in an ontology.", stray)
        if self.name[0] != "<":
            self.refuse("a temporal annotation needs a named class or property. Give the expression a name.", *values)
        if len(operators) > 1 or any(len(values[operator]) > 1 for operator in operators):
            self.refuse("a name stands for one operator. Give each a name of its own.", *operators)
        allowed = _SETTINGS.get(operators[0], ()) if operators else ()
        for setting in (setting for setting in ("distance", *_WINDOW) if setting in values and setting not in allowed):
            users = ", ".join(f"ot:{operator}" for operator, settings in _SETTINGS.items() if setting in settings)
            self.refuse(f"ot:{setting} goes with one of {users}.", *operators, setting)
        yield from map(self.operator, operators)
        yield from self.behaviours(has_gap="maxGap" in values and operators != [Operator.BETWEEN])

    def operator(self, operator: Operator) -> TemporalAxiom:
        [operand] = self.values[operator]
        if operand[0] != "<":
            self.refuse("the operand must be the IRI of a class or a property. Give an expression a name.", operator)
        if (operand in OT or is_built_in(operand)) and operand not in _OPERANDS_OF_OWL:
            self.refuse("the operand must be a class or a property of the ontology.", operator)
        if is_built_in(self.name):
            self.refuse("a name of OWL itself cannot stand for an operator.", operator)
        settings = ("maxGap",) if operator is Operator.BETWEEN else _SETTINGS.get(operator, ())
        near, far = ZERO, self.distance(settings[-1]) if settings else None
        if operator in (Operator.PREVIOUS, Operator.NEXT):
            near = far = far or Distance(1, None, "1")
        elif settings == _WINDOW:
            near = self.distance("minDistance") or ZERO
            if far and near.exceeds(far):
                self.refuse("ot:minDistance is greater than ot:maxDistance.", operator, *_WINDOW)
        kinds = self.kinds(operand, operator)
        return TemporalAxiom(self.name, operator, operand, near, far, *kinds, self.text(operator, *settings))

    def behaviours(self, has_gap: bool) -> Iterator[TemporalAxiom]:
        found: list[tuple[Operator, Distance | None, str]] = []
        for value in self.values.get("behaviour", ()):
            if value not in BEHAVIOURS:
                self.refuse("a behaviour is ot:Rigid, ot:Persistent, ot:Retroactive or ot:Convex.", "behaviour")
            found.append(
                (BEHAVIOURS[value], None, f"{self.ontology.short(self.name)} ot:behaviour ot:{local_name(value)}")
            )
        if has_gap:
            found.append((Operator.BETWEEN, self.distance("maxGap"), self.text("maxGap")))
        of_class, of_property = self.kinds(self.name, *self.values)
        inherited = self.is_inherited()
        if inherited and not (found and of_class):
            self.refuse("this goes on a class that has ot:behaviour or ot:maxGap.", "appliesToSubclasses")
        for operator, far, text in found:
            text += " ; ot:appliesToSubclasses true" * inherited
            yield TemporalAxiom(self.name, operator, self.name, ZERO, far, of_class, of_property, text, True, inherited)

    def kinds(self, operand: str, *shown: str) -> tuple[bool, bool]:
        """Whether the name and its operand can both be classes, and both properties."""
        one, other = (self.known_kinds.get(name, (True, True)) for name in (self.name, operand))
        of_class, of_property = one[0] and other[0], one[1] and other[1]
        if not (of_class or of_property):
            cause = (
                "they must both be classes, or both properties"
                if operand != self.name
                else "it is no class or property"
            )
            self.refuse(f"{cause}.", *shown)
        return of_class, of_property

    def literal(self, setting: str) -> tuple[str, str]:
        """The one value of a setting, as its text and its datatype."""
        if len(self.values[setting]) > 1:
            self.refuse(f"ot:{setting} takes one value.", setting)
        term = pl.lit(self.values[setting][0])
        text, datatype = pl.select(text=value_of(term), datatype=datatype_of(term)).row(0)
        return text.strip(), datatype or ""

    def is_inherited(self) -> bool:
        if "appliesToSubclasses" not in self.values:
            return False
        text, datatype = self.literal("appliesToSubclasses")
        if datatype != XSD.boolean or text not in ("true", "false", "1", "0"):
            self.refuse("write true or false, as an xsd:boolean.", "appliesToSubclasses")
        return text in ("true", "1")

    def distance(self, setting: str) -> Distance | None:
        if setting not in self.values:
            return None
        text, datatype = self.literal(setting)
        if re.match(r"-.*[1-9]", text):
            self.refuse("a distance cannot be negative.", setting)
        if datatype in XSD and _INTEGERS.search(datatype) and re.fullmatch(r"[+-]?[0-9]{1,30}", text):
            return Distance(int(text), None, text)
        is_duration = datatype in (XSD.duration, XSD.dayTimeDuration, XSD.yearMonthDuration)
        if is_duration and (found := duration(text)):
            return found
        if is_duration and re.match(r"P[^T]*[1-9][0-9]*[YM].*[1-9]", text) and _DURATION.fullmatch(text):
            self.refuse("months and days together are no whole number of ticks in any unit.", setting)
        self.refuse(
            'a distance is an integer of ticks, or a duration in whole seconds like "P3D"^^xsd:duration.', setting
        )
