"""Train the stance classifiers, and score them on held-out labels."""

import json
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ap_ml.metrics import calibration_error, confusion_matrix, f1_by_class
from ap_ml.options import Training
from ap_ml.stance import STANCES
from ap_ml.stance.examples import Example, assign_splits
from ap_ml.stance.model import MODEL_FORMAT, Member, StanceModel, train_model
from ap_platform.errors import UserError
from ap_platform.files.atomic import replacing
from ap_platform.files.digests import digest
from ap_platform.labels import read_labels, target_key
from ap_platform.matching import matches, searchable
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import reading, write_rows
from ap_platform.stages.issues import keyword_lists
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings, Tuning

PROBABILITIES = tuple(f"p_{stance}" for stance in STANCES)
_MIN_PER_STANCE = 3


def label_files(study: Study) -> dict[Path, list[str]]:
    """Each file of labels, with the issues that use it. They share one model."""
    files: dict[Path, list[str]] = {}
    for name, issue in study.settings.issues.items():
        setting = f"issues.{name}.labels" if issue.labels else "stance.labels"
        path = study.input(issue.labels or study.settings.stance.labels or "", setting)
        files.setdefault(path, []).append(name)
    return files


def tuned(defaults: Training, settings: Tuning) -> Training:
    given = settings.model_dump(include=set(asdict(defaults)), exclude_none=True)
    return replace(defaults, **given)


def _members(settings: Settings) -> list[Member]:
    return [Member("encoder", settings.stance.model, tuned(Training(), settings.stance))]


def _examples(study: Study, path: Path, names: list[str]) -> tuple[list[Example], dict[str, str]]:
    """The labels for these issues, and the target that each issue has among them."""
    stance = study.settings.stance
    examples = read_labels(path, {str(k): v for k, v in stance.columns.items()}, stance.encoding)
    listed = {example.target for example in examples}
    if listed == {""} and len(names) > 1:
        raise UserError(f"{path} serves {' and '.join(names)}, so it needs a target column.")
    if listed == {""}:
        examples = [replace(example, target=target_key(names[0])) for example in examples]
    targets = {}
    for name in names:
        issue = study.settings.issues[name]
        keys = [target_key(key) for key in (issue.label_target, name, issue.target) if key]
        found = [key for key in keys if any(example.target == key for example in examples)]
        if not found:
            raise UserError(
                f"{path} has no labels for {keys[0]!r}. Set issues.{name}.label_target to one of "
                f"its targets: {', '.join(sorted(listed)) or 'none'}."
            )
        targets[name] = found[0]
    examples = assign_splits([e for e in examples if e.target in targets.values()])
    counts = Counter((e.target, STANCES[e.label]) for e in examples if e.split == "train")
    for name, target in targets.items():
        for side in ("favor", "against"):
            if counts[target, side] < _MIN_PER_STANCE:
                raise UserError(
                    f"{path} has {counts[target, side]} training tweets labelled {side} for "
                    f"{name}. Label more: a few hundred tweets in all is a useful start."
                )
    return examples, targets


def _settings(settings: Settings) -> object:
    issues = {
        name: issue.model_dump(include={"target", "label_target", "labels"})
        for name, issue in settings.issues.items()
    }
    return settings.stance, issues


def _written(study: Study) -> list[Path]:
    return [study.models, study.table("stance_model"), study.table("held_out_stances")]


@stage("stance", inputs=lambda study: list(label_files(study)), settings=_settings, writes=_written)
def stance_model(study: Study) -> dict[str, Any]:
    """The classifier for each issue, trained on the study's labels and kept in models/."""
    members = _members(study.settings)
    chosen, held_out, n_trained = [], [], 0
    files = {path: _examples(study, path, names) for path, names in label_files(study).items()}
    for examples, targets in files.values():
        issues = study.settings.issues
        phrases = {target: issues[name].target or name for name, target in sorted(targets.items())}
        folder = study.models / f"stance-{digest(MODEL_FORMAT, members, examples, phrases)}"
        if not folder.exists():
            with replacing(folder) as temporary:
                train_model(members, examples, phrases, temporary)
            n_trained += 1
        model = StanceModel(folder, study.settings.stance.precision)
        for name, target in targets.items():
            labels = {"issue": name, "model": model.name}
            chosen.append(labels | {"folder": study.name_of(folder), "target": target})
            held_out += [labels | row for row in _held_out_rows(model, examples, target)]
    write_rows(study, "stance_model", chosen, "issue:text model:text folder:text target:text")
    scored = " ".join(f"{column}:float" for column in PROBABILITIES)
    columns = f"issue:text model:text split:text text:text label:int {scored}"
    write_rows(study, "held_out_stances", held_out, columns)
    return {"models trained": n_trained, "models reused": len(files) - n_trained}


def _held_out_rows(
    model: StanceModel, examples: list[Example], target: str
) -> list[dict[str, Any]]:
    kept = [e for e in examples if e.target == target and e.split != "train"]
    predicted = model.predict([example.text for example in kept], target)
    return [
        asdict(example) | dict(zip(PROBABILITIES, row, strict=True))
        for example, row in zip(kept, predicted.tolist(), strict=True)
    ]


def metric_row(truth: Any, probabilities: Any, classes: tuple[str, ...]) -> dict[str, Any]:
    confusion = confusion_matrix(truth, probabilities.argmax(axis=1), len(classes))
    scores = f1_by_class(confusion)
    named = {
        name: dict(zip(classes, row, strict=True))
        for name, row in zip(classes, confusion.tolist(), strict=True)
    }
    return {
        "n_labelled": len(truth),
        "accuracy": np.trace(confusion) / len(truth),
        "macro_f1": np.nanmean(scores),
        **{f"f1_{name}": f1 for name, f1 in zip(classes, scores, strict=True) if f1 == f1},
        "calibration_error": calibration_error(truth, probabilities),
        "confusion": json.dumps(named),
    }


@stage("stance", upstream=["stance_model"], settings=keyword_lists)
def classifier_metrics(study: Study) -> dict[str, Any]:
    """Each classifier's scores on held-out labels, also for those that match the keywords."""
    rows = []
    with reading(study, "held_out_stances") as db:
        for name, issue in study.settings.issues.items():
            on_topic = matches(searchable("text"), issue.keywords, issue.exclude)
            scored = db.execute(
                f"select *, {on_topic} as on_topic from held_out_stances where issue = ?", [name]
            ).df()
            subsets = {split: scored[scored.split == split] for split in ("val", "test")}
            subsets["test_keywords"] = subsets["test"][subsets["test"].on_topic]
            for split, part in subsets.items():
                if len(part):
                    labels = {"task": "stance", "issue": name, "model": part.model.iloc[0]}
                    metrics = metric_row(part.label, part[list(PROBABILITIES)].to_numpy(), STANCES)
                    rows.append(labels | {"split": split} | metrics)
    write_rows(
        study,
        "classifier_metrics",
        rows,
        "task:text issue:text model:text split:text n_labelled:int accuracy:float macro_f1:float "
        "f1_favor:float f1_against:float f1_neutral:float calibration_error:float confusion:text",
    )
    return {f"{row['issue']} {row['split']} macro-F1": float(row["macro_f1"]) for row in rows}
