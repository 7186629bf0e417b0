"""How long the stance classifiers take on this machine, and what would shorten that."""

import logging
from dataclasses import dataclass

from ap_ml.speed import texts_per_second
from ap_ml.stance.backends import BACKENDS, Member
from ap_ml.stance.cascade import STUDENT_TRAINING, n_taught
from ap_platform.study.folder import Study
from ap_platform.study.settings import Stance
from ap_platform.text.durations import duration

_TRAINING_COST = 2.5  # Of one text, in passes that only predict.
_CHARACTERS_PER_TOKEN, _PROMPT_TOKENS = 4.5, 8
_FEW_TEXTS, _LONG_SECONDS = 500, 600
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pace:
    """Seconds for one text, in each model of a cascade."""

    large: float
    student: float
    ngrams: float

    def classifying(self, stance: Stance, n_texts: int) -> float:
        if not stance.fast:
            return n_texts * self.large
        easy, unsure = stance.student.easy_share, stance.student.unsure_share
        return n_texts * (self.ngrams + (1 - easy) * self.student + unsure * self.large)

    def training(self, member: Member, n_labels: int) -> float:
        is_tuned = member.base and member.kind != "frozen"
        return n_labels * self.large * (member.training.epochs * _TRAINING_COST if is_tuned else 1)

    def distilling(self, stance: Stance, n_texts: int, n_labels: int) -> float:
        taught = n_taught(min(n_texts, stance.student.texts))
        passes = (taught + n_labels) * STUDENT_TRAINING.epochs * _TRAINING_COST
        return taught * self.large + passes * self.student


def pace_of(study: Study, member: Member, characters: float) -> Pace | None:
    """For texts of that mean length. None if the model needs a GPU and there is none."""
    stance, backend = study.settings.stance, BACKENDS[member.kind]
    tokens = min(characters / _CHARACTERS_PER_TOKEN + _PROMPT_TOKENS, member.training.max_tokens)
    large, student, ngrams = (
        texts_per_second(study.local_or_hub(base), tokens, needs_gpu)
        for base, needs_gpu in (
            (member.base, stance.needs_gpu),
            (stance.student.model if stance.fast else "", False),
            ("", False),
        )
    )
    if not (large and student and ngrams):
        return None
    n_passes = 1 if backend.needs_labels else 2  # Zero-shot asks about each side.
    return Pace(n_passes / large, 1 / student, 1 / ngrams)


def shortcut(stance: Stance, seconds: float) -> str:
    """The next setting to try, if the wait is long."""
    if seconds < _LONG_SECONDS or stance.kind == "ngrams":
        return ""
    if not stance.fast:
        return "For many thousands of texts, stance.fast = true is quicker."
    if not stance.student.easy_share:
        return (
            "stance.student = { easy_share = 0.7, unsure_share = 0 } is up to ten times "
            "quicker, but can cost 0.1 of macro-F1."
        )
    return "A lower stance.student.unsure_share, a GPU or a cluster is quicker."


def announce(study: Study, member: Member, n_texts: int, characters: float) -> None:
    """Say how long classifying will take, before it starts."""
    stance, is_here = study.settings.stance, not study.compute.scheduler
    can_tell = n_texts > _FEW_TEXTS and is_here and BACKENDS[member.kind].is_local
    if not (can_tell and (pace := pace_of(study, member, characters))):
        log.info("Classifying %s distinct texts", f"{n_texts:,}")
        return
    seconds = pace.classifying(stance, n_texts)
    said = f"Classifying {n_texts:,} distinct texts will take about {duration(seconds)}."
    log.info("%s", f"{said} {shortcut(stance, seconds)}".strip())
