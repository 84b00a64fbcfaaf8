"""`module`: the part of an ontology that a signature needs."""

import os
from collections.abc import Set as AbstractSet
from typing import TYPE_CHECKING

from owl_temporal.display import Displayed
from owl_temporal.errors import InputError, counted, warn
from owl_temporal.files import located
from owl_temporal.memory import without_collection
from owl_temporal.modules import writing
from owl_temporal.modules.locality import ACCOMPANYING, bottom_module, star_module
from owl_temporal.modules.minimal import minimal_module
from owl_temporal.modules.release import UNREAD, Release, text_of
from owl_temporal.modules.study import Study, signature_for
from owl_temporal.ontology.axioms import Construct
from owl_temporal.output import write
from owl_temporal.reasoning.conflicts import Axiom
from owl_temporal.repairs.budget import DEFAULT_BUDGET, checked

if TYPE_CHECKING:
    import rdflib

METHODS = ("bottom", "star", "mqm", "msqm", "mdqm")


class Module(Displayed):
    """Some axioms of an ontology, with the labels of their names. `len` counts the logical and temporal ones."""

    def __init__(self, release: Release, axioms: list[Axiom], names: AbstractSet[str], method: str) -> None:
        self.method, self.signature = method, sorted(name[1:-1] for name in names)
        self._axioms = [axiom for axiom in axioms if not (isinstance(axiom, Construct) and axiom.kind in ACCOMPANYING)]
        self._ontology, self._of = release.whole(axioms, names), len(release.axioms)

    @property
    def axioms(self) -> list[str]:
        return [text_of(axiom, self._ontology) for axiom in self._axioms]

    def serialize(self, format: str = "functional") -> str:
        """The format is functional, turtle, ntriples, nquads, trig, xml or jsonld."""
        return writing.serialize(self._ontology, writing.format_for(None, format)).decode()

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """By default the file's name chooses the format."""
        path = located(path)
        write(writing.serialize(self._ontology, writing.format_for(path, format)), path)

    def to_graph(self) -> "rdflib.Graph":
        """`TemporalKB.load` takes it as an ontology."""
        import rdflib

        return rdflib.Graph(bind_namespaces="none").parse(data=self.serialize("turtle"), format="turtle")

    def __len__(self) -> int:
        return len(self._axioms)

    def __repr__(self) -> str:
        names = counted(len(self.signature), "name")
        return f"The {self.method} module for {names} has {len(self):,} of {counted(self._of, 'axiom')}."


def module(
    ontology: object,
    signature: object = None,
    method: str = "star",
    *,
    query: str | None = None,
    data: object = None,
    budget: int | None = None,
) -> Module:
    """The axioms that give the same answers as the whole ontology, for all facts and queries over a signature.

    Args:
        ontology: as for `TemporalKB.load`, or a TemporalKB, whose facts then add their names to the signature.
        signature: a file's path, or a list of classes and properties.
        method: "bottom" or "star" for any ontology; "mqm", "msqm" or "mdqm" for OWL 2 QL.
        query, data: a study, whose names are added to the signature.
        budget: how many steps each check of entailment may take.
    """
    with without_collection():
        return extract(Study.of(ontology, data, query), signature, method, budget)


def extract(study: Study, signature: object, method: str, budget: int | None) -> Module:
    if (method := str(method).lower()) not in METHODS:
        raise InputError(f"A method is one of {', '.join(METHODS)}, not {method!r}.")
    steps, release = checked(budget) or DEFAULT_BUDGET, study.release
    if (names := signature_for([study], signature)) is None:
        raise InputError("A module needs a signature. Give --signature, or a study's --query and --data.")
    if method in ("bottom", "star"):
        axioms = release.module(names, bottom_module if method == "bottom" else star_module)
    else:
        axioms = minimal_module(release, names, method, steps)
    if unread := [axiom for axiom in axioms if isinstance(axiom, Construct) and axiom.kind in UNREAD]:
        shown = release.ontology.show(unread[0])[:300]
        what = counted(len(unread), "rule or triple", "rules or triples")
        warn(f"The module lacks {what} beyond OWL 2, such as {shown}. Reasoning does not use them either.")
    return Module(release, [axiom for axiom in axioms if axiom not in unread], names, method)
