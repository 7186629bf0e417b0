"""Run tasks on a Dask scheduler whose workers share the study's file system."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ap_platform.errors import UserError
from ap_platform.files.digests import source_hash
from ap_platform.parallel.compute import Compute

_CONNECT_SECONDS = 10
_PACKAGES = ("ap_platform", "ap_ml")
log = logging.getLogger(__name__)


def _take_a_share_of_the_cores() -> None:
    """A nanny holds its worker's libraries to one thread, however many cores stand idle."""
    from dask.system import cpu_count
    from distributed import get_client, get_worker
    from distributed.comm import get_address_host

    worker = get_worker()
    if not worker.nanny:
        return
    hosts = map(get_address_host, get_client().scheduler_info(n_workers=-1)["workers"])
    n_here = max(list(hosts).count(get_address_host(worker.address)), 1)
    # A batch system may allow this process fewer cores than its share of the node.
    n_threads = max(min(cpu_count(), (os.cpu_count() or 1) // n_here), 1)
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS"), str(n_threads)))
    if torch := sys.modules.get("torch"):  # It reads those only as it loads.
        torch.set_num_threads(n_threads)


def _checked(work: Callable[[Any], None], task: Any, folder: Path, version: str) -> None:
    """Runs on a worker, which may have joined at any time."""
    if not folder.is_dir():
        raise UserError(f"A worker cannot see {folder}. All must have the study at the same path.")
    if source_hash(*_PACKAGES) != version:
        raise UserError("A worker has another version of ap-platform. Install the same one on all.")
    _take_a_share_of_the_cores()
    work(task)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UserError(
            'compute.scheduler needs Dask. Install the extra: pip install -e ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"compute.scheduler: no Dask scheduler answers at {address} ({error}). Start one, or "
            "remove the setting to use this machine."
        ) from None


def _has_a_worker(client: Any, needs_gpu: bool) -> bool:
    workers = client.scheduler_info(n_workers=-1)["workers"].values()
    running = [worker for worker in workers if worker["status"] != "paused"]
    return any(not needs_gpu or worker["resources"].get("GPU", 0) >= 1 for worker in running)


def _finished(client: Any, futures: list[Any], compute: Compute, needs_gpu: bool) -> Iterator[Any]:
    """Dask would wait for ever for a worker that never comes."""
    wanted = 'worker that declares --resources "GPU=1"' if needs_gpu else "worker"
    last_seen, has_said = time.monotonic(), False
    while futures:
        done = {future for future in futures if future.done()}
        yield from done
        futures = [future for future in futures if future not in done]
        if done or _has_a_worker(client, needs_gpu):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > 60 * compute.wait_minutes:
            raise UserError(
                f"{compute.scheduler} has had no {wanted} for compute.wait_minutes. One that is "
                "paused for lack of memory does not count: raise its --memory-limit."
            )
        elif not has_said:
            log.info("Waiting for a %s, not paused for memory, on %s.", wanted, compute.scheduler)
            has_said = True
        time.sleep(0.2)


def on_cluster(
    work: Callable[[Any], None], tasks: Sequence[Any], compute: Compute, needs_gpu: bool
) -> Iterator[None]:
    """Yields as each task ends. Dask gives a dead worker's tasks to the others."""
    with _connect(str(compute.scheduler)) as client:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        needs = {"resources": {"GPU": 1}} if needs_gpu else {}
        shared = (compute.folder, source_hash(*_PACKAGES))
        futures = [
            client.submit(_checked, work, task, *shared, pure=False, **needs) for task in tasks
        ]
        try:
            for future in _finished(client, futures, compute, needs_gpu):
                future.result()
                future.release()  # Or Dask would do it again, should its worker die.
                yield None
        except KilledWorker:
            raise UserError(
                "One task killed several workers, most likely for lack of memory."
            ) from None
        except (CancelledError, ConnectionError) as error:
            raise UserError(f"The scheduler was lost ({error}). Finished work is kept.") from None
