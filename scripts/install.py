# /// script
# requires-python = ">=3.11,<3.14"
# ///
"""Install ap-platform into .venv, with the tested versions and the PyTorch that suits this machine.

Run it with `uv run`, which finds or fetches a Python, or with a Python of your own.
"""

# Any Python from 3.6 must be able to run this file, so that it can say what is wrong.
import argparse
import os
import platform
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13")
OLDEST_MACOS, OLDEST_GLIBC = (14, 0), (2, 28)
TORCH_INDEX = "https://download.pytorch.org/whl"
ON_PYPI = "pypi"


def numbers(version: str) -> tuple:
    return tuple(map(int, re.findall(r"\d+", version + ".0")[:2]))


def this_machine() -> tuple:
    """The system, the processor as this Python sees it, and the version of macOS or glibc."""
    if sys.platform == "win32":
        return "Windows", sysconfig.get_platform(), ""
    library, version = platform.libc_ver()
    glibc = version if library == "glibc" else ""
    return platform.system(), platform.machine(), platform.mac_ver()[0] or glibc


def obstacle(python: str, system: str, processor: str, version: str) -> str:
    """Why installing would fail, or nothing."""
    if system == "Darwin" and processor != "arm64":
        return (
            "PyTorch has no build for Intel Macs. If this Mac has Apple silicon, then this Python "
            "is one for Intel: use one for arm64."
        )
    if system == "Darwin" and numbers(version) < OLDEST_MACOS:
        return f"PyTorch needs macOS {OLDEST_MACOS[0]} or later, and this is {version}."
    if system == "Windows" and processor != "win-amd64":
        return f"On Windows it needs a Python for x86-64, and this one is for {processor}."
    if system == "Linux" and numbers(version) < OLDEST_GLIBC:
        return "On Linux it needs glibc {}.{} or later.".format(*OLDEST_GLIBC)
    if system not in ("Darwin", "Windows") and processor not in ("x86_64", "aarch64"):
        return f"PyTorch has no build for {system} on {processor}."
    if python not in PYTHONS:
        return (
            f"It needs Python {PYTHONS[0]} to {PYTHONS[-1]}, and this is {python}. Name another, "
            f"as in `make demo PYTHON=python{PYTHONS[-1]}`, or let uv fetch one: "
            "`uv run scripts/install.py`."
        )
    return ""


def nvidia_cards() -> str:
    """A line for each card, such as "8.6, 581.15": its generation and its driver."""
    question = ["nvidia-smi", "--query-gpu=compute_cap,driver_version", "--format=csv,noheader"]
    try:
        return subprocess.check_output(question, timeout=30).decode("ascii", "replace")
    except (OSError, subprocess.SubprocessError):
        return ""


def torch_build(system: str, cards: str) -> str:
    """PyPI's build is for CUDA 13 on Linux, and for no NVIDIA card elsewhere."""
    found = re.findall(r"^([\d.]+), (\d+)", cards, re.MULTILINE)
    if not found:
        return "cpu" if system == "Linux" else ON_PYPI
    if any(numbers(generation) < (7, 5) or int(driver) < 580 for generation, driver in found):
        return "cu126" if all(numbers(generation) < (10, 0) for generation, _ in found) else "cu130"
    return ON_PYPI if system == "Linux" else "cu130"


def succeeds(*command: object, is_quiet: bool = False) -> bool:
    errors = subprocess.DEVNULL if is_quiet else None
    return subprocess.call(list(map(str, command)), cwd=str(ROOT), stderr=errors) == 0


def install_torch(install: list, build: str, index_flags: list) -> bool:
    """From the user's own sources, such as a mirror, if they have it. The rest comes from PyPI."""
    pins = (ROOT / "constraints.txt").read_text(encoding="utf-8").split()
    pin = next(each for each in pins if each.startswith("torch=="))
    command = [*install, "--no-deps", f"{pin}+{build}"]
    return succeeds(*command, is_quiet=True) or succeeds(*command, *index_flags)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--extras", metavar="A,B", help="any of carmen, cluster, gpu, nuts and dev")
    parser.add_argument(
        "--torch", metavar="BUILD", help=f"cpu, cu126, cu130 or {ON_PYPI}; by default, what suits"
    )
    parser.add_argument("--torch-index", metavar="URL", default=TORCH_INDEX, help="or a mirror")
    return parser.parse_args()


def main() -> None:
    arguments, machine = parse_arguments(), this_machine()
    problem = obstacle("{}.{}".format(*sys.version_info), *machine)
    if problem:
        sys.exit(f"ap-platform cannot be installed here. {problem} See docs/install.md.")

    uv = os.environ.get("UV")  # Set by `uv run`.
    programs = Path(".venv", "Scripts" if machine[0] == "Windows" else "bin")
    python = ROOT / programs / ("python.exe" if machine[0] == "Windows" else "python")
    if uv:
        create = [uv, "venv", "--quiet", "--seed", "--allow-existing", "--python", sys.executable]
        install = [uv, "pip", "install", "--python", python]
        os.environ.setdefault("UV_COMPILE_BYTECODE", "1")  # As pip does. The first run is quicker.
    else:
        create, install = [sys.executable, "-m", "venv"], [python, "-m", "pip", "install"]

    def has(module: str) -> bool:
        check = f"import importlib.util as u, sys; sys.exit(not u.find_spec('{module}'))"
        return python.exists() and succeeds(python, "-c", check)

    if not (has("pip") or succeeds(*create, ".venv")):
        sys.exit("The environment .venv could not be made. See above.")
    build = arguments.torch or torch_build(machine[0], nvidia_cards())
    if build != ON_PYPI and (arguments.torch or not has("torch")):
        print(f"Installing PyTorch's {build} build.", flush=True)
        index = ["--index" if uv else "--index-url", f"{arguments.torch_index}/{build}"]
        if not install_torch(install, build, index):
            if arguments.torch:
                sys.exit(f"PyTorch's {build} build could not be installed. See above.")
            drawback = "brings 3 GB of CUDA" if machine[0] == "Linux" else "uses no GPU"
            print(f"warning: taking PyPI's build instead, which {drawback}.", file=sys.stderr)
    project = f".[{arguments.extras}]" if arguments.extras else "."
    if not succeeds(*install, "--constraint", "constraints.txt", "--editable", project):
        sys.exit("ap-platform could not be installed. See above.")
    command = "uv run ap-platform" if uv else programs / "ap-platform"
    print(f"Installed. Next: {command} demo")


if __name__ == "__main__":
    main()
