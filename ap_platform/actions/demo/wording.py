"""Put made-up opinions into words."""

import random
import tomllib
from functools import cache
from importlib.resources import files

from ap_ml.stance import STANCES

PHRASES = tomllib.loads(files(__package__).joinpath("phrases.toml").read_text(encoding="utf-8"))
_UNSEEN_IN_TRAINING = 2
_OPPOSITE = {"favor": "against", "against": "favor", "neutral": "neutral"}
_POLITICAL_SHARE, _OWN_SIDE_SHARE = 0.7, 0.96


@cache
def _parts(stance: str, for_training: bool) -> list[list[str]]:
    seen = slice(-_UNSEEN_IN_TRAINING if for_training else None)
    lists = (PHRASES["openers"], PHRASES["claims"][stance], PHRASES["closers"])
    return [options[seen] for options in lists]


@cache
def _worded(opener: str, claim: str, closer: str, subject: str) -> str:
    text = f"{opener} {claim.format(x=subject)} {closer}".strip()
    return text[0].upper() + text[1:]


class Writer:
    """With `label_noise`, that share of opinions is worded as its opposite, as in sarcasm."""

    def __init__(self, seed: int, label_noise: float) -> None:
        self.random, self.label_noise = random.Random(seed), label_noise

    def opinion(self, issue: str, stance: str, for_training: bool = False) -> str:
        if self.label_noise and self.random.random() < self.label_noise:
            stance = _OPPOSITE[stance]
        pick = self.random.choice
        openers, claims, closers = _parts(stance, for_training)
        return _worded(pick(openers), pick(claims), pick(closers), pick(PHRASES["subjects"][issue]))

    def chatter(self, group: int) -> str:
        """An off-topic tweet, which usually shows the writer's politics."""
        topics = "everyday"
        if self.random.random() < _POLITICAL_SHARE:
            topics = ("blue", "red")[group ^ (self.random.random() > _OWN_SIDE_SHARE)]
        frame = self.random.choice(PHRASES["chatter"]["frames"])
        return frame.format(x=self.random.choice(PHRASES["chatter"][topics]))

    def labelled_rows(self, issue: str, sizes: dict[str, int]) -> list[tuple[str, str, str, str]]:
        """Distinct texts, as target, split, stance and text."""
        rows: dict[str, tuple[str, str, str, str]] = {}
        for split, size in sizes.items():
            wanted = len(rows) + size
            while len(rows) < wanted:
                stance = STANCES[len(rows) % len(STANCES)]
                text = self.opinion(issue, stance, for_training=split == "train")
                rows.setdefault(text.replace("#", "").lower(), (issue, split, stance, text))
        return list(rows.values())
