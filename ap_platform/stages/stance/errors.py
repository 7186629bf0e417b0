"""How often each issue's classifier puts a tweet on the wrong side."""

from pathlib import Path
from typing import Any

import numpy as np

from ap_ml.metrics import confusion_matrix
from ap_ml.stance import STANCES
from ap_ml.stance.cascade import answered
from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_rows
from ap_platform.errors import UserError
from ap_platform.ingest.platforms import MARKUP
from ap_platform.inputs.labels import read_labels
from ap_platform.model.label_error import NEUTRAL, ErrorRates
from ap_platform.stages.posts.issues import keyword_lists
from ap_platform.stages.stance.classifiers import chosen_classifiers
from ap_platform.stages.stance.label_files import names_for
from ap_platform.stages.stance.training import PROBABILITIES
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings
from ap_platform.text.keywords import matches

_FEWEST_PER_SIDE, _ENOUGH_PER_SIDE = 5, 30


def rates_of(row: dict[str, Any]) -> ErrorRates:
    variances = np.diag([row["against_error_se"] ** 2, row["favor_error_se"] ** 2])
    covariance = variances + (1 - np.eye(2)) * row["error_covariance"]
    rates = np.array([row["against_error"], row["favor_error"]])
    return ErrorRates(rates, row["is_per_tweet"], covariance)


def _as_row(errors: ErrorRates) -> dict[str, Any]:
    (against, favor), (against_se, favor_se) = errors.rates, np.sqrt(np.diag(errors.covariance))
    return {
        "is_per_tweet": errors.is_per_tweet,
        "against_error": against,
        "favor_error": favor,
        "against_error_se": against_se,
        "favor_error_se": favor_se,
        "error_covariance": errors.covariance[0, 1],
        "status": "ok",
    }


def _samples(study: Study) -> dict[str, Path]:
    """Each issue's own `error_sample`, or else the file of its labelling page."""
    found = {}
    for name, issue in study.settings.issues.items():
        if issue.error_sample:
            found[name] = study.input(issue.error_sample, f"issues.{name}.error_sample")
        elif study.labelled_file(name).exists():
            found[name] = study.labelled_file(name)
    return found


def _confusion(study: Study, labels: Any, scores: Any) -> Any:
    """An unsure tweet stays out of the panel, so it counts as one that was read as neutral."""
    is_sure = scores.max(axis=1, initial=0) >= study.settings.stance.min_confidence
    return confusion_matrix(labels, np.where(is_sure, scores.argmax(axis=1), NEUTRAL), 3)


def _sample_confusion(study: Study, name: str, path: Path) -> Any:
    """None while the labelling page's random sample is too small."""
    names = ["", *names_for(study, name)]
    examples = [
        e for e in read_labels(path, None, study.settings.stance.encoding) if e.target in names
    ]
    if path == study.labelled_file(name):  # Its other rows were chosen for being hard.
        examples = [example for example in examples if example.split == "test"]
        if min(sum(e.label == side for e in examples) for side in (0, 1)) < _FEWEST_PER_SIDE:
            return None
    if not examples:
        raise UserError(f"{path} has no labelled tweets for {name}.")
    chosen = chosen_classifiers(study)[name]
    if chosen.served:
        examples = [e for e in examples if not chosen.served.question.shows(e.text)]
    scores = chosen.load().predict([example.text for example in examples], chosen.target)
    labels = np.array([example.label for example in examples])
    return _confusion(study, labels[answered(scores)], scores[answered(scores)])


def _held_out_confusion(db: Connection, study: Study, name: str) -> Any:
    """From the labels that match the keywords, as the study's tweets do, if there are enough."""
    issue = study.settings.issues[name]
    on_topic = matches(MARKUP.searchable("text"), issue.keywords, issue.exclude)
    query = (
        f"select *, coalesce({on_topic}, false) as on_topic from held_out_stances where issue = ?"
    )
    scored = db.execute(query, [name]).df()
    matching, whole = (
        _confusion(study, part.label, part[list(PROBABILITIES)].to_numpy())
        for part in (scored[scored.on_topic], scored)
    )
    return matching if matching[:2].sum(axis=1).min() >= _ENOUGH_PER_SIDE else whole


def _settings(settings: Settings) -> object:
    given = {name: (i.label_error, i.error_sample) for name, i in settings.issues.items()}
    return given, keyword_lists(settings)


@stage(
    upstream=["stance_classifiers", "tweet_stances"],
    inputs=lambda study: list(_samples(study).values()),
    settings=_settings,
)
def label_errors(study: Study) -> None:
    """The error rates for the corrected fits: from held-out labels, or as the study supplies."""
    samples, found = _samples(study), []
    with reading(study, "held_out_stances", "tweet_stances") as db:
        for name, issue in study.settings.issues.items():
            if issue.label_error is not None:
                rates = _as_row(ErrorRates.symmetric(issue.label_error))
                found.append({"issue": name, "error_source": "label_error"} | rates)
                continue
            source = "error_sample"
            confusion = _sample_confusion(study, name, samples[name]) if name in samples else None
            if confusion is None:
                source, confusion = "held-out labels", _held_out_confusion(db, study, name)
            query = """select if(takes_side, stance, 'neutral'), count(*) from tweet_stances
                where issue = ? and stance != 'unanswered' group by 1"""
            counts = dict(db.execute(query, [name]).fetchall())
            predicted = np.array([counts.get(stance, 0) + 1e-6 for stance in STANCES])
            if confusion[:2].sum(axis=1).min() < _FEWEST_PER_SIDE:
                rates = {
                    "status": f"no error rates: under {_FEWEST_PER_SIDE} held-out labels on a side"
                }
            else:
                rates = _as_row(ErrorRates.from_confusion(confusion, predicted))
            about = {"issue": name, "error_source": source, "n_labelled": int(confusion.sum())}
            found.append(about | rates)
    write_rows(study, "label_errors", found)
