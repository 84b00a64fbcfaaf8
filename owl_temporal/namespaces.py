"""The vocabulary for rdflib users. `from` is a Python keyword, so that term is `OT["from"]`."""

from rdflib import Namespace

from owl_temporal import terms

OT = Namespace(terms.OT.namespace)
