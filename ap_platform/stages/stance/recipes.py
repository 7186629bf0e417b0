"""Which model a study trains on its labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ap_ml.options import MULTILINGUAL_NLI
from ap_ml.stance.backends import BACKENDS, Member, with_enough_epochs
from ap_ml.stance.examples import Example
from ap_platform.study.settings import Settings, Tuning

# Training labels of one target. Fine-tuning is known to do well from 972, and not with 584.
ENOUGH_TO_TUNE = 800


def _base(settings: Settings, recipe: Member) -> str:
    is_english_only = recipe.kind in ("encoder", "frozen")
    needs_another = is_english_only and not settings.study.is_in_english
    return settings.stance.model or (MULTILINGUAL_NLI if needs_another else recipe.base)


def members_of(settings: Settings, examples: Sequence[Example]) -> list[Member]:
    stance = settings.stance
    recipe = BACKENDS[stance.kind].recipe
    n_train = sum(example.split == "train" for example in examples)
    training = stance.over(with_enough_epochs(recipe.training, n_train))
    return [replace(recipe, base=_base(settings, recipe), training=training)]


def _frozen(settings: Settings) -> list[Member]:
    """Of the fine-tuning settings only `max_tokens` applies, so no other may rename the model."""
    stance, recipe = settings.stance, BACKENDS["frozen"].recipe
    training = replace(recipe.training, max_tokens=stance.over(recipe.training).max_tokens)
    return [replace(recipe, base=_base(settings, recipe), training=training)]


def _zero_shot(settings: Settings) -> list[list[Member]]:
    """The rule of `contrast` was chosen for its own model, so a study that names another keeps
    the plain one.
    """
    stance = settings.stance
    if not (settings.study.is_in_english or "zero_shot_model" in stance.model_fields_set):
        return [[Member("nli", MULTILINGUAL_NLI)]]
    contrast, plain = BACKENDS["contrast"].recipe, Member("nli", stance.zero_shot_model)
    if "zero_shot_model" in stance.model_fields_set and plain.base != contrast.base:
        return [[plain]]
    return [[contrast], [plain]]


def choices(settings: Settings, examples: Sequence[Example]) -> list[list[Member]]:
    """The recipe to train, then earlier ones whose model still serves if the study has it."""
    stance = settings.stance
    if stance.kind == "served":
        return [[Member("served", stance.model or "")]]
    counts = Counter(example.target for example in examples if example.split == "train")
    if not counts:
        return _zero_shot(settings)
    tuned = members_of(settings, examples)
    if stance.kind != "encoder" or stance.recipe == "tuned":
        return [tuned]
    if stance.recipe == "frozen":
        return [_frozen(settings)]
    asks_to_tune = stance.model_dump(include={"model", *Tuning.model_fields}, exclude_none=True)
    if asks_to_tune or max(counts.values()) >= ENOUGH_TO_TUNE:
        return [tuned]
    return [_frozen(settings), tuned]
