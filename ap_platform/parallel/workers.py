"""Run independent tasks in worker processes, here or on a cluster."""

import gc
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import as_completed
from typing import Any, TypeVar

from ap_platform.errors import UserError
from ap_platform.parallel.cluster import on_cluster
from ap_platform.parallel.compute import Compute

Task = TypeVar("Task")


def progress(title: str, total: int, unit: str) -> Any:
    from tqdm import tqdm

    return tqdm(desc=title, total=total, unit=unit, mininterval=2, delay=2, leave=False)


def run_tasks(
    work: Callable[[Task], None],
    tasks: Sequence[Task],
    compute: Compute,
    title: str,
    needs_gpu: bool = False,
) -> None:
    """Each task writes its own files, so a finished one outlives a failure of the rest."""
    finished: Iterable[None] = map(work, tasks)
    if compute.scheduler and tasks:
        finished = on_cluster(work, tasks, compute, needs_gpu)
    elif (workers := min(compute.workers, len(tasks))) > 1:
        finished = _in_processes(work, tasks, workers)
    with progress(title, len(tasks), "part") as bar:
        for _ in finished:
            bar.update()


def _in_processes(
    work: Callable[[Task], None], tasks: Sequence[Task], workers: int
) -> Iterator[None]:
    from loky import BrokenProcessPool, ProcessPoolExecutor

    one_core_each = {"OPENBLAS_NUM_THREADS": "1"}  # Its idle threads spin when numpy loads.
    pool = ProcessPoolExecutor(workers, initializer=_prepare_worker, env=one_core_each)
    try:
        for future in as_completed([pool.submit(work, task) for task in tasks]):
            yield future.result()
    except BrokenProcessPool:
        raise UserError(
            "A worker process was killed, most likely for lack of memory. Lower compute.workers "
            "and run again; finished work is kept."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _prepare_worker() -> None:
    gc.set_threshold(100_000)  # Batches of rows would set off a collection every few tweets.
    # A worker that outlived a killed run would write into the next one's folder.
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
