"""An issue's verdicts in a few words, and how far to trust them."""

from collections.abc import Iterator
from dataclasses import dataclass

from ap_platform.report.findings import SIDES, side_of
from ap_platform.report.results import Results
from ap_platform.report.wording import listed, percent, percent_span, wilson
from ap_platform.warehouse.aggregates import Row

_ANSWERS = {
    "toward": "They follow {side}",
    "away": "They move away from {side}",
    "none found": "No sizeable influence from {side}",
    "cannot tell": "Cannot tell if {side} sways them",
}
_BRIEFLY_RULED_OUT = {
    "leanings": "lasting leanings, drift",
    "within": "lasting leanings, drift, group-wide news, alike friends",
}
_FAILURES = {
    "stance_f1": "A stance classifier is less accurate than the study requires",
    "stances_answered": "Many posts got no stance",
    "language": "The classifier may not read the posts' language",
    "volume": "Collection may have gaps",
    "neutral_share": "The share of neutral posts changed suddenly",
}
_ENOUGH_LABELS = 30


@dataclass(frozen=True)
class Fact:
    """`brief` stands in the overview, and `detail` beside the verdicts."""

    name: str
    brief: str
    detail: str


def verdicts(results: Results, issue: str) -> list[Row]:
    """The rows of `findings`, each with its `answer` in a few words."""
    found = []
    for question in SIDES:
        for row in results.rows("findings", issue=issue, question=question):
            side = side_of(question, row["verdict"], row["estimator"])
            found.append(row | {"answer": _ANSWERS[row["verdict"]].format(side=side)})
    return found


def stance_score(results: Results, issue: str) -> Row | None:
    """On the held-out labels that are most like the study's posts."""
    scores = {row["split"]: row for row in results.rows("classifier_metrics", issue=issue)}
    if (on_topic := scores.get("test_keywords")) and on_topic["n_labelled"] >= _ENOUGH_LABELS:
        return on_topic | {"labels": "held-out posts that match the keywords"}
    if "test" in scores:
        return scores["test"] | {"labels": "held-out posts"}
    if "val" in scores:
        return scores["val"] | {"labels": "validation posts, which can flatter it"}
    return None


def accuracy(score: Row) -> str:
    span = percent_span(*wilson(score["accuracy"], score["n_labelled"]))
    of_labels = f"{score['n_labelled']:,} {score['labels']}"
    return f"{percent(score['accuracy'])} of {of_labels} (95% interval {span})"


def _classifier(results: Results, issue: str) -> Fact:
    if not (score := stance_score(results, issue)):
        return Fact("Classifier", "accuracy unknown", "No held-out labels have scored it.")
    detail = f"Right on {accuracy(score)}."
    low, high = wilson(score["accuracy"], score["n_labelled"])
    brief = f"{percent(score['accuracy'])} right ({100 * low:.0f}–{high:.0%})"
    return Fact("Classifier", brief, detail)


def _users(results: Results, issue: str, found: list[Row]) -> Fact:
    if not (users := results.row("users_by_issue", issue=issue)):
        too_few = f"Fewer than {results.least} took a side in two intervals running."
        return Fact("Users", f"under {results.least}", too_few)
    detail = f"{users['n_users']:,} took a side in two intervals running."
    if counts := sorted({row["n_transitions"] for row in found if row["estimator"]}):
        steps = listed([f"{n:,}" for n in counts])
        detail += f" The verdicts rest on {steps} such steps, in users' own words."
    return Fact("Users", f"{users['n_users']:,}", detail)


def _explanations(found: list[Row]) -> Iterator[Fact]:
    """The two verdicts can come from different estimators, and then each has its own."""

    def said(texts: list[str]) -> str:
        if len(set(texts)) == 1:
            return texts[0]
        sides = (SIDES[row["question"]] for row in found)
        return "for " + ". For ".join(f"{s}: {t}" for s, t in zip(sides, texts, strict=True))

    for name, column in (("Ruled out", "ruled_out"), ("Not ruled out", "not_ruled_out")):
        brief = said([_BRIEFLY_RULED_OUT.get(row["estimator"], "nothing") for row in found])
        detail = said([row[column] for row in found])
        yield Fact(name, brief * (column == "ruled_out"), f"{detail[0].upper()}{detail[1:]}.")


def facts(results: Results, issue: str) -> list[Fact]:
    found = verdicts(results, issue)
    explanations = _explanations(found) if found else ()
    return [_classifier(results, issue), _users(results, issue, found), *explanations]


def cautions(results: Results, issue: str) -> list[str]:
    notes = [line for row in verdicts(results, issue) for line in (row["note"] or "").splitlines()]
    test = results.row("classifier_metrics", issue=issue, split="test")
    if test and test["macro_f1"] < (minimum := results.settings["stance"]["min_f1"]):
        score = f"its macro-F1 is {test['macro_f1']:.2f}, and the study requires {minimum:g}"
        notes.insert(0, f"The classifier fails its check: {score}.")
    return list(dict.fromkeys(notes))


def failed_checks(results: Results) -> list[Row]:
    """Those that bear on verdicts, each with its `meaning`. The states' parameters do not."""
    outside = "The study's labels agree poorly with an outside figure"
    return [
        check
        | {
            "meaning": outside
            if check["asset"] == "validations"
            else _FAILURES.get(check["name"], "A check failed")
        }
        for check in results.rows("checks", status="failed")
        if check["asset"] != "state_correlations"
    ]
