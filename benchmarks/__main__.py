"""Run the benchmarks, each in a process of its own: all of them, or those named."""

import subprocess
import sys

NAMES = (
    "ingest",
    "reddit",
    "location",
    "stance",
    "few_labels",
    "fast",
    "shared_machine",
    "ideal_points",
    "ideology",
    "anchors",
    "network",
    "intervals",
    "within",
    "leanings",
    "forecast",
    "panel",
    "demo",
    "scale",
)

failed = [
    name
    for name in sys.argv[1:] or NAMES
    if subprocess.run([sys.executable, "-u", "-m", f"benchmarks.{name}"]).returncode
]
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
