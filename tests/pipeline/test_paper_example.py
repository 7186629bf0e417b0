import json
import shutil
from pathlib import Path

import pytest

from helpers import cli, edit, query, quick_demo

EXAMPLE = Path(__file__).parents[2] / "examples" / "paper" / "study.toml"
LLAMA = 'model = "meta-llama/Llama-3.1-8B-Instruct"'


@pytest.mark.slow
def test_the_papers_settings_run_with_small_models(tmp_path, dbt_project, tiny_llama):
    study = quick_demo(tmp_path, dbt_project, "--users", 160)
    settings = shutil.copy(EXAMPLE, study / "study.toml")
    for _ in ("stance", "ideology"):
        edit(
            settings,
            LLAMA,
            f"model = '{tiny_llama}'\nallow_cpu = true\nmax_tokens = 32\nepochs = 1",
        )
    edit(settings, "chains = 4, warmup = 500, draws = 1000", "chains = 1, warmup = 30, draws = 20")
    result = cli("run", study)
    assert result.status == 0, result.err
    [made] = query(study, "from provenance")
    cards = str(json.loads(made["models"]).values())
    assert cards.count(str(tiny_llama)) == 2 and "'method': 'nuts'" in cards
    users = query(study, "select distinct location_status, ideology_source from users")
    assert {tuple(row.values()) for row in users} == {("us", "ideal_point"), ("us", "text")}
    assert "carmen" in made["settings"] and query(study, "from transitions limit 1")
