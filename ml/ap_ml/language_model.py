"""A causal language model that answers a question about a text with one of a few labels.

Stance and ideology share it. The labels are scored in one forward pass; nothing is generated.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn.functional import cross_entropy

from ap_ml.adapters import load_tuned, read_recipe, save_tuned, with_lora
from ap_ml.batching import Indices, is_out_of_memory, pad, score_by_length
from ap_ml.finetune import finetune
from ap_ml.hardware import best_device, fast_dtype
from ap_ml.hub import from_pretrained, load_tokenizer
from ap_ml.options import Training
from ap_platform.errors import ModelError

_PLACEHOLDER = "TEXT-GOES-HERE"
_TOKENS_PER_BATCH = {"cpu": 1024, "mps": 2048, "cuda": 8192}


def _load_network(base: str, options: Training, device: torch.device, dtype: torch.dtype) -> Any:
    from transformers import AutoModelForCausalLM, BitsAndBytesConfig

    loading: dict[str, Any] = {"dtype": dtype}
    if options.load_in_4bit:
        if find_spec("bitsandbytes") is None:
            raise ModelError('`load_in_4bit` needs bitsandbytes: pip install -e ".[gpu]"')
        loading["quantization_config"] = BitsAndBytesConfig(
            load_in_4bit=True, bnb_4bit_quant_type="nf4", bnb_4bit_compute_dtype=dtype
        )
    try:
        return from_pretrained(AutoModelForCausalLM, base, device_map={"": device}, **loading)
    except (RuntimeError, MemoryError) as error:
        if is_out_of_memory(error):
            raise ModelError(f"Out of memory loading {base}. Set `load_in_4bit = true`.") from None
        raise


class LanguageClassifier:
    def __init__(
        self, base: str, labels: Sequence[str], questions: Mapping[str, str], options: Training
    ) -> None:
        """`questions` holds the question to ask for each target."""
        self.device = best_device()
        if self.device.type != "cuda" and not options.allow_cpu:
            raise ModelError(
                f"{base} needs a CUDA GPU, and none was found. Run on a machine with one, choose "
                "another kind of model, or set `allow_cpu = true` if this one is small."
            )
        self.base, self.labels, self.questions, self.options = base, labels, questions, options
        self.tokenizer = load_tokenizer(base)
        gap = "" if self.tokenizer.chat_template else " "
        self.label_tokens = [self._encode(gap + label)[0] for label in labels]
        if len(set(self.label_tokens)) < len(labels):
            raise ModelError(f"{base} starts two of {', '.join(labels)} with the same token.")
        self.dtype = fast_dtype(self.device) if self.device.type == "cuda" else torch.float32
        network = _load_network(base, options, self.device, self.dtype)
        self.network = with_lora(network, options.lora_rank)
        # A GPU is short of memory and recomputes its activations, which rules out a shared cache.
        self.shares_prefix = self.device.type == "cpu"
        self._prefix_caches: dict[str, Any] = {}

    def fit(
        self,
        texts: Sequence[str],
        targets: Sequence[str],
        labels: NDArray[Any],
        folder: Path,
        checkpoint: Path | None = None,
    ) -> None:
        """Tune and save. The loss is on the choice among the labels, as in prediction."""
        frames = {target: self.frame(target) for target in set(targets)}
        if not self.shares_prefix:
            self.network.activation_checkpointing_enable({"use_reentrant": False})
        rows = [
            ([] if self.shares_prefix else frames[target][0]) + tokens + frames[target][1]
            for target, tokens in zip(targets, self.text_tokens(texts), strict=True)
        ]
        answers, asked = torch.tensor(labels, device=self.device), np.array(targets)

        def summed_loss(batch: Indices) -> torch.Tensor:
            total = torch.zeros((), device=self.device)
            for target in np.unique(asked[batch]):
                some = batch[asked[batch] == target]
                prefix = self._read_prefix(frames[target][0]) if self.shares_prefix else None
                logits = self._label_logits(rows, prefix, some)
                total = total + cross_entropy(logits, answers[some], reduction="sum")
            return total

        lengths = [len(row) for row in rows]
        finetune(
            self.network,
            summed_loss,
            lengths,
            self.options,
            f"Tuning {self.base}",
            None,
            checkpoint,
            self.dtype,
        )
        recipe = {"base": self.base, "labels": list(self.labels), "questions": dict(self.questions)}
        save_tuned(self.network, recipe | {"options": asdict(self.options)}, folder)

    @classmethod
    def load(cls, folder: Path, base: str | None = None) -> Self:
        recipe = read_recipe(folder) | ({"base": base} if base else {})
        self = cls(**recipe | {"options": Training(**recipe["options"])})
        load_tuned(self.network, folder)
        return self

    def frame(self, target: str) -> tuple[list[int], list[int]]:
        """The tokens before and after a text: the chat template around the question."""
        content = f"{self.questions[target]}\n\n{_PLACEHOLDER}"
        prompt = f"{content}\n\nAnswer:"
        if self.tokenizer.chat_template:
            prompt = self.tokenizer.apply_chat_template(
                [{"role": "user", "content": content}],
                tokenize=False,
                add_generation_prompt=True,
                date_string="26 Jul 2024",  # Some templates would write today's date.
            )
        before, _, after = prompt.rpartition(_PLACEHOLDER)
        return self._encode(before), self._encode(after)

    def text_tokens(self, texts: Sequence[str]) -> list[list[int]]:
        """A tweet that spells out a control token stays plain text."""
        limits = {"truncation": True, "max_length": self.options.max_tokens}
        encoded = self.tokenizer(
            list(texts), add_special_tokens=False, split_special_tokens=True, **limits
        )
        return list(encoded["input_ids"])

    def logits(self, texts: Sequence[str], target: str) -> NDArray[np.float64]:
        before, after = self.frame(target)
        if target not in self._prefix_caches:
            with torch.inference_mode():
                self._prefix_caches[target] = self._read_prefix(before)
        rows = [tokens + after for tokens in self.text_tokens(texts)]
        return score_by_length(
            # A forward pass appends to the cache that it is given.
            lambda batch: self._label_logits(
                rows, copy.deepcopy(self._prefix_caches[target]), batch
            ),
            [len(row) for row in rows],
            len(self.labels),
            _TOKENS_PER_BATCH[self.device.type],
        )

    @property
    def _backbone(self) -> Any:
        return self.network.get_base_model().base_model

    def _encode(self, text: str) -> list[int]:
        return list(self.tokenizer(text, add_special_tokens=False)["input_ids"])

    def _read_prefix(self, tokens: list[int]) -> Any:
        return self._backbone(torch.tensor([tokens], device=self.device), use_cache=True).cache

    def _label_logits(self, rows: list[list[int]], prefix: Any, batch: Indices) -> torch.Tensor:
        # Padding is on the right, where a causal model cannot see it, so no mask is needed.
        ids, mask = pad([rows[index] for index in batch], 0)
        if prefix is not None:
            prefix.batch_repeat_interleave(len(batch))
        hidden = self._backbone(
            ids.to(self.device), cache=prefix, use_cache=prefix is not None
        ).last_hidden_state
        last = hidden[torch.arange(len(batch)), mask.sum(1) - 1]
        return self.network.get_output_embeddings()(last)[:, self.label_tokens].float()
