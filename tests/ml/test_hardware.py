"""As far as a machine with no GPU allows: torch's answers about the hardware are stood in for."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import torch
from packaging.requirements import Requirement

import tiny_models
from ap_ml.batching import score_by_length
from ap_ml.finetune import finetune
from ap_ml.hardware import at_precision, best_device, devices, fast_dtype
from ap_ml.language_model import LanguageClassifier
from ap_ml.options import DEVICES_VARIABLE, Training
from ap_ml.stance import STANCES
from ap_platform.errors import ModelError


def test_every_card_is_found_and_the_user_can_choose(monkeypatch):
    monkeypatch.setattr("torch.cuda.is_available", lambda: True)
    monkeypatch.setattr("torch.cuda.device_count", lambda: 3)
    assert list(map(str, devices())) == ["cuda:0", "cuda:1", "cuda:2"]
    monkeypatch.setenv(DEVICES_VARIABLE, "cuda:2, cuda:0")
    assert str(best_device()) == "cuda:2" and len(devices()) == 2
    monkeypatch.setenv(DEVICES_VARIABLE, "cuda:3")
    with pytest.raises(ModelError, match=f"{DEVICES_VARIABLE} names 'cuda:3'"):
        devices()


@pytest.mark.parametrize(
    ("capability", "dtype"),
    [
        ((6, 0), torch.float32),
        ((7, 0), torch.float16),
        ((7, 5), torch.float16),
        ((8, 0), torch.bfloat16),
    ],
    ids=["P100", "V100", "T4", "A100"],
)
def test_a_card_gets_its_fastest_precision(monkeypatch, capability, dtype):
    monkeypatch.setattr("torch.cuda.get_device_capability", lambda _: capability)
    assert fast_dtype(torch.device("cuda")) == dtype


def test_apple_silicon_uses_its_gpu_and_has_an_engine_for_int8(monkeypatch):
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    monkeypatch.setattr("torch.backends.mps.is_available", lambda: True)
    monkeypatch.setattr("platform.machine", lambda: "arm64")
    assert (best_device().type, best_device("int8").type) == ("mps", "cpu")
    network, inputs = torch.nn.Sequential(torch.nn.Linear(32, 64)), torch.randn(8, 32)
    expected, engine = network(inputs).detach(), torch.backends.quantized.engine
    try:
        error = at_precision(network, "int8", best_device("int8"))(inputs) - expected
        assert torch.backends.quantized.engine == "qnnpack"
    finally:
        torch.backends.quantized.engine = engine
    assert 0 < error.norm() / expected.norm() < 0.05


def test_fp16_training_keeps_small_gradients_and_outlives_an_overflow():
    def trained(dtype):
        torch.manual_seed(0)
        network, inputs, calls = torch.nn.Linear(4, 1), torch.randn(64, 4), []

        def summed_loss(batch):
            calls.append(batch)
            size = 1e3 if len(calls) == 1 else 1e-7  # Too large once scaled, and too small if not.
            return size * (network(inputs[batch]).float() - 1).square().sum()

        options = Training(epochs=30, learning_rate=0.1)
        finetune(network, summed_loss, [1] * 64, options, "test", dtype=dtype)
        return float((network(inputs).detach() - 1).square().mean())

    assert trained(torch.float16) < 1e-3


def test_scores_that_overflow_are_an_error():
    with pytest.raises(ModelError, match="fp32"):
        score_by_length(lambda batch: torch.full((len(batch), 1), 1e5).half(), [8] * 3, 1, 64)


def test_sharing_the_prompt_in_training_gives_the_gradients_of_whole_prompts(tiny_llama, tmp_path):
    """A CPU trains with the first, and a GPU with the second."""
    texts, stances = zip(*tiny_models.toy_rows(32), strict=True)
    labels, questions = np.array([STANCES.index(s) for s in stances]), {"a": "What", "b": "What is"}

    def scores(shares_prefix):
        torch.manual_seed(0)
        options = Training(epochs=3, batch_size=32, learning_rate=0.01, allow_cpu=True)
        model = LanguageClassifier(str(tiny_llama), STANCES, questions, options)
        model.shares_prefix = shares_prefix
        model.fit(texts, ["a", "b"] * 16, labels, tmp_path)
        return model.logits(texts, "a")

    assert scores(True) == pytest.approx(scores(False), abs=0.01)


def test_before_torch_loads_its_threads_are_told_not_to_spin_nor_kernels_to_be_fetched():
    code = """
import os, sys, ap_ml.hub
assert "torch" not in sys.modules and "transformers" not in sys.modules
print(os.environ["OMP_WAIT_POLICY"], os.environ["USE_HUB_KERNELS"])"""
    unset = {k: v for k, v in os.environ.items() if k not in ("OMP_WAIT_POLICY", "USE_HUB_KERNELS")}
    assert subprocess.check_output([sys.executable, "-c", code], env=unset).split() == [
        b"PASSIVE",
        b"0",
    ]


def test_the_lowest_bitsandbytes_is_one_that_transformers_accepts():
    from transformers.utils.import_utils import BITSANDBYTES_MIN_VERSION

    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    [lowest] = Requirement(project["optional-dependencies"]["gpu"][0]).specifier
    assert Requirement(f"x>={BITSANDBYTES_MIN_VERSION}").specifier.contains(lowest.version)
