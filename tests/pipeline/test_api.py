"""A study from Python, as in a notebook."""

import asyncio

import pytest

from ap_platform import api
from helpers import edit


def test_a_study_is_created_and_its_mistakes_are_named(tmp_path):
    assert api.init(tmp_path / "new").read_text().startswith("# An ap-platform study")
    with pytest.raises(api.UserError, match="already exists"):
        api.init(tmp_path / "new")
    with pytest.raises(api.UserError, match="this folder is empty"):
        api.run(str(tmp_path / "new"))
    with pytest.raises(api.UserError, match="no warehouse yet"):
        api.query(tmp_path / "new", "select 1")


@pytest.mark.slow
def test_a_study_is_run_queried_and_exported_inside_an_event_loop(small_study, tmp_path):
    async def in_a_notebook():
        return api.run(small_study)

    edit(small_study / "study.toml", "[stance]", "[tracking]\nwindow = 5\n[stance]")
    assert asyncio.run(in_a_notebook()) == ["rolling_parameters", "warehouse", "report"]
    sql = "select last_interval - first_interval as size from rolling_parameters where issue = ?"
    assert set(api.query(small_study, sql, ["masking"])["size"]) == {5}
    assert "parameters" in api.export(small_study, tmp_path / "out")
    with pytest.raises(api.UserError, match="no_such_table"):
        api.query(small_study, "from no_such_table")
