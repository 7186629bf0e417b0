"""Which model a study trains, and which of its earlier ones it keeps."""

import tomllib
from dataclasses import replace

import pytest

import tiny_models
from ap_ml.stance.backends import BACKENDS, Member
from ap_ml.stance.examples import Example
from ap_ml.stance.model import StanceModel
from ap_platform.stages.stance.recipes import choices, members_of
from ap_platform.stages.stance.training import _model_folder, training_jobs
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings
from helpers import edit, write_csv

STUDY = """
study.start = 2020-01-21
tweets = [{ path = "labels.csv" }]
users.attributes = "labels.csv"
issues.weather.keywords = ["sun"]
[stance]
"""


def settings(**stance):
    return Settings.model_validate(tomllib.loads(STUDY) | {"stance": stance})


def labels(*counts):
    return [Example("a", f"t{n}", 0, "train") for n, each in enumerate(counts) for _ in range(each)]


@pytest.mark.parametrize(
    ("stance", "counts", "kinds"),
    [
        ({}, [400], ["frozen", "encoder"]),
        ({}, [500, 500], ["frozen", "encoder"]),
        ({}, [972], ["encoder"]),
        ({}, [1307, 100], ["encoder"]),
        ({"precision": "int8", "fast": True}, [400], ["frozen", "encoder"]),
        ({"model": "mine"}, [400], ["encoder"]),
        ({"epochs": 2}, [400], ["encoder"]),
        ({"seed": 0}, [400], ["encoder"]),
        ({"recipe": "tuned"}, [400], ["encoder"]),
        ({"recipe": "frozen"}, [5000], ["frozen"]),
        ({"recipe": "frozen", "kind": "ngrams"}, [400], ["ngrams"]),
        ({}, [], ["contrast", "nli"]),
        ({"zero_shot_model": "facebook/bart-large-mnli"}, [], ["nli"]),
        ({"zero_shot_model": BACKENDS["contrast"].recipe.base}, [], ["contrast", "nli"]),
    ],
)
def test_the_recipe_follows_from_the_settings_and_the_number_of_labels(stance, counts, kinds):
    assert [members[0].kind for members in choices(settings(**stance), labels(*counts))] == kinds


def test_the_released_recipes_still_serve():
    assert members_of(settings(), labels(400)) in choices(settings(), labels(400))
    assert [Member("nli", "facebook/bart-large-mnli")] in choices(settings(), [])


def test_a_frozen_encoder_takes_only_the_settings_that_apply_to_it():
    def chosen(**stance):
        return choices(settings(recipe="frozen", **stance), labels(400))[0][0]

    assert chosen(epochs=9, learning_rate=0.1) == chosen()
    own = chosen(model="mine", max_tokens=64)
    assert (own.base, own.training.max_tokens) == ("mine", 64)


def test_a_study_keeps_its_tuned_model_until_it_asks_for_a_frozen_one(tmp_path, monkeypatch):
    tiny = str(tiny_models.nli(tmp_path / "tiny"))
    for kind in ("encoder", "frozen"):
        recipe = replace(BACKENDS[kind].recipe, base=tiny)
        monkeypatch.setitem(BACKENDS, kind, replace(BACKENDS[kind], recipe=recipe))
    write_csv(tmp_path / "labels.csv", "text,stance", tiny_models.toy_rows(60))
    (tmp_path / "study.toml").write_text(f'{STUDY}labels = "labels.csv"\nrecipe = "tuned"')

    def model_in_use():
        study = Study.open(tmp_path)
        return StanceModel(_model_folder(study, training_jobs(study)[0]))

    tuned = model_in_use()
    edit(tmp_path / "study.toml", 'recipe = "tuned"', "")
    assert model_in_use().folder == tuned.folder
    edit(tmp_path / "study.toml", "[stance]", '[stance]\nrecipe = "frozen"')
    assert [m.card["members"][0]["kind"] for m in (tuned, model_in_use())] == ["encoder", "frozen"]
