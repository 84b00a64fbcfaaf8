"""Checking a knowledge base: its conflicts with their causes, and SHACL shapes at every time."""
