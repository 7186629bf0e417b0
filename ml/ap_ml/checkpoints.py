"""A training run's weights and optimiser, so that a kill loses only the last minute."""

import os
from collections.abc import Sequence
from pathlib import Path

import torch
from safetensors.torch import load, save_file

_MOMENTS = ("step", "exp_avg", "exp_avg_sq")


def save(
    path: Path, weights: Sequence[torch.Tensor], optimizer: torch.optim.Optimizer, step: int
) -> None:
    tensors = {"steps_done": torch.tensor(step)}
    for at, weight in enumerate(weights):
        parts = {"weight": weight, **optimizer.state[weight]}
        tensors |= {
            f"{at}/{name}": part.detach().cpu().contiguous() for name, part in parts.items()
        }
    path.parent.mkdir(parents=True, exist_ok=True)
    save_file(tensors, path.with_suffix(".part"))
    os.replace(path.with_suffix(".part"), path)


def restore(path: Path, weights: Sequence[torch.Tensor], optimizer: torch.optim.Optimizer) -> int:
    """Returns the number of steps that were done."""
    saved = load(path.read_bytes())  # Windows would not let `save` replace a mapped file.
    with torch.no_grad():
        for at, weight in enumerate(weights):
            weight.copy_(saved[f"{at}/weight"])
    stepped = [at for at in range(len(weights)) if f"{at}/step" in saved]
    state = {at: {name: saved[f"{at}/{name}"] for name in _MOMENTS} for at in stepped}
    optimizer.load_state_dict(optimizer.state_dict() | {"state": state})
    return int(saved["steps_done"])
