"""Python's cycle collector, held off or hurried."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collection() -> Iterator[None]:
    """For work that makes millions of objects and keeps them. The collector would walk them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def prompt_collection() -> Iterator[None]:
    """For endless work that leaves few objects in cycles, which hold whole tables. All older objects are left alone."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(300, 1, 1)
    gc.enable()
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
