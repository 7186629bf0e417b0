"""The fast setting: each model answers what it is sure of, and passes the rest to a larger one."""

import json
import logging
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_hexdigest

from ap_ml.options import Training
from ap_ml.stance import STANCES
from ap_ml.stance.backends import Lesson, Member, Scores
from ap_ml.stance.examples import Example
from ap_ml.stance.model import StanceModel, calibrate, fit_members
from ap_platform.errors import ModelError

STUDENT_TRAINING = Training(epochs=3, batch_size=32, learning_rate=1.5e-3, lora_rank=32)
_TEXTS_FOR_THE_THRESHOLD = 500
FIRST_PASS = "first-pass"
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


def _taught_by(teacher: Classifier, texts: Sequence[str], target: str, kept: Path | None) -> Scores:
    """These can take longer than the training, so a resumed one does not ask again."""
    if kept is None:
        return teacher.predict(texts, target)
    if not (file := kept / "taught.npy").exists():
        kept.mkdir(parents=True, exist_ok=True)
        np.save(kept / "unfinished.npy", teacher.predict(texts, target))
        (kept / "unfinished.npy").replace(file)
    said: Scores = np.load(file)
    return said


def distil(
    teacher: Classifier,
    base: str,
    target: str,
    unlabelled: Sequence[str],
    examples: Sequence[Example],
    unsure_share: float,
    folder: Path,
    easy_share: float = 0,
    checkpoints: Path | None = None,
) -> None:
    """Train on the teacher's probabilities for `unlabelled`, and on the labelled training split.

    Some texts are kept back from the teacher, to set the shares by.
    """
    n_kept = len(unlabelled) - n_taught(len(unlabelled))
    kept, taught = unlabelled[:n_kept], unlabelled[n_kept:]
    train = [example for example in examples if example.split == "train"]
    known = np.eye(len(STANCES))[[example.label for example in train]]
    if checkpoints:  # New posts may have changed the texts since a killed run.
        checkpoints /= xxh3_64_hexdigest(json.dumps(list(taught)).encode())
    said = _taught_by(teacher, taught, target, checkpoints)
    texts = [*compress(taught, answered(said)), *(example.text for example in train)]
    if n_left := len(taught) - int(answered(said).sum()):
        log.warning("The student goes without %d texts, for which it was told no stance.", n_left)
    if not texts:
        raise ModelError(f"{teacher.name} gave no stance that a student could learn from.")
    labels = np.concatenate([said[answered(said)], known]).astype(np.float32)
    lesson = Lesson(texts, [target] * len(texts), labels, {target: target})
    members = [Member("encoder", base, STUDENT_TRAINING), Member("ngrams")]
    fit_members(members, lesson, folder, checkpoints)
    calibrate(StanceModel(folder), examples)
    if easy_share:
        fit_members([Member("ngrams")], lesson, folder / FIRST_PASS)
        calibrate(StanceModel(folder / FIRST_PASS), examples)
    set_shares(folder, kept, target, easy_share, unsure_share)


def _pass_on(model: StanceModel, texts: Sequence[str], target: str, share: float) -> list[str]:
    """Set the confidence below which that share of the texts fall, and give those texts."""
    confidence = model.predict(texts, target).max(axis=1, initial=0)
    threshold = float(np.quantile(confidence, share)) if texts and share < 1 else np.inf
    model.card["unsure_below"] = min(threshold, 2.0) if share else 0.0  # JSON has no infinity.
    model.save_card()
    return list(compress(texts, confidence < model.card["unsure_below"]))


def set_shares(folder: Path, texts: Sequence[str], target: str, easy: float, unsure: float) -> None:
    """N-grams will answer the `easy` share of such texts alone, and the teacher the `unsure`."""
    if (folder / FIRST_PASS).exists():
        texts = _pass_on(StanceModel(folder / FIRST_PASS), texts, target, 1 - easy)
    _pass_on(StanceModel(folder), texts, target, unsure and unsure / max(1 - easy, unsure))


class Cascade:
    def __init__(self, student: StanceModel, teacher: Classifier) -> None:
        self.student, self.teacher = student, teacher
        self.name = f"{student.name}, then {teacher.name}"

    def predict(self, texts: Sequence[str], target: str) -> Scores:
        scores = self.student.predict(texts, target)
        unsure = np.flatnonzero(scores.max(axis=1, initial=0) < self.student.card["unsure_below"])
        scores[unsure] = self.teacher.predict([texts[row] for row in unsure.tolist()], target)
        return scores


def in_front_of(teacher: Classifier, student: Path, precision: str) -> Classifier:
    cascade = Cascade(StanceModel(student, precision), teacher)
    has_first_pass = (student / FIRST_PASS).exists()
    return Cascade(StanceModel(student / FIRST_PASS), cascade) if has_first_pass else cascade


def load_classifier(
    model: Path, student: Path | None, precision: str, served: Classifier | None = None
) -> Classifier:
    teacher = served or StanceModel(model, precision)
    return in_front_of(teacher, student, precision) if student else teacher
