"""Answers despite contradictions, and in the open world (Bourgaux, Koopmann and Turhan)."""
