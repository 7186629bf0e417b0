"""Stance without labels, from how much better a text bears out one side than the other."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ap_ml.stance.backends import Phrases, Scores
from ap_ml.stance.backends.nli import ZeroShotClassifier

HYPOTHESES = (
    "The author of this text is in favor of {}.",
    "The author of this text is against {}.",
)
# Both were chosen for the default model, on validation labels of masks, vaccines and warming.
_OTHER_SIDE, _SHARPNESS = 0.5, 0.15


class ContrastClassifier(ZeroShotClassifier):
    """Few posts entail an opinion outright, so ruling out the other side counts as well."""

    def logits(self, texts: Sequence[str], target: str) -> Scores:
        phrase = self.phrases[target]
        odds = np.column_stack([self._log_odds(texts, each.format(phrase)) for each in HYPOTHESES])
        sides = _SHARPNESS * (odds - _OTHER_SIDE * odds[:, ::-1])
        return np.column_stack([sides, np.zeros(len(texts))])


def load(folder: Path, precision: str, base: str, phrases: Phrases) -> ContrastClassifier:
    return ContrastClassifier(base, phrases, precision)
