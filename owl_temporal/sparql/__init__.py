"""Temporal SPARQL as a language: grammar, syntax tree, variable scopes and printing."""
