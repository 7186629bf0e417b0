"""The figures that tell a labeller when to stop."""

from collections.abc import Mapping, Sequence
from typing import Any

from ap_ml.agreement import krippendorff_alpha, macro_f1_interval
from ap_ml.metrics import macro_f1
from ap_ml.stance import STANCES
from ap_platform.actions.labelling.posts import mark_of
from ap_platform.inputs.labels import Answer, by_majority, votes

FEWEST_TO_SCORE = 20


def f1_of(guesses: Mapping[str, int], sampled: Sequence[Answer]) -> dict[str, Any] | None:
    """A model's macro-F1 on the labelled posts of the random sample that it has read."""
    examples = [e for e in by_majority(sampled)[0] if mark_of(e.text) in guesses]
    if len(examples) < FEWEST_TO_SCORE:
        return None
    pair = [e.label for e in examples], [guesses[mark_of(e.text)] for e in examples]
    low, high = macro_f1_interval(*pair, len(STANCES))
    return {"f1": macro_f1(*pair, len(STANCES)), "low": low, "high": high, "n_posts": len(examples)}


def agreement_of(sampled: Sequence[Answer]) -> dict[str, Any] | None:
    """On the random sample alone: the other posts were chosen for being hard."""
    signed = votes(answer for answer in sampled if answer.labeller)
    shared = [cast for cast in signed.values() if len(cast) > 1]
    if not shared:
        return None
    return {
        "alpha": krippendorff_alpha([answer.label for answer in cast] for cast in shared),
        "n_posts": len(shared),
        "n_labellers": len({answer.labeller for cast in shared for answer in cast}),
    }
