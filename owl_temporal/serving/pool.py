"""The workers that answer queries. Each is a process, since nothing less can be stopped in the middle of a join.

Polars' threads do not survive a fork, so each worker loads the knowledge base for itself.
"""

import asyncio
import contextlib
import os
import pickle
import sys
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from owl_temporal.errors import InputError, LimitError, OwlTemporalError, warn
from owl_temporal.files import located
from owl_temporal.serving.messages import LENGTH, Question, Reply, framed

_GONE = (asyncio.IncompleteReadError, ConnectionError)


class Worker:
    """One place in the pool, and the process that fills it at present. `stamp` says which files it has read."""

    def __init__(self) -> None:
        self.process: asyncio.subprocess.Process | None = None
        self.stamp: int | None = None

    @property
    def is_ready(self) -> bool:
        return self.process is not None and self.process.returncode is None

    async def start(self) -> None:
        pipe = asyncio.subprocess.PIPE
        # In a session of its own, Ctrl-C reaches only the server.
        self.process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "owl_temporal.serving.worker"),
            stdin=pipe,
            stdout=pipe,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )

    async def ask(self, message: object) -> Any:
        assert self.process and self.process.stdin and self.process.stdout
        self.process.stdin.write(framed(message))
        await self.process.stdin.drain()
        [length] = LENGTH.unpack(await self.process.stdout.readexactly(LENGTH.size))
        return pickle.loads(await self.process.stdout.readexactly(length))

    async def stop(self) -> None:
        process, self.process = self.process, None
        if process:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate(b"")


class Pool:
    """`load` gives the knowledge base, from `paths`. It is sent to each worker, so it must pickle."""

    def __init__(
        self, load: Callable[[], object], paths: Sequence[str], size: int, seconds: float, budget: int | None
    ) -> None:
        for path in paths:
            if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
                raise InputError(f"{path} can be read only once, and each worker reads it. Save it as a file.")
        self._setup, self._paths, self._seconds = (load, budget), paths, seconds
        self.workers = [Worker() for _ in range(size)]
        self._idle = asyncio.LifoQueue[Worker]()  # The last one used has the warmest caches.
        self._loading: set[asyncio.Task[None]] = set()
        self._stamp: int | None = None

    async def start(self) -> None:
        """The first worker finds the mistakes in the files, and fills the cache of ontologies for the others."""
        first, *others = self.workers
        for doubt in await self._load(first):
            warn(doubt)
        self._idle.put_nowait(first)
        for worker in others:
            self._reload(worker)

    async def close(self) -> None:
        for task in self._loading:
            task.cancel()
        await asyncio.gather(*self._loading, return_exceptions=True)
        await asyncio.gather(*(worker.stop() for worker in self.workers))

    async def ask(self, question: Question, is_abandoned: Callable[[], Awaitable[bool]]) -> Reply:
        """The time limit starts when a worker takes the question."""
        worker = await self._idle.get()
        try:
            if await is_abandoned():
                return Reply.refusal(408, "The client has gone.")
            if not worker.is_ready or worker.stamp != self._stamp:
                await self._load(worker)
            async with asyncio.timeout(self._seconds):
                reply: Reply = await worker.ask(question)
            return reply
        except OwlTemporalError as error:
            return Reply.refusal(503, f"The knowledge base cannot be loaded again. {error}")
        except TimeoutError:
            await worker.stop()
            return Reply.refusal(503, f"The query was stopped at the time limit of {self._seconds:g} s (--timeout).")
        except _GONE:
            await worker.stop()
            return Reply.refusal(500, "The process that answered this query has ended. It may have run out of memory.")
        except BaseException:
            await worker.stop()  # Its reply must not go to the next client.
            raise
        finally:
            if worker.is_ready:
                self._idle.put_nowait(worker)
            else:
                self._reload(worker)

    def _reload(self, worker: Worker) -> None:
        async def reload() -> None:
            # If it fails, the next request tries again, and its client is told.
            with contextlib.suppress(OwlTemporalError):
                await self._load(worker)
            self._idle.put_nowait(worker)

        self._loading.add(task := asyncio.create_task(reload()))
        task.add_done_callback(self._loading.discard)

    async def _load(self, worker: Worker) -> list[str]:
        """Gives the warnings. Where the files have changed, the other workers follow, so that all answer alike."""
        await worker.stop()
        stamp = await asyncio.to_thread(_stamp_of, self._paths)
        try:
            await worker.start()
            outcome: list[str] | OwlTemporalError = await worker.ask(self._setup)
        except (*_GONE, OSError):
            outcome = LimitError("The process that loaded the files has ended. It may have run out of memory.")
        if isinstance(outcome, OwlTemporalError):
            await worker.stop()
            raise outcome
        if self._stamp not in (None, stamp):
            warn("The files have changed since they were read. Answers now come from the new ones.")
        worker.stamp = self._stamp = stamp
        return outcome


def _stamp_of(paths: Sequence[str]) -> int:
    found = []
    for given in (located(path) for path in paths):
        for path in sorted(given.rglob("*")) if given.is_dir() else [given]:
            with contextlib.suppress(OSError):
                found.append((path, (status := path.stat()).st_size, status.st_mtime_ns))
    return hash(tuple(found))
