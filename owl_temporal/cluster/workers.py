"""The connection to Dask, and the ontology as a worker holds it."""

import atexit
import logging
import pickle
import queue
import threading
import uuid
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, NamedTuple

import polars as pl

from owl_temporal.errors import InputError, LimitError, OwlTemporalError
from owl_temporal.memory import without_collection
from owl_temporal.reasoning.schema import Schema

try:
    import cloudpickle
    import distributed
    from dask.system import CPU_COUNT
except ImportError:
    raise InputError("A cluster needs Dask: pip install 'owl-temporal[cluster]'.") from None

Future = Any  # Dask's.
_PATIENCE = 30  # Seconds to wait for a scheduler, or for any worker.
_held = threading.local()


class Parcel(NamedTuple):
    """A compiled ontology on its way to the workers."""

    key: str
    versions: str
    content: bytes


def _versions() -> str:
    """Parts are chosen by Polars' hashes, which can change with its version."""
    return f"owl-temporal {version('owl-temporal')} with Polars {pl.__version__}"


def parcel_of(schema: Schema) -> Parcel:
    parts = schema.ontology, schema.temporal, schema.sides, schema.reasoner.compiled, schema.assertions
    with without_collection():
        return Parcel(uuid.uuid4().hex, _versions(), cloudpickle.dumps(parts))


def opened(parcel: Parcel) -> Schema:
    """Reasoning adds to a schema, so each thread has its own."""
    if getattr(_held, "key", None) != parcel.key:
        if parcel.versions != _versions():
            raise InputError(f"A worker has {_versions()}, but this is {parcel.versions}. Install the same on all.")
        with without_collection():
            schema = Schema(*pickle.loads(parcel.content))
        _held.key, _held.value = parcel.key, schema
    value: Schema = _held.value
    return value


class Workers:
    """`where` is "local", a scheduler's address, or a Dask client or cluster, which stays its owner's to close."""

    def __init__(self, where: object) -> None:
        with ExitStack() as started:
            self.client = _connect(where, started)
            self.close = started.pop_all().close
        atexit.register(self.close)
        # The collector runs in any thread, even one that Dask is waiting for, so it must not wait for Dask.
        weakref.finalize(self, threading.Thread(target=self.close, daemon=False).start).atexit = False

    @property
    def threads(self) -> int:
        with self._reporting():
            self._await_worker()
            return int(sum(self.client.nthreads().values()))

    def submit(self, task: Callable[..., object], *arguments: object) -> Future:
        with self._reporting():
            return self.client.submit(_Quietly(task), *arguments, key=f"{task.__name__}-{uuid.uuid4().hex}")

    def share(self, value: object) -> Future:
        """Sent once. Unlike scattered data, the scheduler can make it again when a worker is lost."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.submit(_unpickled, pickle.dumps(value))

    def gather(self, futures: Iterable[Future]) -> list[Any]:
        futures = list(futures)
        with self._reporting():
            while True:
                try:
                    for future in futures:
                        future.exception(timeout=_PATIENCE)
                    results: list[Any] = self.client.gather(futures)
                    break
                except TimeoutError:
                    self._await_worker()
        for result in results:
            if isinstance(result, _Failure):
                raise result.error
        return results

    def _await_worker(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise LimitError(f"The cluster has had no worker for {_PATIENCE} seconds.") from None

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            if self.client.status != "running":
                raise OSError("the connection is closed")
            yield
        except distributed.KilledWorker:
            raise LimitError(
                "Workers died again and again on one part of the facts, most likely for lack of memory. "
                "Give each more, or split large CSV and RDF files."
            ) from None
        except (OSError, CancelledError, distributed.client.FutureCancelledError) as error:
            raise InputError(f"The cluster stopped answering ({error}). Load the facts again.") from None


@dataclass(frozen=True)
class _Failure:
    error: Exception


@dataclass(frozen=True)
class _Quietly:
    """An error that is meant for the user travels as a value. Dask would log it with a traceback."""

    task: Callable[..., object]

    def __call__(self, *arguments: object) -> object:
        for argument in arguments:
            if isinstance(argument, _Failure):
                return argument
        try:
            return self.task(*arguments)
        except OwlTemporalError as error:
            return _Failure(error)


def _unpickled(content: bytes) -> object:
    return pickle.loads(content)


def _connect(where: object, started: ExitStack) -> Any:
    if isinstance(where, distributed.Client):
        return where
    if where == "local":
        _silence(started)
        where = started.enter_context(_local_cluster())
    elif not isinstance(where, str | distributed.deploy.Cluster) or not where:
        raise InputError(f'A cluster is "local", the address of a Dask scheduler, or a Dask Client, not {where!r}.')
    outcome: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def attempt() -> None:
        try:
            outcome.put(distributed.Client(where, timeout=_PATIENCE, set_as_default=False))
        except Exception as error:
            outcome.put(error)

    # Dask's own timeout does not cover a port that accepts and then says nothing, as the dashboard's does.
    threading.Thread(target=attempt, daemon=True).start()
    try:
        client = outcome.get(timeout=_PATIENCE + 1)
    except queue.Empty:
        client = TimeoutError("something else listens there.")
    if isinstance(client, Exception):
        raise InputError(f"No Dask scheduler answers at {where}: {client}")
    started.callback(client.close)
    return client


def _silence(started: ExitStack) -> None:
    """Dask's own `silence_logs` ends when an earlier cluster closes, as it does when a notebook's cell is run again."""

    def is_critical(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.CRITICAL

    for handler in logging.getLogger("distributed").handlers:
        handler.addFilter(is_critical)
        started.callback(handler.removeFilter, is_critical)


def _local_cluster() -> Any:
    """A process for each core. Only this process has the keys, since whoever reaches a scheduler can run code."""
    try:
        return distributed.LocalCluster(
            n_workers=CPU_COUNT,
            threads_per_worker=1,
            host="127.0.0.1",
            security=True,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
            env={"POLARS_MAX_THREADS": "1"},
        )
    except RuntimeError as error:
        raise InputError(
            f'The local workers did not start ({error}). In a script, load under `if __name__ == "__main__":`.'
        ) from None
