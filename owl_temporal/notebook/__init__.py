"""Jupyter: how objects are shown, and the cell magic."""
