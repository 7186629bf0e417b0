"""Each kind of stance model, unless a study says otherwise."""

from ap_ml.options import LLAMA, Training
from ap_ml.stance.model import Member

RECIPES = {
    # Only BART's encoder is used. Ensembles with it scored lower on validation labels.
    "encoder": Member(
        "encoder", "facebook/bart-large-mnli", Training(epochs=3, learning_rate=3e-4)
    ),
    "llm": Member("llm", LLAMA, Training(epochs=3, learning_rate=2e-4)),
    "ngrams": Member("ngrams"),
}
