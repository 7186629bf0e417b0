"""Each kind of stance model, unless a study says otherwise."""

import math
from dataclasses import replace

from ap_ml.options import LLAMA, Training
from ap_ml.stance.model import Member

_FEWEST_STEPS, _MOST_EPOCHS = 350, 10
RECIPES = {
    # Only BART's encoder is used. Ensembles with it scored lower on validation labels.
    "encoder": Member(
        "encoder", "facebook/bart-large-mnli", Training(epochs=3, learning_rate=3e-4)
    ),
    "llm": Member("llm", LLAMA, Training(epochs=3, learning_rate=2e-4)),
    "ngrams": Member("ngrams"),
}


def with_enough_epochs(training: Training, n_texts: int) -> Training:
    """In three passes over a few hundred labels, a model learns little but the commonest stance."""
    needed = math.ceil(_FEWEST_STEPS * training.batch_size / max(n_texts, 1))
    return replace(training, epochs=max(training.epochs, min(needed, _MOST_EPOCHS)))
