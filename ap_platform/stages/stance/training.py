"""Train a stance model for each set of labels, or find the one that a study names."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from ap_ml.stance import STANCES
from ap_ml.stance.backends import BACKENDS
from ap_ml.stance.examples import Example, assign_splits
from ap_ml.stance.model import Member, StanceModel, train_model
from ap_ml.stance.served.model import ServedModel
from ap_platform.engine.stage import stage
from ap_platform.engine.store import write_rows
from ap_platform.engine.training import training_into
from ap_platform.errors import UserError
from ap_platform.files.atomic import read_json, replacing, write_json
from ap_platform.files.digests import digest
from ap_platform.inputs.labels import read_labels
from ap_platform.stages.stance.label_files import label_files
from ap_platform.stages.stance.label_files import names_for as names_for
from ap_platform.stages.stance.recipes import choices
from ap_platform.stages.stance.served import prompt_files, served_model
from ap_platform.study import keys
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings

PROBABILITIES = tuple(f"p_{stance}" for stance in STANCES)
_MIN_PER_STANCE, _MIN_FROM_THE_PAGE = 3, 10
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """Issues with the same labels share a model. `targets` gives each issue's name in them."""

    targets: dict[str, str]
    examples: list[Example]
    trained: Path | None = None


def _trained_folder(study: Study, name: str) -> Path | None:
    path = study.settings.issues[name].trained
    return study.input(f"{path}/model.json", f"issues.{name}.trained").parent if path else None


def _inputs(study: Study) -> list[Path]:
    files = {path for name in study.settings.issues for path in label_files(study, name)}
    for folder in filter(None, (_trained_folder(study, name) for name in study.settings.issues)):
        files.update(path for path in folder.rglob("*") if path.is_file())
    files.update(p for name in study.settings.issues for p in prompt_files(study, name).values())
    return sorted(files)


def _target_among(study: Study, name: str, listed: set[str], source: Path) -> str:
    names = names_for(study, name)
    if found := [key for key in names if key in listed]:
        return found[0]
    raise UserError(
        f"{source} has nothing for {names[0]!r}. Set issues.{name}.label_target to one of its "
        f"targets ({', '.join(sorted(listed)) or 'none'}), or give the issue its own `labels`."
    )


def _examples(study: Study, paths: Sequence[Path], names: list[str]) -> list[Example]:
    """Every spelling of an issue's target becomes its first, so that files can be combined."""
    stance = study.settings.stance
    renamed = {str(column): name for column, name in stance.columns.items()}
    spelling = {key: names_for(study, name)[0] for name in names for key in names_for(study, name)}
    examples = []
    for path in paths:
        found = read_labels(
            path, renamed if str(path) in _main_files(study) else None, stance.encoding
        )
        if found and not found[0].target and len(names) > 1:
            raise UserError(f"{path} serves {' and '.join(names)}, so it needs a target column.")
        spelling[""] = names_for(study, names[0])[0]
        examples += [replace(e, target=spelling.get(e.target, e.target)) for e in found]
    return examples


def _main_files(study: Study) -> list[str]:
    return [str(study.input(path, "stance.labels")) for path in study.settings.stance.labels[:1]]


def _usable(
    study: Study, examples: list[Example], targets: dict[str, str], paths: Sequence[Path]
) -> list[Example]:
    """Labels that are too few to train on are an error, unless their labelling is under way."""
    if study.settings.stance.kind == "served":  # It trains on none.
        return examples
    counts = Counter((e.target, STANCES[e.label]) for e in examples if e.split == "train")
    for name, side in product(targets if examples else (), STANCES[:2]):
        count = counts[targets[name], side]
        if list(paths) == [study.labelled_file(name)] and count < _MIN_FROM_THE_PAGE:
            log.warning("%s: too few training labels say %s (%d) to train on.", name, side, count)
            return [example for example in examples if example.split != "train"]
        if count < _MIN_PER_STANCE:
            raise UserError(
                f"{paths[0]} has {count} training tweets labelled {side} for {name}. Label more: a "
                "few hundred tweets in all is a useful start."
            )
    return examples


def training_jobs(study: Study) -> list[Job]:
    sharing: dict[Any, list[str]] = {}
    for name in study.settings.issues:
        sharing.setdefault((label_files(study, name), _trained_folder(study, name)), []).append(
            name
        )
    jobs = []
    for (paths, trained), names in sharing.items():
        examples = _examples(study, paths, names) if not trained else []
        listed = (
            set(StanceModel(trained).card["targets"]) if trained else {e.target for e in examples}
        )
        is_just_begun = not listed and list(paths) == [study.labelled_file(names[0])]
        targets = {
            name: _target_among(study, name, listed, trained or paths[0])
            if trained or (paths and not is_just_begun)
            else name
            for name in names
        }
        if not study.settings.stance.all_targets:
            examples = [example for example in examples if example.target in targets.values()]
        jobs.append(Job(targets, _usable(study, assign_splits(examples), targets, paths), trained))
    return jobs


