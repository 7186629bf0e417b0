"""End processes together, in the same way on every system."""

import contextlib
import os
import threading
import time

import psutil

_SECONDS_BETWEEN_LOOKS = 0.2


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def stop_descendants(seconds_of_grace: float) -> None:
    """Ask all that this process started to end, and kill those that have not in time."""
    myself = psutil.Process()
    asked = myself.children(recursive=True)
    for process in asked:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.terminate()
    deadline = time.monotonic() + seconds_of_grace
    while any(map(_is_alive, asked)) and time.monotonic() < deadline:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    for process in {*asked, *myself.children(recursive=True)}:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def end_with(owner: int) -> None:
    """End this process and its descendants once the process `owner` has ended, however it did.

    On Windows `os.getppid` never changes, and in a virtual environment it names a launcher.
    """

    def watch() -> None:
        try:
            process = psutil.Process(owner)
            while _is_alive(process):
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        except psutil.NoSuchProcess:
            pass
        stop_descendants(seconds_of_grace=0)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
