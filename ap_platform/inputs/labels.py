"""Files of labelled tweets."""

import logging
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from ap_ml.stance import STANCES
from ap_ml.stance.examples import SPLITS, Example
from ap_platform.files.delimited import column_key
from ap_platform.files.missing import is_missing
from ap_platform.files.spreadsheets import from_text_cell
from ap_platform.files.tables import Table, read_table

TEXT_ALIASES = ["tweet", "tweet_text", "full_text", "content"]
PAGE_COLUMNS = ("text", "stance", "target", "split", "labeller")
_SPELLINGS = {
    "favor": "favor favour infavor infavour pro for support",
    "against": "against anti con oppose",
    "neutral": "neutral none neither unrelated irrelevant",
    "train": "train training",
    "val": "val valid validation dev",
    "test": "test testing",
}
_MEANING = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
log = logging.getLogger(__name__)


class Answer(NamedTuple):
    """A row of a label file. `label` is a position in STANCES, or None if there is no stance."""

    text: str
    target: str
    label: int | None
    split: str | None
    labeller: str


def target_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("_", " ").casefold().split()).strip(
        "."
    )


def _one_of(cell: str, allowed: tuple[str, ...]) -> str | None:
    if (meaning := _MEANING.get(column_key(cell))) in allowed:  # First, since None is a stance.
        return meaning
    if not is_missing(cell):
        raise ValueError(f"is {cell[:40]!r}; write {', '.join(allowed[:-1])} or {allowed[-1]}")
    return None


def label_table(
    path: Path,
    renamed: Mapping[str, str] | None = None,
    encoding: str | None = None,
    allow_empty: bool = False,
) -> Table:
    required = {"text": TEXT_ALIASES, "stance": ["label"]}
    optional = {"target": ["issue"], "split": [], "labeller": []}
    return read_table(path, required, optional, renamed, encoding, allow_empty)


def answers_in(table: Table) -> list[Answer]:
    """One for each row. Names of labellers, like targets, are matched whatever their case."""
    stances = table.parse("stance", lambda cell: _one_of(cell, STANCES))
    splits = table.parse("split", lambda cell: _one_of(cell, SPLITS))
    texts, targets, labellers = (
        table.parse(column, from_text_cell) for column in ("text", "target", "labeller")
    )
    answers = []
    for row, stance in enumerate(stances):
        if stance and not texts[row]:
            raise table.error(row, "a stance is given, but no text")
        if stance and table.has("target") and not targets[row]:
            raise table.error(row, "a stance is given, but no target")
        label = STANCES.index(stance) if stance else None
        labeller = "" if is_missing(labellers[row]) else target_key(labellers[row])
        answers.append(Answer(texts[row], target_key(targets[row]), label, splits[row], labeller))
    return answers


def votes(answers: Iterable[Answer]) -> dict[tuple[str, str], list[Answer]]:
    """By text and target, each labeller's last stance. Every unsigned row is a vote."""
    cast: dict[tuple[str, str], dict[str | int, Answer]] = {}
    for row, answer in enumerate(answers):
        if answer.label is not None:
            cast.setdefault((answer.text, answer.target), {})[answer.labeller or row] = answer
    return {post: list(voters.values()) for post, voters in cast.items()}


def by_majority(answers: Iterable[Answer]) -> tuple[list[Example], int]:
    """An example for each text and target, in its most held-out split; and the number of ties."""
    examples, posts = [], votes(answers)
    for (text, target), cast in posts.items():
        (label, most), *others = Counter(answer.label for answer in cast).most_common()
        if label is not None and all(count < most for _, count in others):
            splits = [answer.split for answer in cast if answer.split]
            split = max(splits, key=SPLITS.index) if splits else None
            examples.append(Example(text, target, label, split))
    return examples, len(posts) - len(examples)


def _holds_votes(path: Path, table: Table, answers: list[Answer]) -> bool:
    """Whether this is the labelling page's file, or has its columns and labellers who overlap."""
    if not all(map(table.has, PAGE_COLUMNS)):
        return False
    return path.parent.name == "labelled" or (
        set(PAGE_COLUMNS) <= set(map(column_key, table.header))
        and any(sum(bool(a.labeller) for a in cast) > 1 for cast in votes(answers).values())
    )


def read_labels(
    path: Path, renamed: Mapping[str, str] | None = None, encoding: str | None = None
) -> list[Example]:
    """The labelled rows. The target is empty if the file has no such column.

    In the labelling page's format, the rows of one text and target are decided by majority.
    """
    table = label_table(path, renamed, encoding)
    answers = answers_in(table)
    examples = [Example(a.text, a.target, a.label, a.split) for a in answers if a.label is not None]
    if unlabelled := len(answers) - len(examples):
        log.warning("%s: left out %d rows that have no stance.", path, unlabelled)
    if _holds_votes(path, table, answers):
        examples, n_ties = by_majority(answers)
        if n_ties:
            log.warning("%s: left out %d texts on which the labellers are tied.", path, n_ties)
    return examples
