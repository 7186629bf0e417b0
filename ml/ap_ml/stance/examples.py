"""Labelled texts, and their splits."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ap_ml.text import prepare

SPLITS = ("train", "val", "test")
_NOT_A_WORD = re.compile(r"^rt @user\W*|@user|\W+")


@dataclass(frozen=True)
class Example:
    """`label` is a position in STANCES."""

    text: str
    target: str
    label: int
    split: str | None = None


def fingerprint(text: str) -> str:
    """Equal for copies that differ only in links, mentions, case or punctuation."""
    prepared = prepare(text).casefold()
    return _NOT_A_WORD.sub("", prepared) or prepared


def assign_splits(examples: Sequence[Example]) -> list[Example]:
    """Fill in missing splits, and keep each text in one split only.

    The split follows from the text's hash, so adding labels moves no text. A text listed in
    several splits stays in the most held-out one, which leaves an official test split whole.
    """
    prints = [fingerprint(example.text) for example in examples]
    given = {(example.target, example.split) for example in examples}

    def split_of(example: Example, mark: str) -> str:
        tenth = hashlib.sha256(mark.encode("utf-8", "replace")).digest()[0] * 10 // 256
        drawn = {0: "test", 1: "val"}.get(tenth, "train")
        if example.split in ("val", "test"):
            return example.split
        # A held-out split that the file lacks is taken from its training rows.
        is_lacking = (example.target, drawn) not in given
        return drawn if example.split is None or is_lacking else "train"

    splits = list(map(split_of, examples, prints))
    furthest: dict[str, int] = {}
    for mark, split in zip(prints, splits, strict=True):
        furthest[mark] = max(furthest.get(mark, 0), SPLITS.index(split))
    return [
        replace(example, split=split)
        for example, mark, split in zip(examples, prints, splits, strict=True)
        if SPLITS[furthest[mark]] == split
    ]
