import json
from urllib.parse import parse_qs, urlsplit

import duckdb
import pytest

from ap_ml.keywords.mining import rank_keywords
from ap_platform.ingest.platforms import MARKUP
from ap_platform.study.folder import Study
from ap_platform.text.keywords import matches
from helpers import cli, edit, write_csv

PAGE = """
A congestion charge is a fee that drivers pay to enter the middle of a city. Many people like the
congestion charge, and many do not. Gridlock was common before it began. The city said that gridlock
would fall, and that the money would go to buses. A toll cordon marks the area. Cameras on the toll
cordon read each number plate. Some people say the congestion charge is unfair to those who live
near the toll cordon. Others say that gridlock is worse for people in the city.
== References ==
Ibid. Ibid. Ibid. Ibid. Ibid.
"""
PLANTED = {"congestion charge", "toll cordon", "gridlock"}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


@pytest.mark.parametrize(
    "page", [PAGE, f"<script>zxq zxq zxq zxq</script><p>{PAGE.replace('toll', '<b>toll</b>')}"]
)
def test_planted_terms_rank_first(tmp_path, page):
    (tmp_path / "page.html").write_text(page)
    assert {row["keyword"] for row in cli("keywords", tmp_path / "page.html").csv()[:3]} == PLANTED


def test_the_api_is_asked_politely_and_once(serve):
    def extract(text, **more):
        return json.dumps({"query": {"pages": [{"extract": text}]}} | more).encode()

    answers = [
        (429, {"Retry-After": "0"}, b""),
        (200, {"Retry-After": "0"}, b'{"error": {"code": "maxlag"}}'),
        (200, {}, extract(PAGE[:190], **{"continue": {"excontinue": 1, "continue": "||"}})),
        (200, {}, extract(PAGE[190:])),
    ]
    asked = []

    def respond(request):
        asked.append(
            parse_qs(urlsplit(request.path).query) | {"agent": request.headers["User-Agent"]}
        )
        return answers[len(asked) - 1]

    command = (
        "keywords",
        "Road pricing & tolls",
        "--api",
        serve(respond),
        "--contact",
        "a@example.org",
    )
    ranked = cli(*command).csv()
    assert {row["keyword"] for row in ranked[:3]} == PLANTED
    assert cli(*command).csv() == ranked and len(asked) == 4
    assert asked[0]["titles"] == ["Road pricing & tolls"] and asked[0]["redirects"] == ["1"]
    assert asked[0]["agent"].startswith("ap-platform/") and "a@example.org" in asked[0]["agent"]
    assert "excontinue" not in asked[2] and asked[3]["excontinue"] == ["1"]


def test_a_missing_page_and_a_refusal_get_plain_messages(serve):
    missing = serve(lambda _: (200, {}, b'{"query": {"pages": [{"missing": true}]}}'))
    assert "page called 'Nope'" in cli("keywords", "Nope", "--api", missing).refusal()
    refusal = cli("keywords", "Nope", "--api", serve(lambda _: (403, {}, b""))).refusal()
    assert "403" in refusal and "--contact" in refusal


def test_wikipedias_own_replies_are_read(serve, real_data, monkeypatch):
    monkeypatch.setenv("AP_PLATFORM_CONTACT", "zoë@example.org")
    agents = []

    def replying(name):
        def respond(request):
            agents.append(request.headers["User-Agent"])
            return 200, {}, (real_data / "wikipedia" / f"{name}.json").read_bytes()

        return cli("keywords", name, "--api", serve(respond))

    assert "area" in [row["keyword"] for row in replying("pymediawiki_area_explaintext").csv()[:3]]
    assert "disambiguation page" in replying("wptools_disambiguation").refusal()
    assert replying("wptools_query").csv() and len(agents) == 3
    assert "zo%C3%AB@example.org" in agents[0]


@pytest.mark.parametrize(
    ("page", "best", "post"),
    [
        (
            "Die Maut ist in der Stadt neu. Wer die Maut zahlt, der "
            "ist nicht froh. Das ist die Maut, und sie ist da.",
            "maut",
            "Die MAUT nervt",
        ),
        (
            "Это вакцинация, и она не для всех. Вакцинация в "
            "городе и в школе. Но вакцинация не так и нова.",
            "вакцинация",
            "Вакцинация!",
        ),
        (
            "यह टीकाकरण का समय है। टीकाकरण के लिए लोग यहाँ हैं। वह टीकाकरण में है और यह भी है।",
            "टीकाकरण",
            "आज टीकाकरण हुआ",
        ),
        (
            "هذا هو التطعيم في المدينة، و هو من أجل كل الناس. التطعيم "
            "من الله. كان التطعيم على ما هو في كل يوم.",
            "التطعيم",
            "أنا مع التطعيم",
        ),
        (
            "我们在车上要戴口罩。他的口罩是新的。很多人不喜欢口罩，但是他们有口罩。",
            "口罩",
            "今天买了N95口罩了",
        ),
        (
            "私はマスクをしています。このマスクは新しいです。それはマスクではありません。",
            "マスク",
            "今日もマスクです",
        ),
        ("나는 마스크를 쓴다. 그 마스크는 좋다. 우리는 마스크가 있다.", "마스크*", "마스크를 샀다"),
        ("ฉันใส่หน้ากากทุกวัน เขาซื้อหน้ากากใหม่ หน้ากากนี้ดี", "หน้ากาก", "วันนี้ลืมหน้ากากไว้"),
    ],
    ids=["de", "ru", "hi", "ar", "zh", "ja", "ko", "th"],
)
def test_candidates_in_any_script_find_posts(page, best, post):
    keyword = rank_keywords([page])[0].keyword
    query = f"select {matches(MARKUP.searchable('text'), [keyword])} from unnest(?) t(text)"
    assert keyword == best
    assert duckdb.execute(query, [[post, "nothing here"]]).fetchall() == [(True,), (False,)]


def test_a_study_adds_hits_and_reads_the_approved_list_back(small_study, tmp_path):
    (page := tmp_path / "page.txt").write_text(f"{PAGE[:190]} Sourdough. We bake sourdough.")
    found = {row["keyword"]: row for row in cli("keywords", page, "--study", small_study).csv()}
    assert int(found["sourdough"]["hits"]) > 10 and "sourdough" in found["sourdough"]["sample_3"]
    assert found["congestion charge"]["hits"] == "0"
    write_csv(small_study / "words.csv", "keyword,approved", [("sourdough", "Yes"), ("bake", "")])
    edit(
        small_study / "study.toml",
        "[stance]",
        '[issues.bread]\nkeyword_file = "words.csv"\n[stance]',
    )
    assert Study.open(small_study).settings.issues["bread"].keywords == ["sourdough"]
