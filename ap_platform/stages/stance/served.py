"""A study's served model: what it is asked about each issue, and where its answers are kept."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ap_ml.stance import STANCES
from ap_ml.stance.examples import assign_splits
from ap_ml.stance.served.client import Access
from ap_ml.stance.served.model import ServedModel
from ap_ml.stance.served.question import Question, outgoing, post_key
from ap_ml.stance.served.store import opened
from ap_platform.errors import UserError
from ap_platform.files.encoding import decode_file
from ap_platform.inputs.labels import read_labels
from ap_platform.stages.stance.label_files import label_files, names_for
from ap_platform.study.folder import Study

ANSWERS_FOLDER = "answers"
_MOST_EXAMPLES = 100


def is_served(study: Study, name: str) -> bool:
    return study.settings.stance.kind == "served" and not study.settings.issues[name].trained


def store_file(study: Study) -> Path:
    return study.work / ANSWERS_FOLDER / "answers.sqlite"


def prompt_files(study: Study, name: str) -> dict[str, Path]:
    issue = study.settings.issues[name]
    named = {"codebook_file": issue.codebook_file, "examples_file": issue.examples_file}
    return {
        setting: study.input(path, f"issues.{name}.{setting}")
        for setting, path in named.items()
        if path and is_served(study, name)
    }


def _examples_in(study: Study, name: str, path: Path) -> list[tuple[str, int]]:
    """Rows that are held out are there to test the model, so it is never shown them."""
    names = ["", *names_for(study, name)]
    listed = read_labels(path, None, study.settings.stance.encoding)
    rows = [row for row in listed if row.target in names]
    if path in label_files(study, name):
        rows = assign_splits(rows)
    shown = [(row.text, row.label) for row in rows if row.split in (None, "train")]
    if not 0 < len(shown) <= _MOST_EXAMPLES:
        raise UserError(
            f"issues.{name}.examples_file: {path} has {len(shown):,} rows for {name} that are not "
            f"held out. Give 1 to {_MOST_EXAMPLES}: all of them are sent with every post."
        )
    return shown


def codebook_of(study: Study, issue: str) -> str:
    own = study.settings.issues[issue]
    if not own.codebook_file:
        return own.codebook or ""
    path = study.input(own.codebook_file, f"issues.{issue}.codebook_file")
    return decode_file(str(path), path.read_bytes())


def question_of(study: Study, name: str) -> Question:
    issue, files = study.settings.issues[name], prompt_files(study, name)
    codebook = codebook_of(study, name)
    examples = [(each.text, STANCES.index(each.stance)) for each in issue.examples]
    if path := files.get("examples_file"):
        examples = _examples_in(study, name, path)
    return Question(study.settings.stance.model or "", issue.target or name, codebook, examples)


def served_model(study: Study, name: str) -> ServedModel | None:
    """None for an issue with a local model. No server is contacted until an answer is missing."""
    if not is_served(study, name):
        return None
    stance = study.settings.stance
    access = Access(stance.endpoint or "", **stance.served.model_dump())
    if "key_variable" not in stance.served.model_fields_set:
        access = replace(access, key_variable=None)
    return ServedModel(question_of(study, name), access, store_file(study))


def spent(study: Study) -> tuple[int, int]:
    """Requests and tokens."""
    if not store_file(study).exists():
        return 0, 0
    with opened(store_file(study)) as store:
        return store.spent()


def forget_answers(study: Study, texts: Iterable[str]) -> None:
    if store_file(study).exists():
        with opened(store_file(study)) as store:
            store.remove(post_key(outgoing(text)) for text in texts)
