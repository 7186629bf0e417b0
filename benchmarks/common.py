"""Timing, memory and printing for the benchmarks."""

import contextlib
import os
import resource
import sys
import tempfile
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


def measured(*command: object) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of a Python command together with all its children."""
    import psutil

    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen([sys.executable, *map(str, command)], stdout=output, stderr=output)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = (process, *process.children(recursive=True))
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.2)
        if process.returncode:
            output.seek(0)
            raise SystemExit(output.read().decode(errors="replace")[-3000:])
    return time.perf_counter() - started, peak / 1e9
