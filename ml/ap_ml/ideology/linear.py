"""A linear model on TF-IDF, trained a batch at a time, so that no corpus need fit in memory."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from safetensors.numpy import load_file, save_file
from scipy import sparse

from ap_ml.ideology.problem import Floats
from ap_ml.scripts import ANY_SCRIPT, needs_any_script, tokens

_FEATURES = 2**20
_FEWEST_EPOCHS, _FEWEST_UPDATES, _MOST_EPOCHS = 5, 100_000, 50


def _log_counts(documents: Sequence[Sequence[str]], any_script: bool) -> Any:
    from sklearn.feature_extraction.text import HashingVectorizer

    vectorizer = HashingVectorizer(
        n_features=_FEATURES,
        analyzer=tokens if any_script else "word",
        token_pattern=r"[#@]?\w\w+",
        alternate_sign=False,
        norm=None,
        dtype=np.float32,
    )
    counts = vectorizer.transform("\n".join(tweets) for tweets in documents)
    counts.data = 1 + np.log(counts.data)
    return counts


def _tf_idf(counts: Any, idf: Any) -> Any:
    from sklearn.preprocessing import normalize

    counts.data *= idf[counts.indices]
    return normalize(counts, copy=False)


def train_linear(
    batches: Iterable[tuple[Sequence[Sequence[str]], Sequence[int]]], folder: Path
) -> None:
    from sklearn.linear_model import SGDClassifier

    seen, labels = np.zeros(_FEATURES), []
    any_script = False
    with tempfile.TemporaryDirectory(dir=folder) as spill:
        for number, (documents, is_red) in enumerate(batches):
            if number == 0:  # Users come in no order, so the first batch speaks for all.
                any_script = needs_any_script([text for each in documents for text in each[:5]])
            counts = _log_counts(documents, any_script)
            seen += np.bincount(counts.indices, minlength=_FEATURES)
            sparse.save_npz(f"{spill}/{number}.npz", counts, compressed=False)
            labels.append(np.array(is_red))
        sizes = np.bincount(np.concatenate(labels), minlength=2)
        idf = np.where(seen > 1, np.log(sizes.sum() / np.maximum(seen, 1)) + 1, 0).astype(
            np.float32
        )
        balance = dict(enumerate(sizes.sum() / (2 * sizes)))
        model = SGDClassifier(
            "modified_huber", alpha=1e-4, class_weight=balance, average=True, random_state=0
        )
        rng = np.random.default_rng(0)
        for _ in range(np.clip(_FEWEST_UPDATES // sizes.sum(), _FEWEST_EPOCHS, _MOST_EPOCHS)):
            for batch in rng.permutation(len(labels)):
                features = _tf_idf(sparse.load_npz(f"{spill}/{batch}.npz"), idf)
                model.partial_fit(features, labels[batch], classes=[0, 1])
    arrays = {"idf": idf, "weights": model.coef_[0], "bias": model.intercept_}
    arrays |= {ANY_SCRIPT: np.ones(1)} if any_script else {}
    save_file(
        {name: each.astype(np.float32) for name, each in arrays.items()},
        folder / "weights.safetensors",
    )


class LinearScorer:
    def __init__(self, folder: Path) -> None:
        self.arrays = load_file(folder / "weights.safetensors")

    def __call__(self, documents: Sequence[Sequence[str]]) -> Floats:
        features = _tf_idf(_log_counts(documents, ANY_SCRIPT in self.arrays), self.arrays["idf"])
        return (features @ self.arrays["weights"] + self.arrays["bias"]).astype(float)
