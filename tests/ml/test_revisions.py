"""A trained model stays with the weights that it was trained on, and outlives a kill."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from safetensors.torch import load_file, save_file

import tiny_models
from ap_ml.options import Training
from ap_ml.stance import STANCES
from ap_ml.stance.examples import Example
from ap_ml.stance.model import Member, StanceModel, train_model
from ap_platform.errors import ModelError

EXAMPLES = [Example(t, "weather", STANCES.index(s), "train") for t, s in tiny_models.toy_rows(90)]
TEXTS = [example.text for example in EXAMPLES[:9]]


def train(kind, base, folder, checkpoints=None, epochs=1):
    member = Member(kind, str(base), Training(epochs=epochs, learning_rate=3e-3))
    train_model([member], EXAMPLES, {"weather": "weather"}, folder, checkpoints)
    return scores(folder)


def scores(folder):
    return StanceModel(folder, "fp32").predict(TEXTS, "weather")


def change_the_weights(folder):
    weights = load_file(folder / "model.safetensors")
    save_file({name: -each for name, each in weights.items()}, folder / "model.safetensors")


@pytest.mark.parametrize("kind", ["encoder", "frozen", "nli"])
def test_a_folder_whose_weights_changed_is_refused(kind, tmp_path):
    train(kind, base := tiny_models.nli(tmp_path / "base"), tmp_path / "model")
    change_the_weights(base)
    with pytest.raises(ModelError, match="has changed since"):
        scores(tmp_path / "model")


def test_a_name_on_the_hub_keeps_the_commit_that_was_trained_on(tmp_path, monkeypatch):
    repository, old, new = tmp_path / "hub" / "models--local--tiny", "a" * 40, "b" * 40
    tiny_models.nli(repository / "snapshots" / old)
    (repository / "refs").mkdir()
    (repository / "refs" / "main").write_text(old)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path / "hub"))
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    before = train("encoder", "local/tiny", folder := tmp_path / "model")

    change_the_weights(
        shutil.copytree(repository / "snapshots" / old, repository / "snapshots" / new)
    )
    (repository / "refs" / "main").write_text(new)
    assert scores(folder) == pytest.approx(before)

    card = json.loads((folder / "model.json").read_text())
    assert card["members"][0].pop("revision") == old
    (folder / "model.json").write_text(json.dumps(card))  # As an earlier release wrote it.
    assert np.abs(scores(folder) - before).max() > 0.01


@pytest.mark.slow
def test_a_killed_training_resumes_and_ends_where_an_unbroken_one_does(tmp_path):
    base, kept = tiny_models.nli(tmp_path / "base"), tmp_path / "checkpoints"
    code = f"""
import runpy, sys, pathlib, ap_ml.finetune
sys.path.insert(0, {str(Path(tiny_models.__file__).parent)!r})
ap_ml.finetune._SECONDS_BETWEEN_CHECKPOINTS = 0
paths = map(pathlib.Path, {[str(base), str(tmp_path / "killed"), str(kept)]!r})
runpy.run_path({__file__!r})["train"]("encoder", *paths, epochs=15)
"""
    with subprocess.Popen([sys.executable, "-c", code]) as run:
        while not list(kept.glob("*.safetensors")) and run.poll() is None:
            time.sleep(0.005)
        time.sleep(0.1)
        run.kill()
    [checkpoint] = kept.glob("*.safetensors")
    saved = load_file(checkpoint)
    assert 0 < saved["steps_done"] < 90
    unbroken = train("encoder", base, tmp_path / "unbroken", epochs=15)
    assert train("encoder", base, tmp_path / "resumed", kept, 15) == pytest.approx(
        unbroken, abs=1e-3
    )

    # Had it started afresh, a checkpoint that claims to be the last would make no difference.
    save_file(saved | {"steps_done": saved["steps_done"] * 0 + 90}, checkpoint)
    assert np.abs(train("encoder", base, tmp_path / "cut", kept, 15) - unbroken).max() > 0.01
