"""Signs of life from a long read."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
QUIET_SECONDS = 5.0


def with_progress(items: Iterable[Item], describe: Callable[[int], str]) -> Iterator[Item]:
    """`describe` takes the number of items so far. Not logged, since a worker has no log."""
    started, due = time.monotonic(), QUIET_SECONDS
    for count, item in enumerate(items, 1):
        yield item
        if (seconds := time.monotonic() - started) >= due:
            print(f"Reading {describe(count)} so far", file=sys.stderr)
            due = seconds + min(seconds, 60)
