"""TF-IDF of word and character n-grams, under logistic regression."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load_file, save_file
from scipy import sparse
from sklearn.feature_extraction.text import HashingVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import normalize

from ap_ml.scripts import ANY_SCRIPT, needs_any_script, tokens
from ap_ml.stance import STANCES
from ap_ml.stance.backends import Lesson, Member, Phrases, Scores
from ap_ml.stance.ridge import NEVER

_FEATURES = 2**18
_HASHING = {"n_features": _FEATURES, "alternate_sign": False, "norm": None}
_WORDS = HashingVectorizer(ngram_range=(1, 2), **_HASHING)
_WORDS_OF_ANY_SCRIPT = HashingVectorizer(
    ngram_range=(1, 2), tokenizer=tokens, token_pattern=None, **_HASHING
)
_CHARACTERS = HashingVectorizer(analyzer="char_wb", ngram_range=(2, 5), **_HASHING)


def _character_counts(texts: Sequence[str]) -> Any:
    """These n-grams lie within words, so each distinct word is hashed once."""
    numbers: dict[str, int] = {}
    words = [[numbers.setdefault(word, len(numbers)) for word in text.split()] for text in texts]
    starts = np.cumsum([0, *map(len, words)])
    uses = (np.ones(starts[-1]), np.fromiter(chain.from_iterable(words), np.int64), starts)
    of_words = _CHARACTERS.transform([*numbers, ""])  # It refuses an empty list.
    counts = sparse.csr_matrix(uses, shape=(len(texts), len(numbers) + 1)) @ of_words
    return counts.sorted_indices()


def log_counts(texts: Sequence[str], any_script: bool = False) -> list[Any]:
    words = _WORDS_OF_ANY_SCRIPT if any_script else _WORDS
    blocks = [words.transform(texts), _character_counts(texts)]
    for block in blocks:
        block.data = 1 + np.log(block.data)
    return blocks


def rarity(blocks: list[Any]) -> NDArray[Any]:
    """The inverse document frequency, or zero for an n-gram that no text has."""
    seen = np.array([block.getnnz(axis=0) for block in blocks])
    return np.where(seen > 0, np.log((1 + blocks[0].shape[0]) / (1 + seen)) + 1, 0)


def tf_idf(blocks: list[Any], idf: NDArray[Any]) -> Any:
    weighted = (
        normalize(block @ sparse.diags(row)) for block, row in zip(blocks, idf, strict=True)
    )
    return sparse.hstack(list(weighted), format="csr")


class NgramClassifier:
    def __init__(self, arrays: dict[str, NDArray[Any]]) -> None:
        self.arrays = arrays

    def logits(self, texts: Sequence[str], target: str) -> Scores:
        idf, weights, bias = (
            self.arrays[f"{target}/{part}"] for part in ("idf", "weights", "bias")
        )
        return tf_idf(log_counts(texts, ANY_SCRIPT in self.arrays), idf) @ weights + bias


def train(member: Member, lesson: Lesson, folder: Path) -> None:
    texts, targets, labels = lesson.texts, lesson.targets, lesson.labels
    arrays: dict[str, Any] = {ANY_SCRIPT: np.ones(1)} if needs_any_script(texts) else {}
    classes = labels.argmax(axis=1) if labels.ndim == 2 else labels
    for target in sorted(set(targets)):
        rows = [row for row, each in enumerate(targets) if each == target]
        blocks = log_counts([texts[row] for row in rows], ANY_SCRIPT in arrays)
        idf = rarity(blocks)
        used = np.flatnonzero(idf)
        weights = np.zeros((idf.size, len(STANCES)))
        bias = np.full(len(STANCES), NEVER)
        if len(present := np.unique(classes[rows])) > 1:
            fit = LogisticRegression(C=10, class_weight="balanced", max_iter=1000)
            fit.fit(tf_idf(blocks, idf)[:, used], classes[rows])
            bias[present] = 0
            scored = present[-len(fit.coef_) :]  # With two classes, only the second is.
            weights[np.ix_(used, scored)], bias[scored] = fit.coef_.T, fit.intercept_
        arrays |= {f"{target}/idf": idf, f"{target}/weights": weights, f"{target}/bias": bias}
    folder.mkdir(parents=True)
    save_file({k: v.astype(np.float32) for k, v in arrays.items()}, folder / "weights.safetensors")


def load(folder: Path, precision: str, base: str, phrases: Phrases) -> NgramClassifier:
    return NgramClassifier(load_file(folder / "weights.safetensors"))
