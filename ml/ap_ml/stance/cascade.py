"""The fast setting: a small student answers, and sends its unsure cases to the large model."""

import logging
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ap_ml.options import Training
from ap_ml.stance import STANCES
from ap_ml.stance.backends import Lesson, Member, Scores
from ap_ml.stance.examples import Example
from ap_ml.stance.model import StanceModel, calibrate, fit_members
from ap_platform.errors import ModelError

STUDENT_TRAINING = Training(epochs=3, batch_size=32, learning_rate=1.5e-3, lora_rank=32)
_TEXTS_FOR_THE_THRESHOLD = 500
log = logging.getLogger(__name__)


class Classifier(Protocol):
    @property
    def name(self) -> str: ...

    def predict(self, texts: Sequence[str], target: str) -> Scores:
        """A row of probabilities for each text. A served model gives NaN for want of an answer."""


def answered(scores: Scores) -> NDArray[np.bool_]:
    return np.isfinite(scores.sum(axis=1))


def n_taught(n_texts: int) -> int:
    """How many of its texts `distil` puts to the teacher."""
    return n_texts - min(_TEXTS_FOR_THE_THRESHOLD, n_texts // 5)


def distil(
    teacher: Classifier,
    base: str,
    target: str,
    unlabelled: Sequence[str],
    examples: Sequence[Example],
    unsure_share: float,
    folder: Path,
) -> None:
    """Train on the teacher's probabilities for `unlabelled`, and on the labelled training split.

    Some texts are kept back, to find the confidence below which `unsure_share` of them fall.
    """
    n_kept = len(unlabelled) - n_taught(len(unlabelled))
    kept, taught = unlabelled[:n_kept], unlabelled[n_kept:]
    train = [example for example in examples if example.split == "train"]
    known = np.eye(len(STANCES))[[example.label for example in train]]
    said = teacher.predict(taught, target)
    texts = [*compress(taught, answered(said)), *(example.text for example in train)]
    if n_left := len(taught) - int(answered(said).sum()):
        log.warning("The student goes without %d texts, for which it was told no stance.", n_left)
    if not texts:
        raise ModelError(f"{teacher.name} gave no stance that a student could learn from.")
    labels = np.concatenate([said[answered(said)], known]).astype(np.float32)
    members = [Member("encoder", base, STUDENT_TRAINING), Member("ngrams")]
    fit_members(members, Lesson(texts, [target] * len(texts), labels, {target: target}), folder)
    student = StanceModel(folder)
    calibrate(student, examples)
    confidence = student.predict(kept, target).max(axis=1, initial=0)
    threshold = float(np.quantile(confidence, unsure_share)) if n_kept else 1.0
    student.card["unsure_below"] = threshold if unsure_share else 0.0
    student.save_card()


class Cascade:
    def __init__(self, student: StanceModel, teacher: Classifier) -> None:
        self.student, self.teacher = student, teacher
        self.name = f"{student.name}, then {teacher.name}"

    def predict(self, texts: Sequence[str], target: str) -> Scores:
        scores = self.student.predict(texts, target)
        unsure = np.flatnonzero(scores.max(axis=1, initial=0) < self.student.card["unsure_below"])
        scores[unsure] = self.teacher.predict([texts[row] for row in unsure.tolist()], target)
        return scores


def load_classifier(
    model: Path, student: Path | None, precision: str, served: Classifier | None = None
) -> Classifier:
    teacher = served or StanceModel(model, precision)
    return Cascade(StanceModel(student, precision), teacher) if student else teacher
