import numpy as np
import pytest

from ap_platform.checks.language import LANGUAGE
from ap_platform.study.folder import Study
from helpers import cli, edit, query, with_parsed_project, write_csv

BLUE, RED = "Ja's {0}", "</script><b>Nein"
STUDY = f"""
study = {{ start = 2024-01-01, interval_days = 2, language = "de", country = "DE" }}
tweets.path = "posts.csv"
issues.impfen.keywords = ["*impf*"]
stance = {{ kind = "ngrams", labels = "labels.csv" }}
users.attributes = "users.csv"
camps.blue = {{ name = "{BLUE}", accounts = ["@Star0_0", "star0_1", "tippfehler"] }}
camps.red = {{ name = "{RED}", accounts = ["star1_0", 9101] }}
"""
STANCES = {
    "favor": "Die Schutzimpfung ist ein Segen für uns",
    "against": "Diese Zwangsimpfung bleibt eine große Gefahr",
    "neutral": "Das Impfzentrum öffnet morgen um acht",
}


def write_study(folder):
    """Odd users are red. Nobody reposts an account twice, and users from 100 no listed one."""
    rng, posts = np.random.default_rng(0), []
    for user in range(1, 121):
        camp, author = user % 2, (1000 + user, f"nutzer{user}", "Dayton, OH")
        for star in (*[0, 1] * (user < 100), 2, 3):
            reposted = (9000 + 100 * camp + star, f"star{camp}_{star}")
            posts.append((*author, "2024-01-02 10:00", f"Rede {star}", *reposted))
        posts.append((*author, "2024-01-03 10:00", "Tor!", 9500, "fussball"))
        for day in range(1, 30, 2):
            stance = "against" if rng.random() < 0.25 + 0.5 * camp else "favor"
            posts.append((*author, f"2024-01-{day:02} 10:00", STANCES[stance], "", ""))
    header = "tweet_id,user_id,screen_name,location,created_at,text,"
    header += "retweeted_user_id,retweeted_screen_name"
    write_csv(folder / "posts.csv", header, [(n + 1, *post) for n, post in enumerate(posts)])
    labels = [(f"{text} {n}", stance) for stance, text in STANCES.items() for n in range(40)]
    write_csv(folder / "labels.csv", "text,stance", labels)
    write_csv(folder / "users.csv", "user_id,party,state", [(1001, RED.upper(), "Bayern")])
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")


@pytest.mark.slow
def test_a_german_study_with_named_camps_and_a_few_accounts(tmp_path, dbt_project):
    write_study(with_parsed_project(tmp_path, dbt_project))
    result = cli("run", tmp_path)
    assert result.status == 0, result.err

    users = query(tmp_path, "from users order by user_id")
    assert [user["camp"] for user in users] == [RED, BLUE] * 60
    assert [user["ideology_source"] for user in users] == ["known", *["ideal_point"] * 119]
    assert {user["state"] for user in users} == {None}
    elites = {row["elite_id"] for row in query(tmp_path, "from elite_scores")}
    assert elites == {f"9{camp}0{star}" for camp in (0, 1) for star in range(4)}
    assert "reposts or follows tippfehler." in result.err

    assert f"{BLUE} and {RED} users" in result.out and f"of {BLUE} users" in result.out
    said = (result.out + result.err).replace(str(tmp_path), "").lower()
    said = said.replace("building state_correlations", "")  # The table is written, empty.
    assert not [word for word in ("state", "vote_share", "mask_survey") if word in said]
    for table in ("validations", "state_correlations", "parameters where state is not null"):
        assert query(tmp_path, f"from {table}") == []
    page = (tmp_path / "report.html").read_text(encoding="utf-8").split("<script>")[0]
    assert "red is &lt;/script&gt;&lt;b&gt;Nein" in page and RED not in page
    assert '"camp": "Ja\\u0027s {0}"' in page
    assert not [word for word in ("States", "Census", "liberal", "star0_1") if word in page]

    assert "language: passed" in result.out
    [card] = tmp_path.glob("models/stance-*/model.json")
    edit(card, '"base": ""', '"base": "facebook/bart-large-mnli"')
    verdict = LANGUAGE.run(Study.open(tmp_path))
    assert verdict.status == "failed" and "impfen (facebook/bart-large-mnli)" in verdict.detail
