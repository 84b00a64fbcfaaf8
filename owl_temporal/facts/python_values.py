"""Facts to and from the objects of rdflib and Python."""

import datetime
import decimal
import numbers
from typing import TYPE_CHECKING, Any

import pyoxigraph

from owl_temporal.errors import InputError
from owl_temporal.facts.base import Facts, Triple
from owl_temporal.terms import expand, literal

if TYPE_CHECKING:
    import rdflib


def triple_of(triple: Any) -> Triple:
    if not isinstance(triple, tuple | list) or len(triple) != 3:
        raise InputError(f"A fact is a tuple of subject, predicate and object, not {triple!r}.")
    return _term(triple[0]), _term(triple[1]), _term(triple[2])


def _term(value: Any) -> str:
    """A plain string could be a name or a text, and a wrong guess would drop the fact out of every answer."""
    import rdflib

    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        value = int(value)
    if isinstance(value, int | float | decimal.Decimal | datetime.date):
        value = rdflib.Literal(float(value) if isinstance(value, float) else value)
    if isinstance(value, rdflib.Literal):
        return literal(str(value), value.datatype and expand(f"<{value.datatype}>", {}), value.language)
    if isinstance(value, rdflib.BNode):
        try:
            return str(pyoxigraph.BlankNode(str(value)))
        except ValueError:
            raise InputError(f"{str(value)!r} is no valid label for a blank node.") from None
    if isinstance(value, rdflib.URIRef) or (not isinstance(value, str) and hasattr(value, "iri")):
        return expand(f"<{value if isinstance(value, str) else value.iri}>", {})
    raise InputError(f"{value!r} is no RDF term. Use rdflib's URIRef for a name, and its Literal for a text.")


def dataset_of(facts: Facts) -> "rdflib.Dataset":
    import rdflib

    from owl_temporal.rdflib_terms import to_rdflib

    dataset = rdflib.Dataset()
    for prefix, namespace in facts.prefixes.items():
        dataset.bind(prefix, namespace)
    quads = facts.quads()
    graphs: dict[Any, rdflib.Graph] = {None: dataset.default_graph}
    for *triple, name in zip(*map(to_rdflib, quads.iter_columns()), strict=True):
        if name not in graphs:
            graphs[name] = dataset.graph(name)
        graphs[name].add(tuple(triple))
    return dataset
