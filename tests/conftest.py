import os
import shutil
from pathlib import Path

import pytest

from helpers import cli


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("AP_PLATFORM_TEST_DATA")
    if not folder:
        pytest.skip("needs real data: set AP_PLATFORM_TEST_DATA (see docs/development.md)")
    return Path(folder)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo at its default size: its folder, and what the command printed. Do not change it."""
    folder = tmp_path_factory.mktemp("demo") / "study"
    result = cli("demo", folder)
    assert result.status == 0, result.err
    return folder, result


@pytest.fixture(scope="session")
def built_small_study(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("small") / "study"
    assert cli("demo", folder, "--users", 150, "--no-run").status == 0
    # The labels are the demo's, so its classifier, scores and parsed dbt project serve again.
    for kept in (
        *demo[0].glob("models/stance-*"),
        *demo[0].glob(".work/dbt-*"),
        demo[0] / ".work/scores",
    ):
        shutil.copytree(kept, folder / kept.relative_to(demo[0]))
    result = cli("run", folder)
    assert result.status == 0, result.err
    return folder


@pytest.fixture
def small_study(built_small_study, tmp_path):
    """A built study to change at will, in a folder whose name needs quoting everywhere."""
    return shutil.copytree(built_small_study, tmp_path / "it's a [study] é")
