"""The dbt command. Given no arguments, it gets ready and then reads them from standard input."""

import atexit
import gc
import json
import sys


def _run_when_told() -> bool:
    from dbt.cli.main import dbtRunner
    from dbt.contracts.graph.manifest import Manifest

    parsed = dbtRunner().invoke(["parse", "--log-level", "none", "--no-write-json"]).result
    if not (order := sys.stdin.read()):
        return False
    # A parse that failed is repeated, and then reports its error.
    runner = dbtRunner(parsed if isinstance(parsed, Manifest) else None)
    return runner.invoke(json.loads(order)).success


if __name__ == "__main__":
    gc.set_threshold(1_000_000)  # Garbage collections would take a third of a short run.
    atexit.register(gc.freeze)
    if not sys.argv[1:]:
        sys.exit(not _run_when_told())
    from dbt.cli.main import cli

    cli(prog_name="dbt")
