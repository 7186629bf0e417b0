"""Stance on a new issue: with 500 labels, with none, and by a student of a teacher's labels."""

import argparse
import csv
import random
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ap_ml.metrics import metric_row
from ap_ml.stance import STANCES
from ap_ml.stance.backends import Scores
from ap_ml.stance.cascade import distil, n_taught
from ap_ml.stance.examples import Example, assign_splits
from ap_ml.stance.model import StanceModel, train_model
from ap_platform.inputs.labels import read_labels
from ap_platform.stages.stance.recipes import choices
from ap_platform.study.settings import Settings, Student
from benchmarks.common import real_data, timed

# The file, the target's name in it, and the target in words.
ISSUES = {
    "vaccines": ("vaccines_warming.csv", "covid vaccines", "covid vaccines"),
    "warming": ("vaccines_warming.csv", "global warming is serious", "global warming is serious"),
    "masks": ("covid19_stance.csv", "face masks", "masking"),
    "lockdowns": ("covid19_stance.csv", "stay at home orders", "lockdown mandates"),
    "abortion": ("semeval2016_abortion_climate.csv", "abortion", "legal abortion"),
}
_USUAL_ISSUES = {
    "labels": ["vaccines", "warming"],
    "zero-shot": ["masks"],
    "student": ["vaccines"],
    "llama": ["masks"],
}
_SMALL_LLAMA = {
    "kind": "llm",
    "model": "HuggingFaceTB/SmolLM2-135M-Instruct",
    "allow_cpu": True,
    "epochs": 2,
    "learning_rate": 7e-4,
}
DEFAULTS = {
    "study": {"start": "2020-01-21"},
    "tweets": [{"path": "tweets"}],
    "users": {"attributes": "users.csv"},
    "issues": {"any": {"keywords": ["any"]}},
}


class PublicLabels:
    """Stands in for a teacher."""

    name = "public labels"

    def __init__(self, examples: Sequence[Example]) -> None:
        self.labels = {example.text: example.label for example in examples}

    def predict(self, texts: Sequence[str], target: str) -> Scores:
        return np.eye(len(STANCES))[[self.labels[text] for text in texts]]


def labels_of(issue: str, only_the_500: bool = False) -> list[Example]:
    """With the test split. A file that marks no 500 gives all its labels."""
    file, target, _ = ISSUES[issue]
    path = real_data() / "stance" / file
    with path.open(encoding="utf-8", newline="") as lines:
        is_marked = [row.get("in_500") != "False" for row in csv.DictReader(lines)]
    return assign_splits(
        [
            example
            for example, marked in zip(read_labels(path), is_marked, strict=True)
            if example.target == target and (marked or example.split == "test" or not only_the_500)
        ]
    )


def report(title: str, train: Callable[[Path], None], examples: Sequence[Example]) -> None:
    test = [example for example in examples if example.split == "test"]
    with tempfile.TemporaryDirectory() as temporary:
        started = time.process_time()
        seconds, _ = timed(partial(train, Path(temporary)))
        trained = time.process_time()
        model = StanceModel(Path(temporary))
        scores = model.predict([example.text for example in test], test[0].target)
        rate = len(test) / (time.process_time() - trained)
    row = metric_row([example.label for example in test], scores, STANCES)
    print(
        f"{title}: test macro-F1 {row['macro_f1']:.3f}, neutral F1 {row['f1_neutral']:.3f}, "
        f"calibration error {row['calibration_error']:.3f}, "
        f"{np.mean(scores.argmax(axis=1) == STANCES.index('neutral')):.0%} called neutral\n"
        f"  {model.name}: trained in {seconds:.0f} s ({trained - started:.0f} s of CPU), "
        f"and reads {rate:.1f} texts a CPU second"
    )


def default_recipe(issue: str, has_labels: bool) -> None:
    _, target, phrase = ISSUES[issue]
    examples = labels_of(issue, only_the_500=True)
    lessons = examples if has_labels else []
    members = choices(Settings.model_validate(DEFAULTS), lessons)[0]
    title = f"{issue}, {sum(example.split != 'test' for example in lessons)} labels"
    report(title, partial(train_model, members, lessons, {target: phrase}), examples)


def llama(issue: str) -> None:
    """The paper's kind of classifier, with a model of its architecture that a CPU can train."""
    _, target, phrase = ISSUES[issue]
    examples = labels_of(issue)
    members = choices(Settings.model_validate(DEFAULTS | {"stance": _SMALL_LLAMA}), examples)[0]
    report(
        f"{issue}, kind = llm", partial(train_model, members, examples, {target: phrase}), examples
    )


def students(issue: str, sizes: Sequence[int]) -> None:
    """The student alone, with no labels but the teacher's, and passing nothing on."""
    examples = labels_of(issue)
    texts = [example.text for example in examples if example.split != "test"]
    random.Random(0).shuffle(texts)
    teacher, target = PublicLabels(examples), examples[0].target
    for size in sizes:
        # `distil` keeps some texts back from the teacher.
        drawn = next(texts[:n] for n in range(len(texts) + 1) if n_taught(n) == size)
        train = partial(distil, teacher, Student().model, target, drawn, [], 0)
        report(f"{issue}, a student of {size:,} labels", train, examples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=_USUAL_ISSUES)
    parser.add_argument("--issues", nargs="+", choices=ISSUES)
    parser.add_argument("--sizes", nargs="+", type=int, default=[500, 1000, 2000, 4000])
    options = parser.parse_args()
    for route in [options.only] if options.only else _USUAL_ISSUES:
        for issue in options.issues or _USUAL_ISSUES[route]:
            if route == "student":
                students(issue, options.sizes)
            elif route == "llama":
                llama(issue)
            else:
                default_recipe(issue, has_labels=route == "labels")


if __name__ == "__main__":
    main()
