"""Checking a knowledge base: its conflicts with their axioms, and SHACL shapes at every time."""
