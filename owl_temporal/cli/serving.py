"""The command `serve`."""

import gc
import math
from typing import Annotated

from typer import Option

from owl_temporal.cli import options as o
from owl_temporal.cli.inputs import Inputs, with_inputs
from owl_temporal.errors import InputError


@with_inputs
def serve(
    inputs: Inputs,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen. There is no password.")] = "127.0.0.1",
    timeout: Annotated[float, Option(metavar="SECONDS", help="A query that takes longer is stopped.")] = 60,
    max_request: Annotated[int, Option(metavar="BYTES", min=1, help="The largest request.")] = 2**20,
    workers: Annotated[
        int, Option(metavar="N", min=1, help="The queries answered at once. Each worker holds all the facts.")
    ] = 2,
    budget: o.Budget = None,
) -> None:
    """Answer queries over HTTP: a SPARQL 1.1 Protocol endpoint at /sparql, and a page at /."""
    if not 0 < timeout < math.inf:
        raise InputError(f"--timeout is a number of seconds above 0, not {timeout:g}.")
    if inputs.cluster is not None:
        raise InputError("serve does not take --cluster, since each of its workers would load the facts. Use --store.")
    try:
        from owl_temporal.serving import server
        from owl_temporal.serving.pool import Pool
    except ModuleNotFoundError:
        raise InputError("serve needs Starlette and Uvicorn: install owl-temporal with its extra `serve`.") from None
    gc.enable()  # Other commands end before their garbage matters.
    server.serve(Pool(inputs.load, inputs.paths, workers, timeout, budget), host, port, max_request)
