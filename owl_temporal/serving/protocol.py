"""The routes: the query operation of the SPARQL 1.1 Protocol (section 2.1), and the page."""

import asyncio
import ipaddress
import json
from collections.abc import Sequence
from importlib.resources import files
from urllib.parse import parse_qsl, urlsplit

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from owl_temporal.errors import counted
from owl_temporal.serving.messages import Question, Reply
from owl_temporal.serving.negotiation import PAGE
from owl_temporal.serving.pool import Pool

_FORM, _DIRECT = "application/x-www-form-urlencoded", "application/sparql-query"
_READ_ONLY = "This endpoint is read-only."
_DATASET = ("default-graph-uri", "named-graph-uri")
_RDFLIB_DEFAULT = "urn:x-rdflib:default"
# SPARQLWrapper repeats its Accept header in the last three.
_KNOWN = {"query", "world", "repairs", *_DATASET, "format", "output", "results"}
_WITH_WARNINGS = ("application/sparql-results+json", PAGE)
_SECONDS_FOR_BODY = 30
# Proxies refuse a response with more than 4 KiB of headers.
_WARNING_BYTES, _LONGEST_WARNING = 3000, 900
_FILES = {
    "/": ("page.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Vary": "Accept",
}


def application(pool: Pool, most_bytes: int, local_name: str | None) -> Starlette:
    """`local_name` is the name of the host, if that is on loopback."""

    async def sparql(request: Request) -> Response:
        if local_name:
            _check_host(request, local_name)
        parameters = await _parameters(request, most_bytes)
        reply = await pool.ask(_question(request, parameters), request.is_disconnected)
        unknown = sorted({name for name, _ in parameters} - _KNOWN)
        doubts = [f"The parameter {name!r} is not known, and is passed over." for name in unknown[:3]]
        return _response(reply, [*doubts, *reply.warnings])

    async def file(request: Request) -> Response:
        name, media_type = _FILES[request.scope["path"]]
        return Response((files(__package__) / name).read_bytes(), 200, _HEADERS, media_type)

    async def refuse(request: Request, error: Exception) -> Response:
        assert isinstance(error, HTTPException)
        cause = "Nothing is here. The endpoint is /sparql." if error.status_code == 404 else error.detail
        response = _response(Reply.refusal(error.status_code, cause), [])
        response.headers.update(error.headers or {})
        return response

    routes = [Route("/sparql", sparql, methods=["GET", "POST"]), *(Route(path, file) for path in _FILES)]
    return Starlette(routes=routes, exception_handlers={HTTPException: refuse})


def _check_host(request: Request, local_name: str) -> None:
    """A web page could otherwise point a name of its own at loopback, and read the answers."""
    try:
        name = urlsplit("//" + request.headers.get("host", local_name)).hostname or ""
        if name not in ("localhost", local_name.lower()):
            ipaddress.ip_address(name)
    except ValueError:
        raise HTTPException(421, "This server is on loopback. Address it as localhost, or by its IP address.") from None


async def _parameters(request: Request, most_bytes: int) -> list[tuple[str, str]]:
    too_large = f"The request is past the limit of {most_bytes:,} bytes (--max-request)."
    if len(request.scope["query_string"]) > most_bytes:
        raise HTTPException(414, too_large)
    parameters = _decoded(request.scope["query_string"], _FORM)
    if request.method != "POST":
        return parameters
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type == "application/sparql-update":
        raise HTTPException(403, _READ_ONLY)
    if media_type not in (_FORM, _DIRECT):
        raise HTTPException(415, f"Post a query as {_DIRECT}, or a form as {_FORM}.")
    body = bytearray()
    try:
        async with asyncio.timeout(_SECONDS_FOR_BODY):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most_bytes:
                    raise HTTPException(413, too_large)
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"The request did not arrive whole within {_SECONDS_FOR_BODY} s.") from None
    return parameters + _decoded(bytes(body), media_type)


def _decoded(content: bytes, media_type: str) -> list[tuple[str, str]]:
    try:
        text = content.decode("utf-8-sig")
        return [("query", text)] if media_type == _DIRECT else parse_qsl(text, keep_blank_values=True, errors="strict")
    except UnicodeDecodeError:
        raise HTTPException(400, "The request is not UTF-8 text.") from None


def _question(request: Request, parameters: list[tuple[str, str]]) -> Question:
    def one(name: str) -> str | None:
        values = [value for key, value in parameters if key == name]
        if len(values) > 1:
            raise HTTPException(400, f"The request gives {name} more than once.")
        return values[0] if values else None

    if any(name == "update" for name, _ in parameters):
        raise HTTPException(403, _READ_ONLY)
    for name, value in parameters:
        if name in _DATASET and value not in ("", _RDFLIB_DEFAULT):
            raise HTTPException(400, f"{name} is refused, as FROM is: a query sees all the facts. Use GRAPH.")
    if (text := one("query")) is None:
        raise HTTPException(400, f"The request has no query. Give the parameter query, or post it as {_DIRECT}.")
    accept = ",".join(request.headers.getlist("accept"))
    base = f"http://localhost{request.scope['path']}"
    return Question(text.removeprefix("\ufeff"), accept, base, one("world") or "minimal", one("repairs") or None)


def _response(reply: Reply, warnings: Sequence[str]) -> Response:
    body = reply.body
    if warnings and reply.media_type in _WITH_WARNINGS:
        body = b'%b,"warnings":%b}\n' % (body.rstrip().removesuffix(b"}"), json.dumps(warnings).encode())
    response = Response(body, reply.status, _HEADERS, reply.media_type)
    for text in _header_texts(warnings):
        response.headers.append("Warning", f'299 owl-temporal "{text}"')
    return response


def _header_texts(warnings: Sequence[str]) -> list[str]:
    texts: list[str] = []
    for warning in warnings:
        text = ascii(" ".join(warning.split()))[1:-1].replace("\\'", "'")
        text = text if len(text) <= _LONGEST_WARNING else text[:_LONGEST_WARNING] + "..."
        text = text.replace("\\", "\\\\").replace('"', '\\"')
        if sum(len(other) + 32 for other in (*texts, text)) > _WARNING_BYTES:
            rest = counted(len(warnings) - len(texts), "more warning")
            return [*texts, f"{rest}. Ask for {_WITH_WARNINGS[0]} to get them all."]
        texts.append(text)
    return texts
