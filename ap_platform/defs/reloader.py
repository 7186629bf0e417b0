"""Has the UI load the graph again when a setting or an input changes."""

import contextlib
import http.client
import json
import time
from pathlib import Path

from ap_platform.defs.versions import definitions_version

LOCATION = "ap_platform"
_RELOAD = (
    f'mutation {{reloadRepositoryLocation(repositoryLocationName: "{LOCATION}") {{__typename}}}}'
)
_SECONDS_BETWEEN_LOOKS = 3


def _ask_to_reload(port: int) -> None:
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=180)) as server:
        server.request(
            "POST", "/graphql", json.dumps({"query": _RELOAD}), {"Content-Type": "application/json"}
        )
        server.getresponse().read()


def watch(folder: Path, port: int) -> None:
    loaded = previous = definitions_version(folder)
    while True:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        current = definitions_version(folder)
        if current == previous != loaded:  # Not while a file is still growing.
            with contextlib.suppress(OSError, http.client.HTTPException):
                _ask_to_reload(port)
                loaded = current
        previous = current
