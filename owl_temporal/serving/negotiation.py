"""Chooses the format of an answer by the Accept header (RFC 9110, section 12.5.1)."""

import re

# What the page asks for: the first rows with their labels, and the files' prefixes. Neither is public.
PAGE = "application/x.owl-temporal-page+json"
PREFIXES = "text/x.owl-temporal-prefixes"

# The best comes first. Those after the standard ones are what clients also send.
_RESULTS = {
    "application/sparql-results+json": "json",
    "application/sparql-results+xml": "xml",
    "text/csv": "csv",
    "text/tab-separated-values": "tsv",
    "application/json": "json",
    "application/xml": "xml",
    "text/xml": "xml",
}
_GRAPHS = {
    "text/turtle": "turtle",
    "application/n-triples": "ntriples",
    "application/ld+json": "json",
    "application/rdf+xml": "xml",
    "text/n3": "turtle",
    "application/x-turtle": "turtle",
    "text/plain": "ntriples",
    "application/json": "json",
    "application/xml": "xml",
}


def offers(is_graph: bool) -> dict[str, str]:
    """Each media type, with its format."""
    return _GRAPHS if is_graph else _RESULTS


def choose(accept: str, is_graph: bool) -> str | None:
    ranges: dict[str, tuple[float, int]] = {}
    for place, item in enumerate((accept.strip() or "*/*").lower().split(",")):
        name, _, parameters = item.partition(";")
        quality = re.search(r"(?:^|;)\s*q\s*=\s*([0-9]*\.?[0-9]+)", parameters)
        ranges.setdefault(name.strip(), (float(quality[1]) if quality else 1.0, -place))

    def rank(media_type: str) -> tuple[float, int, int]:
        """The most specific range counts. Among equals, a type that is named wins, and then the one named first."""
        for vagueness, name in enumerate((media_type, media_type.split("/")[0] + "/*", "*/*")):
            if name in ranges:
                return ranges[name][0], -vagueness, ranges[name][1]
        return 0, 0, 0

    best = max(offers(is_graph), key=rank)
    return best if rank(best)[0] > 0 else None
