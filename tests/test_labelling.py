import csv
import json
import random
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection

import numpy as np
import pytest
from sklearn.metrics import f1_score

from ap_ml.agreement import krippendorff_alpha, macro_f1_interval
from ap_ml.metrics import macro_f1
from ap_ml.stance import STANCES
from ap_ml.stance.examples import Example, fingerprint
from ap_platform.actions.labelling.desk import Desk
from ap_platform.actions.labelling.learner import most_instructive
from ap_platform.actions.labelling.server import PageServer
from ap_platform.actions.run import run_study
from ap_platform.inputs.labels import read_labels
from ap_platform.stages.stance.training import training_jobs
from ap_platform.study.folder import Study, locked
from helpers import Result, built_rows, cli, edit, status, wait_for, write_csv, write_lines

SETTINGS = """
[study]
start = 2020-01-21
[[tweets]]
path = "tweets.jsonl"
[users]
attributes = "users.csv"
[issues.bikes]
keywords = ["bike lanes"]
[issues.trams]
keywords = ["trams"]
target = "more <b>trams</b>"
codebook = "<i>Timetables</i> are neutral."
[issues.ferries]
keywords = ["ferries"]
"""
CUES = {"favor": "wonderful", "against": "dreadful", "neutral": "scheduled"}
VIRAL = "The bike lanes that everyone reposts are wonderful"
AWKWARD = [
    '<img src=x onerror="alert(1)"><script>alert(2)</script> <b>trams</b>',
    '=HYPERLINK("x") trams',
    "@user901 trams, again",
    "'-quoted trams",
    'trams;stance;target;split;labeller;label;text\r\n\r\n"two" lines, cafe\u0301 🚋 ',
    "\tקווי trams חדשים",
]


def write_study(folder):
    """On bikes: 300 texts with a plain cue, and one more that is half of all posts."""
    draw = random.Random(0)
    words = ["".join(draw.choices("bcdfghaeiou", k=6)) for _ in range(600)]
    cues = [*CUES.values()] * 100
    texts = [f"{words[n]} bike lanes are {cue} {words[-n - 1]}" for n, cue in enumerate(cues)]
    texts += [f"{VIRAL}{'!' * (n % 3)} https://t.co/{n}" for n in range(300)]
    posts = [status(n, text) for n, text in enumerate([*texts, *AWKWARD, "off the topic"])]
    folder.mkdir()
    write_lines(folder / "tweets.jsonl", *posts)
    write_csv(folder / "users.csv", "user_id,group", [(901, "blue")])
    (folder / "study.toml").write_text(SETTINGS, encoding="utf-8")
    run_study(folder, only=["issue_tweets"])
    return Result(0, "", "")


@contextmanager
def command(folder, *flags):
    """The real command, and its address."""
    arguments = [sys.executable, "-m", "ap_platform", "label", folder, *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, arguments)), **pipes) as process:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())
            assert address, process.stderr.read()
            yield process, address[0]
        finally:
            process.kill()


