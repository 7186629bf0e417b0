"""Timing, memory and printing for the benchmarks."""

import os
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Value = TypeVar("Value")


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    started = time.perf_counter()
    value = work()
    return time.perf_counter() - started, value


def peak_gigabytes(who: int = resource.RUSAGE_SELF) -> float:
    """For RUSAGE_CHILDREN, that of the largest child that has ended."""
    return resource.getrusage(who).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def real_data() -> Path:
    if not (folder := os.environ.get("AP_PLATFORM_TEST_DATA")):
        print("Skipped: this benchmark needs real data. Set AP_PLATFORM_TEST_DATA.")
        raise SystemExit(0)
    return Path(folder)