def _model_folder(study: Study, job: Job) -> Path:
    """A model is named by all that made it, so one that exists is never trained again."""
    if job.trained:
        return job.trained
    issues, recipes = study.settings.issues, choices(study.settings, job.examples)
    phrases = {target: issues[name].target or name for name, target in sorted(job.targets.items())}

    def lessons(members: list[Member]) -> list[Example]:
        return job.examples if BACKENDS[members[0].kind].needs_labels else []

    def folder_of(members: list[Member]) -> Path:
        asked = phrases if BACKENDS[members[0].kind].reads_wording else sorted(phrases)
        return study.models / keys.stance_model(members, lessons(members), asked)

    if kept := next(filter(Path.exists, map(folder_of, recipes)), None):
        return kept
    members = recipes[0]
    log.info("Preparing %s for %s", members[0].base or members[0].kind, ", ".join(job.targets))
    located = [replace(member, base=study.local_or_hub(member.base)) for member in members]
    folder = folder_of(members)
    with training_into(study, folder) as (temporary, checkpoints):
        train_model(located, lessons(members), phrases, temporary, checkpoints)
    return folder


def _scored_rows(study: Study, job: Job, folder: Path, target: str) -> list[dict[str, Any]]:
    """The labels, with the model's scores on the held-out ones. Those travel with the model."""
    file, precision = folder / "held_out.json", study.settings.stance.precision
    saved = read_json(file, {})
    if job.trained:
        return list(saved.get(target, {}).get("rows", []))
    examples = [example for example in job.examples if example.target == target]
    held_out = [example for example in examples if example.split != "train"]
    # A model that learnt from no labels keeps its name when they change.
    labels = digest([(example.text, example.label, example.split) for example in held_out])
    earlier = saved.get(target, {})
    # Earlier releases recorded no hash of the labels.
    is_known = earlier.get("labels", labels) == labels
    is_known &= len(earlier.get("rows", ())) == len(held_out)
    if earlier.get("precision") != precision or not is_known:
        scores = StanceModel(folder, precision).predict([e.text for e in held_out], target)
        rows = [
            {"split": example.split, "label": example.label} | named_scores(score)
            for example, score in zip(held_out, scores, strict=True)
        ]
        saved[target] = {"precision": precision, "labels": labels, "rows": rows}
        write_json(file, saved)
    scored = zip(held_out, saved[target]["rows"], strict=True)
    return [asdict(e) for e in examples if e.split == "train"] + [
        asdict(e) | row for e, row in scored
    ]


def _served_folder(study: Study, model: ServedModel, target: str) -> Path:
    """It holds no weights. It gives scores, students and provenance a model to name."""
    question = model.question
    folder = study.models / keys.served_model(question.key, model.access.answer_tokens, target)
    if not folder.exists():
        with replacing(folder) as temporary:
            train_model(choices(study.settings, [])[0], [], {target: question.target}, temporary)
    return folder


def served_labels(job: Job, model: ServedModel, target: str) -> list[Example]:
    """A text that the prompt gives away cannot test the model, so it counts as a training text."""
    own = [example for example in job.examples if example.target == target]
    return [replace(e, split="train") if model.question.shows(e.text) else e for e in own]


def _served_rows(job: Job, model: ServedModel, target: str) -> list[dict[str, Any]]:
    examples = served_labels(job, model, target)
    held_out = [example for example in examples if example.split != "train"]
    scores = model.predict([example.text for example in held_out], target)
    return [asdict(e) for e in examples if e.split == "train"] + [
        asdict(e) | named_scores(score) for e, score in zip(held_out, scores, strict=True)
    ]


def named_scores(scores: np.ndarray) -> dict[str, float]:
    return dict(zip(PROBABILITIES, scores.tolist(), strict=True))


def _settings(settings: Settings) -> object:
    read = {"target", "label_target", "labels", "trained"}
    read |= {"codebook", "codebook_file", "examples", "examples_file"}
    issues = {name: issue.model_dump(include=read) for name, issue in settings.issues.items()}
    unread = {"fast", "student", "min_f1", "min_confidence", "endpoint", "served"}
    stance = settings.stance
    names_zero_shot = "zero_shot_model" in stance.model_fields_set
    chosen = (stance.served.answer_tokens, names_zero_shot, settings.study.is_in_english)
    return stance.model_dump(exclude=unread), chosen, issues


def _written(study: Study) -> list[Path]:
    table = study.table("stance_model")
    folders = pq.ParquetFile(table).read()["folder"].to_pylist() if table.exists() else []
    return [table, study.table("labelled_stances"), *(study.folder / name for name in folders)]


@stage(
    inputs=_inputs,
    settings=_settings,
    also_writes=["labelled_stances"],
    writes=_written,
    needs_gpu=lambda settings: BACKENDS[settings.stance.kind].needs_gpu,
)
def stance_model(study: Study) -> None:
    """The classifier for each issue, trained on the study's labels and kept in models/."""
    chosen, labelled = [], []
    for job in training_jobs(study):
        for name, target in job.targets.items():
            if model := served_model(study, name):
                folder, rows = (
                    _served_folder(study, model, target),
                    _served_rows(job, model, target),
                )
            else:
                folder = _model_folder(study, job)
                rows = _scored_rows(study, job, folder, target)
            chosen.append({"issue": name, "folder": study.name_of(folder), "target": target})
            labelled += [row | {"issue": name} for row in rows]
    write_rows(study, "stance_model", chosen)
    write_rows(study, "labelled_stances", labelled)
