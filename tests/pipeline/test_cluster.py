"""A real Dask scheduler and worker processes, on loopback."""

import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest

from ap_platform.errors import UserError
from ap_platform.parallel.cluster import on_cluster
from ap_platform.parallel.compute import Compute
from ap_platform.parallel.workers import run_tasks
from helpers import cli, edit, free_port, published, wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def running_cluster(folder, *options_of_each_worker):
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", str(port))
        workers = [start("worker", address, "--nthreads", "1", *o) for o in options_of_each_worker]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(len(workers), timeout=120)
        yield address, workers


@pytest.fixture
def cluster(tmp_path):
    """The address, and two workers that stay dead when killed. The second declares a GPU."""
    with running_cluster(tmp_path, ["--no-nanny"], ["--no-nanny", "--resources", "GPU=1"]) as both:
        yield both


@pytest.mark.slow
def test_under_a_nanny_torch_gets_the_workers_share_of_the_cores(tmp_path):
    from dask.system import cpu_count

    def note_the_threads(path):
        import torch

        path.write_text(str(torch.get_num_threads()))

    with running_cluster(tmp_path, []) as (address, _):
        run_tasks(note_the_threads, [tmp_path / "threads"], Compute(1, address, tmp_path), "")
    # MKL stops at the physical cores, where each may count as two.
    assert int((tmp_path / "threads").read_text()) >= max(cpu_count() // 2, min(cpu_count(), 2))


@pytest.mark.slow
def test_a_cluster_gives_the_local_result_though_a_worker_dies(cluster, small_study, tmp_path):
    address, (plain, with_gpu) = cluster

    def note_the_process(path):
        import os

        path.write_text(str(os.getpid()))

    notes, compute = [tmp_path / f"note-{n}" for n in range(6)], Compute(1, address, tmp_path, 0.02)
    run_tasks(note_the_process, notes, compute, "", needs_gpu=True)
    assert {note.read_text() for note in notes} == {str(with_gpu.pid)}

    expected, work = published(small_study), small_study / ".work"
    for derived in (
        *(work / n for n in ("stamps", "ingest", "scores", "leanings")),
        *work.glob("places-*"),
    ):
        shutil.rmtree(derived)
    edit(small_study / "study.toml", "[stance]", f'[compute]\nscheduler = "{address}"\n[stance]')
    done_when_killed = []

    def kill_midway():
        while len(list(work.glob("ingest/*.json"))) < 3:
            time.sleep(0.002)
        with_gpu.kill()
        done_when_killed.append(len(list(work.glob("ingest/*.json"))))

    threading.Thread(target=kill_midway, daemon=True).start()
    result = cli("run", small_study)
    assert result.status == 0, result.err
    assert done_when_killed[0] < 24 and plain.poll() is None and published(small_study) == expected

    wait_for(lambda: with_gpu.poll() is not None)
    with pytest.raises(UserError, match="GPU=1"):
        run_tasks(note_the_process, notes, compute, "", needs_gpu=True)
    with pytest.raises(UserError, match="cannot see"):
        run_tasks(note_the_process, notes, Compute(1, address, tmp_path / "elsewhere"), "")


def test_an_unreachable_scheduler_gets_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr("ap_platform.parallel.cluster._CONNECT_SECONDS", 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(
        UserError, match=f"compute.scheduler: no Dask scheduler answers at {address}"
    ):
        run_tasks(print, [1], Compute(1, address, tmp_path), "")


@pytest.mark.slow
def test_finished_work_outlives_its_worker_and_a_paused_one_is_reported(cluster, tmp_path):
    from distributed import Client

    address, (doomed, _) = cluster

    def count_the_run(path):
        import time

        time.sleep(0.1)
        with path.open("a") as file:
            file.write("x")

    marks, compute = (
        [tmp_path / f"mark-{n}" for n in range(40)],
        Compute(1, address, tmp_path, 0.05),
    )
    for n_finished, _ in enumerate(on_cluster(count_the_run, marks, compute, False)):
        if n_finished == 25:
            doomed.kill()
    runs = [len(mark.read_text()) for mark in marks]
    assert min(runs) == 1 and sum(runs) <= 45  # Those that were under way may run again.

    def run_short_of_memory(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-9

    with Client(address, set_as_default=False) as client:
        client.run(run_short_of_memory)
        wait_for(
            lambda: {w["status"] for w in client.scheduler_info()["workers"].values()} == {"paused"}
        )
    with pytest.raises(UserError, match="paused for lack of memory"):
        run_tasks(count_the_run, marks, compute, "")
