"""Which model a study trains on its labels."""

from collections.abc import Sequence
from dataclasses import replace

from ap_ml.stance.backends import BACKENDS, Member, with_enough_epochs
from ap_ml.stance.examples import Example
from ap_platform.study.settings import Settings


def members_of(settings: Settings, examples: Sequence[Example]) -> list[Member]:
    stance = settings.stance
    recipe = BACKENDS[stance.kind].recipe
    n_train = sum(example.split == "train" for example in examples)
    training = stance.over(with_enough_epochs(recipe.training, n_train))
    return [replace(recipe, base=stance.model or recipe.base, training=training)]


def choices(settings: Settings, examples: Sequence[Example]) -> list[list[Member]]:
    """The recipe to train, then earlier ones whose model still serves if the study has it."""
    if settings.stance.kind == "served":
        return [[Member("served", settings.stance.model or "")]]
    if not any(example.split == "train" for example in examples):
        return [[Member("nli", settings.stance.zero_shot_model)]]
    return [members_of(settings, examples)]
