"""The dbt command, less the garbage collections that take a third of a short run."""

import atexit
import gc

if __name__ == "__main__":
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    from dbt.cli.main import cli

    cli(prog_name="dbt")
