"""Saving and loading only the weights that were tuned, as safetensors and JSON."""

import json
import warnings
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file, save_file

from ap_platform.errors import ModelError


def with_lora(network: Any, rank: int) -> Any:
    from peft import LoraConfig, get_peft_model

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "fan_in_fan_out")  # peft puts this right for GPT-2.
        config = LoraConfig(r=rank, lora_alpha=2 * rank, target_modules="all-linear")
        return get_peft_model(network, config)


def save_tuned(network: torch.nn.Module, recipe: dict[str, Any], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tuned = {
        name: weight.detach().cpu().contiguous()
        for name, weight in network.named_parameters()
        if weight.requires_grad
    }
    save_file(tuned, folder / "weights.safetensors")
    (folder / "recipe.json").write_text(json.dumps(recipe), encoding="utf-8")


def read_recipe(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "recipe.json").read_text(encoding="utf-8"))


def load_tuned(network: torch.nn.Module, folder: Path) -> None:
    tuned = load_file(folder / "weights.safetensors")
    expected = {name for name, weight in network.named_parameters() if weight.requires_grad}
    if unmatched := sorted(expected ^ tuned.keys()):
        raise ModelError(f"{folder} does not fit its base model, at {unmatched[0]}.")
    network.load_state_dict(tuned, strict=False)
    network.eval()
