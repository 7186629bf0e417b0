"""What we say can be installed where, and what the wheel holds."""

import tomllib
from importlib.metadata import distributions
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

from scripts.install import PYTHONS, obstacle, this_machine, torch_build

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_the_pythons_that_we_name_are_those_that_every_dependency_admits():
    needs = {each.metadata.get("Requires-Python", "") for each in distributions()}
    ours = PYPROJECT["project"]["requires-python"]
    versions = [f"3.{minor}" for minor in range(8, 20)]
    for ranges in ([ours], needs):
        admitted = [v for v in versions if all(f"{v}.9" in SpecifierSet(r) for r in ranges)]
        assert admitted == list(PYTHONS)
    assert f'# requires-python = "{ours}"' in (ROOT / "scripts/install.py").read_text("utf-8")


@pytest.mark.parametrize(
    ("machine", "reason"),
    [
        (("3.14", "Linux", "x86_64", "2.36"), "Python 3.11 to 3.13, and this is 3.14"),
        (("3.9", "Darwin", "arm64", "15.1"), "uv run scripts/install.py"),
        (("3.9", "Darwin", "x86_64", "15.1"), "Intel"),
        (("3.12", "Darwin", "arm64", "13.6.1"), "macOS 14 or later, and this is 13.6.1"),
        (("3.12", "Windows", "win-arm64", ""), "x86-64"),
        (("3.12", "Linux", "x86_64", "2.17"), "glibc 2.28"),
        (("3.12", "Linux", "x86_64", ""), "glibc 2.28"),
        (("3.12", "Linux", "ppc64le", "2.36"), "ppc64le"),
    ],
)
def test_an_unsupported_machine_is_told_why(machine, reason):
    assert reason in obstacle(*machine)


def test_supported_machines_are_let_through():
    machines = [
        ("Darwin", "arm64", "14"),
        ("Darwin", "arm64", "26.0.1"),
        ("Windows", "win-amd64", ""),
        ("Linux", "aarch64", "2.28"),
        this_machine(),
    ]
    assert {obstacle(python, *machine) for python in PYTHONS for machine in machines} == {""}


@pytest.mark.parametrize(
    ("system", "cards", "build"),
    [
        ("Linux", "", "cpu"),
        ("Linux", "No devices were found\n", "cpu"),
        ("Linux", "8.0, 580.65.06\n8.0, 580.65.06\n", "pypi"),
        ("Linux", "8.0, 550.54.15\n", "cu126"),
        ("Linux", "8.6, 580.65.06\n7.0, 580.65.06\n", "cu126"),
        ("Windows", "", "pypi"),
        ("Windows", "8.9, 581.15\r\n", "cu130"),
        ("Windows", "6.1, 581.15\r\n", "cu126"),
        ("Windows", "12.0, 576.02\r\n", "cu130"),
        ("Darwin", "", "pypi"),
    ],
)
def test_pytorch_is_chosen_by_the_card_and_its_driver(system, cards, build):
    assert torch_build(system, cards) == build


def test_the_wheel_holds_every_file_of_the_source():
    setup = PYPROJECT["tool"]["setuptools"]
    packaged = set()
    for package in setup["packages"]:
        top, *inner = package.split(".")
        folder = ROOT.joinpath(setup["package-dir"][top], *inner)
        patterns = ["*.py", *setup["package-data"]["*"], *setup["package-data"].get(package, [])]
        packaged.update(file for pattern in patterns for file in folder.glob(pattern))
    source = {
        file
        for folder in setup["package-dir"].values()
        for file in (ROOT / folder).rglob("[!.]*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert len(source) > 200 and source - packaged == set()
