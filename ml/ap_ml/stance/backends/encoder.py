"""Any Hugging Face encoder, tuned with LoRA, under a linear head on its mean token vector."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ap_ml.adapters import load_tuned, read_recipe, save_tuned, with_lora
from ap_ml.batching import Indices, pad, score_by_length
from ap_ml.finetune import finetune
from ap_ml.hardware import at_precision, best_device, fast_dtype, keep_freed_memory
from ap_ml.hub import from_pretrained, load_tokenizer
from ap_ml.stance import STANCES
from ap_ml.stance.backends import Lesson, Member, Phrases, Scores
from ap_platform.errors import ModelError

TOKENS_PER_BATCH = {"cpu": 1024, "mps": 8192, "cuda": 32768}
_DEEP = 12


def claim(target: str) -> str:
    """Follows the text. Worded as an NLI hypothesis, which suits encoders trained on those."""
    return f"The author supports {target}."


def load_encoder(base: str, attention: str | None = None) -> Any:
    """Without any decoder, pooler or head."""
    from transformers import AutoConfig, AutoModel

    architectures = from_pretrained(AutoConfig, base).architectures or []
    if any(name.endswith(("CausalLM", "LMHeadModel")) for name in architectures):
        raise ModelError(f'{base} is a language model, not an encoder. Set kind = "llm".')
    keep_freed_memory()
    encoder = from_pretrained(AutoModel, base, dtype=torch.float32, attn_implementation=attention)
    if encoder.config.is_encoder_decoder:
        encoder = encoder.get_encoder()
    if hasattr(encoder, "pooler"):
        encoder.pooler = None
    return encoder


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
    def __init__(
        self,
        base: str,
        targets: Sequence[str],
        lora_rank: int,
        max_tokens: int,
        precision: str = "auto",
    ) -> None:
        self.base, self.targets = base, list(targets)
        self.lora_rank, self.max_tokens = lora_rank, max_tokens
        self.device = best_device(precision)
        self.tokenizer = load_tokenizer(base)
        # The fused attention kernel's backward pass is several times slower on a CPU.
        encoder = load_encoder(base, "eager" if self.device.type == "cpu" else None)
        self.network = StanceNetwork(with_lora(encoder, lora_rank), len(targets)).to(self.device)

    def logits(self, texts: Sequence[str], target: str) -> Scores:
        rows = self.tokenize(texts, [target] * len(texts))
        numbers = np.full(len(rows), self.targets.index(target))
        return score_by_length(
            partial(self.forward, rows, numbers),
            [len(row) for row in rows],
            len(STANCES),
            TOKENS_PER_BATCH[self.device.type],
        )

    def tokenize(self, texts: Sequence[str], targets: Sequence[str]) -> list[list[int]]:
        if not texts:
            return []
        claims = list(map(claim, targets))
        pairs = self.tokenizer(list(texts), claims, truncation=True, max_length=self.max_tokens)
        return list(pairs["input_ids"])

    def forward(self, rows: list[list[int]], targets: Indices, batch: Indices) -> torch.Tensor:
        ids, mask = pad([rows[index] for index in batch], self.tokenizer.pad_token_id or 0)
        inputs = (ids, mask, torch.from_numpy(targets[batch]))
        logits: torch.Tensor = self.network(*(tensor.to(self.device) for tensor in inputs))
        return logits


def train(member: Member, lesson: Lesson, folder: Path) -> None:
    """Targets that are not wanted only help the early epochs."""
    base, options, targets = member.base, member.training, lesson.targets
    torch.manual_seed(options.seed)
    model = EncoderClassifier(base, sorted(set(targets)), options.lora_rank, options.max_tokens)
    rows = model.tokenize(lesson.texts, targets)
    numbers = np.array([model.targets.index(target) for target in targets])
    answers = torch.tensor(lesson.labels, device=model.device)
    dtype = fast_dtype(model.device)
    for name, module in model.network.encoder.named_modules():
        if name.endswith("base_layer"):
            module.to(dtype)  # Autocast would convert these again on every step.
        if hasattr(module, "cast_input_dtype_enabled"):
            module.cast_input_dtype_enabled = False
        if isinstance(module, torch.nn.Dropout) and model.device.type == "cpu":
            module.p = 0.0  # Drawing the masks is slow on a CPU.

    def summed_loss(batch: Indices) -> torch.Tensor:
        logits = model.forward(rows, numbers, batch)
        return torch.nn.functional.cross_entropy(
            logits, answers[batch], reduction="sum", label_smoothing=0.05
        )

    lengths = [len(row) for row in rows]
    main_rows = np.flatnonzero(np.isin(targets, list(lesson.phrases)))
    with _lowest_layers_frozen(model.network.encoder):
        finetune(
            model.network,
            summed_loss,
            lengths,
            options,
            f"Tuning {base}",
            main_rows,
            lesson.checkpoint,
            dtype,
        )
    recipe = {key: getattr(model, key) for key in ("base", "targets", "lora_rank", "max_tokens")}
    save_tuned(model.network, recipe, folder)


def load(folder: Path, precision: str, base: str, phrases: Phrases) -> EncoderClassifier:
    model = EncoderClassifier(**read_recipe(folder) | {"base": base, "precision": precision})
    load_tuned(model.network, folder)
    merged = model.network.encoder.merge_and_unload()
    model.network.encoder = at_precision(merged, precision, model.device)
    return model
