"""Ontologies: the axiom model, the readers, and the bridge to owlready2."""
