"""dbt takes seconds to load and parse, which it can spend beside earlier work."""

import json
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from ap_platform.pipeline.dbt import DBT_COMMAND, own_environment, prepared_project
from ap_platform.study.folder import Study

_MEGABYTES_PER_GIGABYTE_OF_BUDGET = 600


class DbtProcess:
    """Serves one build at a time. Whoever starts it must hold the study's lock."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, study: Study) -> subprocess.Popen[bytes]:
        """It touches no data until `building`, and ends by itself if this process does."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            megabytes = int(study.settings.compute.memory_gb * _MEGABYTES_PER_GIGABYTE_OF_BUDGET)
            settings = {"AP_PLATFORM_DBT_MEMORY": f"{megabytes}MB", "DBT_LOG_FORMAT": "json"}
            self._process = subprocess.Popen(
                DBT_COMMAND,
                cwd=prepared_project(study.work),
                env=own_environment() | settings | {"PYTHONUNBUFFERED": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        return self._process

    @contextmanager
    def building(self, study: Study, selection: Sequence[str]) -> Iterator[subprocess.Popen[bytes]]:
        """The process, as it runs `dbt build` and prints its log as JSON lines."""
        process = self.start(study)
        assert process.stdin is not None
        # The unit tests check the SQL, not a study's data, so they belong to the test suite.
        order = ["build", "--exclude-resource-type", "unit_test", *selection]
        try:
            with suppress(BrokenPipeError), process.stdin:  # If it has died, its output says why.
                process.stdin.write(json.dumps(order).encode())
            yield process
        finally:
            self.close()

    def close(self) -> None:
        if self._process is not None:
            with self._process as process:
                process.kill()
            self._process = None
