"""Warnings that each round would otherwise give again."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from owl_temporal.errors import OwlTemporalWarning, warn


class Notices:
    def __init__(self) -> None:
        self._given: set[str] = set()

    @contextmanager
    def once(self, reworded: Callable[[str], str] = str) -> Iterator[None]:
        """Two warnings are the same if they differ only in their counts, lines and examples."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", OwlTemporalWarning)
            yield
        for warning in caught:
            if not issubclass(warning.category, OwlTemporalWarning):
                warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
                continue
            text = reworded(str(warning.message))
            kind = re.sub(r'(?s)"[^"]*"|(?<![\w:/#])[0-9][0-9,]*(?: (?:such )?\w+)?|(?: One has|such as) .*', "", text)
            if kind not in self._given:
                self._given.add(kind)
                warn(text)
