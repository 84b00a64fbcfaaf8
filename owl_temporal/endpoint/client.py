"""One request to a SPARQL server, by POST, with its credentials, its time limit and its retries."""

import base64
import datetime
import email.utils
import http.client
import ipaddress
import math
import os
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from typing import Any

import polars as pl
from SPARQLWrapper import JSON, POST, SELECT, SPARQLWrapper

from owl_temporal.endpoint.results import bindings_of
from owl_temporal.errors import InputError, LimitError, OwlTemporalError, warn

USER, PASSWORD, TOKEN = (f"OWL_TEMPORAL_ENDPOINT_{name}" for name in ("USER", "PASSWORD", "TOKEN"))
# The seconds before each further attempt, unless the server names its own.
PAUSES = (0.5, 1.0, 2.0)
_PASSING = (429, 502, 503, 504)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would drop the query, and take the credentials along to any host."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class _Wrapper(SPARQLWrapper):
    """Its own `query` follows redirects, and drops the headers of most errors."""

    def open(self, query: str, timeout: float) -> Any:
        self.queryString, self.queryType = query, SELECT
        return urllib.request.build_opener(_NoRedirects).open(self._createRequest(), timeout=timeout)


class _PassingError(Exception):
    """Another attempt may succeed, after `pause` seconds if the server says so."""

    def __init__(self, error: OwlTemporalError, pause: float | None = None) -> None:
        self.error, self.pause = error, pause


class Client:
    """`name` is the URL without its parameters, which may hold a key. `software` is what the server says it is."""

    def __init__(self, url: object, timeout: float) -> None:
        parts = _checked(url)
        if isinstance(timeout, bool) or not isinstance(timeout, int | float) or not 0 < timeout <= 10**6:
            raise InputError(f"The endpoint's timeout is a number of seconds, above 0 and up to 10⁶, not {timeout!r}.")
        self.name, self.timeout, self.software = parts._replace(query="").geturl(), timeout, ""
        self._url = parts.geturl()
        self._authorization, secrets = _credentials()
        secrets += [parts.query, *(value for _, value in urllib.parse.parse_qsl(parts.query) if len(value) > 7)]
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)
        if self._authorization and parts.scheme == "http" and not _is_loopback(parts.hostname or ""):
            warn(f"The credentials for {self.name} travel unencrypted. Use https if the server has it.")

    def select(self, query: str) -> pl.DataFrame:
        """One result, as far as the server gives it. See `bindings_of`."""
        pauses = iter(PAUSES)
        while True:
            try:
                return self._attempt(query)
            except _PassingError as failure:
                error, asked = failure.error, failure.pause
            if (pause := next(pauses, None)) is None:
                raise type(error)(f"{error} That was the last of {len(PAUSES) + 1} attempts.")
            if asked is not None and asked > self.timeout:
                raise LimitError(f"{error} It asks for a wait of {asked:,.0f} s, which is longer than the timeout.")
            time.sleep(pause if asked is None else asked)

    def _attempt(self, query: str) -> pl.DataFrame:
        wrapper = _Wrapper(self._url, returnFormat=JSON, agent="owl-temporal")
        wrapper.setMethod(POST)
        wrapper.setOnlyConneg(True)
        if self._authorization:
            wrapper.addCustomHttpHeader("Authorization", self._authorization)
        deadline = time.monotonic() + self.timeout
        try:
            with wrapper.open(query, self.timeout) as response:
                headers, body = response.headers, _read(response, deadline)
        except urllib.error.HTTPError as error:
            with error:
                raise self._refusal(error) from None
        except (OSError, http.client.HTTPException, UnicodeError) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, TimeoutError):
                raise LimitError(
                    f"{self.name} gave no whole answer within the timeout of {self.timeout:g} s. "
                    "Raise it with --endpoint-timeout."
                ) from None
            if isinstance(cause, http.client.IncompleteRead):
                raise _PassingError(LimitError(f"{self.name} cut its answer short.")) from None
            raise _PassingError(InputError(f"Cannot reach the endpoint {self.name}: {self._safe(cause)}.")) from None
        self.software = headers.get("Server", "")
        if "X-SQL-State" in headers:
            # Virtuoso's way to say that it ran out of time. Even a count is then too small.
            said = self._safe(headers.get("X-SQL-Message", headers["X-SQL-State"]))
            raise _PassingError(LimitError(f"{self.name} cut its answer short, and gave a partial result: {said}."))
        if (bindings := bindings_of(body)) is not None:
            return bindings
        if re.match(rb'\s*(\{\s*("(head|results)"|$)|$)', body[:1000]):
            raise _PassingError(LimitError(f"{self.name} cut its answer short, or gave a damaged one."))
        raise InputError(
            f"{self.name} gave no SPARQL results in JSON, but {self._safe(headers.get_content_type())}. "
            "An endpoint's URL usually ends in /sparql or /query."
        )

    def _refusal(self, error: urllib.error.HTTPError) -> Exception:
        head = f"The endpoint {self.name} answered {error.code} {http.client.responses.get(error.code, '')}".strip()
        if error.code in _PASSING:
            return _PassingError(LimitError(f"{head}."), _seconds(error.headers.get("Retry-After", "")))
        if error.code in (401, 403):
            cure = "It did not accept the credentials in" if self._authorization else "Give credentials in"
            return InputError(f"{head}. {cure} {USER} and {PASSWORD}, or {TOKEN}.")
        if 300 <= error.code < 400:
            place = self._safe(error.headers.get("Location", "another place").partition("?")[0])
            return InputError(f"{head}, and points to {place}. No redirect is followed: give that URL.")
        try:
            said = self._safe(error.read(2**16).decode(errors="replace"))
        except (OSError, http.client.HTTPException):
            said = ""
        return InputError(f"{head}: {said}" if said and "html" not in error.headers.get_content_type() else f"{head}.")

    def _safe(self, said: object) -> str:
        """A server may repeat what it was sent."""
        text = str(said)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return " ".join(text.split())[:300]


