"""Run independent tasks in worker processes, here or on a cluster."""

import gc
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import as_completed
from itertools import cycle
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
        one_core_each = {"OPENBLAS_NUM_THREADS": "1"}  # Its idle threads spin when numpy loads.
        finished = _in_pools(work, tasks, [(workers, one_core_each)])
    _wait(finished, title, len(tasks))


def run_in_each(
    environments: Sequence[dict[str, str]],
    work: Callable[[Task], None],
    tasks: Sequence[Task],
    title: str,
) -> None:
    """One process for each set of variables, such as one for each GPU. They take tasks in turn."""
    _wait(_in_pools(work, tasks, [(1, variables) for variables in environments]), title, len(tasks))


def _wait(finished: Iterable[None], title: str, n_tasks: int) -> None:
    with progress(title, n_tasks, "part") as bar:
        for _ in finished:
            bar.update()


def _in_pools(
    work: Callable[[Task], None], tasks: Sequence[Task], kinds: list[tuple[int, dict[str, str]]]
) -> Iterator[None]:
    """`kinds` has each pool's number of processes, and their variables."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pools = [
        ProcessPoolExecutor(size, initializer=_prepare_worker, initargs=(os.getpid(),), env=env)
        for size, env in kinds
    ]
    try:
        futures = [pool.submit(work, task) for pool, task in zip(cycle(pools), tasks)]
        for future in as_completed(futures):
            yield future.result()
    except BrokenProcessPool:
        raise UserError(
            "A worker process was killed, most likely for lack of memory. Lower compute.workers "
            "and run again; finished work is kept."
        ) from None
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _prepare_worker(run: int) -> None:
    from ap_platform.parallel.processes import end_with

    gc.set_threshold(100_000)  # Batches of rows would set off a collection every few tweets.
    end_with(run)  # A worker that outlived a killed run would write into the next one's folder.
