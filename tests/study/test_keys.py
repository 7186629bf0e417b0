"""Studies find their models, scores and parsed files by these keys. Release 6daf3cb gave them."""

from dataclasses import dataclass, replace

import duckdb
import pytest

from ap_ml.stance.examples import Example
from ap_ml.stance.model import Member
from ap_platform.files.digests import versioned_key
from ap_platform.stages.ideology.ideal_points import scale_folder
from ap_platform.stages.ideology.text_model import text_model_folder
from ap_platform.stages.posts.issues import TEXT_KEY
from ap_platform.stages.posts.tweets import planned_parts
from ap_platform.stages.stance.recipes import members_of
from ap_platform.study import keys
from ap_platform.study.folder import Study
from ap_platform.study.settings import Stance, Student

EXAMPLES = [Example('it\'s "fine" 😷\n', "masks", 0, "train"), Example("no", "masks", 1, "test")]
SETTINGS = """
study.start = 2020-01-21
tweets = [{ path = "t.csv", timezone = "UTC", columns = { text = "body" } }]
issues.masks = { keywords = ["mask*"], exclude = ["ski mask"] }
users.attributes = "t.csv"
ideology.elites = "t.csv"
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(SETTINGS)
    (tmp_path / "t.csv").write_bytes(b"a\n")
    return Study.open(tmp_path)


@pytest.mark.parametrize(
    ("kind", "asked", "key"),
    [
        ("encoder", ["masks"], "116344ea5885d38caad8"),
        ("llm", {"masks": "masks"}, "8db7058a96f24b1629bb"),
        ("ngrams", ["masks"], "798eb22a2d77456ad1ed"),
    ],
)
def test_each_kind_of_trained_model_keeps_its_name(study, kind, asked, key):
    members = members_of(study.settings.model_copy(update={"stance": Stance(kind=kind)}), EXAMPLES)
    assert keys.stance_model(members, EXAMPLES, asked) == f"stance-{key}"


def test_zero_shot_models_students_and_scores_keep_their_names():
    zero_shot = [Member("nli", "facebook/bart-large-mnli")]
    assert keys.stance_model(zero_shot, [], {"masks": "masks"}) == "stance-2d62d0cf038def629487"
    assert keys.student("stance-1", "masks", "masks", Student()) == "student-5091f52277d238572bbd"
    classifier = keys.classifier("stance-1", [{"format": 1}], "auto", "masks")
    assert keys.scores("masks", classifier) == "2273b65ce98c1b6eafdd"


def test_ideology_models_keep_their_names(study):
    assert scale_folder(study).name == "ideal-points-21e5362548828ccf7ec1"
    assert text_model_folder(study).name == "ideology-38a612951e40aba8cf67"


def test_a_parsed_file_has_its_released_name_and_the_readers_version(study):
    assert planned_parts(study)[0].key == "6429e4d51912b7efd4ab" + "v3"


def test_a_text_keeps_the_key_of_its_score():
    text = "@Ann masks é https://t.co/x @b_c: a@b"
    found = duckdb.execute(
        f"select {TEXT_KEY} from (select ? as text, 'twitter' as platform)", [text]
    ).fetchall()
    assert found == [(7945286603689122918,)]


def test_a_key_follows_the_values_and_not_the_class_that_holds_them():
    @dataclass(frozen=True)
    class Renamed(Example):
        added: int = 0

    members, renamed = [Member("ngrams")], [Renamed(**vars(each)) for each in EXAMPLES]
    key = keys.stance_model(members, EXAMPLES, ["masks"])
    assert keys.stance_model(members, renamed, ["masks"]) == key
    assert keys.stance_model(members, [replace(e, label=2) for e in EXAMPLES], ["masks"]) != key
    assert versioned_key(2, "a") != versioned_key(1, "a")
    with pytest.raises(TypeError):
        versioned_key(1, members)
