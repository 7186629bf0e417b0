"""A stance model: one or more members, whose scores are weighted into calibrated probabilities."""

import gc
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax, softmax

from ap_ml.revisions import at_revision, revision_of
from ap_ml.stance import STANCES
from ap_ml.stance.backends import BACKENDS, Lesson, Scorer, Scores
from ap_ml.stance.backends import Member as Member
from ap_ml.stance.examples import Example
from ap_ml.text import prepare
from ap_platform.errors import ModelError

MODEL_FORMAT = 1


class StanceModel:
    """A trained model in a folder of JSON and safetensors files."""

    def __init__(self, folder: Path, precision: str = "auto") -> None:
        self.folder, self.precision = folder, precision
        try:
            self.card = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        except (OSError, ValueError):
            raise ModelError(f"{folder} is not a trained stance model.") from None
        if self.card["format"] > MODEL_FORMAT:
            raise ModelError(f"{folder} was trained by a newer version. Upgrade to use it.")

    @property
    def name(self) -> str:
        return " + ".join(member["base"] or member["kind"] for member in self.card["members"])

    @property
    def largest_member(self) -> Member:
        """The first with a base model, which takes nearly all the time."""
        member = min(self.card["members"], key=lambda each: not each["base"])
        return Member(member["kind"], at_revision(member["base"], member.get("revision")))

    @cached_property
    def _scorers(self) -> list[Scorer]:
        return [
            BACKENDS[member["kind"]].code.load(
                self.folder / f"member-{number}",
                self.precision,
                at_revision(member["base"], member.get("revision")),
                self.card["targets"],
            )
            for number, member in enumerate(self.card["members"])
        ]

    def member_scores(self, texts: Sequence[str], target: str) -> Scores:
        """Log-probabilities by member, text and stance. Each distinct text is scored once."""
        if target not in self.card["targets"]:
            known = ", ".join(self.card["targets"])
            raise ModelError(f"{self.folder} was trained for {known}, and not for {target}.")
        distinct: dict[str, int] = {}
        rows = [distinct.setdefault(prepare(text), len(distinct)) for text in texts]
        if not rows:
            return np.zeros((len(self.card["members"]), 0, len(STANCES)))
        logits = [scorer.logits(list(distinct), target) for scorer in self._scorers]
        return log_softmax(np.array(logits), axis=-1)[:, rows]

    def predict(self, texts: Sequence[str], target: str) -> Scores:
        """Probabilities, in the order of STANCES."""
        pooled = np.tensordot(self.card["weights"], self.member_scores(texts, target), axes=1)
        return softmax(pooled, axis=-1) if len(pooled) else pooled

    def save_card(self) -> None:
        (self.folder / "model.json").write_text(json.dumps(self.card, indent=1), encoding="utf-8")


def calibrated_weights(scores: Scores, labels: NDArray[np.int64]) -> list[float]:
    """The members' weights that best predict held-out labels. For one member, a temperature."""
    from scipy.optimize import minimize

    even = np.full(len(scores), 1 / len(scores))

    def loss(weights: Scores) -> float:
        pooled = log_softmax(np.tensordot(weights, scores, axes=1), axis=-1)
        # The prior keeps the weights sane when the labels are few or all predicted rightly.
        return float(
            2 * np.sum((weights - even) ** 2) - pooled[np.arange(len(labels)), labels].sum()
        )

    return list(minimize(loss, even, bounds=[(0.01, None)] * len(even)).x.tolist())


def fit_members(
    members: Sequence[Member], lesson: Lesson, folder: Path, checkpoints: Path | None = None
) -> None:
    lesson = lesson._replace(texts=[prepare(text) for text in lesson.texts])
    folder.mkdir(parents=True, exist_ok=True)
    revisions = {
        m.base: revision_of(m.base) for m in members if m.base and BACKENDS[m.kind].is_local
    }
    for number, member in enumerate(members):
        if checkpoints:
            name = f"{number}-{revisions.get(member.base)}.safetensors"
            lesson = lesson._replace(checkpoint=checkpoints / name)
        if (backend := BACKENDS[member.kind]).needs_labels:
            backend.code.train(member, lesson, folder / f"member-{number}")
        gc.collect()  # Tuned networks hold cycles, and a GPU has room for only one.
    card = {
        "format": MODEL_FORMAT,
        "members": [
            asdict(m) | ({"revision": revisions[m.base]} if m.base in revisions else {})
            for m in members
        ],
        "targets": {target: target for target in sorted({*lesson.targets})} | {**lesson.phrases},
        "weights": [1 / len(members)] * len(members),
    }
    (folder / "model.json").write_text(json.dumps(card), encoding="utf-8")


def calibrate(model: StanceModel, examples: Sequence[Example]) -> None:
    """Set the members' weights from the val split, if there is one."""
    scores, answers = [], []
    for target in model.card["targets"]:
        group = [e for e in examples if (e.split, e.target) == ("val", target)]
        scores.append(model.member_scores([example.text for example in group], target))
        answers += [example.label for example in group]
    if answers:
        model.card["weights"] = calibrated_weights(np.concatenate(scores, 1), np.array(answers))
    model.save_card()


def train_model(
    members: Sequence[Member],
    examples: Sequence[Example],
    phrases: Mapping[str, str],
    folder: Path,
    checkpoints: Path | None = None,
) -> None:
    """Train on the train split and calibrate on val. `phrases` says each wanted target in words."""
    train = [example for example in examples if example.split == "train"]
    labels = np.array([example.label for example in train])
    lesson = Lesson([e.text for e in train], [e.target for e in train], labels, phrases)
    fit_members(members, lesson, folder, checkpoints)
    calibrate(StanceModel(folder), [example for example in examples if example.target in phrases])
    gc.collect()
