"""Ticks, calendars, interval tables and the temporal operators. Nothing here knows RDF."""