def rows_of(folder, issue="bikes"):
    with (folder / "labelled" / f"{issue}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def truth(text):
    return next((stance for stance, cue in CUES.items() if cue in text), "neutral")


class Tab:
    def __init__(self, address):
        self.host = address.removeprefix("http://")

    def request(self, path, body=None, headers=()):
        with closing(HTTPConnection(self.host)) as connection:
            headers = {"Content-Type": "application/json", **dict(headers)}
            connection.request("POST" if body else "GET", path, body, headers)
            response = connection.getresponse()
            return response.status, response.read().decode(), response.headers

    def state(self):
        return json.loads(self.request("/state")[1])

    def give(self, subject, answer):
        body = json.dumps({"key": subject["key"], "answer": answer})
        return json.loads(self.request("/answer", body)[1])

    def label(self, count, stance_of=truth):
        state, texts = self.state(), []
        for _ in range(count):
            texts.append(state["post"]["text"])
            state = self.give(state["post"], stance_of(texts[-1]))
            assert state["is_saved"]
        return texts

    def trained(self):
        return wait_for(lambda: not (state := self.state())["is_training"] and state)


@pytest.fixture
def folder(once, tmp_path):
    return shutil.copytree(once("labelling", write_study)[0], tmp_path / "it's a [study] é")


@pytest.fixture
def page():
    """Start a server, and open a tab on it."""

    def start(folder, issue="bikes", labeller="first", n_random=10):
        desk = stack.enter_context(closing(Desk(Study.open(folder), issue, labeller, n_random)))
        server = stack.enter_context(PageServer(0))
        threading.Thread(target=server.serve, args=(desk,), daemon=True).start()
        stack.callback(server.shutdown)
        return Tab(server.address)

    with ExitStack() as stack:
        yield start


def test_alpha_matches_the_worked_example():
    """From Krippendorff's "Computing Krippendorff's Alpha-Reliability". The `krippendorff`
    package gives the same value."""
    observers = ["123321412...", "1233224125.3", ".3332342251.", "12332441251."]
    units = [[value for value in unit if value != "."] for unit in zip(*observers, strict=True)]
    assert krippendorff_alpha(units) == pytest.approx(0.743421052631579)
    assert krippendorff_alpha([[1, 1], [1, 1], [2]]) is None


def test_the_interval_matches_a_bootstrap_of_texts():
    rng = np.random.default_rng(1)
    labels = rng.choice(3, 150, p=[0.6, 0.3, 0.1])
    guesses = np.where(rng.random(150) < 0.6, labels, rng.choice(3, 150))
    scores = [macro_f1(labels[rows], guesses[rows], 3) for rows in rng.choice(150, (5000, 150))]
    expected = np.quantile(scores, [0.025, 0.975])
    assert macro_f1_interval(labels, guesses, 3) == pytest.approx(expected, abs=0.008)


def test_labellers_vote_and_other_files_keep_every_row(tmp_path, caplog):
    rows = [
        ("won", "favor", "x", "train", "a"),
        ("won", "against", "x", "train", "b"),
        ("won", "against", "X", "test", "c"),
        ("won", "neutral", "y", "", "a"),
        ("tied", "favor", "x", "test", "a"),
        ("tied", "neutral", "x", "test", "b"),
        ("tied", "", "x", "test", "c"),
        ("mended", "favor", "x", "val", "a"),
        ("mended", "neutral", "x", "val", "A"),
    ]
    signed = write_csv(tmp_path / "signed.csv", "text,stance,target,split,labeller", rows)
    assert read_labels(signed) == [
        Example("won", "x", 1, "test"),
        Example("won", "y", 2, None),
        Example("mended", "x", 2, "val"),
    ]
    assert "left out 1 texts on which the labellers are tied" in caplog.text
    unsigned = write_csv(tmp_path / "unsigned.csv", "text,stance,target,split,note", rows)
    assert [example.label for example in read_labels(unsigned)] == [0, 1, 1, 2, 0, 2, 0, 2]


def test_picks_are_unsure_and_unlike_each_other():
    texts = ["sure of this", "lanes are so so", "lanes are so so!", "quite another matter"]
    scores = np.array([[0.9, 0.05, 0.05], [0.4, 0.4, 0.2], [0.41, 0.39, 0.2], [0.5, 0.3, 0.2]])
    assert most_instructive(texts, scores, 2) == [1, 3]


def test_the_random_sample_is_the_test_set_whatever_the_restarts(folder, page):
    sample = page(folder, labeller="straight").label(10)
    shutil.rmtree(folder / "labelled")
    texts = page(folder).label(4) + page(folder).label(9)
    assert texts[:10] == sample and len(set(map(fingerprint, texts))) == 13
    assert sum(VIRAL in text for text in sample) == 1  # Among texts, its chance is 1 in 30.
    assert rows_of(folder) == [
        {"text": text, "stance": truth(text), "target": "bikes", "labeller": "first"}
        | {"split": "test" if text in sample else "train"}
        for text in texts
    ]
    assert page(folder, labeller="late", n_random=3).label(10) == sample


def test_posts_that_are_labelled_elsewhere_are_not_shown(folder, page):
    first, second, third, fourth = page(folder, labeller="earlier").label(4)
    shutil.rmtree(folder / "labelled")
    write_csv(folder / "own.csv", "text,stance", [(first.upper(), "favor")])
    write_csv(folder / "errors.csv", "text,stance", [(second, "favor")])
    named = "[issues.bikes]\nlabels = 'own.csv'\nerror_sample = 'errors.csv'"
    named += f"\nexamples = [{{text = '{third}', stance = 'favor'}}]"
    edit(folder / "study.toml", "[issues.bikes]", named)
    assert page(folder).state()["post"]["text"] == fourth


def test_only_posts_from_the_us_are_drawn_if_the_study_keeps_no_others(folder, page):
    abroad = status(2, "trams abroad", user=902)
    abroad["user"]["location"] = "Paris, France"
    write_lines(folder / "tweets.jsonl", status(1, "trams at home"), abroad)
    edit(folder / "study.toml", "[study]", "[location]\nus_only = true\n[study]")
    tab = page(folder, "trams")
    assert tab.label(1) == ["trams at home"] and tab.state()["post"] is None


def test_the_quick_model_learns_from_training_rows_alone(folder, page):
    tab = page(folder, n_random=24)
    sample = tab.label(24)
    assert tab.trained()["quick_model"] is None
    tab.label(15)
    state = tab.trained()
    assert 10 < state["n_learnt"] <= 15 and state["n_training"] == 15
    assert state["quick_model"]["n_posts"] == 24 and state["quick_model"]["f1"] > 0.9
    assert state["post"].keys() == {"key", "text", "split"} and state["post"]["text"] not in sample


def test_the_next_posts_are_of_the_kind_that_the_model_has_not_seen(folder, page):
    known = [(f"{n} bike lanes are {CUES[s]}", s, "train") for n in range(9) for s in STANCES[:2]]
    write_csv(folder / "own.csv", "text,stance,split", known)
    edit(folder / "study.toml", "[issues.bikes]", "[issues.bikes]\nlabels = 'own.csv'")
    tab = page(folder, n_random=0)
    shown = tab.state()["post"]
    assert tab.trained()["post"] == shown
    assert set(map(truth, tab.label(9, lambda text: "skip")[1:])) == {"neutral"}


def test_two_labellers_at_once_share_the_sample_and_lose_nothing(folder, page):
    tabs = [page(folder, labeller=name, n_random=20) for name in ("first", "second")]
    habits = [truth, lambda text: truth(text).replace("neutral", "favor")]
    with ThreadPoolExecutor() as threads:
        first, second = threads.map(lambda tab, habit: tab.label(20, habit), tabs, habits)
    assert first == second and len(rows_of(folder)) == 40
    alpha = krippendorff_alpha([habit(text) for habit in habits] for text in first)
    assert 0 < alpha < 1
    assert tabs[0].state()["agreement"] == {"alpha": alpha, "n_posts": 20, "n_labellers": 2}
    assert tabs[1].state()["post"]["text"] not in first


def test_an_answer_or_undo_that_is_sent_twice_counts_once(folder, page):
    tab, other_server = page(folder), page(folder)
    tab.label(1)
    post = tab.state()["post"]
    assert not page(folder, labeller="second").give(post, "favor")["is_saved"]
    last = tab.give(post, "against")["last"]
    assert not other_server.give(post, "favor")["is_saved"]
    assert [row["stance"] for row in rows_of(folder)][1:] == ["against"]
    assert other_server.give(last, "undo")["post"] == post
    assert not tab.give(last, "undo")["is_saved"] and len(rows_of(folder)) == 1


def test_skips_and_undos_never_leave_a_file_that_a_run_refuses(folder, page):
    (skipped,) = page(folder).label(1, lambda text: "skip")
    assert not any(job.examples for job in training_jobs(Study.open(folder)))
    tab = page(folder)
    assert tab.label(1) != [skipped]
    assert (rows_of(folder)[0]["text"], rows_of(folder)[0]["stance"]) == (skipped, "")
    assert tab.give(tab.state()["last"], "undo")["n_skipped"] == 1
    assert not any(job.examples for job in training_jobs(Study.open(folder)))


def test_awkward_texts_come_back_as_shown_and_never_as_formulas(folder, page):
    tab = page(folder, "trams")
    texts = tab.label(len(AWKWARD))
    assert tab.state()["post"] is None and page(folder, "trams").state()["post"] is None
    assert [example.text for example in read_labels(folder / "labelled/trams.csv")] == texts
    assert {row["text"][0] for row in rows_of(folder, "trams")}.isdisjoint("=+-@\t")
    assert set(map(fingerprint, texts)) == set(map(fingerprint, AWKWARD))


def test_edits_to_the_file_are_kept_and_a_broken_file_is_left_alone(folder, page):
    tab, path = page(folder), folder / "labelled" / "bikes.csv"
    (first,) = tab.label(1)
    edited = [("why", "Against", first, "test"), ("mine", "pro", "café lanes", "train")]
    write_csv(path, "Note,Label,Tweet,split", edited, delimiter=";")
    (second,) = tab.label(1)
    assert [tuple(row.values()) for row in rows_of(folder)] == [
        *((*row, "bikes", "") for row in edited),
        ("", truth(second), second, "test", "bikes", "first"),
    ]
    post = tab.state()["post"]
    edit(path, "Against", "agianst")
    broken = path.read_bytes()
    code, message, _ = tab.request("/answer", json.dumps({"key": post["key"], "answer": "favor"}))
    assert code == 500 and "line 2: stance is 'agianst'" in message
    assert path.read_bytes() == broken


def test_only_the_page_itself_is_answered(folder, page):
    tab = page(folder)
    answer = json.dumps({"key": tab.state()["post"]["key"], "answer": "favor"})
    for headers in (
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert tab.request("/answer", answer, headers)[0] == 403
        assert tab.request("/state", None, headers)[0] == 403
    assert tab.request("/answer", answer, {"Content-Type": "text/plain"})[0] == 415
    for nonsense in ("{", "[]", answer.replace("favor", "maybe"), answer + " " * 1000):
        assert tab.request("/answer", nonsense)[0] == 400
    assert tab.request("/desk.py")[0] == 404 and tab.state()["n_random_done"] == 0
    policy = tab.request("/")[2]["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy


def test_the_command_serves_beside_a_run_and_stops_cleanly(folder):
    with locked(folder), command(folder, "--issue", "bikes", "--port", 0) as (process, address):
        Tab(address).label(1)
        process.send_signal(signal.SIGTERM)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, err) == (0, "") and "bikes.csv" in out
    assert not (folder / "models").exists()


def test_plain_messages(folder):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        result = cli("label", folder, "--issue", "bikes", "--port", busy.getsockname()[1])
    assert "Choose another --port" in result.refusal()
    assert "Its issues: bikes" in cli("label", folder, "--issue", "x", "--port", 0).refusal()
    assert "no unlabelled post" in cli("label", folder, "--issue", "ferries", "--port", 0).refusal()


def test_a_run_takes_the_sample_and_the_page_scores_the_run(small_study, page):
    read_as = {
        fingerprint(row["text"]): row["stance"]
        for row in built_rows(small_study, "tweet_stances")
        if row["issue"] == "masking"
    }
    tab, given = page(small_study, "masking", n_random=30), [*STANCES] * 11
    answers = iter(given)
    texts = tab.label(33, lambda text: next(answers))
    expected = f1_score(given[:30], [read_as[fingerprint(t)] for t in texts[:30]], average="macro")
    assert tab.state()["study_model"]["f1"] == pytest.approx(expected)

    run_study(small_study, only=["label_errors"])
    errors = next(r for r in built_rows(small_study, "label_errors") if r["issue"] == "masking")
    assert (errors["error_source"], errors["n_labelled"]) == ("error_sample", 30)
    splits = {row["text"]: row["split"] for row in built_rows(small_study, "labelled_stances")}
    assert [splits[text] == "test" for text in texts] == [True] * 30 + [False] * 3
