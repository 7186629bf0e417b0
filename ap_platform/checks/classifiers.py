"""Whether the stance classifiers are good enough to build on."""

from ap_platform.checks.check import Check, Verdict
from ap_platform.engine.store import reading
from ap_platform.study.folder import Study

_MOST_UNANSWERED = 0.02


def _f1_is_high_enough(study: Study) -> Verdict:
    query = (
        "select issue, macro_f1 from classifier_metrics where task = 'stance' and split = 'test'"
    )
    with reading(study, "classifier_metrics") as db:
        scores = dict(db.execute(query).fetchall())
    minimum, issues = study.settings.stance.min_f1, study.settings.issues
    listed = ", ".join(
        f"{issue} {scores[issue]:.2f}"
        if issue in scores
        else f"{issue} unvalidated (no test labels)"
        for issue in issues
    )
    detail = f"macro-F1 on test labels: {listed}; the minimum is {minimum}."
    if any(score < minimum for score in scores.values()):
        return Verdict("failed", detail)
    return Verdict("passed" if len(scores) == len(issues) else "not run", detail)


STANCE_F1 = Check(
    "stance_f1",
    "classifier_metrics",
    "Each stance classifier reaches stance.min_f1 on its test labels.",
    _f1_is_high_enough,
)


def _few_are_unanswered(study: Study) -> Verdict:
    query = (
        "select issue, n_unanswered, n_tweets from stance_coverage where n_tweets > 0 order by 1"
    )
    with reading(study, "stance_coverage") as db:
        counts = db.execute(query).fetchall()
    if not counts:
        return Verdict("not run", "there are no tweets on the issues.")
    listed = ", ".join(f"{issue} {left / total:.1%}" for issue, left, total in counts)
    is_high = any(left > _MOST_UNANSWERED * total for _, left, total in counts)
    detail = f"tweets with no stance: {listed}; the maximum is {_MOST_UNANSWERED:.0%}."
    return Verdict("failed" if is_high else "passed", detail)


STANCES_ANSWERED = Check(
    "stances_answered",
    "stance_coverage",
    f"A served model leaves at most {_MOST_UNANSWERED:.0%} of an issue's tweets without a stance.",
    _few_are_unanswered,
)
