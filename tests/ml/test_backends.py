"""A stance backend is a module and a line in the registry."""

import subprocess
import sys

from ap_ml.stance.backends import BACKENDS, Backend
from ap_ml.stance.examples import Example
from ap_ml.stance.model import Member, StanceModel, train_model

COMMONEST = """
from types import SimpleNamespace

import numpy as np


def train(member, lesson, folder):
    folder.mkdir()
    np.save(folder / "counts.npy", np.bincount(lesson.labels, minlength=3))


def load(folder, precision, base, phrases):
    counts = np.load(folder / "counts.npy")
    return SimpleNamespace(logits=lambda texts, target: np.tile(counts, (len(texts), 1)))
"""


def test_a_new_backend_is_trained_stored_and_used(tmp_path, monkeypatch):
    (tmp_path / "commonest_stance.py").write_text(COMMONEST)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(BACKENDS, "commonest", Backend("commonest_stance", Member("commonest")))
    examples = [Example("a text", "masks", label, "train") for label in (0, 1, 1)]
    train_model([BACKENDS["commonest"].recipe], examples, {"masks": "masking"}, tmp_path / "model")
    model = StanceModel(tmp_path / "model")
    assert model.name == "commonest"
    assert model.predict(["one", "two"], "masks").argmax(axis=1).tolist() == [1, 1]


def test_the_registry_loads_no_heavy_library():
    code = "import sys, ap_ml.stance.backends; assert not {'torch', 'sklearn'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
