"""The names of what is costly to make: trained models and classified texts.

A study finds them by these keys, so a key must never change by accident. Each lists its values,
and tests/study/test_keys.py pins it. A value that is added later joins a key only when it is set,
so that earlier studies keep theirs. Raise a version only to discard what studies have stored.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ap_ml.stance.examples import Example
from ap_ml.stance.model import Member
from ap_platform.files.digests import versioned_key
from ap_platform.study.settings import Settings, Student

VERSIONS = {"stance": 1, "student": 1, "scores": 1, "ideal-points": 1, "ideology": 1}
_TUNING = "epochs batch_size learning_rate lora_rank max_tokens seed load_in_4bit allow_cpu"


def _values(source: object, names: str) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names.split()}


def _spelt(source: object, names: str, separator: str = ", ") -> str:
    return separator.join(f"{name}={value!r}" for name, value in _values(source, names).items())


def _name(kind: str, *values: Any) -> str:
    return f"{kind}-{versioned_key(VERSIONS[kind], *values)}"


def stance_model(
    members: Sequence[Member], examples: Sequence[Example], asked: Mapping[str, str] | list[str]
) -> str:
    """`asked` is the targets, with their wording if the model reads it."""
    recipes = [
        f"Member({_spelt(m, 'kind base')}, training=Training({_spelt(m.training, _TUNING)}))"
        for m in members
    ]
    labels = [f"Example({_spelt(example, 'text target label split')})" for example in examples]
    return _name("stance", 1, recipes, labels, asked)


def served_model(question: str, answer_tokens: int, target: str) -> str:
    """`question` is `Question.key`, under which the answers are stored, whatever this name."""
    return _name("stance", "served", question, answer_tokens, target)


def served_teacher(name: str, examples: Sequence[Example]) -> str:
    """Its name does not follow the labels, but its student learns from them too."""
    learnt = [[e.text, e.label, e.split] for e in examples if e.split != "test"]
    return _name("stance", name, learnt)


def student(teacher: str, issue: str, target: str, settings: Student) -> str:
    values = "model texts unsure_share" + " easy_share" * bool(settings.easy_share)
    return _name("student", teacher, issue, target, _spelt(settings, values, " "))


def classifier(model: str, cards: Sequence[Any], precision: str, target: str) -> str:
    """`cards` are the model.json files of the model and of any student, as they are stored."""
    return versioned_key(VERSIONS["scores"], model, cards, precision, target)


def scores(issue: str, classifier_key: str) -> str:
    return versioned_key(VERSIONS["scores"], issue, classifier_key)


def _keywords(settings: Settings) -> dict[str, Any]:
    return {name: (issue.keywords, issue.exclude) for name, issue in settings.issues.items()}


def ideal_points(settings: Settings, elite_hashes: Sequence[str]) -> str:
    """New tweets do not change it, so a refresh scores users on the same scale."""
    method = _values(settings.ideology, "min_retweets cut method")
    method["nuts"] = _values(settings.ideology.nuts, "chains warmup draws seed")
    if accounts := settings.camps.listed("accounts"):
        method["accounts"] = accounts
        method["issues"] = settings.ideology.text.include_issue_tweets or _keywords(settings)
    return _name("ideal-points", method, settings.study.start.isoformat(), elite_hashes)


def ideology_model(settings: Settings, scale: str, attribute_hashes: Sequence[str]) -> str:
    """New tweets do not change it, so a refresh labels users with the same model."""
    text = _values(settings.ideology.text, f"{_TUNING} kind model include_issue_tweets max_tweets")
    labels = (scale, _spelt(settings.users, "attributes columns groups encoding", " "))
    camps = {key: settings.camps.listed(key) for key in ("communities", "flairs")}
    text |= {key: listed for key, listed in camps.items() if listed}
    if settings.camps.given_names and (attribute_hashes or text["kind"] == "llm"):
        text["names"] = settings.camps.given_names
    return _name("ideology", text, (*labels, attribute_hashes), _keywords(settings))
