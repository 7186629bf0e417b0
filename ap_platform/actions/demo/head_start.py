"""Slow things that a first run makes and keeps, made on a core that would stand idle."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ap_platform.model.estimators.registry import estimate
from ap_platform.model.network import random_network
from ap_platform.model.panel import Panel
from ap_platform.report.page import prepare_fixed_parts

_USERS, _INTERVALS = 200, 6


@contextmanager
def head_start(work: Path) -> Iterator[None]:
    """Whatever this fails to make, the run makes itself, and there an error is reported."""
    command = [sys.executable, "-m", __name__, str(work)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def _compile_within() -> None:
    """numba keeps the loops that this small fit makes it compile."""
    user, interval = np.divmod(np.arange(_USERS * _INTERVALS), _INTERVALS)
    stance = np.random.default_rng(0).integers(2, size=len(user))
    panel = Panel.from_arrays(user, interval, user % 2, stance)
    network = random_network(np.arange(_USERS) % 2, degree=6)
    estimate(panel, network, estimator="within", label_error=0.01)


if __name__ == "__main__":
    _compile_within()
    prepare_fixed_parts(Path(sys.argv[1]))
