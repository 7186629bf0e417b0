"""Stance without labels, from any natural-language-inference model."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from scipy.special import logsumexp

from ap_ml.batching import Indices, score_by_length
from ap_ml.hardware import at_precision, best_device
from ap_ml.hub import from_pretrained, load_tokenizer
from ap_ml.stance.backends import Phrases, Scores
from ap_platform.errors import ModelError

HYPOTHESES = ("The author of this text supports {}.", "The author of this text opposes {}.")
_MAX_TOKENS, _TOKENS_PER_BATCH = 160, 2048


class ZeroShotClassifier:
    """A text is neutral unless the model finds it likelier than not to entail a hypothesis."""

    def __init__(self, base: str, phrases: Phrases, precision: str) -> None:
        from transformers import AutoModelForSequenceClassification

        self.phrases, self.device = phrases, best_device(precision)
        self.tokenizer = load_tokenizer(base)
        network = from_pretrained(AutoModelForSequenceClassification, base, dtype=torch.float32)
        names = {int(number): name.lower() for number, name in network.config.id2label.items()}
        entailing = [number for number, name in names.items() if name.startswith("entail")]
        if len(entailing) != 1:
            raise ModelError(
                f"{base} is not an NLI model: its labels are {', '.join(names.values())}."
            )
        self.entailment, self.n_labels = entailing[0], len(names)
        self.network = at_precision(network.to(self.device).eval(), precision, self.device)

    def logits(self, texts: Sequence[str], target: str) -> Scores:
        odds = [self._log_odds(texts, each.format(self.phrases[target])) for each in HYPOTHESES]
        return np.column_stack([*odds, np.zeros(len(texts))])

    def _log_odds(self, texts: Sequence[str], hypothesis: str) -> Scores:
        # A tweet that spells out the separator token must not be split at it.
        plain = [text.replace(self.tokenizer.sep_token or "\0", " ") for text in texts]
        pairs = self.tokenizer(
            plain, [hypothesis] * len(texts), truncation=True, max_length=_MAX_TOKENS
        )

        def score(batch: Indices) -> torch.Tensor:
            rows = {name: [values[index] for index in batch] for name, values in pairs.items()}
            return self.network(
                **self.tokenizer.pad(rows, return_tensors="pt").to(self.device)
            ).logits

        lengths = [len(row) for row in pairs["input_ids"]]
        logits = score_by_length(score, lengths, self.n_labels, _TOKENS_PER_BATCH)
        return logits[:, self.entailment] - logsumexp(np.delete(logits, self.entailment, 1), axis=1)


def load(folder: Path, precision: str, base: str, phrases: Phrases) -> ZeroShotClassifier:
    return ZeroShotClassifier(base, phrases, precision)
