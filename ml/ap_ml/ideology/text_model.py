"""A user's group from their tweets. A document is a list of tweets, oldest first."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from scipy.special import expit
from xxhash import xxh3_64_hexdigest

from ap_ml.ideology.linear import LinearScorer, train_linear
from ap_ml.ideology.problem import Floats
from ap_ml.options import Training
from ap_ml.revisions import at_revision, revision_of
from ap_ml.text import prepare

QUESTION = "What is the political leaning expressed in these tweets?"
LEANINGS = ("liberal", "conservative")
LLM_TRAINING = Training(epochs=1, learning_rate=2e-4, max_tokens=2048)
Document = Sequence[str]
Batches = Iterable[tuple[Sequence[Document], Sequence[int]]]
_TARGET, _CHARACTERS_PER_TOKEN = "leaning", 3.5
_SHORT_LENGTHS = (3, 12)


def spread(tweets: Document, count: int) -> list[str]:
    """At most `count` tweets, evenly spaced over the whole document."""
    count = min(count, len(tweets))
    return [tweets[(2 * step + 1) * len(tweets) // (2 * count)] for step in range(count)]


def as_prompt(tweets: Document, max_tokens: int) -> str:
    """Thin a long document out, since cutting it off would lose the user's later months."""
    count = min(len(tweets), max_tokens)
    while True:
        text = "\n".join(map(prepare, spread(tweets, count)))
        if count <= 1 or len(text) <= max_tokens * _CHARACTERS_PER_TOKEN:
            return text
        count = max(int(count * max_tokens * _CHARACTERS_PER_TOKEN / len(text)), 1)


def with_short_versions(batches: Batches) -> Iterator[tuple[list[Document], list[int]]]:
    """Labelled users tweet far more than the rest, so the model must also see few tweets."""
    for documents, labels in batches:
        pairs = list(zip(documents, labels, strict=True))
        pairs += [
            (spread(d, n), label) for n in _SHORT_LENGTHS for d, label in pairs if len(d) > 2 * n
        ]
        if pairs:
            yield [document for document, _ in pairs], [label for _, label in pairs]


def _scorer(folder: Path, base: str | None) -> Callable[[Sequence[Document]], Floats]:
    """`base` is the language model, if there is one."""
    if not base:
        return LinearScorer(folder)
    from ap_ml.language_model import LanguageClassifier

    model = LanguageClassifier.load(folder, base)
    limit = model.options.max_tokens
    return lambda documents: (
        model.logits([as_prompt(d, limit) for d in documents], _TARGET) @ [-1, 1]
    )


def asked(camps: tuple[str, str] | None) -> tuple[str, tuple[str, str]]:
    """The question and its answers. Names can start alike, and one token is read, hence letters."""
    if not camps:
        return QUESTION, LEANINGS
    return f"Which camp is the author of these posts in: A, {camps[0]}, or B, {camps[1]}?", (
        "A",
        "B",
    )


def _train_llm(
    base: str,
    options: Training,
    batches: Batches,
    folder: Path,
    checkpoints: Path | None,
    camps: tuple[str, str] | None,
) -> None:
    import torch

    from ap_ml.language_model import LanguageClassifier

    torch.manual_seed(options.seed)
    question, answers = asked(camps)
    model = LanguageClassifier(base, answers, {_TARGET: question}, options)
    texts, labels = list[str](), list[int]()
    for documents, is_red in batches:
        texts += [as_prompt(document, options.max_tokens) for document in documents]
        labels += is_red
    lesson = xxh3_64_hexdigest(json.dumps([revision_of(base), texts, labels]).encode())
    checkpoint = checkpoints / f"{lesson}.safetensors" if checkpoints else None
    model.fit(texts, [_TARGET] * len(texts), np.array(labels), folder, checkpoint)


def _evidence(margins: Floats, documents: Sequence[Document]) -> Floats:
    """The same margin means more when more tweets stand behind it."""
    lengths = np.log([len(document) for document in documents])
    return np.column_stack([margins, margins * np.minimum(lengths, 4), np.ones(len(margins))])


def train_text_model(
    llm: tuple[str, Training] | None,
    train: Batches,
    held_out: Batches,
    folder: Path,
    checkpoints: Path | None = None,
    camps: tuple[str, str] | None = None,
) -> None:
    """Linear, unless `llm` names a language model. `held_out` calibrates the probabilities."""
    from scipy.optimize import minimize

    folder.mkdir(parents=True)
    if llm:
        _train_llm(*llm, train, folder, checkpoints, camps)
    else:
        train_linear(with_short_versions(train), folder)
    score = _scorer(folder, llm[0] if llm else None)
    scored = [(_evidence(score(d), d), is_red) for d, is_red in with_short_versions(held_out)]
    weights = neutral = np.array([1.0 if llm else 2.0, 0, 0])
    if scored:
        evidence, is_red = (np.concatenate(part) for part in zip(*scored, strict=True))

        def loss(tried: Floats) -> float:
            misfit = np.logaddexp(0, (1 - 2 * is_red) * (evidence @ tried)).sum()
            return float(misfit + np.sum((tried - neutral) ** 2 * [0.1, 0.5, 2]))

        weights = minimize(loss, neutral, bounds=[(0, None), (0, None), (None, None)]).x
    card = {"model": llm[0] if llm else "linear", "training": llm and asdict(llm[1])}
    card |= {"revision": revision_of(llm[0])} if llm else {}
    (folder / "model.json").write_text(
        json.dumps(card | {"calibration": weights.tolist()}), "utf-8"
    )


class TextModel:
    def __init__(self, folder: Path) -> None:
        self.card = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        base = at_revision(self.card["model"], self.card.get("revision"))
        self._score = _scorer(folder, base if self.card["training"] else None)

    def chance_of_red(self, documents: Sequence[Document]) -> Floats:
        if not documents:
            return np.zeros(0)
        return expit(_evidence(self._score(documents), documents) @ self.card["calibration"])
