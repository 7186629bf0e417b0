"""The kinds of stance model. Importing this loads neither torch nor scikit-learn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ap_ml.options import LLAMA, Training

_FEWEST_STEPS, _MOST_EPOCHS = 350, 10
Scores = NDArray[np.float64]
Phrases = Mapping[str, str]  # Each wanted target, in words.


class Scorer(Protocol):
    def logits(self, texts: Sequence[str], target: str) -> Scores: ...


@dataclass(frozen=True)
class Member:
    """`kind` names a backend; `base` is the pretrained model."""

    kind: str
    base: str = ""
    training: Training = field(default_factory=Training)


class Lesson(NamedTuple):
    texts: Sequence[str]
    targets: Sequence[str]
    labels: NDArray[Any]  # Class numbers, or a row of probabilities for each text.
    phrases: Phrases
    checkpoint: Path | None = None  # Where a long training keeps its progress.


@dataclass(frozen=True)
class Backend:
    """`module` is imported only when used. It has `load(folder, precision, base, phrases)`,
    which gives a Scorer, and `train(member, lesson, folder)` if it needs labels.
    """

    module: str
    recipe: Member  # Unless a study says otherwise.
    needs_labels: bool = True
    reads_wording: bool = False  # The target's wording is part of the model.
    needs_gpu: bool = False
    is_local: bool = True  # Its base, if it has one, is a model's weights.
    is_a_kind: bool = True  # A study can name it; the others are chosen by its labels.

    @property
    def code(self) -> ModuleType:
        return import_module(self.module, __package__)


_BART = "facebook/bart-large-mnli"
# Only BART's encoder is used. Ensembles with it scored lower on validation labels.
_ENCODER = Member("encoder", _BART, Training(epochs=3, learning_rate=3e-4))
_DEBERTA = "MoritzLaurer/deberta-v3-base-zeroshot-v2.0"
_LLM = Member("llm", LLAMA, Training(epochs=3, learning_rate=2e-4))
BACKENDS: dict[str, Backend] = {
    "encoder": Backend(".encoder", _ENCODER),
    "frozen": Backend(
        ".frozen",
        Member("frozen", _DEBERTA, Training(epochs=1)),
        reads_wording=True,
        is_a_kind=False,
    ),
    "llm": Backend(".llm", _LLM, reads_wording=True, needs_gpu=True),
    "served": Backend(
        ".served", Member("served"), needs_labels=False, reads_wording=True, is_local=False
    ),
    "ngrams": Backend(".ngrams", Member("ngrams")),
    "nli": Backend(
        ".nli", Member("nli", _BART), needs_labels=False, reads_wording=True, is_a_kind=False
    ),
    "contrast": Backend(
        ".contrast",
        Member("contrast", _DEBERTA),
        needs_labels=False,
        reads_wording=True,
        is_a_kind=False,
    ),
}


def with_enough_epochs(training: Training, n_texts: int) -> Training:
    """In three passes over a few hundred labels, a model learns little but the commonest stance."""
    needed = math.ceil(_FEWEST_STEPS * training.batch_size / max(n_texts, 1))
    return replace(training, epochs=max(training.epochs, min(needed, _MOST_EPOCHS)))