def _checked(url: object) -> urllib.parse.SplitResult:
    """No message repeats the URL, which may hold a password."""
    try:
        parts = urllib.parse.urlsplit(str(url).strip())
        if "@" in parts.netloc:
            raise InputError(f"Keep credentials out of the endpoint's URL. Set {USER} and {PASSWORD}, or {TOKEN}.")
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            path, query = (urllib.parse.quote(part, "%/:=&?~+!$,;'@()*[]") for part in (parts.path, parts.query))
            return parts._replace(path=path, query=query, fragment="")
    except ValueError:
        pass
    raise InputError("An endpoint is a URL like https://example.org/sparql.")


def _credentials() -> tuple[str | None, list[str]]:
    """The Authorization header, and all that must not be shown."""
    user, password, token = (os.environ.get(name, "") for name in (USER, PASSWORD, TOKEN))
    if token and (user or password):
        raise InputError(f"Set either {TOKEN}, or {USER} and {PASSWORD}, and not both.")
    if token := token.strip():
        if not re.fullmatch("[!-~]+", token):
            raise InputError(f"{TOKEN} holds a space or another character that no token has.")
        return f"Bearer {token}", [token]
    if ":" in user or (password and not user):
        raise InputError(f"{USER} must be set beside {PASSWORD}, to a name without a colon.")
    encoded = base64.b64encode(os.fsencode(f"{user}:{password}")).decode()
    return (f"Basic {encoded}", [encoded, password]) if user else (None, [])


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _read(response: http.client.HTTPResponse, deadline: float) -> bytes:
    """A socket's timeout alone would let a trickle go on for ever."""
    chunks = []
    while chunk := response.read1(2**20):
        chunks.append(chunk)
        if time.monotonic() > deadline:
            raise TimeoutError
    return b"".join(chunks)


def _seconds(retry_after: str) -> float | None:
    """It is a number of seconds, or a date."""
    try:
        seconds = float(retry_after)
    except ValueError:
        try:
            date = email.utils.parsedate_to_datetime(retry_after)
        except ValueError:
            return None
        seconds = date.replace(tzinfo=date.tzinfo or datetime.UTC).timestamp() - time.time()
    return None if math.isnan(seconds) else max(seconds, 0)
