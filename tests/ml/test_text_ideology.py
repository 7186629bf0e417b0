import random

import numpy as np
import pytest

import tiny_models
from ap_ml.ideology.text_model import TextModel, as_prompt, train_text_model
from ap_ml.options import Training


def users(count, seed):
    rng = random.Random(seed)
    labels = [rng.randrange(2) for _ in range(count)]
    return [
        [f"{('sun', 'rain')[red]} {rng.choice(tiny_models.FILLER)}" for _ in range(3)]
        for red in labels
    ], labels


@pytest.mark.parametrize("kind", ["linear", "llm"])
def test_each_kind_of_model_trains_and_predicts(tiny_llama, tmp_path, kind):
    llm = (
        (str(tiny_llama), Training(epochs=5, learning_rate=3e-3, allow_cpu=True))
        if kind == "llm"
        else None
    )
    train_text_model(llm, [users(80, 0), users(80, 1)], [users(30, 2)], tmp_path / "model")
    documents, labels = users(50, 3)
    assert np.abs(TextModel(tmp_path / "model").chance_of_red(documents) - labels).max() < 0.3


def test_a_long_document_is_sampled_across_its_whole_period():
    days = [
        int(line.split()[1])
        for line in as_prompt([f"day {n}" for n in range(1000)], 64).split("\n")
    ]
    assert len(days) < 40 and days[0] < 50 and days[-1] > 950
