"""Runs the endpoint until it is interrupted."""

import asyncio
import contextlib
import ipaddress
import signal
import socket
import sys

import uvicorn

from owl_temporal.errors import InputError, warn
from owl_temporal.serving.pool import Pool
from owl_temporal.serving.protocol import application

_MOST_CONNECTIONS = 512
_HEADER_BYTES = 2**16


def serve(pool: Pool, host: str, port: int, most_bytes: int) -> None:
    # Uvicorn raises the signal again once it has shut down, and the workers are still to be stopped then.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with _bound(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        asyncio.run(_run(pool, listener, host, most_bytes))


def _bound(host: str, port: int) -> socket.socket:
    """Before the load, so that a port in use is known at once."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).split(" (while")[0]
        raise InputError(f"Cannot listen on {host}, port {port}: {cause}.") from None


async def _run(pool: Pool, listener: socket.socket, host: str, most_bytes: int) -> None:
    address, port = listener.getsockname()[:2]
    is_local = ipaddress.ip_address(address).is_loopback
    config = uvicorn.Config(
        application(pool, most_bytes, host if is_local else None),
        http="h11",
        ws="none",
        lifespan="off",
        log_level="warning",
        access_log=False,
        server_header=False,
        limit_concurrency=_MOST_CONNECTIONS,
        h11_max_incomplete_event_size=most_bytes + _HEADER_BYTES,
        timeout_graceful_shutdown=1,
    )
    try:
        await pool.start()
        if not is_local:
            warn(f"Whoever can reach {host} can read all the facts: the server asks for no password.")
        url = f"http://{f'[{address}]' if ':' in address else address}:{port}"
        print(f"The endpoint is {url}/sparql, and its page {url}/", file=sys.stderr, flush=True)
        await uvicorn.Server(config).serve([listener])
    finally:
        await pool.close()
