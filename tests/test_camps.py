"""Any two camps, in any language and country. A whole run is in pipeline/test_camps.py."""

import duckdb
import numpy as np
import pytest
from pydantic import ValidationError

from ap_ml.hub import load_tokenizer
from ap_ml.ideology.text_model import TextModel, asked, train_text_model
from ap_ml.keywords.languages import is_english
from ap_ml.options import MULTILINGUAL_NLI, MULTILINGUAL_STUDENT
from ap_ml.scripts import needs_any_script, tokens
from ap_ml.stance.examples import Example
from ap_platform.errors import ModelError
from ap_platform.ingest.platforms import MARKUP
from ap_platform.stages.stance.recipes import choices
from ap_platform.study import keys
from ap_platform.study.settings import Settings
from ap_platform.text.keywords import matches, might_match
from helpers import cli, write_csv

CAMPS = {
    "blue": {"name": "Remain", "accounts": ["https://bsky.app/profile/A.example", 7]},
    "red": {"name": "Leave", "accounts": ["/u/B"]},
}


def settings(study=(), **sections):
    least = {"tweets": {"path": "x"}, "issues": {"i": {"keywords": ["k"]}}, "camps": CAMPS}
    return Settings.model_validate(least | {"study": dict(study, start="2020-01-01")} | sections)


def test_listed_accounts_lower_the_cut_unless_it_is_set_and_stay_unpublished():
    assert settings().camps.listed("accounts") == {"7": "blue", "a.example": "blue", "b": "red"}
    assert settings().ideology.min_retweets == 1
    assert settings(ideology={"min_retweets": 10}).ideology.min_retweets == 10
    assert "a.example" not in settings().model_dump_json()
    assert [settings().group_of(label) for label in ("LEAVE", "D", "x")] == ["red", "blue", None]
    swapped = settings(camps={"blue": CAMPS["red"], "red": CAMPS["blue"]})
    assert keys.ideal_points(swapped, []) != keys.ideal_points(settings(), [])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"camps": CAMPS | {"red": {"name": "Leave"}}}, "set accounts for both"),
        ({"camps": CAMPS | {"red": {"name": "remain", "accounts": ["b"]}}}, "must differ"),
        ({"camps": CAMPS | {"red": {"name": "L", "accounts": ["7"]}}}, "of both camps"),
        ({"ideology": {"elites": "e.csv"}}, "either ideology.elites or"),
        ({"study": {"country": "USA"}}, "two-letter code"),
        ({"study": {"language": "German"}}, "write a code"),
        ({"study": {"country": "gb"}, "location": {"us_only": True}}, "us_only is true"),
        ({"study": {"country": "gb"}, "validations": {"v": {}}}, "compare US states"),
    ],
)
def test_settings_that_cannot_work_are_refused(sections, message):
    with pytest.raises(ValidationError, match=message):
        settings(**sections)


def test_another_language_changes_only_the_default_models():
    german, labels = settings({"language": "de-AT"}), [Example("t", "i", 0, "train")]
    for examples in ([], labels, labels * 900):
        assert {m.base for each in choices(german, examples) for m in each} == {MULTILINGUAL_NLI}
        assert choices(settings({"language": "en-GB"}), examples) == choices(settings(), examples)
    assert german.stance.student.model == MULTILINGUAL_STUDENT != settings().stance.student.model
    named = {"model": "a", "zero_shot_model": "b", "student": {"model": "c"}}
    own = settings({"language": "de"}, stance=named)
    assert [choices(own, each)[0][0].base for each in (labels, [])] == ["a", "b"]
    assert own.stance.student.model == "c"
    assert "A, Remain, or B, Leave" in asked(own.camps.given_names)[0]


