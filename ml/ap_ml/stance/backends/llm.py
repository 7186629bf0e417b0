"""A causal language model, tuned to answer a question about the target."""

from pathlib import Path

import torch

from ap_ml.language_model import LanguageClassifier
from ap_ml.stance import STANCES
from ap_ml.stance.backends import Lesson, Member, Phrases

QUESTION = "What is the stance expressed towards {} in the following tweet?"


def train(member: Member, lesson: Lesson, folder: Path) -> None:
    torch.manual_seed(member.training.seed)
    questions = {each: QUESTION.format(lesson.phrases.get(each, each)) for each in lesson.targets}
    classifier = LanguageClassifier(member.base, STANCES, questions, member.training)
    classifier.fit(lesson.texts, lesson.targets, lesson.labels, folder, lesson.checkpoint)


def load(folder: Path, precision: str, base: str, phrases: Phrases) -> LanguageClassifier:
    return LanguageClassifier.load(folder, base)
