"""Check that the tested versions need no compiler on any platform and Python that we name."""

import os
import subprocess
import sys
from itertools import product

from uv import find_uv_bin

from scripts.install import OLDEST_GLIBC, OLDEST_MACOS, PYTHONS, ROOT

_LINUX = "manylinux_{}_{}".format(*OLDEST_GLIBC)
_PLATFORMS = (
    f"x86_64-{_LINUX}",
    f"aarch64-{_LINUX}",
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
)


def resolves(platform: str, python: str) -> bool:
    command = [find_uv_bin(), "pip", "compile", "--quiet", "pyproject.toml"]
    command += [
        "--constraint",
        "constraints.txt",
        "--only-binary",
        ":all:",
        "--no-python-downloads",
    ]
    command += ["--python-platform", platform, "--python-version", python]
    macos = {"MACOSX_DEPLOYMENT_TARGET": "{}.{}".format(*OLDEST_MACOS)}
    status = subprocess.call(command, cwd=ROOT, env=os.environ | macos, stdout=subprocess.DEVNULL)
    print(f"{platform}, Python {python}: {'FAILED' if status else 'wheels for all'}", flush=True)
    return status == 0


if __name__ == "__main__":
    results = [resolves(*pair) for pair in product(_PLATFORMS, PYTHONS)]
    sys.exit(not all(results))
