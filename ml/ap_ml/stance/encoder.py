"""Any Hugging Face encoder, tuned with LoRA, under a linear head on its mean token vector."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import NDArray

from ap_ml.adapters import load_tuned, read_recipe, save_tuned, with_lora
from ap_ml.batching import Indices, pad, score_by_length
from ap_ml.errors import ModelError
from ap_ml.finetune import finetune
from ap_ml.hardware import at_precision, best_device, has_fast_bf16, keep_freed_memory
from ap_ml.hub import from_pretrained, load_tokenizer
from ap_ml.options import Training
from ap_ml.stance import STANCES

_TOKENS_PER_BATCH = {"cpu": 1024, "cuda": 32768}
_DEEP = 12


def claim(target: str) -> str:
    """Follows the text. Worded as an NLI hypothesis, which suits encoders trained on those."""
    return f"The author supports {target}."


@contextmanager
def _lowest_layers_frozen(encoder: Any) -> Iterator[None]:
    """In a deep encoder, the backward pass stops short of the lowest quarter, to save time."""
    depth = getattr(encoder.config, "num_hidden_layers", 0)
    frozen = [
        weight
        for name, weight in encoder.named_parameters()
        if weight.requires_grad and depth >= _DEEP
        if (layer := re.search(r"\.(\d+)\.", name)) and int(layer[1]) < depth // 4
    ]
    for weight in frozen:
        weight.requires_grad_(False)
    yield
    for weight in frozen:
        weight.requires_grad_(True)


class StanceNetwork(torch.nn.Module):
    """The head has a part that all targets share and a part for each."""

    def __init__(self, encoder: Any, n_targets: int) -> None:
        super().__init__()
        self.encoder = encoder
        self.head = torch.nn.Linear(encoder.config.hidden_size, (n_targets + 1) * len(STANCES))
        torch.nn.init.zeros_(self.head.weight)
        torch.nn.init.zeros_(self.head.bias)

    def forward(self, ids: torch.Tensor, mask: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
        tokens = self.encoder(input_ids=ids, attention_mask=mask).last_hidden_state
        return self.read_out(tokens, mask, target)

    def read_out(
        self, tokens: torch.Tensor, mask: torch.Tensor, target: torch.Tensor
    ) -> torch.Tensor:
        mean = (tokens.float() * mask[..., None]).sum(1) / mask.sum(1, keepdim=True)
        # Encoders' vectors differ a lot in scale; one learning rate should suit them all.
        mean = torch.nn.functional.layer_norm(mean, mean.shape[-1:])
        heads = self.head(mean).float().unflatten(-1, (-1, len(STANCES)))
        return (heads[:, 0] + heads[torch.arange(len(heads)), target + 1]) / 2


class EncoderClassifier:
    def __init__(self, base: str, targets: Sequence[str], lora_rank: int, max_tokens: int) -> None:
        from transformers import AutoConfig, AutoModel

        self.base, self.targets = base, list(targets)
        self.lora_rank, self.max_tokens = lora_rank, max_tokens
        self.device = best_device()
        self.tokenizer = load_tokenizer(base)
        architectures = from_pretrained(AutoConfig, base).architectures or []
        if any(name.endswith(("CausalLM", "LMHeadModel")) for name in architectures):
            raise ModelError(f'{base} is a language model, not an encoder. Set kind = "llm".')
        keep_freed_memory()
        # The fused attention kernel's backward pass is several times slower on a CPU.
        attention = "eager" if self.device.type == "cpu" else None
        encoder = from_pretrained(
            AutoModel, base, dtype=torch.float32, attn_implementation=attention
        )
        if encoder.config.is_encoder_decoder:
            encoder = encoder.get_encoder()
        if hasattr(encoder, "pooler"):
            encoder.pooler = None
        self.network = StanceNetwork(with_lora(encoder, lora_rank), len(targets)).to(self.device)

    @classmethod
    def train(
        cls,
        base: str,
        texts: Sequence[str],
        targets: Sequence[str],
        labels: NDArray[Any],
        options: Training,
        folder: Path,
        wanted: Sequence[str],
    ) -> None:
        """Fit and save. `labels` holds class numbers, or a row of probabilities for each text.

        Targets that are not `wanted` only help the early epochs.
        """
        torch.manual_seed(options.seed)
        self = cls(base, sorted(set(targets)), options.lora_rank, options.max_tokens)
        rows = self._tokenize(texts, targets)
        numbers = np.array([self.targets.index(target) for target in targets])
        answers = torch.tensor(labels, device=self.device)
        in_bf16 = has_fast_bf16(self.device)
        for name, module in self.network.encoder.named_modules():
            if in_bf16 and name.endswith("base_layer"):
                module.to(torch.bfloat16)  # Autocast would convert these again on every step.
            if hasattr(module, "cast_input_dtype_enabled"):
                module.cast_input_dtype_enabled = False
            if isinstance(module, torch.nn.Dropout) and self.device.type == "cpu":
                module.p = 0.0  # Drawing the masks is slow on a CPU.

        def summed_loss(batch: Indices) -> torch.Tensor:
            with torch.autocast(self.device.type, torch.bfloat16, enabled=in_bf16):
                logits = self._forward(rows, numbers, batch)
            return torch.nn.functional.cross_entropy(
                logits, answers[batch], reduction="sum", label_smoothing=0.05
            )

        lengths, main_rows = [len(row) for row in rows], np.flatnonzero(np.isin(targets, wanted))
        with _lowest_layers_frozen(self.network.encoder):
            finetune(self.network, summed_loss, lengths, options, f"Tuning {base}", main_rows)
        recipe = {key: getattr(self, key) for key in ("base", "targets", "lora_rank", "max_tokens")}
        save_tuned(self.network, recipe, folder)

    @classmethod
    def load(cls, folder: Path, precision: str = "auto") -> Self:
        self = cls(**read_recipe(folder))
        load_tuned(self.network, folder)
        merged = self.network.encoder.merge_and_unload()
        self.network.encoder = at_precision(merged, precision, self.device)
        return self

    def logits(self, texts: Sequence[str], target: str) -> NDArray[np.float64]:
        rows = self._tokenize(texts, [target] * len(texts))
        numbers = np.full(len(rows), self.targets.index(target))
        return score_by_length(
            partial(self._forward, rows, numbers),
            [len(row) for row in rows],
            len(STANCES),
            _TOKENS_PER_BATCH[self.device.type],
        )

    def _tokenize(self, texts: Sequence[str], targets: Sequence[str]) -> list[list[int]]:
        if not texts:
            return []
        claims = list(map(claim, targets))
        pairs = self.tokenizer(list(texts), claims, truncation=True, max_length=self.max_tokens)
        return list(pairs["input_ids"])

    def _forward(self, rows: list[list[int]], targets: Indices, batch: Indices) -> torch.Tensor:
        ids, mask = pad([rows[index] for index in batch], self.tokenizer.pad_token_id or 0)
        inputs = (ids, mask, torch.from_numpy(targets[batch]))
        logits: torch.Tensor = self.network(*(tensor.to(self.device) for tensor in inputs))
        return logits
