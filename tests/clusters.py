"""Clusters for the tests, on loopback."""

import atexit
import functools
import logging
import pickle

import dask
import distributed

from owl_temporal.cluster.workers import Workers

QUIET = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL, "threads_per_worker": 1}
QUIET["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}


@functools.cache
def threads():
    """Two Dask workers in this process, which talk over TCP."""
    # They outlive their tests, and should take no time from the others.
    dask.config.set(
        {
            "distributed.worker.profile.enabled": False,
            "distributed.admin.tick.interval": "1s",
            "distributed.admin.system-monitor.interval": "10s",
            "distributed.admin.system-monitor.gil.enabled": False,
            "distributed.worker.memory.monitor-interval": "10s",
        }
    )
    cluster = distributed.LocalCluster(n_workers=2, processes=False, protocol="tcp", **QUIET)
    client = distributed.Client(cluster, set_as_default=False)
    atexit.register(cluster.close)
    atexit.register(client.close)
    atexit.register(logging.disable)  # The clients of knowledge bases that are still alive would report the end.
    return client


class AtOnce(Workers):
    """Runs each task as it is submitted, so that many more random cases fit in the same time."""

    threads = 4

    def __init__(self, where):
        self.close = lambda: None

    def submit(self, task, *arguments):
        return task(*arguments)

    def share(self, value):
        return pickle.loads(pickle.dumps(value))

    def gather(self, futures):
        return list(futures)
