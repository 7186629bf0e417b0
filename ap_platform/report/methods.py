"""A methods paragraph with the study's own numbers. It cites only what the study used."""

import json
from collections.abc import Iterator
from datetime import timedelta

from ap_platform.report.figures.fits import main_fits
from ap_platform.report.results import Results
from ap_platform.report.trust import accuracy, stance_score, verdicts
from ap_platform.report.wording import counted, day, listed, percent, spaced

_REFERENCES = {
    "Barberá 2015": "Barberá, P. (2015). Birds of the same feather tweet together: Bayesian ideal "
    "point estimation using Twitter data. Political Analysis, 23(1), 76–91.",
    "Heckman 1981": "Heckman, J. J. (1981). The incidental parameters problem and the problem of "
    "initial conditions in estimating a discrete time-discrete data stochastic process. In C. F. "
    "Manski and D. McFadden (Eds.), Structural Analysis of Discrete Data with Econometric "
    "Applications (pp. 179–195). MIT Press.",
    "Mundlak 1978": "Mundlak, Y. (1978). On the pooling of time series and cross section data. "
    "Econometrica, 46(1), 69–85.",
    "Nettasinghe et al. 2025": "Nettasinghe, B., Rao, A., Jiang, B., Percus, A., and Lerman, K. "
    "(2025). In-group love, out-group hate: A framework to measure affective polarization via "
    "contentious online discussions. The Web Conference (WWW 2025). arXiv:2412.14414.",
    "Wilson 1927": "Wilson, E. B. (1927). Probable inference, the law of succession, and "
    "statistical inference. Journal of the American Statistical Association, 22(158), 209–212.",
}
_SOURCES = {
    "known": "from supplied labels",
    "flair": "from their flairs",
    "ideal_point": "by an ideal-point model of their ties to prominent accounts (Barberá 2015)",
    "community": "from the communities in which they post",
    "text": "by a classifier of their posts",
}
_GROUP_SCORES = {
    "reference": "ideal points matched outside labels",
    "known_labels": "ideal points matched the supplied labels",
    "test_without_elite_retweets": "the classifier of groups matched held-out labels",
}
_ESTIMATORS = {
    "within": "a dynamic logit on changes in the stances of each user's own contacts, with an "
    "effect for each group and interval, and a random leaning for each user (Heckman 1981) that "
    "may depend on their contacts' usual stances (Mundlak 1978)",
    "leanings": "a dynamic logit on the stances of whole groups, with a level and a trend for each "
    "group, and a random leaning for each user (Heckman 1981)",
}


def period(results: Results) -> str:
    first, last = (results.tables["intervals"][at] for at in (0, -1))
    return f"{day(first['interval_start'])} to {day(last['interval_end'] - timedelta(days=1))}"


def _data(results: Results) -> Iterator[str]:
    posts = results.row("funnel", counted="tweets in the study")
    kind = "synthetic post" if results.provenance["is_synthetic"] else "post"
    version = json.loads(results.provenance["packages"]).get("ap-platform", "")
    yield (
        f"We analysed {counted(posts['n'], kind) if posts else kind + 's'} from {period(results)}, "
        f"in {counted(len(results.tables['intervals']), 'interval')} of up to "
        f"{results.interval_days} days, with {f'ap-platform {version}'.strip()}."
    )
    sources = [
        (f"{row['n_users']:,} " if row["n_users"] else f"fewer than {results.least} ")
        + _SOURCES[row["ideology_source"]]
        for row in results.tables["users_by_source"]
    ]
    if sources:
        groups = listed(list(results.camps.values()))
        yield f"Users were placed in two groups, {groups}: {listed(sources)}."
    scores = [
        f"{matched} for {percent(row['accuracy'])} of {counted(row['n_labelled'], 'user')}"
        for split, matched in _GROUP_SCORES.items()
        for row in results.rows("classifier_metrics", task="ideology", split=split)
    ]
    if scores:
        yield f"As a check, {listed(scores)}."
    reposts = "included" if results.settings["panel"]["include_retweets"] else "left out"
    yield (
        "Posts were matched to each issue by keywords, and classified as in favour, against or "
        "neutral. A user counted as in favour in an interval if more of their posts were for than "
        f"against (reposts {reposts}); those with only neutral posts had no stance."
    )


def _issue(results: Results, issue: str) -> Iterator[str]:
    posts = results.row("funnel", issue=issue, counted="tweets on the issue")
    steps = results.row("funnel", issue=issue, counted="transitions")
    users = results.row("users_by_issue", issue=issue)
    if posts and steps and users:
        sizes = f"{counted(steps['n'], 'transition')} by {counted(users['n_users'], 'user')}"
        text = f"On {spaced(issue)}, {counted(posts['n'], 'post')} gave {sizes}"
    else:
        text = f"On {spaced(issue)}, too few users took a side in consecutive intervals to report"
    if score := stance_score(results, issue):
        yield f"{text}; the classifier ({score['model']}) was right on {accuracy(score)}."
    else:
        yield f"{text}; no held-out labels scored the classifier."


def _estimation(results: Results) -> Iterator[str]:
    fits = {issue: main_fits(results, issue) for issue in results.issues}
    if any(f["kind"] == "plain" and f["status"] == "ok" for each in fits.values() for f in each):
        yield (
            "To describe transitions between consecutive intervals, we fitted a logistic model of "
            "in-group love, out-group hate and inertia (Nettasinghe et al. 2025), with 95% "
            "intervals from a jackknife over time intervals."
        )
    for name, model in _ESTIMATORS.items():
        decided = {
            spaced(issue): fit["is_corrected"]
            for issue, each in fits.items()
            for fit in each
            if fit["kind"] == name and any(v["estimator"] == name for v in verdicts(results, issue))
        }
        if not decided:
            continue
        corrected = [issue for issue, is_corrected in decided.items() if is_corrected]
        scope = "" if len(corrected) in (0, len(decided)) else f" only for {listed(corrected)}"
        yield (
            f"Verdicts on influence for {listed(list(decided))} come from {model}. It leaves out "
            f"reposts, and was {'' if corrected else 'not '}corrected for misclassified "
            f"stances{scope}."
        )
    measured = {
        part.removeprefix("the covariate ")
        for row in results.tables["findings"]
        for part in row["ruled_out"].split("; ")
        if part.startswith("the covariate ")
    }
    if measured:
        yield f"The verdicts allow for these covariates: {listed(sorted(measured))}."
    yield (
        "Shares have 95% score intervals (Wilson 1927), which leave out classification errors. "
        f"Cells with fewer than {results.least} users are not shown."
    )


def methods(results: Results) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    of_issues = (sentence for issue in results.issues for sentence in _issue(results, issue))
    text = " ".join([*_data(results), *of_issues, *_estimation(results)])
    return text, [reference for key, reference in _REFERENCES.items() if f"({key})" in text]
