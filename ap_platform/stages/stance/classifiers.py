"""What classifies each issue: its model alone, or a distilled student in front of it."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ap_ml.stance.backends import BACKENDS
from ap_ml.stance.cascade import FIRST_PASS, Classifier, distil, load_classifier
from ap_ml.stance.examples import Example, fingerprint
from ap_ml.stance.model import StanceModel
from ap_ml.stance.served.model import ServedModel
from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_rows
from ap_platform.engine.training import training_into
from ap_platform.files.atomic import read_json
from ap_platform.sql import rows
from ap_platform.stages.stance.served import served_model
from ap_platform.stages.stance.training import named_scores
from ap_platform.study import keys
from ap_platform.study.folder import Study

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Chosen:
    """A classifier is validated if held-out labels have scored it."""

    model: Path
    student: Path | None
    precision: str
    target: str
    is_validated: bool = False
    served: ServedModel | None = None

    def load(self) -> Classifier:
        return load_classifier(self.model, self.student, self.precision, self.served)

    def key(self) -> str:
        cards = [
            read_json(folder / "model.json") for folder in (self.model, self.student) if folder
        ]
        if self.student and (first_pass := self.student / FIRST_PASS).exists():
            cards.append(read_json(first_pass / "model.json"))
        return keys.classifier(self.model.name, cards, self.precision, self.target)


def chosen_classifiers(study: Study) -> dict[str, Chosen]:
    with reading(study, "stance_classifiers") as db:
        listed = rows(db, "from stance_classifiers order by issue")
    return {
        row["issue"]: Chosen(
            study.folder / row["folder"],
            row["student"] and study.folder / row["student"],
            study.settings.stance.precision,
            row["target"],
            row["is_validated"],
            served_model(study, row["issue"]),
        )
        for row in listed
    }


def _student(
    db: Connection,
    study: Study,
    entry: dict[str, Any],
    labelled: list[dict[str, Any]],
    served: ServedModel | None,
) -> Path | None:
    """Distilled once. New tweets do not change it; `run --retrain` does."""
    stance, issue, target = study.settings.stance, entry["issue"], entry["target"]
    model = study.folder / entry["folder"]
    teacher = load_classifier(model, None, stance.precision, served)
    examples = [Example(r["text"], target, r["label"], r["split"]) for r in labelled if r["text"]]
    taught_by = keys.served_teacher(model.name, examples) if served else model.name
    folder = study.models / keys.student(taught_by, issue, target, stance.student)
    if folder.exists():
        return folder
    seen = {fingerprint(example.text) for example in examples}
    drawn = db.execute(
        "select distinct text from issue_tweets where issue = ? order by hash(text) limit ?",
        [issue, stance.student.texts],
    )
    texts = [text for (text,) in drawn.fetchall() if fingerprint(text) not in seen]
    if not texts:
        return None
    log.info("Distilling a student for %s from %s texts", issue, f"{len(texts):,}")
    base = study.local_or_hub(stance.student.model)
    unsure, easy = stance.student.unsure_share, stance.student.easy_share
    with training_into(study, folder) as (temporary, checkpoints):
        distil(teacher, base, target, texts, examples, unsure, temporary, easy, checkpoints)
    return folder


def _warn_if_zero_shot(issue: str, model: Path) -> None:
    kinds = [member["kind"] for member in StanceModel(model).card["members"]]
    if "served" not in kinds and not any(BACKENDS[kind].needs_labels for kind in kinds):
        log.warning(
            "%s has no training labels, so it falls back to the local zero-shot model, which is "
            'too poor to publish from. Use a chat model, with stance.kind = "served", or label a '
            "few hundred posts with `ap-platform label`.",
            issue,
        )


def _answered(issue: str, scored: list[dict[str, Any]]) -> list[dict[str, Any]]:
    kept = [row for row in scored if not math.isnan(row["p_favor"])]
    if len(kept) < len(scored):
        log.warning(
            "%s: the served model gave no stance for %d of %d held-out labels. Its scores and "
            "error rates leave them out.",
            issue,
            len(scored) - len(kept),
            len(scored),
        )
    return kept


@stage(
    upstream=["stance_model", "issue_tweets"],
    settings=lambda settings: (settings.stance.fast, settings.stance.student),
    also_writes=["held_out_stances"],
    # Without the fast setting, no tweets are needed, so `classify` works before there are any.
    upstream_in_use=lambda s: ["stance_model", *["issue_tweets"] * s.stance.fast],
)
def stance_classifiers(study: Study) -> None:
    """The classifier in use for each issue, with its scores on the held-out labels."""
    stance, held_out = study.settings.stance, []
    with reading(study, "stance_model", "labelled_stances", *["issue_tweets"] * stance.fast) as db:
        entries = rows(db, "from stance_model order by issue")
        for entry in entries:
            labelled = rows(
                db, "from labelled_stances where issue = ? order by all", [entry["issue"]]
            )
            scored = [row for row in labelled if row["split"] != "train"]
            model, served = study.folder / entry["folder"], served_model(study, entry["issue"])
            _warn_if_zero_shot(entry["issue"], model)
            student = _student(db, study, entry, labelled, served) if stance.fast else None
            classifier = load_classifier(model, student, stance.precision, served)
            if student:
                scored = [row for row in scored if row["text"]]
                scores = classifier.predict([row["text"] for row in scored], entry["target"])
                scored = [row | named_scores(s) for row, s in zip(scored, scores, strict=True)]
            scored = _answered(entry["issue"], scored) if served else scored
            if not scored:
                log.warning(
                    "%s has no held-out labels, so its results are unvalidated.", entry["issue"]
                )
            entry |= {"model": classifier.name, "is_validated": bool(scored)}
            entry["student"] = student and study.name_of(student)
            held_out += scored
    write_rows(study, "stance_classifiers", entries)
    write_rows(study, "held_out_stances", held_out)
