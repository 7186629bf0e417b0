"""Files of labelled tweets."""

import logging
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from ap_ml.stance import STANCES
from ap_ml.stance.examples import Example
from ap_platform.files.delimited import column_key
from ap_platform.files.spreadsheets import from_text_cell
from ap_platform.files.tables import read_table

TEXT_ALIASES = ["tweet", "tweet_text", "full_text", "content"]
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


def target_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("_", " ").casefold().split()).strip(
        "."
    )


def _one_of(cell: str, allowed: tuple[str, ...]) -> str | None:
    if not cell:
        return None
    if _MEANING.get(column_key(cell)) not in allowed:
        raise ValueError(f"is {cell[:40]!r}; write {', '.join(allowed[:-1])} or {allowed[-1]}")
    return _MEANING[column_key(cell)]


def read_labels(
    path: Path, renamed: Mapping[str, str] | None = None, encoding: str | None = None
) -> list[Example]:
    """The labelled rows. The target is empty if the file has no such column."""
    required = {"text": TEXT_ALIASES, "stance": ["label"]}
    table = read_table(path, required, {"target": ["issue"], "split": []}, renamed, encoding)
    stances = table.parse("stance", lambda cell: _one_of(cell, STANCES))
    splits = table.parse("split", lambda cell: _one_of(cell, ("train", "val", "test")))
    texts, targets = (table.parse(column, from_text_cell) for column in ("text", "target"))
    examples = []
    for row, stance in enumerate(stances):
        if stance and not texts[row]:
            raise table.error(row, "a stance is given, but no text")
        if stance and table.has("target") and not targets[row]:
            raise table.error(row, "a stance is given, but no target")
        if stance:
            label = STANCES.index(stance)
            examples.append(Example(texts[row], target_key(targets[row]), label, splits[row]))
    if unlabelled := len(stances) - len(examples):
        log.warning("%s: left out %d rows that have no stance.", path, unlabelled)
    return examples
