"""The fast setting: a small student answers, and sends its unsure cases to the large model."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ap_ml.options import Training
from ap_ml.stance import STANCES
from ap_ml.stance.backends import Lesson, Member, Scores
from ap_ml.stance.examples import Example
from ap_ml.stance.model import StanceModel, calibrate, fit_members

STUDENT_TRAINING = Training(epochs=3, batch_size=32, learning_rate=1.5e-3, lora_rank=32)
_TEXTS_FOR_THE_THRESHOLD = 500


def distil(
    teacher: StanceModel,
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
    n_kept = min(_TEXTS_FOR_THE_THRESHOLD, len(unlabelled) // 5)
    kept, taught = unlabelled[:n_kept], unlabelled[n_kept:]
    train = [example for example in examples if example.split == "train"]
    known = np.eye(len(STANCES))[[example.label for example in train]]
    texts = [*taught, *(example.text for example in train)]
    labels = np.concatenate([teacher.predict(taught, target), known]).astype(np.float32)
    members = [Member("encoder", base, STUDENT_TRAINING), Member("ngrams")]
    fit_members(members, Lesson(texts, [target] * len(texts), labels, {target: target}), folder)
    student = StanceModel(folder)
    calibrate(student, examples)
    confidence = student.predict(kept, target).max(axis=1, initial=0)
    student.card["unsure_below"] = float(np.quantile(confidence, unsure_share)) if n_kept else 1.0
    student.save_card()


class Cascade:
    def __init__(self, student: StanceModel, teacher: StanceModel) -> None:
        self.student, self.teacher = student, teacher
        self.name = f"{student.name}, then {teacher.name}"

    def predict(self, texts: Sequence[str], target: str) -> Scores:
        scores = self.student.predict(texts, target)
        unsure = np.flatnonzero(scores.max(axis=1, initial=0) < self.student.card["unsure_below"])
        scores[unsure] = self.teacher.predict([texts[row] for row in unsure.tolist()], target)
        return scores


def load_classifier(model: Path, student: Path | None, precision: str) -> StanceModel | Cascade:
    teacher = StanceModel(model, precision)
    return Cascade(StanceModel(student, precision), teacher) if student else teacher
