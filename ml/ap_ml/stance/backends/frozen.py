"""A linear head on an encoder that is left as it is, with n-grams beside it."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors.numpy import load_file, save_file

from ap_ml.adapters import read_recipe
from ap_ml.batching import Indices, pad, score_by_length
from ap_ml.hardware import at_precision, best_device
from ap_ml.hub import load_tokenizer
from ap_ml.scripts import ANY_SCRIPT, needs_any_script
from ap_ml.stance import STANCES
from ap_ml.stance.backends import Lesson, Member, Phrases, Scores
from ap_ml.stance.backends.encoder import TOKENS_PER_BATCH, claim, load_encoder
from ap_ml.stance.backends.ngrams import log_counts, rarity, tf_idf
from ap_ml.stance.ridge import Head, fit_head
from ap_platform.errors import ModelError


class FrozenEncoder:
    """A text is followed by a claim. Its vector is a mean token, in each of the top layers.

    An NLI model gathers what the text says of the claim in the claim's own tokens, so those alone
    are read. Of any other model, all are.
    """

    def __init__(self, base: str, max_tokens: int, precision: str) -> None:
        self.max_tokens, self.device = max_tokens, best_device(precision)
        self.tokenizer = load_tokenizer(base)
        network = load_encoder(base).to(self.device).eval()
        self.is_nli = any(
            name.lower().startswith("entail") for name in network.config.id2label.values()
        )
        self.n_layers = network.config.num_hidden_layers // 3 + 1
        self.width = self.n_layers * network.config.hidden_size
        self.network = at_precision(network, precision, self.device)

    def vectors(self, texts: Sequence[str], phrase: str, onto: Scores | None = None) -> Scores:
        """With `onto`, each batch is projected at once, since many texts' vectors are large."""
        claims = [claim(phrase)] * len(texts)
        pairs = self.tokenizer(list(texts), claims, truncation=True, max_length=self.max_tokens)
        rows = pairs["input_ids"]
        # With the separator that ends it.
        n_claim = len(self.tokenizer(claim(phrase), add_special_tokens=False)["input_ids"]) + 1
        projection = None if onto is None else torch.tensor(onto).float().to(self.device)

        def read(batch: Indices) -> torch.Tensor:
            padded = pad([rows[index] for index in batch], self.tokenizer.pad_token_id or 0)
            ids, mask = (tensor.to(self.device) for tensor in padded)
            output = self.network(input_ids=ids, attention_mask=mask, output_hidden_states=True)
            tokens = torch.cat(output.hidden_states[-self.n_layers :], dim=-1).float()
            if self.is_nli:
                mask = mask * (mask.cumsum(1) > mask.sum(1, keepdim=True) - n_claim)
            mean = (tokens * mask[..., None]).sum(1) / mask.sum(1, keepdim=True)
            return mean if projection is None else mean @ projection

        width = self.width if onto is None else onto.shape[1]
        lengths = [len(row) for row in rows]
        return score_by_length(read, lengths, width, TOKENS_PER_BATCH[self.device.type])


class FrozenClassifier:
    def __init__(self, folder: Path, precision: str, base: str, phrases: Phrases) -> None:
        self.folder, self.phrases = folder, phrases
        self.encoder = FrozenEncoder(precision=precision, **read_recipe(folder) | {"base": base})
        self.arrays = load_file(folder / "weights.safetensors")

    def logits(self, texts: Sequence[str], target: str) -> Scores:
        if f"{target}/idf" not in self.arrays:
            raise ModelError(
                f"{self.folder.parent} learnt only the issues of its own study, and not {target}."
            )
        head = Head(*(self.arrays[f"{target}/{part}"] for part in Head._fields))
        if len(head.on_vectors) != self.encoder.width:
            raise ModelError(f"{self.folder.parent} does not fit its base model.")
        ngrams = tf_idf(log_counts(texts, ANY_SCRIPT in self.arrays), self.arrays[f"{target}/idf"])
        of_vectors = self.encoder.vectors(texts, self.phrases[target], onto=head.on_vectors)
        return of_vectors + np.asarray(ngrams @ head.on_ngrams) + head.bias


def train(member: Member, lesson: Lesson, folder: Path) -> None:
    """Each wanted target gets a head of its own. Other targets' labels are not read."""
    recipe: dict[str, Any] = {"base": member.base, "max_tokens": member.training.max_tokens}
    # A head that is fitted to exact vectors serves at every precision.
    encoder = FrozenEncoder(precision="fp32", **recipe)
    answers = lesson.labels if lesson.labels.ndim == 2 else np.eye(len(STANCES))[lesson.labels]
    arrays: dict[str, Any] = {}
    if needs_any_script(lesson.texts):
        arrays[ANY_SCRIPT] = np.ones(1, np.float32)
    for target in sorted({*lesson.phrases} & {*lesson.targets}):
        rows = [row for row, each in enumerate(lesson.targets) if each == target]
        texts = [lesson.texts[row] for row in rows]
        counts = log_counts(texts, ANY_SCRIPT in arrays)
        idf = rarity(counts)
        vectors = encoder.vectors(texts, lesson.phrases[target])
        head = fit_head(vectors, tf_idf(counts, idf), answers[rows].astype(np.float64))
        for part, values in {"idf": idf, **head._asdict()}.items():
            arrays[f"{target}/{part}"] = values.astype(np.float32)
    folder.mkdir(parents=True)
    save_file(arrays, folder / "weights.safetensors")
    (folder / "recipe.json").write_text(json.dumps(recipe), encoding="utf-8")


def load(folder: Path, precision: str, base: str, phrases: Phrases) -> FrozenClassifier:
    return FrozenClassifier(folder, precision, base, phrases)
