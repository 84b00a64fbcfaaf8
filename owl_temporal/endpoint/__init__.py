"""Facts on a SPARQL server."""
