"""Dagster closes an event loop of its own after a run, which fails inside a notebook's."""

import asyncio
import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context


def _is_loop_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def outside_event_loop(work: Callable[[], None]) -> None:
    """Call `work` and wait for it: on another thread, if this one is running an event loop."""
    if not _is_loop_running():
        return work()
    with ThreadPoolExecutor(1) as pool:
        thread = ctypes.c_ulong(pool.submit(threading.get_ident).result())
        running = pool.submit(copy_context().run, work)
        try:
            running.result()
        finally:
            if not running.done():  # An interrupt reaches only the main thread, so pass it on.
                interrupt = ctypes.py_object(KeyboardInterrupt)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, interrupt)
