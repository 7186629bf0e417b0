"""Runs beside the UI, and has it load the graph again when a setting or an input changes."""

import contextlib
import http.client
import json
import os
import sys
import time
from pathlib import Path

from filelock import FileLock, Timeout

from ap_platform.defs.versions import definitions_version
from ap_platform.study.folder import WORK_FOLDER

_RELOAD = (
    'mutation { reloadRepositoryLocation(repositoryLocationName: "ap_platform") { __typename } }'
)
_SECONDS_BETWEEN_LOOKS = 3


def _ask_to_reload(port: int) -> None:
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=180)) as server:
        server.request(
            "POST", "/graphql", json.dumps({"query": _RELOAD}), {"Content-Type": "application/json"}
        )
        server.getresponse().read()


def watch(folder: Path, port: int, parent: int) -> None:
    lock = FileLock(folder / WORK_FOLDER / "ui.lock")  # Tells `forget` that the history is in use.
    with contextlib.suppress(Timeout):
        lock.acquire(blocking=False)
    loaded = previous = definitions_version(folder)
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        current = definitions_version(folder)
        if current == previous != loaded:  # Not while a file is still growing.
            with contextlib.suppress(OSError, http.client.HTTPException):
                _ask_to_reload(port)
                loaded = current
        previous = current


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        watch(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
