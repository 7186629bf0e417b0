import json
import tarfile
from types import SimpleNamespace

import pytest

from compatibility.stored import Stored
from compatibility.write_release import RELEASES
from helpers import cli


@pytest.fixture(scope="session", params=sorted(file.stem for file in RELEASES.glob("*.json")))
def release(request):
    return request.param


@pytest.fixture(scope="session")
def released(release):
    """The release's interface."""
    return json.loads((RELEASES / f"{release}.json").read_text())


@pytest.fixture(scope="session")
def unpack(release, tmp_path_factory):
    """Returns a function that gives a new copy of the folders that the release wrote."""

    def new_copy():
        folder = tmp_path_factory.mktemp("release")
        with tarfile.open(RELEASES / f"{release}.tar.xz") as tar:
            tar.extractall(folder, filter="data")
        return folder

    return new_copy


@pytest.fixture(scope="session")
def untouched(unpack):
    """The release's demo, never run. Do not change it."""
    return unpack() / "demo"


@pytest.fixture(scope="session")
def upgraded(unpack):
    """The release's demo after a run of today's code, and what it stored before."""
    folder = unpack() / "demo"
    before = Stored.of(folder)
    result = cli("run", folder)
    assert result.status == 0, result.err
    return SimpleNamespace(folder=folder, before=before)