@pytest.mark.parametrize(
    ("keyword", "text", "expected"),
    [
        ("*pflicht", "Die Impfpflicht kommt", True),
        ("*pflicht", "verpflichtet", False),
        ("*impf*", "#Zwangsimpfung", True),
        ("maßnahmen", "MASSNAHMEN", True),
        ("istanbul", "İSTANBUL'da", True),
        ("aşı", "AŞI OL", True),
        ("Irkçı", "ırkçı", True),
        ("sinir", "sınır", False),
        ("εμβόλιο", "ΕΜΒΟΛΙΟ", True),
        ("año", "ano", False),
        ("لقاح", "لَقَاحٌ جديد", True),
        ("*لَقاح", "اللقـــاح", True),
        ("إسلام", "اسلام", True),
        ("חיסון", "חִיסּוּן", True),
        ("टीका", "टीका लगवाओ", True),
        ("टीक", "टीका लगवाओ", False),
        ("क़ानून", "नया कानून", True),
        ("疫苗", "我打了疫苗了", True),
        ("วัคซีน", "ฉีดวัคซีนแล้ว", True),
    ],
)
def test_keywords_in_other_languages(keyword, text, expected):
    exact, quick = matches(MARKUP.searchable("text"), [keyword]), might_match("text", [keyword])
    sql = f"select {exact} and {quick} from (select ? as text)"
    assert duckdb.execute(sql, [text]).fetchone() == (expected,)


def test_tokens_keep_marks_and_cut_unspaced_scripts():
    assert tokens("टीका #İzmir لَقَاح 打疫苗") == [
        *("टीका", "#izmir", "لقاح"),
        *("打", "疫", "苗", "打疫", "疫苗"),
    ]
    assert not needs_any_script(["café ❤️ ℹ️ masks", "Grüße"])


def test_ideology_is_learnt_from_text_without_spaces(tmp_path):
    rng, filler = np.random.default_rng(0), list("的一是在不了有和人这中大为上个我以要他时来用们")

    def users(n):
        posts = ["".join(rng.choice(filler, 9)) + ("改革", "传统")[i % 2] for i in range(n)]
        return [[post] for post in posts], [i % 2 for i in range(n)]

    train_text_model(None, [users(60)], [users(20)], tmp_path / "model")
    documents, is_red = users(40)
    assert np.mean((TextModel(tmp_path / "model").chance_of_red(documents) > 0.5) == is_red) > 0.9


def test_english_is_told_from_other_languages():
    english = ["RT @a: Masks dont work, wake up sheeple #covid", "Got my second jab this morning"]
    others = [
        "Die Impfpflicht ist ein Fehler in dieser Lage",
        "No me voy a poner la vacuna porque es un peligro",
        "Je ne veux pas de ce vaccin pour mes enfants",
        "我今天打了疫苗",
    ]
    assert [is_english(post) for post in (*english, *others)] == [True] * 2 + [False] * 4
    assert is_english("so true") is None


@pytest.mark.parametrize(("sides", "sign"), [(("Remain", "Leave"), -1), (("lib", "con"), 1)])
def test_ideal_points_from_sides_alone(tmp_path, sides, sign):
    stars = [(n, star) for n in range(40) for star in range(3) if star or n < 30]
    edges = [(f"u{n}", f"e{n % 2}{star}") for n, star in stars]
    graph = write_csv(tmp_path / "g.csv", "user_id,elite_id", edges)
    listed = [("e00", sides[0]), ("e10", sides[1]), ("typo", sides[1])]
    elites = write_csv(tmp_path / "e.csv", "screen_name,side", listed)
    result = cli("ideal-points", graph, "--elites", elites)
    scores = {row["user_id"]: sign * float(row["score"]) for row in result.csv()}
    assert [scores[f"u{n}"] > 0 for n in range(40)] == [False, True] * 20
    assert "never appear" in result.err and "typo" in result.err
    write_csv(elites, "screen_name,side", [*listed, ("e01", "Green")])
    assert "needs two sides" in cli("ideal-points", graph, "--elites", elites).refusal()


def test_a_model_without_its_vocabulary_is_refused(tmp_path):
    (tmp_path / "config.json").write_text('{"model_type": "deberta-v2"}')
    with pytest.raises(ModelError, match="no tokenizer files"):
        load_tokenizer(str(tmp_path))
